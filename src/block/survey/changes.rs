//! Finding where a text's content changes, as between the files of a tar archive.
//!
//! Sorting two kinds of content together interleaves their rows, and each spoils the other's predictions.
//! Sorting them apart loses the repeats between them. Both effects are estimated for each possible cut.
//! The text is cut where the net gain is greatest, and then each half is examined again.
//!
//! Without these cuts, programs, databases and tars are 1 to 4% larger.

use std::ops::Range;

use super::MIN_BLOCK;
use crate::pipeline::share;
use crate::transform::anchors;

/// One position in this many is an [anchor](anchors), which is checked for being part of a repeat.
const ANCHOR_RATE: usize = 256;

/// The text is divided into this many *regions* of equal length, and cuts fall between regions.
const REGIONS: usize = 128;

/// From each region, this many bursts of this many consecutive bigrams are sampled. Bursts touch fewer
/// cache lines than single bigrams would.
const BURSTS: usize = 32;
const BURST: usize = 64;
const SAMPLES: usize = BURSTS * BURST;

/// The sample from one region.
type Bigrams = [u16; SAMPLES];

/// A cut must seem to save this many bytes, and one more for each [`GAIN_DIVISOR`] bytes of text.
const LEAST_GAIN: usize = 20_000;
const GAIN_DIVISOR: usize = 500;

/// A repeat whose copies a cut would separate counts against the cut with this many times its length,
/// because the estimate of the gain runs high. Without this penalty, genomes are 12% larger and logs 4%.
const REPEAT_WEIGHT: i64 = 3;

/// All genomes have the same bigrams, so those cannot show where one species ends. But several strains of
/// one species sort into runs of a typical length, which other species among them break up. Separating
/// the species saves about `GENOME_GAIN` bytes for each repeated anchor, and at most one in
/// `GENOME_GAIN_DIVISOR` bytes of the shorter side. That is 1.2% of a collection of bacterial genomes.
const GENOME_GAIN: usize = 64;
const GENOME_GAIN_DIVISOR: usize = 32;

/// Cuts `text` where its content changes.
pub(super) fn cut(text: &[u8]) -> Vec<&[u8]> {
    if text.len() < 4 * MIN_BLOCK {
        return vec![text];
    }
    let region = text.len().div_ceil(REGIONS);
    let bigrams = share(text.chunks(region), sample_bigrams);
    let genomes: Vec<bool> = bigrams.iter().map(is_genome).collect();
    // In DNA, sixteen bytes recur by chance, so repeats must be twice as long as elsewhere.
    let repeats = genomes.contains(&true).then(|| anchors::repeats::<32>(text, ANCHOR_RATE).collect());
    let mut cutter = Cutter { text, region, bigrams, genomes, repeats, blocks: Vec::new() };
    cutter.divide(0..REGIONS);
    cutter.blocks
}

fn sample_bigrams(region: &[u8]) -> Bigrams {
    let mut bigrams = [0; SAMPLES];
    for (number, bigrams) in bigrams.chunks_mut(BURST).enumerate() {
        let burst = &region[number * (region.len() - BURST - 1) / BURSTS..];
        for (bigram, &bytes) in bigrams.iter_mut().zip(burst.array_windows()) {
            *bigram = u16::from_be_bytes(bytes);
        }
    }
    bigrams
}

/// What has been sampled from a text, and the blocks that it has been cut into so far.
struct Cutter<'a> {
    text: &'a [u8],
    /// The length of a region.
    region: usize,
    bigrams: Vec<Bigrams>,
    /// Whether each region is DNA.
    genomes: Vec<bool>,
    /// The earlier and the later position of each repeated anchor. Finding them takes a pass over the
    /// whole text, so that is done only for DNA, or once a cut looks promising.
    repeats: Option<Vec<(usize, usize)>>,
    blocks: Vec<&'a [u8]>,
}

