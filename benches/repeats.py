"""Far repeats: bwz with and without --long, against zstd."""

import argparse
import tempfile
from pathlib import Path

from measure import alternate, parse_and_use_bwz, table

ROUNDS = 5

# Each is a name, a command that compresses standard input or a file, and one that decompresses.
TOOLS = [
    ("bwz", "bwz -c", "bwz -dc"),
    ("bwz --long", "bwz -c --long", "bwz -dc"),
    ("bwz -9", "bwz -9c", "bwz -dc"),
    ("bwz -9 --long", "bwz -9c --long", "bwz -dc"),
    ("zstd -9 --long=27", "zstd -9c -T0 --long=27", "zstd -dc --long=27"),
]


def measure(file: Path, folder: Path) -> None:
    packing = alternate([f"{pack} '{file}' >{n}" for n, (_, pack, _) in enumerate(TOOLS)], folder, ROUNDS)
    unpacking = alternate([f"{unpack} <{n}" for n, (_, _, unpack) in enumerate(TOOLS)], folder, ROUNDS)
    rows = [
        [
            name,
            f"{(folder / str(n)).stat().st_size:,}",
            f"{packed.seconds:.2f}",
            f"{packed.ratio:.2f}",
            f"{packed.megabytes:.0f}",
            f"{unpacked.seconds:.2f}",
            f"{unpacked.megabytes:.0f}",
        ]
        for n, ((name, _, _), packed, unpacked) in enumerate(zip(TOOLS, packing, unpacking, strict=True))
    ]
    table(file.name, ["", "Bytes", "Compress, s", "Over bwz", "MB", "Decompress, s", "MB"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    args = parse_and_use_bwz(parser)
    with tempfile.TemporaryDirectory() as scratch:
        for file in args.files:
            measure(file.resolve(), Path(scratch))
