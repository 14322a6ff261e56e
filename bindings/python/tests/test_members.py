import io
import pickle
import tarfile

import bwz
import pytest

ODD_NAME = "caf\udce9/" + "long" * 40


@pytest.fixture(scope="module")
def tar(text):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as out:
        for name, kind, content, target in [
            ("d", tarfile.DIRTYPE, b"", ""),
            ("d/a", tarfile.REGTYPE, b"old\n", ""),
            ("hard", tarfile.LNKTYPE, b"", "d/a"),
            ("soft", tarfile.SYMTYPE, b"", "d/a"),
            (ODD_NAME, tarfile.REGTYPE, text[:1_200_000], ""),
            ("d/a", tarfile.REGTYPE, b"new\n", ""),
        ]:
            member = tarfile.TarInfo(name)
            member.type, member.size, member.linkname = kind, len(content), target
            out.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture(scope="module")
def archive(tar, format, tmp_path_factory):
    path = tmp_path_factory.mktemp("tars") / f"a.tar.{format}"
    path.write_bytes(bwz.compress(tar, 1, format=format))
    return bwz.Archive(path)


def test_members_are_those_that_tarfile_lists(archive, tar):
    expected = [(one.name, one.size, one.linkname or None) for one in tarfile.open(fileobj=io.BytesIO(tar))]
    members = list(archive.members())
    assert [(one.name.rstrip("/"), one.size, one.link_target) for one in members] == expected
    assert [one.type for one in members[:4]] == ["directory", "file", "hard link", "symbolic link"]
    assert list(pickle.loads(pickle.dumps(archive)).members()) == members


def test_a_member_is_what_unpacking_would_leave(archive):
    assert archive.open_member("./d/a").read() == b"new\n"
    assert archive.open_member(b"hard").read() == b"old\n"
    with pytest.raises(KeyError):
        archive.open_member("d/b")
    with pytest.raises(ValueError, match="symbolic link"):
        archive.open_member("soft")


def test_a_member_seeks_within_itself(archive, text):
    with archive.open_member(ODD_NAME) as file:
        assert file.readline() == text[: text.index(b"\n") + 1]
        assert file.seek(-10, io.SEEK_END) == 1_199_990
        assert file.read(100) == text[1_199_990:1_200_000]
        file.seek(0)
        assert file.read() == text[:1_200_000]


def test_any_other_original_is_refused(path):
    with pytest.raises(bwz.DataError, match="not a tar"):
        bwz.Archive(path).members()
