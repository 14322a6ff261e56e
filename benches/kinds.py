#!/usr/bin/env python3
"""Compresses files of many kinds with bwz and its peers, and prints a table of docs/benchmarks.md.

bwz and zstd run on two threads, and xz on one, where its output is smallest.
The folder is the one that corpus/make-kinds builds. Needs Debian's xz-utils (5.4 or later), zstd and time.
"""

import argparse
import shlex
import statistics
import tempfile
from pathlib import Path

from measure import output, parse_and_use_bwz, run, table

# A name, and the commands that compress and decompress standard input. Ratios are to the first.
CODECS = [
    ("xz -6", "xz -T1 -6", "xz -d"),
    ("zstd -9 --long", "zstd -T2 -9 --long=27", "zstd -d"),
    ("bwz", "bwz -T2", "bwz -T2 -d"),
    ("bwz -9", "bwz -T2 -9", "bwz -T2 -d"),
]

# The files for which xz has a filter of its own.
XZ_FILTERS = {"x86-64.so": "--x86", "system.tar": "--x86", "arm64.so": "--arm64"}

# These test far repeats and compressed data, and are left out of the mean.
SPECIAL = {"snapshots.tar", "packed.tar"}


def measure(file: Path, pack: str, unpack: str, folder: Path) -> tuple[int, float, float]:
    """The compressed size, and the seconds to compress and to decompress. The round trip is checked."""
    name = shlex.quote(str(file))
    packing, _ = run(f"{pack} <{name} >archive || exit 2", folder)
    unpacking, _ = run(f"{unpack} <archive >/dev/null || exit 2", folder)
    output(f"{unpack} <archive | cmp - {name}", folder)
    return (folder / "archive").stat().st_size, packing, unpacking


def compare(files: list[Path], folder: Path) -> None:
    results = {file: [measure(file, pack, unpack, folder) for _, pack, unpack in CODECS] for file in files}
    rows: list[list[str]] = []
    for file, each in results.items():
        flag = XZ_FILTERS.get(file.name)
        filtered = f"{measure(file, f'xz -T1 {flag} --lzma2=preset=6', 'xz -d', folder)[0]:,}" if flag else ""
        rows.append([file.name, f"{file.stat().st_size:,}", *(f"{size:,}" for size, _, _ in each), filtered])
    usual = [each for file, each in results.items() if file.name not in SPECIAL]
    codecs = range(len(CODECS))
    means = [statistics.geometric_mean(each[i][0] / each[0][0] for each in usual) for i in codecs]
    rows.append(["Geometric mean, × xz", "", *(f"{mean:.2f}" for mean in means), ""])
    for label, column in [("Compress all, s", 1), ("Decompress all, s", 2)]:
        rows.append([label, "", *(f"{sum(each[i][column] for each in results.values()):.1f}" for i in codecs), ""])
    table("Kinds of files", ["File", "Bytes", *(name for name, _, _ in CODECS), "xz --x86 or --arm64"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", type=Path, help="the folder of files")
    args = parse_and_use_bwz(parser)
    files = sorted(file.resolve() for file in args.kinds.iterdir() if not file.name.startswith("."))
    with tempfile.TemporaryDirectory() as name:
        compare(files, Path(name))


if __name__ == "__main__":
    main()
