//! Each stage's cost in nanoseconds for each byte, on one thread, for a 16 MiB block from the middle
//! of each file: `cargo bench --bench stages -- FILE...`. Without files it uses the samples.

use std::path::PathBuf;

const BLOCK: usize = 16 << 20;
const ROUNDS: usize = 3;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths: Vec<PathBuf> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).map(PathBuf::from).collect();
    if paths.is_empty() {
        paths = ["corpus/essay.txt", "corpus/server.log"].map(PathBuf::from).into();
    }
    let mut rows: Vec<(&str, Vec<f64>)> = Vec::new();
    for path in &paths {
        let file = std::fs::read(path)?;
        let text = &file[file.len().saturating_sub(BLOCK) / 2..][..file.len().min(BLOCK)];
        for (index, (stage, took)) in bwz::stages::time(text, ROUNDS)?.into_iter().enumerate() {
            rows.resize(rows.len().max(index + 1), (stage, Vec::new()));
            rows[index].1.push(took.as_nanos() as f64 / text.len() as f64);
        }
    }
    let names: Vec<_> =
        paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    println!("| Stage | {} | Mean |\n|---|{}", names.join(" | "), "---:|".repeat(names.len() + 1));
    for (stage, costs) in rows {
        let cells: Vec<String> = costs.iter().map(|cost| format!("{cost:.1}")).collect();
        println!(
            "| {stage} | {} | {:.1} |",
            cells.join(" | "),
            costs.iter().sum::<f64>() / costs.len() as f64
        );
    }
    Ok(())
}
