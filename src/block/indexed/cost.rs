//! The cost model: which way is the quickest to get something out of a block.
//!
//! Costs are nanoseconds on one core of a recent x86-64 CPU. Only their ratios matter, and a wrong
//! choice costs time and nothing else.

use super::directory::Directory;
use super::phrases;
use super::runs::RunArrays;

/// The cost of decoding one run from its segment.
const RUN: f64 = 5.0;
/// The further cost of storing that run among all the runs of the block.
const STORED_RUN: f64 = 2.5;
/// The further cost if its segment is decoded on its own and cached.
const CACHED_RUN: f64 = 3.5;
/// An LF step in a cached segment.
const CACHED_STEP: f64 = 250.0;
/// An LF step on the runs, while many other walks are under way and their cache misses overlap.
const STEP: f64 = 4.5;
/// An LF step of a single walk, which waits for memory each time.
const LONE_STEP: f64 = 25.0;
/// A step of backward search on the runs.
const SEARCH_STEP: f64 = 150.0;
/// The cost of the LF table for each run that is written to it.
const TABLE_RUN: f64 = 1.5;
/// Its cost for each byte of text, to fill it and to walk it.
const TABLE_BYTE: f64 = 2.8;
/// Finding the phrases, for each byte of text.
const PHRASE_BYTE: f64 = 0.2;
/// A step in a block that has phrases.
const PHRASE_STEP: f64 = 5.0;
/// The mean number of bytes that such a step passes, where it starts in a long run.
const PHRASE_LEN: f64 = 12.0;
/// Cutting the phrases at one more row where a walk must stop.
const PHRASE_STOP: f64 = 3000.0;
/// About what a sample takes in the payload, in bytes.
const SAMPLE_SIZE: f64 = 4.0;
/// Checking and scanning a byte of decoded text.
const TEXT_BYTE: f64 = 0.25;

/// How many overlapping steps take as long as one lone step.
pub(super) const OVERLAP: usize = (LONE_STEP / STEP) as usize;

/// The steps of backward search after which a pattern that is absent has usually no rows left.
const STEPS_TO_VANISH: f64 = 4.0;

/// The share of segments that even many patterns leave untouched. Patterns of one list tend to be alike,
/// and so their rows lie together.
const UNTOUCHED: f64 = 0.5;

/// The steps of backward search that are allowed for each pattern. A long pattern needs that many when
/// its letters may be in either case.
const MAX_PATTERN_STEPS: f64 = 128.0;

/// A walk may always take this many steps, which cost next to nothing.
const MIN_STEPS: usize = 1 << 16;

/// What may be lost on an attempt to avoid decoding a block, as a share of decoding it.
const MAX_WASTE: f64 = 0.1;

/// A way to take steps through a block. Each takes longer to prepare than the one before, and is quicker then.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Way {
    Segments,
    Runs,
    Phrases,
}

/// A way and its cost. `None` stands for decoding the whole text.
type Choice = (Option<Way>, f64);

#[cfg(any(test, fuzzing))]
thread_local! {
    /// The choice that a test or a fuzzer wants made wherever it is possible. `Some(None)` decodes by the table.
    pub(crate) static FORCED: std::cell::Cell<Option<Option<Way>>> = const { std::cell::Cell::new(None) };
}

fn cheapest(choices: &[Choice]) -> Choice {
    #[cfg(any(test, fuzzing))]
    if let Some(&(way, cost)) = choices.iter().find(|&&(way, _)| Some(way) == FORCED.get()) {
        return (way, cost);
    }
    *choices.iter().min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a choice")
}

/// The size of a job of LF walks.
#[derive(Clone, Copy)]
pub(super) struct Walks {
    /// The bytes of text that all the walks together pass.
    pub steps: f64,
    /// How many of the walks can run side by side.
    pub walkers: usize,
}

/// The expected number of `boxes` that get a ball, if `balls` fall into them at random. It tells how many
/// segments some steps touch, or how many stretches hold some hits.
pub(super) fn occupied(boxes: f64, balls: f64) -> f64 {
    -boxes * (-balls / boxes).exp_m1()
}

