//! grep's flags, and the query that they make.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use bwz::search::Query;

use super::choice::Rules;
use super::globs::Globs;
use super::order::{Key, Order};
use crate::cli::flags::Resources;
use crate::cli::system;

const EXAMPLES: &str = "\
Examples:
  bwz grep -n 'timeout|refused' big.log.bwz
  bwz grep -i error app.log app.log.1.gz app.log.2.bwz
  bwz grep -rl --all password logs/
  bwz grep --members -n TODO src.tar.bwz
  bwz grep --errors 2 necessary book.bwz     Also finds 'neccesary'";

const PATTERNS: &str = "Patterns";
const OUTPUT: &str = "Output";
const FILES: &str = "Files";

const BINARY_FLAGS: [&str; 3] = ["text", "skip_binary", "binary_files"];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum When {
    #[value(aliases = ["no", "none"])]
    Never,
    #[value(aliases = ["yes", "force"])]
    Always,
    #[value(aliases = ["tty", "if-tty"])]
    Auto,
}

/// What to do with a file that is not text.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum BinaryFiles {
    Binary,
    Text,
    WithoutMatch,
}

/// Print the lines that match, as GNU grep -E would; also in plain, gzip, xz and zstd files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, disable_help_flag = true, override_usage = "bwz grep [OPTIONS] PATTERN [FILE]...")]
pub struct Args {
    /// The pattern, unless -e or -f is given; then the files, or else standard input
    #[arg(value_name = "OPERAND")]
    pub operands: Vec<OsString>,

