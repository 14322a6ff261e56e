from pathlib import Path

import bwz
import pytest
from range_server import RangeServer

CORPUS = Path(__file__).resolve().parents[3] / "corpus"


@pytest.fixture(scope="session")
def text():
    """About 3 MB of numbered log lines: several blocks at level 1, in either format."""
    sample = (CORPUS / "server.log").read_bytes().splitlines()
    return b"".join(b"%d %s\n" % (number, sample[number * 7 % len(sample)]) for number in range(40_000))


@pytest.fixture(scope="session", params=["bwz", "bz2"])
def format(request):
    return request.param


@pytest.fixture(scope="session")
def packed(text, format):
    return bwz.compress(text, 1, format=format)


@pytest.fixture
def path(tmp_path, packed, format):
    path = tmp_path / f"log.{format}"
    path.write_bytes(packed)
    return path


@pytest.fixture
def server(tmp_path):
    """A web server for the files in `tmp_path`."""
    with RangeServer(tmp_path) as server:
        yield server
