#!/usr/bin/env python3
"""Searches logs with bwz and with `zstd -dc | rg`, on two threads, and prints the tables of docs/benchmarks.md.

The folder holds the Zeek logs of brimdata/zed-sample-data as `zeek-*` or `zeek-*.xz`, which are joined.
Needs Debian's zstd, ripgrep, xz-utils and time.
"""

import argparse
import collections
import lzma
import random
import re
import tempfile
from pathlib import Path

from measure import alternate, output, parse_and_use_bwz, table

# Zeek gives each connection an ID of this form.
ID = re.compile(rb"\bC[0-9A-Za-z]{17}\b")
RARE_ID = "CqKst53mF3det3eDV9"

BLOCK = 16 << 20

# The suffix of each archive, and the flags that make it.
ARCHIVES = {"bwz": "", "index.bwz": "--index"}


def queries(logs: bytes, folder: Path) -> list[tuple[str, str]]:
    """Each query's name and its arguments, which suit both bwz and rg."""
    places: dict[bytes, list[int]] = collections.defaultdict(list)
    for found in ID.finditer(logs):
        places[found[0]].append(found.start() // BLOCK)
    scattered = max((name for name in places if len(places[name]) < 20), key=lambda name: len(set(places[name])))
    for count in [20, 1000]:
        (folder / f"{count}.ids").write_bytes(b"\n".join(random.Random(1).sample(list(places), count)) + b"\n")
    common = sorted(places, key=lambda name: -len(places[name]))
    (folder / "common.ids").write_bytes(b"\n".join(common[:20]) + b"\n")
    return [
        ("An ID that is absent", "-nF CqKst53mF3det3eDV0"),
        (f"`-nF {RARE_ID}`", f"-nF {RARE_ID}"),
        ("The same with `-i`", f"-niF {RARE_ID.lower()}"),
        ("The same with `-C5`", f"-nF -C5 {RARE_ID}"),
        ("The ID that is in the most blocks", f"-nF {scattered.decode()}"),
        ("`-F 10.47.1.151`", "-F 10.47.1.151"),
        ("`-F -f`, 20 IDs", "-F -f 20.ids"),
        ("`-F -f`, the 20 commonest IDs", "-F -f common.ids"),
        ("`-F -f`, 1,000 IDs", "-F -f 1000.ids"),
        ("`-cF NXDOMAIN`", "-cF NXDOMAIN"),
        ("`-F NXDOMAIN`", "-F NXDOMAIN"),
        ("`-F udp`", "-F udp"),
        ("`-c '[0-9]{5}[a-z]{3}'`", "-c '[0-9]{5}[a-z]{3}'"),
    ]


def searches(logs: bytes, folder: Path, rounds: int) -> None:
    rows: list[list[str]] = []
    for name, arguments in queries(logs, folder):
        commands = [f"zstd -dc logs.zst | rg {arguments}"]
        commands += [f"bwz grep -T2 {arguments} logs.{suffix}" for suffix in ARCHIVES]
        expected, *found = (output(f"{command} || test $? = 1", folder) for command in commands)
        if any(lines != expected for lines in found):
            raise SystemExit(f"bwz and rg disagree on: {arguments}")
        peer, *ours = alternate(commands, folder, rounds)
        lines = int(expected) if arguments.startswith("-c") else expected.count("\n")
        rows.append([name, f"{lines:,}", f"{peer.seconds * 1e3:.0f}", *(f"{timing.ratio:.2f}" for timing in ours)])
    table("Searches", ["Query", "Lines", "zstd and rg, ms", "bwz, ×", "`--index`, ×"], rows)


def reads(folder: Path, rounds: int) -> None:
    # One run is too short to time from a shell, so each command is repeated.
    repeats = 10
    commands = ["zstd -tq logs.zst", "bwz test -T2 logs.bwz"]
    commands += [f"bwz extract -T2 --lines {line}:{line + 5} logs.bwz" for line in [1000, 70_000, 1_000_000, 1_900_000]]
    commands += [f"bwz extract -T2 --lines 1000000:1000005 logs.{suffix}" for suffix in list(ARCHIVES)[1:]]
    timings = alternate([f"for i in $(seq {repeats}); do {command}; done" for command in commands], folder, rounds)
    rows = [
        [f"`{command}`", f"{timing.seconds * 1e3 / repeats:.1f}", f"{timing.ratio:.2f}"]
        for command, timing in zip(commands, timings)
    ]
    table("Reads", ["Command", "ms", "×"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the logs")
    parser.add_argument("--rounds", type=int, default=9)
    args = parse_and_use_bwz(parser)
    files = sorted(args.data.glob("zeek-*"))
    if not files:
        raise SystemExit(f"{args.data} has no zeek-* files")
    logs = b"".join(lzma.decompress(file.read_bytes()) if file.suffix == ".xz" else file.read_bytes() for file in files)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "logs").write_bytes(logs)
        output("zstd -3 -q logs", folder)
        for suffix, flags in ARCHIVES.items():
            output(f"bwz {flags} <logs >logs.{suffix}", folder)
        sizes = [[f"`{file.name}`", f"{file.stat().st_size:,}"] for file in sorted(folder.glob("logs*"))]
        table("Sizes", ["File", "Bytes"], sizes)
        searches(logs, folder, args.rounds)
        reads(folder, max(1, args.rounds // 3))


if __name__ == "__main__":
    main()
