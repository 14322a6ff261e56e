#!/usr/bin/env python3
"""Measures what parity costs and how long a repair takes, beside par2, and prints the tables of docs/benchmarks.md.

The file should give an archive of 5 MB or more. Needs Debian's par2 and time.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from measure import alternate, output, parse_and_use_bwz, table

PAR2_CREATE = "rm -f *.par2; par2 create -qq -t2 -r2 -n1 plain.bwz"


def damage(source: Path, target: Path, length: int) -> None:
    """Copies `source` with `length` bytes in its middle inverted."""
    data = bytearray(source.read_bytes())
    middle = slice(len(data) // 2, len(data) // 2 + length)
    data[middle] = bytes(byte ^ 0xFF for byte in data[middle])
    target.write_bytes(data)


def compare(folder: Path, rounds: int) -> None:
    plain, parity, par2 = alternate(
        ["bwz -T2 -c text >plain.bwz", "bwz -T2 -c --parity text >parity.bwz", PAR2_CREATE], folder, rounds
    )
    size = (folder / "plain.bwz").stat().st_size
    added = (folder / "parity.bwz").stat().st_size - size
    added_by_par2 = sum(file.stat().st_size for file in folder.glob("*.par2"))

    damage(folder / "plain.bwz", folder / "byte.bwz", 1)
    damage(folder / "plain.bwz", folder / "hole.bwz", 4096)
    damage(folder / "parity.bwz", folder / "parity-hole.bwz", 4096)
    output("cp plain.bwz sound.bwz", folder)
    repairs = [
        "cp byte.bwz a.bwz; bwz -qT2 --repair a.bwz && cmp a.bwz sound.bwz || exit 2",
        "cp parity-hole.bwz a.bwz; bwz -qT2 --repair a.bwz && cmp a.bwz parity.bwz || exit 2",
        "cp hole.bwz plain.bwz; par2 repair -qq -t2 plain.bwz.par2 && cmp plain.bwz sound.bwz || exit 2",
    ]
    byte, hole, hole_by_par2 = alternate(repairs, folder, rounds)
    _, test = alternate(["bwz -T2 -t sound.bwz", "bwz -T2 -t parity.bwz"], folder, rounds)
    _, count = alternate([f"bwz count -T2 absent-word {name}.bwz" for name in ["sound", "parity"]], folder, 5 * rounds)
    rows = [
        ["Size added", "0", f"{added / size:.2%}", f"{added_by_par2 / size:.2%}"],
        ["Time added to compressing", "0", f"{parity.ratio - 1:.1%}", f"{par2.ratio:.0%}"],
        ["Time to test, and to count, over none", "1", f"{test.ratio:.2f}, {count.ratio:.2f}", "1"],
        ["Repair, s", f"{byte.seconds:.2f} (one byte)", f"{hole.seconds:.2f}", f"{hole_by_par2.seconds:.2f}"],
    ]
    title = f"An archive of {size:,} bytes, compressed in {plain.seconds:.2f} s"
    table(title, ["", "No parity", "`--parity`", "`par2 -r2`"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the original")
    parser.add_argument("--rounds", type=int, default=9)
    args = parse_and_use_bwz(parser)
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(args.file, Path(name) / "text")
        compare(Path(name), args.rounds)


if __name__ == "__main__":
    main()
