#!/usr/bin/env python3
"""Lists, extracts and searches tars with bwz and with `tar -I zstd`, and prints the tables of docs/benchmarks.md.

The first tar is timed, and each is measured for the cost of its table. Needs Debian's zstd, tar and time.
"""

import argparse
import shlex
import subprocess
import tarfile
import tempfile
from pathlib import Path

from measure import alternate, output, parse_and_use_bwz, table

MANY = 1_000_000


def table_size(archive: str, folder: Path) -> int:
    """All the bytes after the archive's last block: the table, and the few bytes of the indexes."""
    last = output(f"bwz list -v {archive}", folder).splitlines()[-1]
    start = int(last.split("at offset ")[1].split(",")[0])
    return (folder / archive).stat().st_size - start - int(last.split()[0])


def costs(tars: list[Path], folder: Path, rounds: int) -> None:
    rows: list[list[str]] = []
    for tar in tars:
        name = shlex.quote(str(tar.resolve()))
        output(f"bwz -T2 <{name} >cost.bwz", folder)
        size, whole = table_size("cost.bwz", folder), (folder / "cost.bwz").stat().st_size
        # A first byte that spoils the first header gives the same work without a table.
        output(f"cp {name} with.tar && cp {name} without.tar && printf '\\377' 1<>without.tar", folder)
        _, timing = alternate(["bwz -T2 -c without.tar", "bwz -T2 -c with.tar"], folder, rounds)
        rows.append([f"`{tar.name}`", f"{size:,}", f"{size / whole:.2%}", f"{timing.ratio:.3f}"])
    table("The table's cost", ["Tar", "Bytes", "Of the archive", "Time to compress, ×"], rows)


def speeds(tar: Path, word: str, folder: Path, rounds: int) -> None:
    name = shlex.quote(str(tar.resolve()))
    output(f"bwz <{name} >t.bwz && zstd -3 -q <{name} >t.zst", folder)
    with tarfile.open(tar) as opened:
        files = [member.name for member in opened if member.isfile() and member.size > 1000]
    late, word = shlex.quote(files[len(files) * 19 // 20]), shlex.quote(word)
    rows: list[list[str]] = []
    for title, theirs, ours in [
        ("List", "tar -I zstd -tf t.zst", "bwz list -T2 --members t.bwz"),
        ("One late member", f"tar -I zstd -xOf t.zst {late}", f"bwz extract -T2 --member {late} t.bwz"),
        (f"`grep {word}`", f"tar -I zstd -xOf t.zst | grep -a {word}", f"bwz grep -T2 --members -ah {word} t.bwz"),
        ("An absent word", "tar -I zstd -xOf t.zst | grep -a xyzzyplugh", "bwz grep -T2 --members -ah xyzzyplugh t.bwz"),
        ("`grep import`", "tar -I zstd -xOf t.zst | grep -a import", "bwz grep -T2 --members -ah import t.bwz"),
    ]:
        expected, found = (
            subprocess.run(command, shell=True, cwd=folder, capture_output=True, check=False).stdout
            for command in (theirs, ours)
        )
        # The pipe joins a last line without a newline to the next file's first, so only some lines can agree.
        if found != expected and ("grep" not in ours or bool(found) != bool(expected)):
            raise SystemExit(f"bwz and tar disagree on: {ours}")
        peer, timing = alternate([theirs, ours], folder, rounds)
        lines = found.count(b"\n")
        rows.append([title, f"{lines:,}", f"{peer.seconds * 1e3:.0f}", f"{timing.ratio:.2f}"])
    table("Speed", ["Task", "Lines", "tar and zstd, ms", "bwz, ×"], rows)


def memory(folder: Path) -> None:
    with open(folder / "many.tar", "wb") as out:
        for number in range(MANY):
            member = tarfile.TarInfo(f"project/part{number // 1000}/module{number // 20}/file-{number * 7919 % MANY}.txt")
            member.size = len(content := f"line {number}\n".encode())
            out.write(member.tobuf(tarfile.USTAR_FORMAT) + content.ljust(tarfile.BLOCKSIZE, b"\0"))
    commands = [
        "bwz -T2 -f many.tar",
        "bwz list -T2 --members many.tar.bwz",
        f"bwz extract -T2 --member {member.name} many.tar.bwz",
        "bwz extract -T2 --as-tar --member project/part7 many.tar.bwz",
        "bwz grep -T2 --members 765432 many.tar.bwz",
    ]
    timings = alternate(commands, folder, 1)
    rows = [[f"`{one}`", f"{timing.megabytes:.0f}", f"{timing.seconds:.2f}"] for one, timing in zip(commands, timings)]
    table("A million members", ["Command", "MB", "Seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tars", type=Path, nargs="+")
    parser.add_argument("--word", default="Holovaty", help="a word that is rare in the first tar")
    parser.add_argument("--rounds", type=int, default=9)
    args = parse_and_use_bwz(parser)
    with tempfile.TemporaryDirectory() as name:
        speeds(args.tars[0], args.word, Path(name), args.rounds)
        costs(args.tars, Path(name), args.rounds)
        memory(Path(name))


if __name__ == "__main__":
    main()