/// What the model knows about a block.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    len: f64,
    runs: f64,
    segments: f64,
    samples: f64,
    /// The steps that the whole text takes with phrases.
    phrase_steps: f64,
    /// Whether the runs, and the runs with phrases, take no more memory than the LF table. The memory
    /// limit counts on that, so a way that does not fit is never chosen.
    runs_fit: bool,
    phrases_fit: bool,
    /// The way that the block has been prepared for.
    pub prepared: Way,
    /// What earlier reads of the text have cost. Once that is as much as decoding the whole text, the
    /// next read decodes it.
    spent: f64,
}

impl Costs {
    pub fn new(directory: &Directory) -> Self {
        let len = directory.len() as f64;
        let runs = directory.summary.runs;
        let in_short_runs = directory.summary.tables.sum_of_short_lengths(runs, phrases::MIN_ROWS).min(len);
        Self {
            len,
            runs: runs as f64,
            segments: directory.segments.len() as f64,
            samples: directory.samples.len() as f64 / SAMPLE_SIZE,
            phrase_steps: in_short_runs + (len - in_short_runs) / PHRASE_LEN,
            runs_fit: RunArrays::size(directory) / 4 <= directory.len(),
            phrases_fit: phrases::memory_size(directory) / 4 <= directory.len()
                && directory.len() <= phrases::MAX_LEN,
            prepared: Way::Segments,
            spent: 0.0,
        }
    }

    /// The number of runs in the segments that this many random `steps` touch.
    fn touched_runs(self, steps: f64) -> f64 {
        self.runs * occupied(self.segments, steps) / self.segments
    }

    /// The cost of preparing `way`, beyond what has been prepared. It is infinite for a way that does not
    /// fit in memory, or that comes before the prepared one.
    fn preparing(self, way: Way) -> f64 {
        let from_nothing = |way| match way {
            Way::Segments => 0.0,
            Way::Runs => self.runs * (RUN + STORED_RUN),
            Way::Phrases => self.runs * (RUN + STORED_RUN) + self.len * PHRASE_BYTE,
        };
        let fits = [true, self.runs_fit, self.phrases_fit][way as usize];
        if way < self.prepared || !fits {
            f64::INFINITY
        } else {
            from_nothing(way) - from_nothing(self.prepared)
        }
    }

    /// The cost of the walks themselves, once `way` is prepared.
    fn walking(self, way: Way, Walks { steps, walkers }: Walks) -> f64 {
        let lone_step = LONE_STEP / walkers.max(1) as f64;
        match way {
            Way::Segments => self.touched_runs(steps) * (RUN + CACHED_RUN) + steps * CACHED_STEP,
            Way::Runs => steps * STEP.max(lone_step),
            Way::Phrases => steps * self.phrase_steps / self.len * PHRASE_STEP.max(lone_step),
        }
    }

    /// The whole cost of doing `walks` in this way.
    fn by(self, way: Way, walks: Walks) -> Choice {
        let has_stops = way == Way::Phrases && self.prepared < way;
        let stops = if has_stops { self.samples + walks.walkers as f64 } else { 0.0 };
        (Some(way), self.preparing(way) + stops * PHRASE_STOP + self.walking(way, walks))
    }

    /// The cheaper way to decode the whole text: by phrases, or by the LF table, which is `None` here.
    fn to_decode(self) -> Choice {
        let by_table = (None, self.runs * (RUN + TABLE_RUN) + self.len * TABLE_BYTE);
        let by_phrases = self.preparing(Way::Phrases) + self.phrase_steps * PHRASE_STEP;
        cheapest(&[by_table, (Some(Way::Phrases), by_phrases)])
    }

    /// The cost of decoding the whole text, checking it and scanning it.
    fn decoding(self) -> f64 {
        self.to_decode().1 + self.len * TEXT_BYTE
    }

    pub fn decodes_by_phrases(self) -> bool {
        self.to_decode().0.is_some()
    }

