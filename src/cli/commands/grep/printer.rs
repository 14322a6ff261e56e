//! grep's output for one file, byte for byte as GNU grep lays it out.

use std::io::{self, Write};

use anyhow::Result;
use bwz::search::{Line, Query};

use super::args::Args;
use super::held::HeldOutput;

// GNU grep's default colours.
const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

/// The choices about the output that depend on the terminal and the locale, and not only on flags.
#[derive(Clone, Copy)]
pub struct Style {
    pub color: bool,
    pub is_terminal: bool,
    /// Someone is watching, so each line goes out at once.
    pub interactive: bool,
    /// Text that is not valid UTF-8 counts as binary, and is withheld.
    pub only_utf8: bool,
}

/// Prints one file's results. A *group* is a run of consecutive lines; with context, `--` separates the
/// groups.
pub struct Printer<'a, W> {
    query: &'a Query,
    args: &'a Args,
    style: Style,
    out: W,
    name: &'a [u8],
    shows_name: bool,
    joins_lines: bool,
    /// A group of lines has come before, in this file or another.
    pub follows_group: bool,
    /// The number of the line that would continue the current group.
    next_line: Option<u64>,
    /// Some text was left out because it is not valid UTF-8.
    pub has_withheld: bool,
}

impl<'a, W: Write> Printer<'a, W> {
    pub fn new(
        args: &'a Args,
        query: &'a Query,
        style: Style,
        out: W,
        name: &'a [u8],
        shows_name: bool,
        follows_group: bool,
    ) -> Self {
        Self {
            query,
            args,
            style,
            out,
            name,
            shows_name,
            joins_lines: args.joins_lines(),
            follows_group,
            next_line: None,
            has_withheld: false,
        }
    }

    /// Prints what `-l`, `-L` or `-c` asks for, given the number of `selected` lines in the file.
    pub fn end(&mut self, selected: u64) -> io::Result<()> {
        match self.args {
            Args { quiet: true, .. } => Ok(()),
            args if args.lists_files() && args.files_with_matches == (selected > 0) => {
                self.paint(NAME, self.name)?;
                self.out.write_all(if args.null { b"\0" } else { b"\n" })
            }
            args if args.count && !args.lists_files() => {
                self.prefix(b":", None, None)?;
                writeln!(self.out, "{selected}")
            }
            _ => Ok(()),
        }
    }

    /// Prints the output of a file that was searched ahead of its turn. Only now is it known whether a
    /// separator must come first.
    pub fn replay(&mut self, held: &HeldOutput) -> io::Result<()> {
        if held.has_group {
            self.start_group()?;
        }
        self.out.write_all(&held.bytes)
    }

    fn start_group(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.follows_group, true)
            && let Some(separator) = self.args.group_separator()
        {
            self.paint(SEPARATOR, separator)?;
            self.out.write_all(b"\n")?;
        }
        Ok(())
    }

    pub fn line(&mut self, line: &Line) -> Result<()> {
        let args = self.args;
        if self.next_line.replace(line.number + 1) != Some(line.number) {
            self.start_group()?;
        }
        let separator = if line.selected { b":" } else { b"-" };
        let end = if args.null_data { b"\0" } else { b"\n" };
        let has_parts = (self.style.color || args.only_matching) && line.selected != args.invert_match;
        let parts = if has_parts { self.query.matches(&line.text)? } else { Vec::new() };
        let number = args.line_number.then_some(line.number);
        let offset = |start: usize| args.byte_offset.then_some(line.offset + start as u64);

        if args.only_matching {
            for part in parts {
                if self.admits(&line.text[part.clone()]) {
                    self.prefix(separator, number, offset(part.start))?;
                    self.paint(MATCH, &line.text[part])?;
                    self.out.write_all(end)?;
                }
            }
        } else if self.joins_lines {
            self.joined_lines(line, separator, end)?;
        } else if self.admits(&line.text) {
            self.prefix(separator, number, offset(0))?;
            let mut done = 0;
            for part in parts {
                self.out.write_all(&line.text[std::mem::replace(&mut done, part.end)..part.start])?;
                self.paint(MATCH, &line.text[part])?;
            }
            self.out.write_all(&line.text[done..])?;
            self.out.write_all(end)?;
        }
        Ok(if self.style.interactive { self.out.flush() } else { Ok(()) }?)
    }

    /// Prints consecutive lines that the library has [joined](Query::join_lines) into one. They go out in
    /// one write, unless each needs a prefix.
    fn joined_lines(&mut self, lines: &Line, separator: &[u8], end: &[u8; 1]) -> io::Result<()> {
        let Args { line_number, byte_offset, .. } = *self.args;
        let text = &*lines.text;
        let all_printable = self.is_printable(text);
        if all_printable && !(self.shows_name || line_number || byte_offset) {
            self.out.write_all(text)?;
            return self.out.write_all(end);
        }
        let mut start = 0;
        for (number, line_end) in (lines.number..).zip(memchr::memchr_iter(end[0], text).chain([text.len()]))
        {
            let line = &text[start..line_end];
            if all_printable || self.admits(line) {
                self.prefix(
                    separator,
                    line_number.then_some(number),
                    byte_offset.then_some(lines.offset + start as u64),
                )?;
                self.out.write_all(line)?;
                self.out.write_all(end)?;
            }
            start = line_end + 1;
        }
        Ok(())
    }

    fn is_printable(&self, text: &[u8]) -> bool {
        !self.style.only_utf8 || text.is_ascii() || str::from_utf8(text).is_ok()
    }

    /// Whether `text` may be printed. If not, it notes that text was withheld.
    fn admits(&mut self, text: &[u8]) -> bool {
        let is_printable = self.is_printable(text);
        self.has_withheld |= !is_printable;
        is_printable
    }

    fn prefix(&mut self, separator: &[u8], number: Option<u64>, offset: Option<u64>) -> io::Result<()> {
        if self.shows_name {
            self.paint(NAME, self.name)?;
            if self.args.null { self.out.write_all(b"\0") } else { self.paint(SEPARATOR, separator) }?;
        }
        for number in number.into_iter().chain(offset) {
            self.paint(NUMBER, decimal(number, &mut [0; _]))?;
            self.paint(SEPARATOR, separator)?;
        }
        Ok(())
    }

    #[inline]
    fn paint(&mut self, code: &str, text: &[u8]) -> io::Result<()> {
        if self.style.color {
            self.out.write_all(&[b"\x1b[", code.as_bytes(), b"m\x1b[K", text, b"\x1b[m\x1b[K"].concat())
        } else {
            self.out.write_all(text)
        }
    }
}

/// The digits of `number`, at the end of `room`. `write!` takes several times as long for each line.
fn decimal(mut number: u64, room: &mut [u8; 20]) -> &[u8] {
    let mut start = room.len();
    while number > 0 || start == room.len() {
        start -= 1;
        room[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    &room[start..]
}
