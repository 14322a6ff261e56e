#!/usr/bin/env python3
"""Searches logs that are coded as records, on two threads, and prints the tables of docs/benchmarks.md.

The folder holds the Zeek logs of brimdata/zed-sample-data as `zeek-*` or `zeek-*.xz`. Needs Debian's zstd,
ripgrep and time, and from PyPI `yscope-clp-core` and `duckdb`.
"""

import argparse
import importlib
import lzma
import shlex
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import alternate, output, parse_and_use_bwz, table

RARE_ID = "CqKst53mF3det3eDV9"
ABSENT_ID = "CqKst53mF3det3eDV0"

# Each query's name and its arguments, which suit both bwz and rg.
QUERIES = [
    ("An absent ID", f"-F {ABSENT_ID}"),
    ("An absent address", "-F 10.47.99.213"),
    ("An absent word", "-F nonesuch"),
    ("An absent word, with `-i`", "-iF nonesuch"),
    ("1,000 absent IDs", "-F -f absent.ids"),
    ("One rare ID", f"-F {RARE_ID}"),
    ("One second, by its timestamp", "-F 2018-03-24T17:30:00"),
    ("A common word", "-F NXDOMAIN"),
]

# The size of a rotated log.
SMALL_FILE = 460_000

# The log that the peers are compared on, and for each query its name, a field and a value.
JSON_LOG = "zeek-dns.jsonl"
FIELD_QUERIES = [("Absent ID", "uid", ABSENT_ID), ("Rare ID", "uid", RARE_ID), ("Common word", "rcode_name", "NXDOMAIN")]


def checked(commands: list[str], folder: Path) -> int:
    """The number of lines that the commands print, which must be the same lines for all."""
    expected, *others = (sorted(output(f"{command} || test $? = 1", folder).splitlines()) for command in commands)
    if any(lines != expected for lines in others):
        raise SystemExit(f"these disagree: {commands}")
    return len(expected)


def ratios(name: str, commands: list[str], folder: Path, rounds: int) -> list[str]:
    lines = checked(commands, folder)
    peer, *ours = alternate(commands, folder, rounds)
    return [name, f"{lines:,}", f"{peer.seconds * 1e3:.0f}", *(f"{timing.ratio:.2f}" for timing in ours)]


def one_archive(folder: Path, rounds: int) -> None:
    output("zstd -q logs && bwz <logs >logs.6 && bwz -7 <logs >logs.7", folder)
    (folder / "absent.ids").write_text("".join(f"CqKst{number * 7919:07d}t3eDV0\n" for number in range(1000)))
    rows = []
    for name, arguments in QUERIES:
        commands = [f"zstd -dc logs.zst | rg {arguments}", *(f"bwz grep -T2 {arguments} logs.{n}" for n in "67")]
        rows.append(ratios(name, commands, folder, rounds))
    table("One archive", ["Query", "Lines", "zstd and rg, ms", "Default, ×", "`-7`, ×"], rows)


def small_files(folder: Path, rounds: int) -> None:
    kinds = {"default": "", "index": "--index", "seven": "-7"}
    output(f"mkdir zstd && split -C {SMALL_FILE} -d -a3 logs zstd/", folder)
    for kind, flags in kinds.items():
        output(f"cp -r zstd {kind} && bwz {flags} --rm -r {kind}", folder)
    output("zstd -q --rm zstd/*", folder)
    sizes = [sum(file.stat().st_size for file in (folder / kind).iterdir()) for kind in ["zstd", *kinds]]
    rows = [["Bytes", "", *(f"{size:,}" for size in sizes)]]
    for name, word in [("An absent ID", ABSENT_ID), ("One rare ID", RARE_ID)]:
        commands = [f"zstd -dc zstd/* | rg -F {word}", *(f"bwz grep -T2 -rhF {word} {kind}" for kind in kinds)]
        rows.append(ratios(name, commands, folder, rounds))
    table("Files of 460 KB", ["Query", "Lines", "zstd and rg, ms", "Default, ×", "`--index`, ×", "`-7`, ×"], rows)


