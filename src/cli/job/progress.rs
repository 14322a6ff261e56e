//! How far the work has come: a bar, on a terminal only and only for work that lasts; and a line such
//! as `bwz: big.log: 12.0 MiB of 48.0 MiB (25%), 1.5 s` for whoever asks with a signal.

use std::io::{self, Cursor, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::cli::report::{self, Size};
use crate::cli::system;

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(200);

static BAR: OnceLock<ProgressBar> = OnceLock::new();

// What the signal handler reads. The total is 0 if it is not known.
static STARTED: OnceLock<Instant> = OnceLock::new();
static DONE: AtomicU64 = AtomicU64::new(0);
static TOTAL: AtomicU64 = AtomicU64::new(0);
static FILE_NAME: Mutex<String> = Mutex::new(String::new());

/// From now on, a request for progress gets an answer.
pub fn listen() {
    STARTED.get_or_init(Instant::now);
    system::on_progress_request(answer);
}

pub fn now_reading(path: &Path) {
    if let Ok(mut name) = FILE_NAME.lock() {
        *name = format!("{}: ", report::name(path));
    }
}

/// So many more bytes of input are done.
pub fn advance(bytes: u64) {
    DONE.fetch_add(bytes, Relaxed);
    BAR.get().inspect(|bar| bar.inc(bytes));
}

/// Runs in a signal handler, so the line is built on the stack, and the name is left out if it is busy.
fn answer() {
    let mut line = Cursor::new([0; 1024]);
    let done = DONE.load(Relaxed);
    let total = TOTAL.load(Relaxed);
    let name = FILE_NAME.try_lock();
    let _ = write!(line, "bwz: {:.200}{}", name.as_deref().map_or("", String::as_str), Size(done));
    if total > 0 {
        let _ = write!(line, " of {} ({:.0}%)", Size(total), 100.0 * done as f64 / total as f64);
    }
    let _ = writeln!(line, ", {:.1} s", STARTED.get().map_or(0.0, |then| then.elapsed().as_secs_f64()));
    system::say_now(&line.get_ref()[..line.position() as usize]);
}

/// A bar over `total` bytes of input, if that is known. It stays hidden unless it is `wanted`.
pub fn start(total: Option<u64>, wanted: bool) -> ProgressBar {
    TOTAL.store(total.unwrap_or(0), Relaxed);
    let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
    if wanted && io::stderr().is_terminal() {
        let template = match total {
            Some(_) => "[{wide_bar}] {percent:>3}%  {bytes} of {total_bytes}  {bytes_per_sec}  {eta} left",
            None => "{bytes}  {bytes_per_sec}  {elapsed}",
        };
        bar.set_style(
            ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> "),
        );
        let later = bar.downgrade();
        let _ = std::thread::Builder::new().spawn(move || {
            std::thread::sleep(DELAY);
            if let Some(bar) = later.upgrade().filter(|bar| !bar.is_finished()) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(TICK);
            }
        });
    }
    BAR.get_or_init(|| bar).clone()
}
