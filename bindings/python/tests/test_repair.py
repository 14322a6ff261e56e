import io

import bwz
import pytest


@pytest.fixture(scope="module")
def protected(text):
    return bwz.compress(text, 1, parity=5)


def with_hole(archive):
    return archive[:9000] + bytes(4000) + archive[13_000:]


def test_every_writer_adds_parity(protected, text, tmp_path):
    with bwz.open(tmp_path / "a", "wb", 1, parity=5) as file:
        file.write(text)
    assert (tmp_path / "a").read_bytes() == protected
    assert bwz.Archive(tmp_path / "a").parity_size > 4000 and bwz.Archive(io.BytesIO(bwz.compress(b"a"))).parity_size == 0
    for settings in [{"parity": 0}, {"parity": 2, "format": "bz2"}]:
        with pytest.raises(ValueError, match="parity"):
            bwz.Compressor(**settings)


def test_a_path_is_mended_in_place_and_a_sound_one_is_left_alone(protected, tmp_path):
    path = tmp_path / "a.bwz"
    path.write_bytes(with_hole(protected))
    path.chmod(0o640)
    assert any(10_000 in mended for mended in bwz.repair(path))
    mended = path.stat()
    assert (path.read_bytes(), mended.st_mode & 0o777) == (protected, 0o640)
    assert bwz.repair(path) == [] and path.stat().st_ino == mended.st_ino and list(tmp_path.iterdir()) == [path]


def test_bytes_and_file_objects_are_mended_to_an_output(protected, tmp_path):
    output = io.BytesIO()
    assert bwz.repair(with_hole(protected), output) and output.getvalue() == protected
    assert bwz.repair(io.BytesIO(protected), tmp_path / "a") == [] and (tmp_path / "a").read_bytes() == protected


def test_what_cannot_be_mended_is_left_as_it_is(text, tmp_path):
    path, damaged = tmp_path / "a.bwz", with_hole(bwz.compress(text, 1))
    path.write_bytes(damaged)
    with pytest.raises(bwz.DataError, match="a.bwz"):
        bwz.repair(path)
    assert path.read_bytes() == damaged and list(tmp_path.iterdir()) == [path]
