//! The budget for ordering, which keeps the sort's time linear in the length of the text.
//!
//! Work is counted in *steps*, each about the time of comparing 32 bytes. Every loop that can visit a suffix
//! or a byte more than once is charged:
//!
//! | Work | Charged in |
//! |---|---|
//! | Giving a suffix a key and sorting it, once for each round | `Sorter::round`, `SmallGroups::order` |
//! | Scanning a long repeat | `Comparer::end_of_repeat` |
//! | Reading long chains | `Sorter::charge_chains` |
//!
//! The sort's other loops, in finding and distributing LMS suffixes, in inducing and in the shortcuts for
//! repetitive text, do a bounded amount of work for each byte.
//!
//! All threads spend one [`Budget`]. Each draws on it in instalments through a [`Meter`], so that a charge is
//! seldom more than a subtraction.

use std::sync::atomic::{AtomicIsize, Ordering};

/// The steps allowed for each byte of text. Most real data takes less than two.
const STEPS_PER_BYTE: isize = 6;

/// The steps allowed for any text, however short.
const LEAST_STEPS: isize = 1000;

/// An instalment is one part in this many of the budget. That bounds what the other threads hold unspent when
/// one of them runs out.
const INSTALMENTS: isize = 4096;

/// The steps that are left for ordering one text.
pub(crate) struct Budget {
    left: AtomicIsize,
    instalment: isize,
}

impl Budget {
    pub fn for_text(len: usize) -> Self {
        let steps = STEPS_PER_BYTE * len as isize + LEAST_STEPS;
        Self { left: AtomicIsize::new(steps), instalment: steps / INSTALMENTS }
    }

    /// A meter for one thread. It has run out from the start if the budget has.
    pub fn meter(&self) -> Meter<'_> {
        let mut meter = Meter { budget: self, credit: 0, has_run_out: false };
        meter.draw();
        meter
    }

    /// The steps that no meter has drawn, less any that were charged beyond the budget.
    #[cfg(test)]
    pub fn left(&self) -> isize {
        self.left.load(Ordering::Relaxed)
    }
}

/// One thread's account with a [`Budget`].
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    /// The steps that have been drawn and not spent.
    credit: isize,
    /// Once set it stays set, even if other threads give steps back, because some work has been skipped.
    has_run_out: bool,
}

impl Meter<'_> {
    #[inline(always)]
    pub fn charge(&mut self, steps: usize) {
        self.credit -= steps as isize;
        if self.credit < 0 {
            self.draw();
        }
    }

    /// Whether the work must stop.
    #[inline(always)]
    pub fn has_run_out(&self) -> bool {
        self.has_run_out
    }

    /// Draws what is owed, and one more instalment.
    #[cold]
    fn draw(&mut self) {
        let wanted = self.budget.instalment - self.credit;
        if self.budget.left.fetch_sub(wanted, Ordering::Relaxed) < wanted {
            self.has_run_out = true;
        }
        self.credit = self.budget.instalment;
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.budget.left.fetch_add(self.credit, Ordering::Relaxed);
    }
}
