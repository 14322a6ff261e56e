#!/usr/bin/env python3
"""Counts the ARM64 instructions that bwz runs with NEON and without, and prints the table of docs/benchmarks.md.

qemu logs each straight stretch of code when it translates it, and again whenever it runs it. Needs Debian's qemu-user
and libc6-arm64-cross, and a program from `.ci/cross aarch64 build --release`.
"""

import argparse
import collections
import os
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from measure import table

TEXT_LEN = 1 << 20
# Level 9 runs ten times as many instructions for each byte.
MIXED_LEN = 1 << 16
HEX_DIGITS_PER_INSTRUCTION = 8


def count(log: Iterable[bytes]) -> collections.Counter[str]:
    """The instructions that were run, by function."""
    lengths: dict[bytes, int] = {}
    runs: collections.Counter[bytes] = collections.Counter()
    translated = 0
    for line in log:
        if line.startswith(b"Trace"):
            runs[line] += 1
            if translated:
                lengths[line], translated = translated, 0
        elif line.startswith(b"OBJD-T:"):
            translated += len(line.split()[1]) // HEX_DIGITS_PER_INSTRUCTION
        elif line.startswith(b"0x"):
            translated += 1
    functions: collections.Counter[str] = collections.Counter()
    for line, times in runs.items():
        functions[line.partition(b"]")[2].strip().decode()] += times * lengths[line]
    return functions


def traced(program: Path, backend: str, arguments: list[str], output: Path) -> collections.Counter[str]:
    environment = os.environ | {"BWZ_SIMD": backend, "QEMU_LD_PREFIX": "/usr/aarch64-linux-gnu"}
    command = ["qemu-aarch64", "-d", "in_asm,exec,nochain", str(program), "-T1", "-c", *arguments]
    with (
        open(output, "wb") as out,
        subprocess.Popen(command, env=environment, stdout=out, stderr=subprocess.PIPE) as process,
    ):
        functions = count(process.stderr or [])
    if process.returncode != 0:
        raise SystemExit(f"failed: {command}")
    return functions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="bwz for aarch64")
    parser.add_argument("file", type=Path, help="a text, whose start is used")
    parser.add_argument("--functions", type=int, default=0, help="also list this many of the costliest functions")
    args = parser.parse_args()
    rows: list[list[str]] = []
    with tempfile.TemporaryDirectory() as name:
        text, archive, copy = (Path(name) / file for file in ["text", "archive", "copy"])
        for level, most in [("-6", TEXT_LEN), ("-9", MIXED_LEN)]:
            size = text.write_bytes(args.file.read_bytes()[:most])
            for work, arguments, output in [
                (f"Compress, {level}", [level, str(text)], archive),
                (f"Decompress, {level}", ["-d", str(archive)], copy),
            ]:
                both = [traced(args.program, backend, arguments, output) for backend in ["portable", "neon"]]
                portable, neon = (functions.total() / size for functions in both)
                rows.append([work, f"{portable:.0f}", f"{neon:.0f}", f"{neon / portable:.2f}"])
                for function, instructions in (pair for each in both for pair in each.most_common(args.functions)):
                    print(f"{work}: {instructions / size:.1f} in {function}")
    table("Instructions for each byte", ["Work", "Portable", "NEON", "×"], rows)


if __name__ == "__main__":
    main()
