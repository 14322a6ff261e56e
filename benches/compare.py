#!/usr/bin/env python3
"""Runs bwz beside its peers, on two threads, and prints the tables of docs/benchmarks.md.

Needs Debian's bzip2, lbzip2, bzip3, xz-utils, zstd, ripgrep, ugrep and time.
"""

import argparse
import random
import shlex
import shutil
import statistics
import tempfile
from collections.abc import Iterable
from pathlib import Path

import chart
from measure import alternate, calling_thread_share, output, parse_and_use_bwz, run, table

LONE_BLOCK = 16 << 20

# A name, the archive's suffix, and the commands that compress and decompress standard input.
# Ratios are to the first. The last two are slow, and run once.
CODECS = [
    ("lbzip2", "l.bz2", "lbzip2 -n2 -9", "lbzip2 -n2 -d"),
    ("bwz", "bwz", "bwz -T2", "bwz -T2 -d"),
    ("bwz -1", "1.bwz", "bwz -T2 -1", "bwz -T2 -d"),
    ("bwz --index", "index.bwz", "bwz -T2 --index", "bwz -T2 -d"),
    ("bwz bz2", "w.bz2", "bwz -T2 --format bz2", "bwz -T2 -d"),
    ("zstd -3", "zst", "zstd -T2 -3", "zstd -d"),
    ("bzip3", "bz3", "bzip3 -j2", "bzip3 -j2 -d"),
    ("bwz -7", "7.bwz", "bwz -T2 -7", "bwz -T2 -d"),
    ("bwz -8", "8.bwz", "bwz -T2 -8", "bwz -T2 -d"),
    ("bwz -9", "9.bwz", "bwz -T2 -9", "bwz -T2 -d"),
    ("bzip2", "bz2", "bzip2 -9", "bzip2 -d"),
    ("xz -6", "xz", "xz -T2 -6", "xz -T2 -d"),
]

QUERIES = [
    ("`count`, 5 bytes", "count", "error"),
    ("`count`, 15 bytes", "count", "the same as the"),
    ("`count`, 20 spaces", "count", " " * 20),
    ("`grep`, absent", "grep -a", "no such thing anywhere"),
    ("`grep -n`, 2 hits", "grep -an", "Zymogenic"),
]


def archive(folder: Path, suffix: str) -> str:
    """The name of the joined corpus's archive with this suffix, which is made if need be."""
    if not (folder / f"all.{suffix}").exists():
        output(next(f"{pack} <all >all.{suffix}" for _, known, pack, _ in CODECS if known == suffix), folder)
    return f"all.{suffix}"


def codecs(folder: Path, rounds: int, picture: Path | None) -> None:
    packs = [f"{pack} <all >all.{suffix}" for _, suffix, pack, _ in CODECS]
    packed = alternate(packs[:-2], folder, rounds) + alternate(packs[-2:], folder, 1)
    unpacks = [f"{unpack} <all.{suffix} >/dev/null" for _, suffix, _, unpack in CODECS]
    unpacked = alternate(unpacks[:-2], folder, rounds) + alternate(unpacks[-2:], folder, 1)
    rows: list[list[str]] = []
    points: list[chart.Point] = []
    original = (folder / "all").stat().st_size / 1e6
    for (name, suffix, _, unpack), *timings in zip(CODECS, packed, unpacked):
        output(f"{unpack} <all.{suffix} | cmp - all", folder)
        size = (folder / f"all.{suffix}").stat().st_size
        rows.append([name, f"{size:,}"])
        for timing, base in zip(timings, [packed[0], unpacked[0]]):
            rows[-1] += [f"{timing.seconds:.2f}", f"{timing.seconds / base.seconds:.2f}", f"{timing.megabytes:.0f}"]
        points.append(chart.Point(name, size / 1e6, (original / timings[0].seconds, original / timings[1].seconds)))
    table("The joined corpus", ["Tool", "Bytes", "Compress s", "×", "MB", "Decompress s", "×", "MB"], rows)
    if picture:
        picture.write_text(chart.draw([point for point in points if point.name != "bwz --index"]))


def sizes(folder: Path, files: list[Path]) -> None:
    rows: list[list[str]] = []
    for name, _, pack, _ in CODECS:
        if name in ["bwz", "bwz -1", "bwz -7", "bwz -8", "bwz -9", "bwz bz2"]:
            each = [int(output(f"{pack} <{shlex.quote(str(file))} | wc -c", folder)) for file in files]
            rows.append([name, *(f"{size:,}" for size in [*each, sum(each)])])
    table("Each file", ["Tool", *(file.name for file in files), "Sum"], rows)


