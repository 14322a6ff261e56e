//! Searching one file, with GNU grep's rules for binary files.
//!
//! The library marks each line that comes after a NUL as binary. At the first such line that is selected,
//! grep stops and only says that the file matches. With `-I` the file then counts as having no match.

use std::io::{Seek, SeekFrom, Write};
use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use bwz::search::{Line, LineEnds, Query, Searcher};

use super::args::{Args, BinaryFiles};
use super::choice::Chosen;
use super::held::HeldOutput;
use super::printer::{Printer, Style};
use crate::cli::ahead;
use crate::cli::content::{Content, Kind};
use crate::cli::flags::Resources;
use crate::cli::input;
use crate::cli::system::{self, FileInfo};

/// The settings of a search, which are the same for every file.
pub struct Search {
    pub args: Args,
    pub query: Query,
    pub style: Style,
    pub has_many_operands: bool,
    /// Standard output, if it is a regular file. Searching that file would find the printed lines again.
    pub output: Option<FileInfo>,
}

pub struct Outcome {
    pub matched: bool,
    /// Lines were left out of the output because the file is binary.
    pub withheld: bool,
    pub line_ends: LineEnds,
    /// The first bytes of the text, and whether it has a NUL.
    pub first_bytes: Vec<u8>,
    pub is_binary: bool,
    /// The text was not compressed.
    pub is_plain: bool,
}

impl Search {
    /// The file's name in the output.
    pub fn name<'a>(&'a self, file: &'a Chosen) -> &'a [u8] {
        match &self.args.label {
            _ if !input::is_stdin(&file.path) => file.path.as_os_str().as_encoded_bytes(),
            Some(label) => label.as_encoded_bytes(),
            None => b"(standard input)",
        }
    }

    /// `follows_group` says that an earlier file has printed lines.
    pub fn printer<'a, W: Write>(&'a self, file: &'a Chosen, out: W, follows_group: bool) -> Printer<'a, W> {
        let args = &self.args;
        let shows_name = args.with_filename || !args.no_filename && (self.has_many_operands || file.walked);
        Printer::new(args, &self.query, self.style, out, self.name(file), shows_name, follows_group)
    }

    /// Searches a file ahead of its turn, and keeps its output. `None` if the file is large, prints much or
    /// fails; it is then searched again in its turn.
    pub fn try_ahead(&self, file: &Chosen, resources: &Resources) -> Option<(HeldOutput, Outcome)> {
        let mut held = HeldOutput::default();
        let mut printer = self.printer(file, &mut held, false);
        let outcome = self.run(file, ahead::open_if_small(&file.path)?, resources, &mut printer).ok()?;
        held.has_group = printer.follows_group;
        Some((held, outcome))
    }

    /// Searches `content`, and gives its lines and then its count or its name to `printer`.
    pub fn run(
        &self,
        file: &Chosen,
        content: Content,
        resources: &Resources,
        printer: &mut Printer<impl Write>,
    ) -> Result<Outcome> {
        let args = &self.args;
        let binary_files = args.binary_files();
        if let Some(output) = &self.output {
            ensure!(!content.metadata.is_same_file(output), "input file is also the output");
        }
        if !file.walked && binary_files == BinaryFiles::Binary {
            content.refuse_unknown_compression(&file.path)?;
        }
        let is_plain = content.kind == Kind::Plain;
        // As in GNU grep, -m leaves the rest of a plain file on standard input for the next program.
        let leaves_rest = is_plain
            && content.metadata.is_file()
            && input::is_stdin(&file.path)
            && args.line_limit().is_some();
        let searcher = content.searcher(resources)?;
        let searcher = if args.binary { searcher } else { searcher.decode_utf16() };
        let input_start = leaves_rest.then(|| system::stdin()?.stream_position()).transpose()?;
        let outcome = self.select(searcher, input_start, printer)?;
        Ok(Outcome { is_plain, ..outcome })
    }

    /// Runs the query. With `stdin_start`, the text is standard input from that offset on, which is left
    /// just after the last line that `-m` allows.
    pub fn select(
        &self,
        searcher: Searcher,
        stdin_start: Option<u64>,
        printer: &mut Printer<impl Write>,
    ) -> Result<Outcome> {
        let args = &self.args;
        let prints_lines = args.prints_lines();
        let skips_binary = args.binary_files() == BinaryFiles::WithoutMatch;
        let mut binary_match = false;
        let mut last_is_text = false;
        let mut after_selected = 0;
        let visit = |line: Line| -> Result<_> {
            last_is_text = !line.binary;
            if line.selected {
                after_selected = line.offset + line.text.len() as u64 + 1;
            }
            if !line.binary && prints_lines {
                printer.line(&line)?;
            }
            binary_match = line.binary && line.selected && (prints_lines || skips_binary);
            Ok(if binary_match { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        let report = if prints_lines || skips_binary || stdin_start.is_some() {
            searcher.try_lines(&self.query, visit)?
        } else {
            searcher.count_lines(&self.query)?
        };

        if let Some(start) = stdin_start {
            let mut input = system::stdin()?;
            let end = input.seek(SeekFrom::End(0))?;
            if Some(report.counts[0]) == args.line_limit() && !report.from_utf16 {
                input.seek(SeekFrom::Start(end.min(start + after_selected)))?;
            }
        }

        // If `-m` was reached while the file still looked like text, GNU grep would have stopped reading.
        // A NUL further on, which the workers may have seen, must not count then.
        let stopped_in_text = last_is_text && report.counts[0] == args.max_count();
        let is_skipped = skips_binary && (binary_match || report.binary && !stopped_in_text);
        let selected = if is_skipped { 0 } else { report.counts[0] };
        printer.end(selected)?;
        Ok(Outcome {
            matched: selected > 0,
            withheld: !skips_binary && (binary_match || printer.has_withheld),
            line_ends: if report.binary { LineEnds::Lf } else { report.line_ends },
            first_bytes: report.first_bytes,
            is_binary: report.binary,
            is_plain: true,
        })
    }
}