    /// The way to do `walks`. `None` if decoding the whole text is quicker.
    pub fn to_walk(self, walks: Walks) -> Option<Way> {
        let decoding = if self.spent > self.decoding() { 0.0 } else { self.decoding() };
        cheapest(&[
            (None, decoding),
            self.by(Way::Segments, walks),
            self.by(Way::Runs, walks),
            self.by(Way::Phrases, walks),
        ])
        .0
    }

    /// Records that `walks` have been done.
    pub fn spend(&mut self, way: Way, walks: Walks) {
        self.spent += self.walking(way, walks);
    }

    /// Whether this many trial `steps` on the runs would waste little if the whole text were decoded
    /// after all.
    pub fn may_try(self, steps: f64) -> bool {
        self.lost_on_runs() + steps * STEP <= MAX_WASTE * self.decoding()
    }

    /// Whether reading the text around even one hit will need all the runs, be it to walk through the
    /// hit's stretch or to decode the whole text by phrases.
    pub fn hits_need_runs(self) -> bool {
        let stretch = Walks { steps: self.len / self.samples, walkers: 1 };
        self.decodes_by_phrases() && self.to_walk(stretch) != Some(Way::Segments)
    }

    /// The work of decoding the runs that is wasted if the whole text is decoded afterwards. Phrases are
    /// built from the runs, so with them nothing is. The LF table is built from the segments again.
    fn lost_on_runs(self) -> f64 {
        if self.decodes_by_phrases() { 0.0 } else { self.preparing(Way::Runs) }
    }

    /// The way to run backward searches for this number of `patterns`, or `None` to scan the text.
    ///
    /// If the text may be wanted afterwards, the runs are ruled out where they could waste more than
    /// [`MAX_WASTE`]. Cached segments are never wasted, since decoding the text reuses them.
    pub fn to_search(self, patterns: usize, may_want_text: bool) -> Option<Way> {
        // Scanning for many patterns at once is slower than for one.
        let scanning = self.decoding() + self.len * TEXT_BYTE * (patterns.max(1) as f64).log2();
        let steps = patterns as f64 * STEPS_TO_VANISH;
        let is_risky = may_want_text && self.lost_on_runs() + steps * SEARCH_STEP > MAX_WASTE * scanning;
        let by_runs = if is_risky { f64::INFINITY } else { self.preparing(Way::Runs) + steps * SEARCH_STEP };
        let mut by_segments = self.by(Way::Segments, Walks { steps, walkers: 1 });
        if !may_want_text {
            by_segments.1 -= self.touched_runs(steps) * (RUN + CACHED_RUN) * UNTOUCHED;
        }
        cheapest(&[(None, scanning), by_segments, (Some(Way::Runs), by_runs)]).0
    }

    /// How many segments a search may decode in part and not cache. That is quicker than caching them,
    /// unless they are needed again: by a later step in a block of few segments, by another pattern, or
    /// for the text.
    pub fn most_partial_decodes(self, patterns: usize, may_want_text: bool) -> usize {
        if patterns as f64 * STEPS_TO_VANISH > 2.0 * self.segments || self.segments < 2.0 * STEPS_TO_VANISH {
            0
        } else if !may_want_text {
            usize::MAX
        } else {
            // A block with phrases is the cheapest to decode, so wasted work is the largest share there.
            let steps = if self.decodes_by_phrases() { STEPS_TO_VANISH } else { 3.0 * STEPS_TO_VANISH };
            (steps + MAX_WASTE * self.segments) as usize
        }
    }

    /// The most steps of backward search that are worth taking for this number of `patterns`.
    pub fn most_search_steps(self, patterns: usize) -> usize {
        let step = if self.prepared == Way::Runs { SEARCH_STEP } else { CACHED_STEP };
        (MAX_WASTE * self.decoding() / step + patterns as f64 * MAX_PATTERN_STEPS) as usize
    }

    /// The most LF steps that walks may take before decoding the whole text would have been quicker.
    pub fn most_steps(self) -> usize {
        ((self.decoding() / STEP) as usize).max(MIN_STEPS)
    }
}