    /// Use this pattern too
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true, help_heading = PATTERNS)]
    pub regexp: Vec<OsString>,
    /// Use each line of this file as a pattern
    #[arg(short, long, value_name = "PATTERNS", help_heading = PATTERNS)]
    pub file: Vec<PathBuf>,
    /// Patterns are extended regular expressions (the default)
    #[arg(short = 'E', long, group = "syntax", conflicts_with = "errors", help_heading = PATTERNS, hide_short_help = true)]
    extended_regexp: bool,
    /// Patterns are literals
    #[arg(short = 'F', long, group = "syntax", help_heading = PATTERNS)]
    pub fixed_strings: bool,
    /// Patterns are basic regular expressions
    #[arg(short = 'G', long, group = "syntax", conflicts_with = "errors", help_heading = PATTERNS)]
    pub basic_regexp: bool,
    /// Patterns are Perl's regular expressions
    #[arg(short = 'P', long, group = "syntax", conflicts_with = "errors", help_heading = PATTERNS)]
    pub perl_regexp: bool,
    /// Patterns are literals, with up to K bytes inserted, deleted or substituted
    #[arg(long, value_name = "K", help_heading = PATTERNS)]
    pub errors: Option<usize>,
    /// Ignore case; beyond ASCII too in a UTF-8 locale
    #[arg(short, short_alias = 'y', long, overrides_with = "no_ignore_case", help_heading = PATTERNS)]
    ignore_case: bool,
    /// Undo an earlier -i
    #[arg(long, help_heading = PATTERNS, hide_short_help = true)]
    no_ignore_case: bool,
    /// Match only whole words
    #[arg(short, long, help_heading = PATTERNS)]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long, help_heading = PATTERNS)]
    pub line_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long, help_heading = PATTERNS)]
    pub invert_match: bool,
    /// Take CRLF for a line's end too, so that $ matches before it
    #[arg(long, overrides_with = "null_data", help_heading = PATTERNS)]
    pub crlf: bool,
    /// Lines end with NULs, and not with newlines
    #[arg(short = 'z', long, help_heading = PATTERNS, hide_short_help = true)]
    pub null_data: bool,

    /// Print only the number of selected lines
    #[arg(short, long, help_heading = OUTPUT)]
    pub count: bool,
    /// Print only the names of files with selected lines
    #[arg(short = 'l', long, overrides_with = "files_without_match", help_heading = OUTPUT)]
    pub files_with_matches: bool,
    /// Print only the names of files without selected lines
    #[arg(short = 'L', long, help_heading = OUTPUT, hide_short_help = true)]
    files_without_match: bool,
    /// Print nothing, and stop at the first match
    #[arg(short, long, alias = "silent", help_heading = OUTPUT)]
    pub quiet: bool,
    /// Print no hints, and nothing about files that are missing or unreadable
    #[arg(short = 's', long, help_heading = OUTPUT, hide_short_help = true)]
    pub no_messages: bool,
    /// Print line numbers
    #[arg(short = 'n', long, help_heading = OUTPUT)]
    pub line_number: bool,
    /// Print byte offsets
    #[arg(short, long, help_heading = OUTPUT, hide_short_help = true)]
    pub byte_offset: bool,
    /// Print only the parts that match
    #[arg(short, long, help_heading = OUTPUT)]
    pub only_matching: bool,
    /// Always print file names
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = OUTPUT, hide_short_help = true)]
    pub with_filename: bool,
    /// Never print file names
    #[arg(short = 'h', long, help_heading = OUTPUT)]
    pub no_filename: bool,
    /// Call standard input NAME
    #[arg(long, value_name = "NAME", allow_hyphen_values = true, help_heading = OUTPUT, hide_short_help = true)]
    pub label: Option<OsString>,
    /// Print a NUL after each file name, as for xargs -0
    #[arg(short = 'Z', long, help_heading = OUTPUT, hide_short_help = true)]
    pub null: bool,
    /// Stop after N selected lines in each file
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, help_heading = OUTPUT)]
    max_count: Option<i64>,
    /// Print N lines after each selected line
    #[arg(short = 'A', long, value_name = "N", help_heading = OUTPUT)]
    after_context: Option<u64>,
    /// Print N lines before each
    #[arg(short = 'B', long, value_name = "N", help_heading = OUTPUT)]
    before_context: Option<u64>,
    /// Print N lines before and after each; -N does the same, as in -3
    #[arg(short = 'C', long, value_name = "N", help_heading = OUTPUT)]
    context: Option<u64>,
    /// Print TEXT between groups of lines with context [default: --]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, overrides_with = "no_group_separator", help_heading = OUTPUT, hide_short_help = true)]
    group_separator: Option<OsString>,
    /// Print nothing between them
    #[arg(long, help_heading = OUTPUT, hide_short_help = true)]
    no_group_separator: bool,
    /// Write each line at once, even to a pipe
    #[arg(long, help_heading = OUTPUT, hide_short_help = true)]
    pub line_buffered: bool,
    /// Highlight matches
    #[arg(long, alias = "colour", value_name = "WHEN", num_args = 0..=1, require_equals = true, ignore_case = true, default_value = "never", default_missing_value = "auto", help_heading = OUTPUT)]
    color: When,

    /// Search the .bwz and .bz2 archives in folders, without following symbolic links
    #[arg(short, long, help_heading = FILES)]
    recursive: bool,
    /// Like -r, but follow symbolic links
    #[arg(short = 'R', long, help_heading = FILES, hide_short_help = true)]
    dereference_recursive: bool,
    /// With -r: search every file
    #[arg(long, help_heading = FILES)]
    all: bool,
    /// Search each file in a tar by itself, as -r would in the unpacked tree
    #[arg(long, help_heading = FILES)]
    pub members: bool,
    /// Search the files in this order; version puts app.log.2 before app.log.10
    #[arg(long, value_name = "KEY", overrides_with = "sortr", help_heading = FILES)]
    sort: Option<Key>,
    /// Search the files in the reverse of that order
    #[arg(long, value_name = "KEY", help_heading = FILES, hide_short_help = true)]
    sortr: Option<Key>,
    #[command(flatten)]
    pub globs: Globs,
    /// Treat binary files as text
    #[arg(short = 'a', long, overrides_with_all = BINARY_FLAGS, help_heading = FILES)]
    text: bool,
    /// Take binary files to have no match
    #[arg(short = 'I', overrides_with_all = BINARY_FLAGS, help_heading = FILES, hide_short_help = true)]
    skip_binary: bool,
    /// For a binary file, say only that it matches (binary), or do as -a (text) or -I (without-match)
    #[arg(long, value_name = "TYPE", overrides_with_all = BINARY_FLAGS, help_heading = FILES, hide_short_help = true)]
    binary_files: Option<BinaryFiles>,
    /// Take the bytes as they are: decode no UTF-16, and give no hint about CRs
    #[arg(short = 'U', long, help_heading = FILES, hide_short_help = true)]
    pub binary: bool,

    #[command(flatten)]
    pub resources: Resources,
    /// Print help
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,
}

