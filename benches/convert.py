#!/usr/bin/env python3
"""Times `bwz --convert` on a folder of .gz logs against a pipe for each, and prints the table of docs/benchmarks.md.

The log is cut into files of several sizes. Needs Debian's gzip and time.
"""

import argparse
import shlex
import tempfile
from pathlib import Path

from measure import alternate, output, parse_and_use_bwz, table

PIPE = 'for f in old/*.gz; do gzip -dc "$f" | bwz -T2 --verify >"${f%.gz}.piped" || exit 2; done'
CONVERT = "bwz -qT2 --convert -f old/*.gz || exit 2"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, help="a log of about 100 MB")
    parser.add_argument("--rounds", type=int, default=5)
    args = parse_and_use_bwz(parser)
    rows = []
    for size in ["460K", "8M", "1G"]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            output(f"mkdir old; split -C {size} {shlex.quote(str(args.log.resolve()))} old/; gzip old/*", folder)
            pipe, convert = alternate([PIPE, CONVERT], folder, args.rounds)
            files = len(list(folder.glob("old/*.gz")))
            rows.append([str(files), f"{pipe.seconds:.2f}", f"{convert.seconds:.2f}", f"{convert.ratio:.2f}"])
    table("Converting", ["Files", "`gzip -dc`, piped to `bwz --verify`, s", "`--convert`, s", "Ratio"], rows)


if __name__ == "__main__":
    main()