def search(folder: Path, rounds: int, copies: int) -> None:
    for suffix in ["zst", "bwz", "index.bwz"]:
        (folder / f"many.{suffix}").write_bytes((folder / archive(folder, suffix)).read_bytes() * copies)
    rows: list[list[str]] = []
    for name, command, literal in QUERIES:
        quoted, flag = shlex.quote(literal), "-c" if command == "count" else "-n"
        commands = [f"zstd -dc many.zst | rg -a -F {flag} {quoted}"]
        commands += [f"bwz {command} -T2 {quoted} many.{suffix}" for suffix in ["bwz", "index.bwz"]]
        peer, *ours = alternate(commands, folder, rounds)
        rows.append([name, f"{peer.seconds * 1e3:.0f}"])
        rows[-1] += [cell for timing in ours for cell in (f"{timing.seconds * 1e3:.0f}", f"{1 / timing.ratio:.1f}")]
    header = ["Query", "zstd and rg, ms", "Default, ms", "× faster", "`--index`, ms", "× faster"]
    table(f"Search, {copies} × the corpus", header, rows)


def scans(folder: Path, rounds: int) -> None:
    ours, bz2, zst = (archive(folder, suffix) for suffix in ["bwz", "l.bz2", "zst"])
    commands = [f"bwz test -T2 {ours}"]
    commands += [f"bwz grep -T2 {query} {ours}" for query in ["-a the", "-ac e", "-ac '[0-9]{5}[a-z]{3}'"]]
    commands += [f"{tool} -z -a -c -F Zymogenic {zst}" for tool in ["rg", "ugrep"]]
    rows = [[f"`{c}`", f"{t.seconds:.2f}", f"{t.ratio:.2f}"] for c, t in zip(commands, alternate(commands, folder, rounds))]
    for command in [f"{tool} -z -a -c -F Zymogenic {bz2}" for tool in ["rg", "ugrep"]]:
        rows.append([f"`{command}`", f"{run(command, folder)[0]:.2f}", ""])
    table("Searches that decode everything", ["Command", "Seconds", "×"], rows)


def with_each_backend(command: str) -> list[str]:
    """The command with each x86-64 backend that this CPU has, the fastest first."""
    flags = Path("/proc/cpuinfo").read_text().split()
    vectors = [name for name, flag in [("avx512", "avx512vbmi"), ("avx2", "avx2")] if flag in flags]
    return [f"BWZ_SIMD={name} {command}" for name in [*vectors, "portable"]]


def older(folder: Path, rounds: int, program: Path) -> None:
    """The time over that of an earlier release, each on its own archive, with each set of vectors."""
    backends = with_each_backend("")[:-1]
    rows: list[list[str]] = []
    for level in ["-6", "-7", "-9"]:
        rows.append([f"`{level}`"])
        for work in [f"{level} -c all >{{0}}.bwz", "-dc {0}.bwz >/dev/null"]:
            for backend in backends:
                sides = {"old": shlex.quote(str(program)), "new": "bwz"}
                commands = [f"{backend}{side} -T2 {work.format(name)}" for name, side in sides.items()]
                rows[-1].append(f"{alternate(commands, folder, rounds * (3 if level == '-6' else 1))[1].ratio:.2f}")
    header = [f"{work}, `{backend.strip()}`" for work in ["Compress", "Decompress"] for backend in backends]
    table("Over the earlier release", ["Level", *header], rows)


