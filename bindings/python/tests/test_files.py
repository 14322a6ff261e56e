import bz2
import io
import os
import random
import tarfile

import bwz
import fsspec
import pytest


class Counting(io.BytesIO):
    """Counts the bytes that are read from it."""

    taken = 0

    def read(self, size=-1):
        data = super().read(size)
        self.taken += len(data)
        return data


def test_modes_and_names(tmp_path):
    for name, magic in [("a.bwz", b"BWZ"), ("a.bz2", b"BZh"), ("grün", b"BWZ")]:
        path = tmp_path / name
        with bwz.open(path, "xt", encoding="utf-16-le", newline="\r\n") as file:
            file.write("één\n")
        with bwz.open(os.fsencode(path), "at", encoding="utf-16-le") as file:
            file.write("two\n")
        assert path.read_bytes().startswith(magic)
        assert list(bwz.open(str(path), "rt", encoding="utf-16-le")) == ["één\n", "two\n"]
        with pytest.raises(FileExistsError):
            bwz.open(path, "x")
    assert bz2.decompress((tmp_path / "a.bz2").read_bytes()).decode("utf-16-le") == "één\r\ntwo\n"


def test_a_bad_setting_leaves_the_file_alone(path, packed):
    for arguments in [("w", 11), ("wbt",), ("r+",), ("wb", 1, "utf-8")]:
        with pytest.raises(ValueError):
            bwz.open(path, *arguments)
    with pytest.raises(LookupError):
        bwz.open(path, "wt", encoding="no such encoding")
    assert path.read_bytes() == packed


def test_a_loop_can_be_left_and_taken_up_again(path, text):
    with bwz.open(path) as file:
        assert iter(file) is file
        first = next(iter(file))
        assert [first, file.readline(), *file] == text.splitlines(keepends=True)


@pytest.mark.parametrize("by_path", [True, False])
def test_seeks_agree_with_a_plain_file(path, packed, text, by_path):
    embedded = io.BytesIO(b"header" + packed)
    embedded.seek(6)
    rng, plain = random.Random(3), io.BytesIO(text)
    with bwz.open(path if by_path else embedded) as file:
        for round in range(40):
            place = rng.randrange(len(text))
            whence = rng.randrange(2 if round < 10 else 3)
            offset = place - [0, plain.tell(), len(text)][whence]
            size = rng.choice([1, 70, 300_000])
            assert (file.seek(offset, whence), file.read(size)) == (plain.seek(offset, whence), plain.read(size))
        assert (file.seek(2 * len(text)), file.read(), file.seek(-5)) == (len(text), b"", 0)
    assert not embedded.closed


def test_a_seek_reads_only_what_it_needs(path, packed, text, format):
    if format == "bz2":
        bwz.Archive(path).save_index()
    source = Counting(packed)
    source.name = str(path)
    with bwz.open(source) as file:
        file.seek(-100, io.SEEK_END)
        assert file.read() == text[-100:] and source.taken < len(packed) / 2


def test_a_stale_index_is_passed_over_with_a_warning(tmp_path):
    path = tmp_path / "a.bz2"
    path.write_bytes(bz2.compress(b"old"))
    bwz.Archive(path).save_index()
    path.write_bytes(bz2.compress(b"newer"))
    with pytest.warns(bwz.IndexWarning, match="stale"):
        assert bwz.open(path).seek(0, io.SEEK_END) == 5


def test_a_truncated_file_gives_what_it_has(path, packed, text):
    path.write_bytes(packed[:-3])
    with bwz.open(path) as file:
        assert file.seek(2_000_000) == 2_000_000 and file.read(10) == text[2_000_000:][:10]
        with pytest.raises(EOFError, match=f"{path.name}: truncated"):
            file.read()


def test_a_pipe_gives_each_stream_as_it_comes(format):
    reading, writing = os.pipe()
    with open(writing, "wb", buffering=0) as writer, open(reading, "rb") as reader, bwz.open(reader) as file:
        for line in [b"one\n", b"two\n"]:
            writer.write(bwz.compress(line, format=format))
            assert file.readline() == line
        assert not file.seekable()


def test_a_file_objects_exception_comes_through():
    class Failing:
        def read(self, size):
            raise KeyError("its own")

    with pytest.raises(KeyError, match="its own"):
        bwz.open(Failing()).read()


def test_fsspec_infers_the_compression(tmp_path):
    bwz.register_fsspec()
    try:
        with fsspec.open(tmp_path / "a.bwz", "wb", compression="infer") as file:
            file.write(b"new")
        with fsspec.open(tmp_path / "a.bwz", "rt", compression="infer") as file:
            assert file.read() == "new"
    finally:
        del fsspec.utils.compressions["bwz"]
    assert bwz.decompress((tmp_path / "a.bwz").read_bytes()) == b"new"


@pytest.mark.parametrize("opener", [bwz.open, bwz.BZ2File])
def test_appending_keeps_the_files_format(tmp_path, format, opener):
    path = tmp_path / "a.dat"
    path.write_bytes(bwz.compress(b"one", format=format))
    with opener(path, "ab") as file:
        file.write(b"two")
    with open(path, "ab") as target, opener(target, "ab") as file:
        file.write(b"three")
    assert path.read_bytes() == b"".join(bwz.compress(part, format=format) for part in [b"one", b"two", b"three"])


def test_flush_is_cheap_and_end_stream_makes_all_readable(tmp_path, format):
    path = tmp_path / "a"
    with bwz.open(path, "wt", encoding="ascii", format=format) as file:
        for written in ["one\n", "one\none\n"]:
            size = path.stat().st_size
            print("one", file=file, flush=True)
            assert path.stat().st_size == size
            file.end_stream()
            file.end_stream()
            assert bwz.decompress(path.read_bytes()).decode() == written
    assert path.read_bytes() == 2 * bwz.compress(b"one\n", format=format)


def test_a_timed_flush_comes_while_the_writer_is_silent(format):
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe, open(reading, "rb") as other_end, bwz.open(other_end) as reader:
        with bwz.open(pipe, "wt", encoding="ascii", format=format, flush_timeout=0.01) as file:
            for line in ["one\n", "two\n"]:
                file.write(line)
                assert reader.readline().decode() == line
    for timeout in [-1, float("nan"), float("inf")]:
        with pytest.raises(ValueError, match="flush_timeout"):
            bwz.open(io.BytesIO(), "w", flush_timeout=timeout)


def test_a_failed_write_is_never_followed_by_success():
    class Full(io.BytesIO):
        def write(self, data):
            self.write = lambda data: None
            raise OSError("disk full")

    file = bwz.open(Full(), "w")
    file.write(b"lost")
    for call in [file.end_stream, lambda: file.write(b"more"), file.close]:
        with pytest.raises(OSError, match="disk full"):
            call()


def test_tarfile(tmp_path, path, packed):
    with bwz.open(tmp_path / "a.tar.bwz", "w") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.add(path, "first")
        tar.add(path, "second")
    with tarfile.open(fileobj=bwz.open(tmp_path / "a.tar.bwz")) as tar:
        assert tar.getnames() == ["first", "second"] and tar.extractfile("first").read() == packed