impl Args {
    pub fn file_rules(&self) -> Rules<'_> {
        Rules {
            recursive: self.recursive || self.dereference_recursive,
            follows_links: self.dereference_recursive,
            all: self.all,
            // The globs then choose among the members.
            globs: (!self.members).then_some(&self.globs),
            order: self.sort.or(self.sortr).map(|key| Order { key, reversed: self.sortr.is_some() }),
            no_messages: self.no_messages,
        }
    }

    pub fn lists_files(&self) -> bool {
        self.files_with_matches || self.files_without_match
    }

    pub fn prints_lines(&self) -> bool {
        !(self.quiet || self.count || self.lists_files())
    }

    /// What stands between groups of lines, if anything does.
    pub fn group_separator(&self) -> Option<&[u8]> {
        let has_context = self.context.or(self.before_context).or(self.after_context).is_some();
        let separator = self.group_separator.as_ref().map_or(&b"--"[..], |text| text.as_encoded_bytes());
        (has_context && !self.no_group_separator).then_some(separator)
    }

    pub fn binary_files(&self) -> BinaryFiles {
        match self {
            Self { text: true, .. } => BinaryFiles::Text,
            Self { skip_binary: true, .. } => BinaryFiles::WithoutMatch,
            _ => self.binary_files.unwrap_or(BinaryFiles::Binary),
        }
    }

    pub fn wants_color(&self) -> bool {
        self.color == When::Always
            || self.color == When::Auto && io::stdout().is_terminal() && system::allow_color()
    }

    /// The number that `-m` gives, unless it is negative.
    pub fn line_limit(&self) -> Option<u64> {
        self.max_count.and_then(|most| u64::try_from(most).ok())
    }

    /// The most lines to select in one file.
    pub fn max_count(&self) -> u64 {
        let most = self.line_limit().unwrap_or(u64::MAX);
        if self.quiet || self.lists_files() { most.min(1) } else { most }
    }

    /// Each of `patterns` may be several, with newlines between them.
    pub fn query(&self, patterns: &[Vec<u8>], utf8: bool) -> Query {
        let mut query = match self.errors {
            Some(errors) => Query::approximate(patterns, errors),
            None if self.fixed_strings => Query::literal(patterns),
            None if self.basic_regexp => Query::basic_regex(patterns),
            None if self.perl_regexp => Query::perl_regex(patterns),
            None => Query::regex(patterns),
        };
        type Setter = fn(Query) -> Query;
        let switches: &[(bool, Setter)] = &[
            (utf8, Query::utf8),
            (self.ignore_case, if utf8 { Query::ignore_case } else { Query::ignore_ascii_case }),
            (self.word_regexp, Query::whole_words),
            (self.line_regexp, Query::whole_lines),
            (self.invert_match, Query::invert),
            (self.crlf, Query::crlf),
            (self.null_data, Query::null_data),
            (self.binary_files() != BinaryFiles::Text, Query::detect_binary),
            (!self.needs_numbers(), Query::unnumbered),
            (self.joins_lines(), Query::join_lines),
        ];
        for (_, apply) in switches.iter().filter(|(on, _)| *on) {
            query = apply(query);
        }
        if self.prints_lines() {
            query = query.context(
                self.before_context.or(self.context).unwrap_or(0),
                self.after_context.or(self.context).unwrap_or(0),
            );
        }
        query.max_count(self.max_count())
    }

    /// Whether the printer needs line numbers: to print them, or to see where one group of lines ends and
    /// the next starts.
    fn needs_numbers(&self) -> bool {
        self.line_number || self.group_separator().is_some()
    }

    /// Whether lines are printed whole and in no groups, so that the printer can take many in one go.
    pub fn joins_lines(&self) -> bool {
        !(self.group_separator().is_some() || self.only_matching || self.wants_color())
    }

    /// GNU grep reads no file, and prints no count, when it can see that no line can be selected.
    pub fn is_hopeless(&self, patterns: &[Vec<u8>]) -> bool {
        let matches_all = !patterns.is_empty()
            && patterns.iter().flatten().all(|&byte| byte == b'\n')
            && !self.word_regexp
            && !self.line_regexp;
        !self.files_without_match
            && (self.max_count == Some(0)
                || if self.invert_match { matches_all } else { patterns.is_empty() })
    }
}
