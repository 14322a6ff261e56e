import io
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import bwz
import pytest


def test_searches_agree_with_a_scan(path, text):
    archive, lines = bwz.Archive(path), text.splitlines()
    offsets = [found.start() for found in re.finditer(b"(?=777)", text)]
    assert offsets and (archive.count("777"), archive.locate(b"777")) == (len(offsets), offsets)
    found = list(archive.grep("^3+ "))
    assert [line.number for line in found] == [4, 34, 334, 3334, 33334]
    assert all(line.text == lines[line.number - 1] and text.startswith(line.text, line.offset) for line in found)


def test_greps_options(tmp_path):
    (tmp_path / "a").write_bytes(bwz.compress("GRÜN\ngrün.\ngrünlich\nblau\n".encode()))

    def numbers(pattern, **options):
        return [line.number * (1 if line.selected else -1) for line in bwz.Archive(tmp_path / "a").grep(pattern, **options)]

    assert (numbers("gr.n"), numbers(b"gr.n"), numbers("n.", fixed=True)) == ([2, 3], [], [2])
    assert numbers("grün", ignore_case=True, whole_words=True) == [1, 2]
    assert numbers(["grün", "blau"], invert=True, after=1) == [1, -2]
    assert numbers("blau", before=1) == [-3, 4]
    with pytest.raises(ValueError):
        bwz.Archive(tmp_path / "a").grep("(")


def test_grep_gives_the_hits_before_damage(path, packed):
    path.write_bytes(packed[:-5000])
    found = bwz.Archive(path).grep("^[0-9]*000 ")
    assert next(found).number == 1001
    with pytest.raises(EOFError):
        list(found)


def test_ranges(path, text):
    lines = text.splitlines(keepends=True)
    with bwz.Archive(path) as archive:
        assert (archive.size, archive.line_count) == (len(text), len(lines))
        assert archive.read(1_048_000, 1000) == text[1_048_000:1_049_000]
        assert (archive.read(len(text) - 3, 2**70), archive.read(2**70)) == (text[-3:], b"")
        assert list(archive.lines(20_000, 20_002)) == lines[19_999:20_002]
        assert (list(archive.lines(40_000)), list(archive.lines(5, 4))) == (lines[-1:], [])
        shares = [list(archive.split(share, 7)) for share in range(1, 8)]
        assert all(shares) and sum(shares, []) == lines
    with pytest.raises(ValueError, match="closed"):
        archive.count("a")


@pytest.mark.parametrize("original", [b"", b"no newline", b"\n\n\n", b"a\nbb\n\nccccccc\nd"])
def test_any_number_of_shares_is_the_original(tmp_path, original):
    (tmp_path / "a").write_bytes(bwz.compress(original))
    archive = bwz.Archive(tmp_path / "a")
    for shares in range(1, 20):
        assert b"".join(line for share in range(shares) for line in archive.split(share + 1, shares)) == original


def test_opening_fails_early(tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        bwz.Archive(tmp_path / "missing")
    with pytest.raises(bwz.DataError, match="test_archive.py: not a bwz"):
        bwz.Archive(__file__)


def test_a_file_object_is_an_archive(packed, text):
    file = io.BytesIO(packed)
    file.seek(0, io.SEEK_END)
    for archive in [bwz.Archive(file), pickle.loads(pickle.dumps(bwz.Archive(file)))]:
        assert (archive.count("39999 "), archive.read(2_000_000, 9)) == (text.count(b"39999 "), text[2_000_000:][:9])
        assert [line.number for line in archive.grep("^3333+ ")] == [3334, 33334]
        assert b"".join([*archive.split(1, 2), *archive.split(2, 2)]) == text
    assert not file.closed
    with pytest.raises(TypeError, match="binary"):
        bwz.Archive(io.StringIO())


def test_threads_share_an_archive_of_a_file_object(packed, text):
    archive, starts = bwz.Archive(io.BytesIO(packed), threads=2), range(0, len(text), 250_000)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda start: archive.read(start, 99), starts)) == [text[start:][:99] for start in starts]


def test_reads_near_each_other_decode_their_block_once(path, text):
    archive = bwz.Archive(path)
    starts = [450_000, 2_000_000]
    assert all(archive.read(start, 200_000) == text[start:][:200_000] for start in starts)
    with open(path, "r+b") as file:
        file.write(bytes(path.stat().st_size))
    assert all(archive.read(start + 50, 100) == text[start + 50 :][:100] for start in starts)


def test_a_saved_index_can_lie_elsewhere(tmp_path, text):
    packed = bytearray(bwz.compress(text[:500_000], 1, format="bz2"))
    bwz.Archive(io.BytesIO(packed)).save_index(tmp_path / "index")
    # Only the index can get a reader past this.
    packed[5000] ^= 1
    (tmp_path / "a").write_bytes(packed)
    for source in [io.BytesIO(packed), tmp_path / "a"]:
        archive = pickle.loads(pickle.dumps(bwz.Archive(source, saved_index=tmp_path / "index")))
        assert archive.read(499_990) == text[499_990:500_000]
    assert bwz.open(tmp_path / "a", saved_index=tmp_path / "index").seek(0, io.SEEK_END) == 500_000
    with pytest.raises(FileExistsError):
        archive.save_index(tmp_path / "a")
