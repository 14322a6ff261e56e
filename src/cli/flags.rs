//! Flags that several commands share, and the environment variables that set their defaults.

use std::ops::RangeBounds;
use std::str::FromStr;
use std::sync::OnceLock;

use bwz::{Options, Workers};
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::report;

/// The number in a variable. A bad one gets a warning, and is ignored: the variable may have been set
/// far from this run, which should not fail for it.
fn from_environment<T: FromStr + PartialOrd>(
    variable: &str,
    allowed: impl RangeBounds<T>,
    expected: &str,
) -> Option<T> {
    let text = std::env::var_os(variable).filter(|text| !text.is_empty())?;
    let number =
        text.to_str().and_then(|text| text.trim().parse().ok()).filter(|number| allowed.contains(number));
    if number.is_none() {
        let shown = report::escaped(text.as_encoded_bytes());
        report::say(format_args!("ignoring {variable}={shown}: expected {expected}"));
    }
    number
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Resources {
    /// Use at most N threads [default: BWZ_THREADS, or all cores]
    #[arg(short = 'T', long, value_name = "N")]
    pub threads: Option<usize>,
    /// Use fewer threads, or refuse, rather than more memory than this
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory_limit: Option<u64>,
}

impl Resources {
    /// 0 stands for all cores.
    pub fn threads(&self) -> usize {
        static DEFAULT: OnceLock<usize> = OnceLock::new();
        let read =
            || from_environment("BWZ_THREADS", .., "a number of threads, or 0 for all cores").unwrap_or(0);
        self.threads.unwrap_or_else(|| *DEFAULT.get_or_init(read))
    }

    /// The same with the cores counted, which takes too long to do for each of many files.
    pub fn resolved(self) -> Self {
        let [wanted, cores] = [self.threads(), 0].map(|threads| Workers::new(threads).threads());
        Self { threads: Some(wanted.min(cores)), ..self }
    }

    /// The limit on memory, which is the library's own unless one is given.
    pub fn memory(&self) -> u64 {
        self.memory_limit.unwrap_or_else(bwz::default_memory_limit)
    }

    pub fn options(&self) -> Options {
        let options = Options::new().threads(self.threads());
        self.memory_limit.into_iter().fold(options, Options::memory_limit)
    }
}

/// A number of bytes, such as `4096`, `512K`, `1.5g` or `64 MiB`. Every unit is a power of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) =
        lower.split_at(lower.find(|char: char| !char.is_ascii_digit() && char != '.').unwrap_or(lower.len()));
    let power = match unit.trim_start().as_bytes() {
        [] | [b'b'] => Some(0),
        [prefix] | [prefix, b'b'] | [prefix, b'i'] | [prefix, b'i', b'b'] => {
            b"kmgt".iter().position(|known| known == prefix).map(|index| index + 1)
        }
        _ => None,
    };
    let bytes = power.and_then(|power| match number.parse::<u64>() {
        Ok(whole) => whole.checked_mul(1 << (10 * power)),
        Err(_) => number
            .parse::<f64>()
            .ok()
            .map(|number| number * (1u64 << (10 * power)) as f64)
            .filter(|&bytes| power > 0 && bytes < 1e19)
            .map(|bytes| bytes as u64),
    });
    bytes.ok_or_else(|| "expected a size such as 4096, 512K, 64M or 1G".into())
}

/// `-1` to `-9`. The last one given counts.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Level(pub Option<u32>);

impl Level {
    pub fn or_from_environment(self) -> Option<u32> {
        self.0.or_else(|| from_environment("BWZ_LEVEL", 1..=9, "a level from 1 to 9"))
    }
}

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self((1..).zip(LEVELS).find(|(_, id)| matches.get_flag(id)).map(|(level, _)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(('1'..).zip(LEVELS).map(|(digit, id)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue).overrides_with_all(LEVELS);
            match digit {
                '1' => flag
                    .long("fast")
                    .help("Levels -1 to -5 are for less memory and finer seeking, and not for compressing faster than -6"),
                '6' => flag.help("The default: fast, with an index for searches, in blocks of 16 MiB"),
                '7' => flag.help("For logs: a third smaller than the default, within 2% of -9, and searches skip most of it"),
                '9' => flag
                    .long("best")
                    .help("Smallest. Levels -7 to -9 are slower; all but logs and tables are searched by decoding"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_as_people_type_them() {
        let sizes =
            ["4096", "512K", "512k", " 64 MiB", "1GB", "1.5m", "7b"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [4096, 512 << 10, 512 << 10, 64 << 20, 1 << 30, 3 << 19, 7]);
        for bad in ["", "K", "-1", "1.5", "1,5M", "12X", "99999999999T", "99999999999999999999"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
