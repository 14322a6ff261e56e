"""Counts the requests, bytes and time that work on a remote archive takes, beside fetching the whole file first.

Usage: remote.py FILE [LEVEL]

FILE is an uncompressed log whose lines hold IDs, such as Zeek's. Run it with a Python that has bwz, fsspec and aiohttp.
The server is local. It waits 20 ms before each answer, and sends at 100 Mbit/s.
"""

import itertools
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import bwz
import fsspec

sys.path.append(str(Path(__file__).resolve().parents[1] / "bindings/python/tests"))
from range_server import RangeServer  # noqa: E402

DELAY = 0.02
RATE = 100e6 / 8
ROUNDS = 3

Work = Callable[[bwz.Archive], object]


def measure(server: RangeServer, run: Callable[[], object]) -> tuple[object, str]:
    """The result of `run`, and the cells for its requests, its kB and its median time."""
    times = []
    for _ in range(ROUNDS):
        server.requests.clear()
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return result, f"{len(server.requests)} | {sum(map(len, server.requests)) // 1000:,} | {statistics.median(times):.2f}"


def report(server: RangeServer, name: str, work: Work) -> None:
    url, copy = f"{server.url}/a.bwz", server.folder / "copy"

    def in_place() -> object:
        with fsspec.open(url) as file:
            return work(bwz.Archive(file))

    def fetched_first() -> object:
        copy.write_bytes(fsspec.filesystem("http").cat_file(url))
        return work(bwz.Archive(copy))

    (ours, cells), (expected, whole) = measure(server, in_place), measure(server, fetched_first)
    if ours != expected:
        raise RuntimeError(f"{name}: the results differ")
    print(f"| {name} | {cells} | {whole} |", flush=True)


def main(file: Path, level: int | None, folder: Path) -> None:
    text = file.read_bytes()
    size = (folder / "a.bwz").write_bytes(bwz.compress(text, level))
    words = re.finditer(rb"\b[A-Za-z0-9]{16,}\b", text[len(text) // 8 :])
    rare = min((word[0] for word in itertools.islice(words, 5)), key=text.count)
    absent = rare[::-1]
    print(f"{size:,} bytes. The rare ID is {rare.decode()}.\n")
    print("| Work | Requests | kB | Seconds | Fetched whole: requests | kB | Seconds |\n|---|" + "---:|" * 6)
    with RangeServer(folder, DELAY, RATE) as server:
        report(server, "Count a common word", lambda archive: archive.count("udp"))
        report(server, "grep an absent ID", lambda archive: list(archive.grep(absent, fixed=True)))
        report(server, "grep a rare ID", lambda archive: list(archive.grep(rare, fixed=True)))
        report(server, "Read 100 bytes", lambda archive: archive.read(len(text) // 2, 100))
        report(server, "Read everything", lambda archive: archive.read())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else None, Path(name))
