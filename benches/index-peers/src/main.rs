//! `bwz::index::FmIndex` beside the `fm-index` and `genedex` crates, at one sample rate:
//! `cargo run --release --manifest-path benches/index-peers/Cargo.toml -- CORPUS`.

use std::path::Path;
use std::time::Instant;

use fm_index::{FMIndexWithLocate, MatchWithLocate, Search, Text};

const SAMPLE_RATE: usize = 32;
const PATTERNS: usize = 20_000;
const PATTERN_LEN: usize = 20;
const ROUNDS: usize = 5;

/// A name, and a query over all the patterns that returns a checksum of its answers.
type Contender<'a> = (&'static str, &'a dyn Fn() -> usize);

/// Prints each contender's best time for one pattern. They take turns, and must agree.
fn race(title: &str, contenders: &[Contender]) {
    let (mut best, expected) = (vec![f64::MAX; contenders.len()], contenders[0].1());
    for _ in 0..ROUNDS {
        for ((name, query), best) in contenders.iter().zip(&mut best) {
            let started = Instant::now();
            assert_eq!(query(), expected, "{name}");
            *best = best.min(started.elapsed().as_secs_f64() * 1e6 / PATTERNS as f64);
        }
    }
    let cells: Vec<String> =
        contenders.iter().zip(best).map(|((name, _), best)| format!("{name} {best:.2}")).collect();
    println!("  {title}, microseconds: {}", cells.join(", "));
}

fn compare(name: &str, text: &[u8], is_dna: bool) -> Result<(), Box<dyn std::error::Error>> {
    let ours = bwz::index::FmIndex::with_sample_rate(text, SAMPLE_RATE)?;
    let terminated = Text::with_max_character([text, &[0]].concat(), text.iter().copied().max().unwrap_or(0));
    let fm = FMIndexWithLocate::new(&terminated, SAMPLE_RATE.ilog2() as usize)?;
    let genedex = is_dna.then(|| {
        let config = genedex::FmIndexConfig::<i32>::new().suffix_array_sampling_rate(SAMPLE_RATE);
        config.construct_index([text], genedex::alphabet::ascii_dna())
    });
    println!("{name}: {:.2} bytes of index for each byte", ours.heap_size() as f64 / text.len() as f64);

    // Parts of the text, but not the few that occur so often that they would be all that is timed.
    let mut rng = fastrand::Rng::with_seed(1);
    let parts = std::iter::repeat_with(|| &text[rng.usize(..text.len() - PATTERN_LEN)..][..PATTERN_LEN]);
    let patterns: Vec<&[u8]> = parts.filter(|part| ours.count(part) <= 20).take(PATTERNS).collect();
    let each = || patterns.iter().copied();
    let entrants = if is_dna { 5 } else { 3 };
    let peer = || genedex.as_ref().expect("it is entered only for DNA");

    let counters: [Contender; 5] = [
        ("bwz", &|| each().map(|pattern| ours.count(pattern)).sum()),
        ("bwz batched", &|| ours.find_many(&patterns).iter().map(ExactSizeIterator::len).sum()),
        ("fm-index", &|| each().map(|pattern| fm.search(pattern).count()).sum()),
        ("genedex", &|| each().map(|pattern| peer().count(pattern)).sum()),
        ("genedex batched", &|| peer().count_many(each()).sum()),
    ];
    race("count", &counters[..entrants]);
    let locators: [Contender; 5] = [
        ("bwz", &|| each().flat_map(|pattern| ours.locate(pattern)).sum()),
        ("bwz batched", &|| ours.locate_many(&patterns).into_iter().flatten().sum()),
        ("fm-index", &|| {
            each()
                .map(|pattern| fm.search(pattern).iter_matches().map(|hit| hit.locate()).sum::<usize>())
                .sum()
        }),
        ("genedex", &|| each().flat_map(|pattern| peer().locate(pattern)).map(|hit| hit.position).sum()),
        ("genedex batched", &|| peer().locate_many(each()).flatten().map(|hit| hit.position).sum()),
    ];
    race("locate", &locators[..entrants]);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let corpus = std::env::args().nth(1).ok_or("give the folder that corpus/make-corpus filled")?;
    let read = |name: &str| std::fs::read(Path::new(&corpus).join(name));
    compare("english", &read("english")?, false)?;
    // genedex takes only bases.
    let fasta = read("dna")?;
    let lines = fasta.split(|&byte| byte == b'\n').filter(|line| !line.starts_with(b">"));
    compare("dna", &lines.flatten().copied().filter(|base| b"ACGT".contains(base)).collect::<Vec<u8>>(), true)
}
