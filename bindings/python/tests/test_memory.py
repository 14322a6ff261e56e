import array
import bz2
import random

import bwz
import pytest


def test_the_standard_module_and_ours_read_each_other(text):
    assert bz2.decompress(bwz.compress(text, format="bz2", compresslevel=3)) == text
    assert bwz.decompress(bz2.compress(text[:200_000]) + b"garbage") == text[:200_000]
    assert bwz.decompress(bwz.compress(b"one ") + bz2.compress(b"two")) == b"one two"
    assert bwz.decompress(b"") == bwz.decompress(bwz.compress(b"")) == b""


def test_any_buffer_is_data():
    numbers = array.array("i", range(1000))
    for data in [numbers, bytearray(b"abc"), memoryview(b"abcdef")[::2], array.array("i")]:
        assert bwz.decompress(bytearray(bwz.compress(data))) == bytes(data)
    for function in [bwz.compress, bwz.decompress]:
        with pytest.raises(TypeError):
            function("text")


@pytest.mark.parametrize("settings", [{"level": 0}, {"level": 10}, {"format": "gz"}, {"threads": -1}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        bwz.compress(b"", **settings)


def test_errors_are_those_of_bz2_with_the_cause(packed):
    middle = len(packed) // 2
    with pytest.raises(ValueError, match="truncated"):
        bwz.decompress(packed[:middle])
    with pytest.raises(OSError, match="damaged in block"):
        bwz.decompress(packed[:middle] + bytes([packed[middle] ^ 1]) + packed[middle + 1 :])
    for decompress in [bz2.decompress, bwz.decompress, bwz.Decompressor().decompress]:
        with pytest.raises(OSError):
            decompress(b"BZh9junk")
    with pytest.raises(OSError, match="gzip"):
        bwz.decompress(b"\x1f\x8b" + packed)


def test_pieces_give_the_same_archive(text, packed, format):
    compressor, rng, archive, at = bwz.Compressor(1, format=format), random.Random(1), b"", 0
    while at < len(text):
        size = rng.choice([0, 1, 999, 200_000])
        archive += compressor.compress(text[at : at + size])
        at += size
    assert archive + compressor.flush() == packed
    with pytest.raises(ValueError):
        compressor.flush()


@pytest.mark.parametrize("threads", [1, 3])
def test_a_decompressor_keeps_to_its_bound_and_stops_at_the_end(text, packed, threads):
    decompressor, rng, parts, at = bwz.Decompressor(threads=threads), random.Random(2), [], 0
    data = packed + b"what follows"
    while not decompressor.eof:
        size = rng.choice([1, 5000, 90_000]) if decompressor.needs_input else 0
        most = rng.choice([0, 1, 300_000])
        parts.append(decompressor.decompress(data[at : at + size], most))
        assert len(parts[-1]) == most or len(parts[-1]) < most and (decompressor.needs_input or decompressor.eof)
        at += size
    assert b"".join(parts) == text and decompressor.unused_data + data[at:] == b"what follows"
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_every_writer_stores_far_repeats_once(tmp_path):
    # The copies are too far apart to share one of level 1's blocks.
    copies = random.Random(1).randbytes(1_200_000) * 2
    archive = bwz.compress(copies, 1, long=True)
    assert len(archive) < 0.55 * len(bwz.compress(copies, 1)) and bwz.decompress(archive) == copies
    assert len(bwz.compress(copies, 1, long=1 << 20)) > len(copies)
    with bwz.open(tmp_path / "a", "wb", 1, long=512 << 20) as file:
        file.write(copies)
    assert (tmp_path / "a").read_bytes() == archive
    for settings in [{"long": 1000}, {"long": -1}, {"long": 1 << 70}, {"long": True, "format": "bz2"}]:
        with pytest.raises(ValueError, match="long"):
            bwz.Compressor(**settings)
