//! `bwz list`

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bwz::{Archive, BlockInfo, Format};
use serde_json::{Value, json};

use super::seeking;
use crate::cli::job::{Common, names};
use crate::cli::report::{self, Status};
use crate::cli::system::FileInfo;
use crate::cli::{input, output, system};

const EXAMPLES: &str = "\
Examples:
  bwz list *.bwz
  bwz list -v big.log.bwz          Each block, and whether it searches fast
  bwz list --json big.log.bwz
  bwz list --save-index dump.bz2   Write dump.bz2.bwzi, for quick seeking

A .bwz is listed from its index alone. A .bz2 is decoded, unless it has a saved index.
Lines are counted as by wc -l.";

/// Show each archive's sizes, ratio, blocks, methods and lines
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("verbose", |flag| flag.help("Show each block")))]
pub struct Args {
    /// Print JSON: an array with an object for each archive
    #[arg(long)]
    pub json: bool,
    /// Write an index beside each .bz2, so that list and extract need not decode it all
    #[arg(long)]
    pub save_index: bool,
    #[command(flatten)]
    pub common: Common,
}

/// The archive at `path`, and its size.
fn open(path: &Path, args: &Args) -> Result<(Archive, u64)> {
    let options = args.common.resources.options();
    let file = input::open_compressed(path)?;
    if !args.save_index {
        let size = FileInfo::of(&file)?.len();
        return match seeking::by_saved_index(path, &file, &options, args.common.quiet)? {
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
        seeking::save_index(&archive, path)?;
    } else if !args.common.quiet {
        report::say(format_args!("{}: no index was saved, as a .bwz holds its own", report::name(path)));
    }
    Ok((archive, size))
}

pub fn run(args: Args) -> Result<Status> {
    let Args { json, ref common, .. } = args;
    let mut out = output::printer()?;
    let mut worst = Status::Success;
    let mut objects = Vec::new();
    let mut heading =
        Some(row(["Compressed", "Original", "Ratio", "Blocks", "Search", "Method", "Lines", "Name"]));
    for file in input::list(&common.files, common.recursive, names::is_archive) {
        let opened = file.and_then(|file| {
            let (archive, size) = open(&file.path, &args).with_context(|| report::name(&file.path))?;
            Ok((file.path, archive, size))
        });
        match opened {
            Ok((path, archive, size)) if json => objects.push(to_json(&path, &archive, size, common.verbose)),
            Ok((path, archive, size)) => {
                out.write_all(heading.take().unwrap_or_default().as_bytes())?;
                out.write_all(
                    summary(archive.blocks(), size, &archive.blocks().len().to_string(), &report::name(path))
                        .as_bytes(),
                )?;
                for (number, block) in (1..).zip(archive.blocks()).filter(|_| common.verbose) {
                    let place = format!(
                        "  block {number} at offset {}, original offset {}",
                        block.stored().start,
                        block.original().start
                    );
                    out.write_all(
                        summary(std::slice::from_ref(block), stored_size(block), "", &place).as_bytes(),
                    )?;
                }
                out.flush()?;
            }
            Err(error) => worst = worst.max(report::failure(&error)),
        }
    }
    if json {
        writeln!(out, "{:#}", Value::Array(objects))?;
    }
    out.flush()?;
    Ok(worst)
}

fn row([compressed, original, ratio, blocks, search, method, lines, name]: [&str; 8]) -> String {
    format!(
        "{compressed:>12} {original:>13} {ratio:>7} {blocks:>6}  {search:<6}  {method:<12} {lines:>10}  {name}\n"
    )
}

fn summary(blocks: &[BlockInfo], size: u64, count: &str, name: &str) -> String {
    let original: u64 = blocks.iter().map(original_size).sum();
    let search = match blocks.iter().filter(|block| block.is_indexed()).count() {
        0 => "scan",
        indexed if indexed == blocks.len() => "fast",
        _ => "mixed",
    };
    let methods = Some(methods(blocks).join(",")).filter(|methods| !methods.is_empty()).unwrap_or("-".into());
    row([
        &size.to_string(),
        &original.to_string(),
        &format!("{:.2}", original as f64 / size as f64),
        count,
        search,
        &methods,
        &blocks.iter().map(BlockInfo::newline_count).sum::<u64>().to_string(),
        name,
    ])
}

fn original_size(block: &BlockInfo) -> u64 {
    block.original().end - block.original().start
}

fn stored_size(block: &BlockInfo) -> u64 {
    block.stored().end - block.stored().start
}

fn methods(blocks: &[BlockInfo]) -> Vec<String> {
    let names = blocks
        .iter()
        .map(|block| [block.method()].into_iter().chain(block.filter()).collect::<Vec<_>>().join("+"));
    names.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

fn to_json(path: &Path, archive: &Archive, size: u64, verbose: bool) -> Value {
    let mut object = json!({
        "file": path.to_string_lossy(),
        "format": if archive.format() == Format::Bz2 { "bz2" } else { "bwz" },
        "compressed_size": size,
        "original_size": archive.original_size(),
        "ratio": archive.original_size() as f64 / size as f64,
        "lines": archive.newline_count(),
        "blocks": archive.blocks().len(),
        "indexed_blocks": archive.blocks().iter().filter(|block| block.is_indexed()).count(),
        "methods": methods(archive.blocks()),
    });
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
            })
        });
        object["block_list"] = blocks.collect();
    }
    object
}
