"""Timing shell commands against each other."""

import argparse
import os
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Timing:
    """Medians over the rounds. `ratio` compares with the first command in the same round."""

    seconds: float
    ratio: float
    megabytes: float


def use_bwz(folder: Path | None = None) -> None:
    """Puts the bwz in `folder` first on the path. Without a folder, it makes a release build and uses that."""
    if folder is None:
        root = Path(__file__).resolve().parent.parent
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=root, check=True)
        folder = root / "target/release"
    os.environ["PATH"] = f"{folder.resolve()}:{os.environ['PATH']}"


def parse_and_use_bwz(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds the flag `--bin`, parses the arguments, and calls `use_bwz` with that folder."""
    parser.add_argument("--bin", type=Path, help="the folder of a bwz to use, in place of a release build")
    args = parser.parse_args()
    use_bwz(args.bin)
    return args


def run(command: str, folder: Path) -> tuple[float, float]:
    """Wall time and peak memory. Status 1 is allowed, because a search may find nothing."""
    reader, writer = os.pipe()
    started = time.perf_counter()
    # Output goes to a file, since greps stop early on /dev/null. Memory comes from GNU time, since
    # a child of this process would start out with its size.
    with open(folder / "stdout", "wb") as out:
        timed = ["time", "-q", "-f", "%M", "-o", f"/dev/fd/{writer}", "sh", "-c", command]
        status = subprocess.run(timed, cwd=folder, stdout=out, pass_fds=[writer], check=False).returncode
    seconds = time.perf_counter() - started
    os.close(writer)
    with os.fdopen(reader) as report:
        kibibytes = int(report.read())
    (folder / "stdout").unlink()
    if status > 1:
        raise SystemExit(f"status {status} from: {command}")
    return seconds, kibibytes * 1024 / 1e6


def alternate(commands: Sequence[str], folder: Path, rounds: int) -> list[Timing]:
    """Runs the commands in turn, so that a slow spell of the machine hits them all."""
    results = [[run(command, folder) for command in commands] for _ in range(rounds)]
    return [
        Timing(
            statistics.median(row[index][0] for row in results),
            statistics.median(row[index][0] / row[0][0] for row in results),
            max(row[index][1] for row in results),
        )
        for index in range(len(commands))
    ]


def calling_thread_share(command: str, folder: Path) -> float:
    """The first thread's part of the CPU time of one program, whose output is thrown away. Needs Linux."""
    with subprocess.Popen(f"exec {command}", shell=True, cwd=folder, stdout=subprocess.DEVNULL) as process:
        # Until a process has been waited for, its first thread's own time can still be read.
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        nanoseconds = int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0])
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"failed: {command}")
    return nanoseconds / 1e9 / (usage.ru_utime + usage.ru_stime)


def output(command: str, folder: Path) -> str:
    return subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True, text=True).stdout


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|---|{'---:|' * (len(header) - 1)}")
    print("".join(f"| {' | '.join(row)} |\n" for row in rows), end="", flush=True)
