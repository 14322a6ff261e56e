"""Reads an archive as lines, a partition for each share, and counts them.

Usage: spark-submit lines.py ARCHIVE SHARES

Every executor needs `bwz` on its PATH, and the archive on a file system that it shares.
"""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from pyspark import RDD, SparkContext


def read_share(archive: Path, share: int, shares: int) -> Iterator[bytes]:
    command = ["bwz", "extract", "-T1", "--split", f"{share}/{shares}", str(archive)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        yield from (line.removesuffix(b"\n") for line in process.stdout or [])
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)


def lines(spark: SparkContext, archive: Path, shares: int) -> "RDD[bytes]":
    return spark.parallelize(range(1, shares + 1), shares).flatMap(lambda share: read_share(archive, share, shares))


if __name__ == "__main__":
    print(lines(SparkContext(), Path(sys.argv[1]).resolve(), int(sys.argv[2])).count())