def against_older(older: Path, folder: Path, rounds: int) -> None:
    rows = []
    for level in ["-7", "-9"]:
        old = shlex.quote(str(older.resolve()))
        output(f"{old} {level} <logs >old && bwz {level} <logs >new", folder)
        size = (folder / "new").stat().st_size / (folder / "old").stat().st_size
        _, decoding = alternate([f"{old} test -T2 old", "bwz test -T2 new"], folder, rounds)
        rows.append([f"`{level}`", f"{size:.3f}", f"{decoding.ratio:.2f}"])
    table(f"Over {older.name}", ["Level", "Size, ×", "Decoding, ×"], rows)


def duckdb_row(folder: Path, rounds: int) -> list[str]:
    """DuckDB runs in this process, so its times leave out starting a program."""
    database = importlib.import_module("duckdb").connect(config={"threads": 2})
    parquet = folder / "log.parquet"
    database.execute(f"COPY (FROM read_json('{folder / JSON_LOG}')) TO '{parquet}' (COMPRESSION zstd)")
    row = ["Parquet and DuckDB", f"{parquet.stat().st_size:,}"]
    for _, field, value in FIELD_QUERIES:
        seconds = []
        for _ in range(rounds):
            started = time.perf_counter()
            database.execute(f"SELECT to_json(log) FROM '{parquet}' log WHERE {field} = '{value}'").fetchall()
            seconds.append(time.perf_counter() - started)
        row.append(f"{statistics.median(seconds) * 1e3:.0f}")
    return row


def peers(folder: Path, rounds: int) -> None:
    package = importlib.import_module("yscope_clp_core")
    clp = shlex.quote(str(Path(package.__path__[0]) / "bin/clp-s"))
    # A name, the command that writes `archive`, and the one that searches it.
    tools = [
        ("bwz", "bwz <{log} >{archive}", "bwz grep -T2 -F {value} {archive}"),
        ("bwz -7", "bwz -7 <{log} >{archive}", "bwz grep -T2 -F {value} {archive}"),
        ("zstd -3 and rg", "zstd <{log} >{archive}", "zstd -dc <{archive} | rg -F {value}"),
        ("clp-s", clp + " c {archive} {log}", clp + " s {archive} '{field}: {value}' 2>/dev/null"),
    ]
    rows = []
    for number, (name, pack, _) in enumerate(tools):
        archive = folder / f"peer{number}"
        output(pack.format(log=JSON_LOG, archive=archive.name), folder)
        rows.append([name, f"{sum(file.stat().st_size for file in [archive, *archive.rglob('*')] if file.is_file()):,}"])
    for _, field, value in FIELD_QUERIES:
        commands = [tool[2].format(archive=f"peer{n}", field=field, value=value) for n, tool in enumerate(tools)]
        if len({output(f"{command} | wc -l", folder) for command in commands}) > 1:
            raise SystemExit(f"the tools find different numbers of records for {value}")
        for row, timing in zip(rows, alternate(commands, folder, rounds)):
            row.append(f"{timing.seconds * 1e3:.0f}")
    rows.append(duckdb_row(folder, rounds))
    table(JSON_LOG, ["Tool", "Bytes", *(f"{name}, ms" for name, _, _ in FIELD_QUERIES)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the logs")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--older", type=Path, help="an earlier release's program, to compare sizes and decoding with")
    args = parse_and_use_bwz(parser)
    logs = {
        file.name.removesuffix(".xz"): lzma.decompress(file.read_bytes()) if file.suffix == ".xz" else file.read_bytes()
        for file in sorted(args.data.glob("zeek-*"))
    }
    if JSON_LOG not in logs:
        sys.exit(f"{args.data} has no {JSON_LOG}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "logs").write_bytes(b"".join(logs.values()))
        (folder / JSON_LOG).write_bytes(logs[JSON_LOG])
        one_archive(folder, args.rounds)
        small_files(folder, args.rounds)
        if args.older:
            against_older(args.older, folder, args.rounds)
        peers(folder, args.rounds)


if __name__ == "__main__":
    main()
