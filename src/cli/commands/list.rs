//! `bwz list`

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use bwz::{Archive, BlockInfo, Format};
use serde_json::{Value, json};

use crate::cli::convert::{Common, names};
use crate::cli::report::{self, Status};
use crate::cli::{input, output};

const EXAMPLES: &str = "\
Examples:
  bwz list *.bwz
  bwz list -v big.log.bwz          Each block, and whether it searches fast
  bwz list --json big.log.bwz

A .bwz is listed from its index alone. A .bz2 has none, so it is decoded.";

/// Show each archive's sizes, ratio, blocks and methods
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("verbose", |flag| flag.help("Show each block")))]
pub struct Args {
    /// Print JSON: an array with an object for each archive
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub common: Common,
}

pub fn run(Args { json, common }: Args) -> Result<Status> {
    let (mut out, mut worst, mut objects) = (output::printer()?, Status::Success, Vec::new());
    let mut heading = Some(row("Compressed", "Original", "Ratio", "Blocks", "Search", "Method", "Name"));
    for file in input::list(&common.files, common.recursive, names::is_archive) {
        let opened = file.and_then(|file| {
            let (archive, size) = input::open_archive(&file.path, &common.resources.options())
                .with_context(|| report::name(&file.path))?;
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

fn row(
    compressed: &str,
    original: &str,
    ratio: &str,
    blocks: &str,
    search: &str,
    method: &str,
    name: &str,
) -> String {
    format!("{compressed:>12} {original:>13} {ratio:>7} {blocks:>6}  {search:<6}  {method:<12} {name}\n")
}

fn summary(blocks: &[BlockInfo], size: u64, count: &str, name: &str) -> String {
    let original: u64 = blocks.iter().map(original_size).sum();
    let search = match blocks.iter().filter(|block| block.is_indexed()).count() {
        0 => "scan",
        indexed if indexed == blocks.len() => "fast",
        _ => "mixed",
    };
    let methods = Some(methods(blocks).join(",")).filter(|methods| !methods.is_empty()).unwrap_or("-".into());
    row(
        &size.to_string(),
        &original.to_string(),
        &format!("{:.2}", original as f64 / size as f64),
        count,
        search,
        &methods,
        name,
    )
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
                "method": block.method(),
                "filter": block.filter(),
                "indexed": block.is_indexed(),
            })
        });
        object["block_list"] = blocks.collect();
    }
    object
}