impl Cutter<'_> {
    /// Adds the blocks for this range of regions.
    fn divide(&mut self, regions: Range<usize>) {
        if let Some(cut) = self.best_cut(regions.clone()) {
            self.divide(regions.start..cut);
            self.divide(cut..regions.end);
        } else {
            self.blocks.push(
                &self.text[regions.start * self.region..self.text.len().min(regions.end * self.region)],
            );
        }
    }

    /// The region before which to cut this range of regions, if any cut gains enough.
    fn best_cut(&mut self, regions: Range<usize>) -> Option<usize> {
        let count = regions.len();
        let least = MIN_BLOCK.div_ceil(self.region);
        if count < 2 * least {
            return None;
        }
        let bigrams = self.bigrams[regions.clone()].iter();
        let both_ways: [Vec<&Bigrams>; 2] = [bigrams.clone().collect(), bigrams.rev().collect()];
        let costs = share(both_ways, |regions| running_costs(&regions));
        let (before, after) = (&costs[0], &costs[1]);
        // The bytes saved by modelling the bigrams of each side apart. The costs are in 256ths of a bit
        // of the sample, and are scaled to bytes of the text.
        let sharper = |cut: usize| {
            (before[count] - before[cut] - after[count - cut]) * self.region as i64
                / (SAMPLES as i64 * 256 * 8)
        };
        let genome_gain = self.repeats_in_genomes(&regions) * GENOME_GAIN;
        let parted =
            |cut: usize| genome_gain.min(cut.min(count - cut) * self.region / GENOME_GAIN_DIVISOR) as i64;
        let gain = |cut: usize| sharper(cut) + parted(cut);
        let threshold = (LEAST_GAIN + self.region * count / GAIN_DIVISOR) as i64;
        let cuts = least..=count - least;
        if cuts.clone().all(|cut| gain(cut) < threshold) {
            return None;
        }

        // For each cut, the repeats that have a copy on both sides: first as differences, then summed.
        let mut crossing = vec![0i64; count + 1];
        for &(earlier, later) in self
            .repeats
            .get_or_insert_with(|| anchors::repeats::<16>(self.text, ANCHOR_RATE).collect())
            .iter()
        {
            let (earlier, later) = (earlier / self.region, later / self.region);
            if regions.contains(&earlier) && regions.contains(&later) {
                crossing[earlier - regions.start + 1] += 1;
                crossing[later - regions.start + 1] -= 1;
            }
        }
        (1..=count).for_each(|cut| crossing[cut] += crossing[cut - 1]);
        let net = |cut: usize| gain(cut) - crossing[cut] * ANCHOR_RATE as i64 * REPEAT_WEIGHT;
        cuts.max_by_key(|&cut| net(cut)).filter(|&cut| net(cut) >= threshold).map(|cut| regions.start + cut)
    }

    /// The repeated anchors within these regions, if all of them are DNA.
    fn repeats_in_genomes(&self, regions: &Range<usize>) -> usize {
        let is_within = |at: usize| regions.contains(&(at / self.region));
        let repeats =
            self.repeats.iter().flatten().filter(|&&(earlier, later)| is_within(earlier) && is_within(later));
        if self.genomes[regions.clone()].contains(&false) { 0 } else { repeats.count() }
    }
}

/// Whether nearly all of these bigrams end in a base.
fn is_genome(bigrams: &Bigrams) -> bool {
    let is_base =
        |bigram: &&u16| matches!((**bigram as u8).to_ascii_uppercase(), b'A' | b'C' | b'G' | b'T' | b'N');
    10 * bigrams.iter().filter(is_base).count() > 9 * bigrams.len()
}

/// `log2(x)` in 256ths, linear between powers of two.
fn log2(x: u32) -> i64 {
    let whole = x.ilog2();
    i64::from(whole << 8 | x << (31 - whole) >> 23 & 255)
}

/// The cost of coding the sampled bigrams with an adaptive order-1 model, in 256ths of a bit: before the
/// first region, and after each.
fn running_costs(regions: &[&Bigrams]) -> Vec<i64> {
    // Counts are in sixteenths, so that a bigram which has not been seen still has a small one.
    let mut bigrams = vec![1u32; 1 << 16];
    let mut firsts = [256; 256];
    let mut costs = vec![0];
    for &region in regions {
        let mut cost = costs[costs.len() - 1];
        for &bigram in region {
            let (count, total) = (&mut bigrams[usize::from(bigram)], &mut firsts[usize::from(bigram >> 8)]);
            cost += log2(*total) - log2(*count);
            (*count, *total) = (*count + 16, *total + 16);
        }
        costs.push(cost);
    }
    costs
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn random(
        rng: &mut fastrand::Rng,
        len: usize,
        byte: impl Fn(&mut fastrand::Rng, u8) -> u8,
    ) -> Vec<u8> {
        std::iter::successors(Some(0), |&before| Some(byte(rng, before))).take(len).collect()
    }

    #[test]
    fn cuts_where_content_changes_unless_it_repeats() {
        let mut rng = fastrand::Rng::with_seed(11);
        let rising = random(&mut rng, 1 << 20, |rng, before| (before + rng.u8(..4)) % 16);
        let falling = random(&mut rng, 3 << 20, |rng, before| (before + rng.u8(12..16)) % 16);
        let lens = |text: &[u8]| cut(text).iter().map(|block| block.len()).collect::<Vec<_>>();
        assert_eq!(lens(&[&rising[..], &falling].concat()), [1 << 20, 3 << 20]);
        assert_eq!(lens(&falling), [3 << 20]);
        assert_eq!(lens(&[&rising[..], &falling[..2 << 20], &rising].concat()), [4 << 20]);
    }

    #[test]
    fn cuts_between_species_and_not_between_strains() {
        let mut rng = fastrand::Rng::with_seed(25);
        let mut genome = |len: usize| random(&mut rng, len, |rng, _| b"ACGT"[rng.usize(..4)]);
        let lens = |text: &[u8]| cut(text).iter().map(|block| block.len()).collect::<Vec<_>>();
        assert_eq!(
            lens(&[genome(1 << 19).repeat(3), genome(1 << 19).repeat(5)].concat()),
            [3 << 19, 5 << 19]
        );
        assert_eq!(lens(&genome(4 << 20)), [4 << 20]);
    }
}
