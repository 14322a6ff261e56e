//! `bwz list`

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bwz::{Archive, BlockInfo, Format};
use serde_json::{Value, json};

use super::{members, seeking};
use crate::cli::job::{Common, names};
use crate::cli::report::{self, Status};
use crate::cli::system::FileInfo;
use crate::cli::{input, output, system};

const EXAMPLES: &str = "\
Examples:
  bwz list *.bwz
  bwz list -v big.log.bwz          Each block, and how it is searched
  bwz list --members src.tar.bwz   As tar -t
  bwz list --json big.log.bwz
  bwz list --save-index dump.bz2   Write dump.bz2.bwzi, for quick seeking

A .bwz is listed from its index alone. A .bz2 is decoded, unless it has a saved index.
Lines are counted as by wc -l. The Search column says how much a search decodes:
  fast    Only the lines that match, which an index finds (the default level, and --index)
  skips   Only the parts that may match (logs and tables at -7 to -9, and small ones by default)
  scan    Everything
  mixed   The blocks differ; -v shows each
A long block shows the memory that decompressing it needs.";

/// Show each archive's sizes, ratio, blocks, methods and lines
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("verbose", |flag| flag.help("Show each block")))]
pub struct Args {
    /// Print JSON: an array with an object for each archive
    #[arg(long)]
    pub json: bool,
    /// List the files in a tar, and with -v their sizes; also in plain, gzip, xz and zstd files
    #[arg(long, conflicts_with_all = ["totals", "save_index"])]
    pub members: bool,
    /// End with the totals; with --json, print an object of "archives" and "totals"
    #[arg(long)]
    pub totals: bool,
    /// Write an index beside each .bz2, so that list and extract need not decode it all
    #[arg(long)]
    pub save_index: bool,
    #[command(flatten)]
    pub saved_index: seeking::SavedIndex,
    #[command(flatten)]
    pub common: Common,
}

/// The archive at `path`, and its size.
fn open(path: &Path, args: &Args) -> Result<(Archive, u64)> {
    let options = args.common.resources.options();
    let file = input::open_compressed(path)?;
    if !args.save_index {
        let size = FileInfo::of(&file)?.len();
        return match seeking::by_index(path, &file, &args.saved_index, &options, args.common.quiet)? {
            Some(archive) => Ok((archive, size)),
            None => seeking::by_any_means(file, &options),
        };
    }
    ensure!(
        !input::is_stdin(path) && system::is_regular(&file),
        "--save-index needs a file to put it beside"
    );
    let (archive, size) = seeking::by_any_means(file, &options)?;
    if archive.format() == Format::Bz2 {
        seeking::save_index(&archive, path, &args.saved_index)?;
    } else if !args.common.quiet {
        report::say(format_args!("{}: no index was saved, as a .bwz holds its own", report::name(path)));
    }
    Ok((archive, size))
}

pub fn run(args: Args) -> Result<Status> {
    let Args { json, ref common, .. } = args;
    let is_one_archive = common.files.len() <= 1 && !common.recursive;
    ensure!(
        is_one_archive || args.saved_index.path.is_none(),
        "--saved-index is the index of one archive, so give only one"
    );
    if args.members {
        return members::list::run(&args);
    }
    let mut out = output::printer()?;
    let mut worst = Status::Success;
    let mut objects = Vec::new();
    let mut totals = Sums::default();
    let mut heading =
        Some(row(["Compressed", "Original", "Ratio", "Blocks", "Search", "Method", "Lines", "Name"]));
    for file in common.list(names::is_archive)? {
        let opened = file.and_then(|file| {
            let (archive, size) = open(&file.path, &args).with_context(|| report::name(&file.path))?;
            Ok((file.path, archive, size))
        });
        let (path, archive, size) = match opened {
            Ok(opened) => opened,
            Err(error) => {
                worst = worst.max(report::failure(&error));
                continue;
            }
        };
        let mut sums = Sums::default();
        for sums in [&mut sums, &mut totals] {
            sums.add(archive.blocks(), size);
            sums.parity += archive.parity_size();
        }
        if json {
            objects.push(to_json(&path, &archive, &sums, common.verbose));
            continue;
        }
        write!(out, "{}{}", heading.take().unwrap_or_default(), sums.row(true, &report::name(path)))?;
        for (number, block) in (1..).zip(archive.blocks()).filter(|_| common.verbose) {
            let (stored, original) = (block.stored().start, block.original().start);
            let mut sums = Sums::default();
            sums.add(std::slice::from_ref(block), stored_size(block));
            write!(
                out,
                "{}",
                sums.row(false, &format!("  block {number} at offset {stored}, original offset {original}"))
            )?;
        }
        out.flush()?;
    }
    match (json, args.totals) {
        (true, true) => writeln!(out, "{:#}", json!({ "archives": objects, "totals": totals.to_json() }))?,
        (true, false) => writeln!(out, "{:#}", Value::Array(objects))?,
        (false, true) => write!(out, "{}{}", heading.unwrap_or_default(), totals.row(true, "(totals)"))?,
        (false, false) => {}
    }
    out.flush()?;
    Ok(worst)
}

