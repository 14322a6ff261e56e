"""Archives on a web server, and the file system bwz://."""

import pickle
import random

import bwz
import fsspec
import pytest


def test_a_remote_archive_takes_few_requests(server, tmp_path, text):
    (tmp_path / "a.bwz").write_bytes(bwz.compress(text, 1))
    blocks = -(-len(text) // 2**20)

    def cost(work, expected):
        with fsspec.open(f"{server.url}/a.bwz") as file:
            server.requests.clear()
            assert work(file) == expected
        return len(server.requests)

    assert cost(lambda file: bwz.Archive(file).read(), text) <= 2 * blocks
    assert cost(lambda file: b"".join(bwz.Archive(file).lines()), text) <= 2 * blocks
    assert cost(lambda file: bwz.open(file).read(), text) <= 2 * blocks
    assert cost(lambda file: bwz.Archive(file).count(text[5000:5060]), text.count(text[5000:5060])) <= 20 * blocks
    with fsspec.open(f"{server.url}/a.bwz") as file:
        server.requests.clear()
        archive = bwz.Archive(file)
        assert archive.count("\0") == 0 and sum(map(len, server.requests)) < file.size / 2
        server.requests.clear()
        assert archive.count("\1") == 0 and not server.requests


@pytest.mark.parametrize("fault", ["error", "empty", "cut"])
def test_a_failing_read_names_its_source(server, tmp_path, text, fault):
    (tmp_path / "a.bwz").write_bytes(bwz.compress(text, 1))
    server.fault = fault
    for work in [bwz.Archive.read, lambda archive: archive.count("77"), lambda archive: list(archive.grep("77"))]:
        with fsspec.open(f"{server.url}/a.bwz") as file, pytest.raises(OSError, match=f"{server.url}/a.bwz"):
            work(bwz.Archive(file))


def test_the_file_system_shows_originals(path, text, tmp_path):
    system = pickle.loads(pickle.dumps(fsspec.filesystem("bwz")))
    (tmp_path / "notes").write_text("no archive")
    assert {details["name"]: details["size"] for details in system.ls(str(tmp_path))} == {
        str(path): len(text),
        str(tmp_path / "notes"): None,
    }
    assert system.glob(f"bwz://{tmp_path}/*{path.suffix}") == [str(path)] and system.size(str(path)) == len(text)
    assert system.cat_file(str(path), 2_000_000, 2_000_009) == text[2_000_000:][:9]
    assert system.cat_file(str(path), -5) == text[-5:]
    with pytest.raises(FileNotFoundError):
        system.info(str(tmp_path / "missing"))
    with pytest.raises(bwz.DataError, match="notes"):
        system.cat_file(str(tmp_path / "notes"))


@pytest.mark.parametrize("form", ["bwz://{name}::{url}/{name}", "bwz://{name}::{url}/", "bwz::{url}/{name}"])
def test_the_file_system_chains(server, path, text, form):
    system, name = fsspec.url_to_fs(form.format(name=path.name, url=server.url))
    assert system.size(name) == len(text)
    with system.open(name) as file:
        assert file.seek(2_000_000) == 2_000_000 and file.read(9) == text[2_000_000:][:9]


@pytest.mark.parametrize("target", ["memory", "file"])
def test_the_file_system_writes(tmp_path, format, target):
    folder, name = f"{target}://{tmp_path}/new", f"a.{format}"
    for mode in ["wt", "at"]:
        with fsspec.open(f"bwz://{name}::{folder}/{name}", mode) as file:
            file.write(mode)
    stored = fsspec.filesystem(target).cat_file(f"{folder}/{name}")
    assert stored == bwz.compress(b"wt", format=format) + bwz.compress(b"at", format=format)
    system = fsspec.filesystem("bwz", fo=folder)
    system.mv(name, f"b.{format}")
    assert system.glob("*") == system.ls("", detail=False) == [f"b.{format}"]
    with fsspec.open_files(f"bwz::{folder}/*.{format}") as files:
        assert [file.read() for file in files] == [b"wtat"]
    with pytest.raises(KeyError), system.transaction:
        system.pipe_file(name, b"never")
        raise KeyError
    assert not system.exists(name)


def test_the_file_system_passes_long_on(tmp_path):
    copies = random.Random(1).randbytes(1_200_000) * 2
    with fsspec.filesystem("bwz", level=1, long=True).open(str(tmp_path / "a.bwz"), "wb") as file:
        file.write(copies)
    assert (tmp_path / "a.bwz").read_bytes() == bwz.compress(copies, 1, long=True)
