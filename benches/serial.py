#!/usr/bin/env python3
"""The share of a lone block's time that only one thread can do, phase by phase.

It compresses and tests the first 16 MiB of each file on two threads under `perf record`. Time is cut into
slices of half a millisecond. Work in a slice that only one thread has used is serial, and the table names
the functions that it went to. Waiting threads spin for a moment before they sleep, which is not work.
"""

import argparse
import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from measure import output, parse_and_use_bwz, table

BLOCK = 16 << 20
SAMPLES_PER_SECOND = 10_000
SLICE_SECONDS = 0.0005
WAITING = re.compile("rayon_core|crossbeam|sched|futex|yield|finish_task_switch|syscall|spin_unlock")


def serial_work(command: str, folder: Path) -> tuple[Counter[str], int]:
    """The serial samples of each function, and the number of all samples."""
    output(f"perf record -q -e cpu-clock -F {SAMPLES_PER_SECOND} -o samples -- {command} >/dev/null", folder)
    slices: dict[int, list[tuple[str, str]]] = defaultdict(list)
    for line in output("perf script -i samples -F tid,time,ip,sym", folder).splitlines():
        thread, time, _, function = line.split(maxsplit=3)
        if not WAITING.search(function):
            slices[int(float(time.rstrip(":")) / SLICE_SECONDS)].append((thread, function))
    lonely = [samples for samples in slices.values() if len({thread for thread, _ in samples}) == 1]
    serial = Counter(function for samples in lonely for _, function in samples)
    return serial, sum(map(len, slices.values()))


def short(function: str) -> str:
    return "::".join([part for part in function.split("::") if not re.match("{{|avx|neon", part)][-2:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--phases", type=int, default=3, help="how many of the longest to name")
    args = parse_and_use_bwz(parser)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in args.files:
            with open(file, "rb") as whole:
                (folder / "block").write_bytes(whole.read(BLOCK))
            subprocess.run(["bwz", "-f", "block"], cwd=folder, check=True)
            for work, command in [("compress", "bwz -T2 -c block"), ("decompress", "bwz -T2 -dc block.bwz")]:
                runs = [serial_work(command, folder) for _ in range(args.rounds)]
                serial, total = sorted(runs, key=lambda run: run[0].total() / run[1])[len(runs) // 2]
                phases = [f"`{short(name)}` {count / total:.1%}" for name, count in serial.most_common(args.phases)]
                rows.append([f"{file.name}, {work}", f"{serial.total() / total:.1%}", ", ".join(phases)])
    table("A lone block's serial share", ["Work", "Serial", "Longest serial phases"], rows)


if __name__ == "__main__":
    main()
