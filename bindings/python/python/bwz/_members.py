"""The members of an archive whose original is a tar."""

import io
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._errors import TruncatedError
from ._raw import RawReader

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class Member(NamedTuple):
    """A file, folder or link in a tar."""

    name: str
    """Its path, as the tar has it. Bytes that are not UTF-8 become surrogates, as in `tarfile`."""
    type: str
    """One of `file`, `directory`, `hard link`, `symbolic link`, `sparse file` and `special file`."""
    size: int
    """The size of the file. That of a link is 0."""
    link_target: str | None
    """The path that a link points to."""


def encode_name(name: "str | bytes | os.PathLike[str]") -> bytes:
    path = os.fspath(name)
    return path if isinstance(path, bytes) else path.encode("utf-8", "surrogateescape")


def _decode_name(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


def iterate(members: _native.Members) -> Iterator[Member]:
    for name, kind, size, target in iter(members.iterate().next, None):
        yield Member(_decode_name(name), kind, size, None if target is None else _decode_name(target))


class MemberFile(io.RawIOBase):
    """The bytes of the original from `start` to `end`, as a file of their own. `original` is at `start`."""

    def __init__(self, original: RawReader, start: int, end: int) -> None:
        self._original = original
        self._start = start
        self._end = end

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._original.tell() - self._start

    def close(self) -> None:
        self._original.close()
        super().close()

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        with memoryview(buffer) as view, view[: self._end - self._original.tell()] as wanted:
            count = self._original.readinto(wanted) if wanted.nbytes else 0
            if wanted.nbytes and not count:
                raise TruncatedError("the tar ends within this member")
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """As in `tarfile`, a place outside the member stands for its nearer end."""
        origins = {io.SEEK_SET: self._start, io.SEEK_CUR: self._original.tell(), io.SEEK_END: self._end}
        if whence not in origins:
            raise ValueError(f"invalid value for whence: {whence}")
        self._original.seek(min(max(origins[whence] + offset, self._start), self._end))
        return self.tell()