fn row([compressed, original, ratio, blocks, search, method, lines, name]: [&str; 8]) -> String {
    format!(
        "{compressed:>12} {original:>13} {ratio:>7} {blocks:>6}  {search:<6}  {method:<12} {lines:>10}  {name}\n"
    )
}

/// What some blocks add up to: one block, one archive, or all that were listed.
#[derive(Default)]
struct Sums {
    compressed: u64,
    /// The part of `compressed` that is parity.
    parity: u64,
    original: u64,
    lines: u64,
    blocks: usize,
    indexed_blocks: usize,
    searchable_blocks: usize,
    methods: BTreeSet<String>,
    /// The most memory that decompressing one of the blocks needs, unless they are all `.bz2`.
    memory: Option<u64>,
}

impl Sums {
    /// Adds `blocks`, which take `size` bytes with all that is around them.
    fn add(&mut self, blocks: &[BlockInfo], size: u64) {
        self.compressed += size;
        for block in blocks {
            self.original += original_size(block);
            self.lines += block.newline_count();
            self.blocks += 1;
            self.memory = self.memory.max(block.memory_to_decompress());
            self.indexed_blocks += usize::from(block.is_indexed());
            self.searchable_blocks += usize::from(block.is_searchable());
            self.methods
                .insert([block.method()].into_iter().chain(block.filter()).collect::<Vec<_>>().join("+"));
        }
    }

    fn ratio(&self) -> f64 {
        self.original as f64 / self.compressed.max(1) as f64
    }

    fn row(&self, counts_blocks: bool, name: &str) -> String {
        let search = match self.searchable_blocks {
            0 => "scan",
            _ if self.indexed_blocks == self.blocks => "fast",
            searchable if searchable == self.blocks => "skips",
            _ => "mixed",
        };
        // Only long blocks need so much memory that it is worth showing.
        let with_memory = |method: &String| match self.memory {
            Some(bytes) if method == "long" => format!("long({}M)", bytes.div_ceil(1 << 20)),
            _ => method.clone(),
        };
        let methods = Vec::from_iter(
            self.methods.iter().map(with_memory).chain((self.parity > 0).then(|| "parity".into())),
        )
        .join(",");
        row([
            &self.compressed.to_string(),
            &self.original.to_string(),
            &format!("{:.2}", self.ratio()),
            &if counts_blocks { self.blocks.to_string() } else { String::new() },
            search,
            if methods.is_empty() { "-" } else { &methods },
            &self.lines.to_string(),
            name,
        ])
    }

    fn to_json(&self) -> Value {
        json!({
            "compressed_size": self.compressed,
            "parity_size": self.parity,
            "original_size": self.original,
            "ratio": self.ratio(),
            "lines": self.lines,
            "blocks": self.blocks,
            "indexed_blocks": self.indexed_blocks,
            "searchable_blocks": self.searchable_blocks,
            "methods": self.methods,
            "memory_to_decompress": self.memory,
        })
    }
}

fn original_size(block: &BlockInfo) -> u64 {
    block.original().end - block.original().start
}

fn stored_size(block: &BlockInfo) -> u64 {
    block.stored().end - block.stored().start
}

fn to_json(path: &Path, archive: &Archive, sums: &Sums, verbose: bool) -> Value {
    let mut object = sums.to_json();
    object["file"] = path.to_string_lossy().into();
    object["format"] = if archive.format() == Format::Bz2 { "bz2" } else { "bwz" }.into();
    if verbose {
        let blocks = archive.blocks().iter().map(|block| {
            json!({
                "compressed_offset": block.stored().start,
                "compressed_size": stored_size(block),
                "original_offset": block.original().start,
                "original_size": original_size(block),
                "lines": block.newline_count(),
                "method": block.method(),
                "filter": block.filter(),
                "indexed": block.is_indexed(),
                "searchable": block.is_searchable(),
            })
        });
        object["block_list"] = blocks.collect();
    }
    object
}
