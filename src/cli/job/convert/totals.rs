//! What a run of `--convert` adds up to.

use crate::cli::job::file::Task;
use crate::cli::report::{self, Status};

/// The line that ends a run, as in `3 converted, 1 skipped, 0 failed; saved 1200 bytes (4.0 KiB -> 2.8 KiB)`.
#[derive(Default)]
pub struct Totals {
    converted: usize,
    pub skipped: usize,
    pub failed: usize,
    before: u64,
    after: u64,
}

impl Totals {
    pub(in crate::cli::job) fn add(&mut self, task: &Task) {
        if task.status == Status::Success {
            self.converted += 1;
            self.before += task.sizes.0;
            self.after += task.sizes.1;
        } else {
            self.failed += 1;
        }
    }

    pub fn report(&self) {
        let Self { converted, skipped, failed, before, after } = *self;
        let saved = i128::from(before) - i128::from(after);
        let (before, after) = (report::size(before), report::size(after));
        report::say(format_args!(
            "{converted} converted, {skipped} skipped, {failed} failed; saved {saved} bytes ({before} -> {after})"
        ));
    }
}
