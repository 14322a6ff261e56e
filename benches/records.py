#!/usr/bin/env python3
"""Compresses logs and tables with bwz and its peers, on two threads, and prints the tables of docs/benchmarks.md.

The folder holds the files, each plain or packed with xz. Needs Debian's bzip2, bzip3, xz-utils, zstd and time.
"""

import argparse
import lzma
import shlex
import statistics
import tempfile
from pathlib import Path

from measure import alternate, output, parse_and_use_bwz, table

# A name, and the commands that compress and decompress standard input. Ratios are to the first.
CODECS = [
    ("bzip2 -9", "bzip2 -9", "bzip2 -d"),
    ("bwz", "bwz -T2", "bwz -T2 -d"),
    ("zstd -19", "zstd -T2 -19", "zstd -d"),
    ("xz -6", "xz -T2 -6", "xz -T2 -d"),
    ("bzip3", "bzip3 -j2", "bzip3 -j2 -d"),
    ("bwz -7", "bwz -T2 -7", "bwz -T2 -d"),
    ("bwz -9", "bwz -T2 -9", "bwz -T2 -d"),
]


def unpack(source: Path, folder: Path) -> list[str]:
    """Copies the files into `folder`, and returns their names."""
    names: list[str] = []
    for file in sorted(source.iterdir()):
        names.append(file.name.removesuffix(".xz"))
        text = file.read_bytes()
        (folder / names[-1]).write_bytes(lzma.decompress(text) if file.suffix == ".xz" else text)
    return names


def for_each(names: list[str], command: str) -> str:
    """A command that runs `command` with each name as `$f`, and fails if one run does."""
    return f"for f in {shlex.join(names)}; do {command} || exit 2; done"


def compare(names: list[str], folder: Path, rounds: int) -> None:
    packs = [for_each(names, f'{pack} <"$f" >"$f.{i}"') for i, (_, pack, _) in enumerate(CODECS)]
    unpacks = [f'{unpack} <"$f.{i}"' for i, (_, _, unpack) in enumerate(CODECS)]
    packed = alternate(packs, folder, rounds)
    unpacked = alternate([for_each(names, f"{unpack} >/dev/null") for unpack in unpacks], folder, rounds)
    for command in unpacks:
        output(for_each(names, f'{command} | cmp - "$f"'), folder)

    sizes = [[(folder / f"{name}.{i}").stat().st_size for i in range(len(CODECS))] for name in names]
    rows = [
        [name, *(f"{size:,}" for size in [(folder / name).stat().st_size, *each])] for name, each in zip(names, sizes)
    ]
    means = [statistics.geometric_mean(each[i] / each[0] for each in sizes) for i in range(len(CODECS))]
    rows.append(["Geometric mean, × bzip2", "", *(f"{mean:.2f}" for mean in means)])
    rows.append(["Compress all, s", "", *(f"{timing.seconds:.2f}" for timing in packed)])
    rows.append(["Decompress all, s", "", *(f"{timing.seconds:.2f}" for timing in unpacked)])
    table("Logs and tables", ["File", "Bytes", *(name for name, _, _ in CODECS)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path, help="the folder of logs and tables")
    parser.add_argument("--rounds", type=int, default=1)
    args = parse_and_use_bwz(parser)
    with tempfile.TemporaryDirectory() as name:
        compare(unpack(args.records, Path(name)), Path(name), args.rounds)


if __name__ == "__main__":
    main()