def shapes(folder: Path, rounds: int, corpus: Path) -> None:
    """Small files, a lone block, degenerate texts, and narrower vectors."""
    english, source = (corpus / "english").read_bytes(), (corpus / "source").read_bytes()
    size, rng = 32 << 20, random.Random(1)
    before, fibonacci = b"b", b"a"
    while len(fibonacci) < size:
        before, fibonacci = fibonacci, fibonacci + before
    texts = {"english": english, "zeros": bytes(size), "abab": b"ab" * (size // 2), "fibonacci": fibonacci}
    texts |= {"repeated": rng.randbytes(1 << 20) * 32, "random": rng.randbytes(size)}
    texts |= {"4k": english[:4096], "10m": english[: 10**7]}
    texts |= {f"many/{i}": source[i * 16_000 :][: rng.randrange(1000, 24_000)] for i in range(2000)}
    (folder / "many").mkdir()
    for name, text in texts.items():
        (folder / name).write_bytes(text[:size])
    output("bwz 10m; bzip2 -k 10m", folder)
    ours, bz2 = archive(folder, "bwz"), archive(folder, "bz2")
    pairs = [
        (f"for i in $(seq 200); do {tool} -c 4k; done" for tool in ["bzip2", "bwz"]),
        ("rm -f many/*.*; lbzip2 -n2 -k many/*", "rm -f many/*.*; bwz -T2 many/*"),
        ("lbzip2 -n2 -9 -c 10m", "bwz -T2 -c 10m"),
        ("lbzip2 -n2 -dc 10m.bz2", "bwz -T2 -dc 10m.bwz"),
        (f"lbzip2 -n2 -t {bz2}", f"bwz -T2 -t {bz2}"),
        ("bwz -T2 -c english", *(f"bwz -T2 -c {name}" for name in ["zeros", "abab", "fibonacci", "repeated", "random"])),
        *(with_each_backend(f"bwz -T2 {work}") for work in ["-c all", "--format bz2 -c all", f"-t {ours}", f"-t {bz2}"]),
        ("bwz -T1 -c english", "bwz repeats english", "bwz repeats zeros"),
    ]
    compare("Other shapes of input", pairs, folder, rounds)


def compare(title: str, groups: Iterable[Iterable[str]], folder: Path, rounds: int) -> None:
    """Times the commands of each group against its first."""
    rows: list[list[str]] = []
    for commands in map(list, groups):
        for command, t in zip(commands, alternate(commands, folder, rounds)):
            rows.append([f"`{command}`", f"{t.seconds:.2f}", f"{t.ratio:.2f}", f"{t.megabytes:.0f}"])
    table(title, ["Command", "Seconds", "× its group's first", "MB"], rows)


def logs(folder: Path, rounds: int, corpus: Path, files: list[Path]) -> None:
    """Real logs, and one that repeats a line thirty times between others."""
    text = b"".join(file.read_bytes() for file in files)
    repeated = b"connection reset by peer, retrying in a moment\n" * 30
    repeating = b"".join(line + repeated for line in text[:LONE_BLOCK].splitlines(keepends=True))[: 2 * LONE_BLOCK]
    (folder / "logs").write_bytes(text)
    (folder / "repeating").write_bytes(repeating)
    (folder / "prose").write_bytes((corpus / "english").read_bytes()[: len(repeating)])
    groups = [
        ("zstd -9 -T2 -c logs", *with_each_backend("bwz -T2 -c logs")),
        ("bwz -T2 -c prose", "bwz -T2 -c repeating"),
    ]
    compare("Logs", groups, folder, rounds)


def cores(folder: Path, rounds: int, corpus: Path) -> None:
    """What does not run in parallel, the speed-up that this allows, and what a second thread gains."""
    ours, bz2 = archive(folder, "bwz"), archive(folder, "l.bz2")
    shares: dict[str, float] = {}
    for arguments in ["-c all", "--format bz2 -c all", f"-dc {ours}", f"-dc {bz2}", f"grep -a '' {ours}"]:
        command = f"bwz {arguments} -T2"
        shares[f"`{command}`"] = statistics.median(calling_thread_share(command, folder) for _ in range(rounds))
    rows = [[name, f"{share:.1%}", f"{1 / share:.0f}"] for name, share in shares.items()]
    table("More cores", ["Work", "Serial share", "Estimated ceiling"], rows)

    english = (corpus / "english").read_bytes()
    (folder / "block").write_bytes(english[:LONE_BLOCK])
    (folder / "small").mkdir()
    for number in range(200):
        (folder / f"small/{number:03}").write_bytes(english[number * 190_000 :][:500_000])
    output("bwz block && bwz --rm small/*", folder)
    works = ["-c block", "-dc block.bwz >/dev/null", "-dc small/* >/dev/null", "-t small/*", "--convert -qc small/*"]
    groups = [[f"bwz -T{threads} {work}" for threads in [1, 2]] for work in works]
    groups += [[f"bwz -T{threads} {work}" for threads in [2, 16]] for work in ["-c all", f"-t {ours}"]]
    compare("Threads", groups, folder, 2 * rounds)


def main() -> None:
    parts = ["codecs", "older", "sizes", "search", "scans", "shapes", "logs", "cores"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that corpus/make-corpus filled")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 10], help="sizes of archive to search")
    parser.add_argument("--logs", type=Path, nargs="+", help="logs to join and compress")
    parser.add_argument("--chart", type=Path, help="where to draw the chart")
    parser.add_argument("--older", type=Path, help="the program of an earlier release, to compare with")
    args = parse_and_use_bwz(parser)
    files = sorted(file.resolve() for file in args.corpus.iterdir() if not file.name.startswith("."))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with open(folder / "all", "wb") as joined:
            for file in files:
                with open(file, "rb") as part:
                    shutil.copyfileobj(part, joined)
        if "codecs" in args.only:
            codecs(folder, args.rounds, args.chart)
        if "older" in args.only and args.older:
            older(folder, args.rounds, args.older.resolve())
        for copies in args.copies if "search" in args.only else []:
            search(folder, 3 * args.rounds if copies == 1 else 1, copies)
        if "scans" in args.only:
            scans(folder, args.rounds)
        if "shapes" in args.only:
            shapes(folder, args.rounds, args.corpus)
        if "logs" in args.only and args.logs:
            logs(folder, args.rounds, args.corpus, args.logs)
        if "cores" in args.only:
            cores(folder, args.rounds, args.corpus)
        if "sizes" in args.only:
            sizes(folder, files)


if __name__ == "__main__":
    main()
