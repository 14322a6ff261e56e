"""Searching an archive, and reading parts of it."""

import contextlib
import io
import os
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from . import _members, _native
from ._arguments import PORTION, Path, as_bytes, natural
from ._origin import Origin
from ._raw import RawReader

# Small, so that a few lines decode little.
BUFFER_SIZE = 32 << 10


class Line(NamedTuple):
    """A line that `Archive.grep` has found."""

    number: int
    """Its number, from 1."""
    offset: int
    """The offset of its first byte."""
    text: bytes
    """Its bytes, without the newline."""
    selected: bool
    """Whether it was selected. If not, it is context."""


def _encode(pattern: str | bytes) -> bytes:
    return pattern.encode() if isinstance(pattern, str) else as_bytes(pattern)


class Archive:
    """A .bwz or .bz2, opened for searching and for reading parts of its original.

    `path` is a path, or a seekable binary file object, all of which is the archive. Such an object stays open.
    `saved_index` is where the index of a .bz2 is, if that is not beside it.

    Offsets count bytes from 0, and lines are numbered from 1. A `str` pattern stands for its UTF-8.
    Threads may share an archive. It survives `fork`, and it can be pickled, which opens it again.
    """

    def __init__(self, path: Path | IO[bytes], *, threads: int = 0, saved_index: Path | None = None) -> None:
        if isinstance(path, (str, bytes, os.PathLike)):
            path = os.path.abspath(os.fsdecode(path))
        elif isinstance(path, io.TextIOBase) or not hasattr(path, "read"):
            raise TypeError(f"expected a path or an open binary file, not {type(path).__name__}")
        origin = Origin(path, threads, saved_index, from_start=True)
        if not origin.is_seekable:
            raise io.UnsupportedOperation("an Archive needs a file that can seek; bwz.open reads any other")
        self.path = path if isinstance(path, str) else None
        self._arguments = path, threads, origin.index_path
        self._opened: Origin | None = origin
        # The reader that was used last, with its process. It holds the blocks that were decoded last.
        self._spare: list[tuple[int, _native.Reader]] = []
        self._members: _native.Members | None = None
        if origin.own_index() is None:
            origin.source.check()

    def close(self) -> None:
        """Closes the file, once the iterators that are under way have ended."""
        self._opened = None
        self._spare.clear()

    def __enter__(self) -> "Archive":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> tuple[str | IO[bytes], int, str | None]:
        return self._arguments

    def __setstate__(self, state: tuple[str | IO[bytes], int, str | None] | tuple[str, int]) -> None:
        Archive.__init__(self, state[0], threads=state[1], saved_index=state[2] if len(state) > 2 else None)

    @property
    def _origin(self) -> Origin:
        if self._opened is None:
            raise ValueError("the archive is closed")
        return self._opened

    @property
    def size(self) -> int:
        """The bytes in the original."""
        return self._origin.any_index().size()

    @property
    def line_count(self) -> int:
        """The newlines in the original, as `wc -l` counts them."""
        return self._origin.any_index().newline_count()

    @property
    def parity_size(self) -> int:
        """The bytes of the archive that are parity."""
        return self._origin.any_index().parity_size()

    def count(self, pattern: str | bytes) -> int:
        """How often a literal occurs, overlapping occurrences included."""
        return _native.count(self._origin.source, self._origin.own_index(), _encode(pattern))

    def locate(self, pattern: str | bytes) -> list[int]:
        """The offsets at which a literal occurs, ascending."""
        return _native.locate(self._origin.source, self._origin.own_index(), _encode(pattern))

    def grep(
        self,
        pattern: str | bytes | Iterable[str | bytes],
        *,
        fixed: bool = False,
        ignore_case: bool = False,
        whole_words: bool = False,
        invert: bool = False,
        before: int = 0,
        after: int = 0,
    ) -> Iterator[Line]:
        """The lines that match a pattern, or any of several, as they are found.

        Patterns are read as by `grep -E`, or with `fixed` as literals. If all are `str` they match characters,
        and otherwise bytes. `before` and `after` add that many lines of context.
        """
        patterns = [pattern] if isinstance(pattern, (str, bytes)) else list(pattern)
        settings: dict[str, object] = {
            "patterns": [_encode(pattern) for pattern in patterns],
            "is_text": all(isinstance(pattern, str) for pattern in patterns),
            "fixed": bool(fixed),
            "ignore_case": bool(ignore_case),
            "whole_words": bool(whole_words),
            "invert": bool(invert),
            "before": natural("before", before),
            "after": natural("after", after),
        }
        search = _native.Lines(self._origin.source, self._origin.own_index(), settings)
        return (Line(*found) for found in iter(search.next, None))

    def read(self, offset: int = 0, length: int | None = None) -> bytes:
        """`length` bytes from `offset`, or as many as there are."""
        start, size = natural("offset", offset), self.size
        end = size if length is None else min(start + natural("length", length), size)
        part = io.BytesIO()
        reader = self._take_reader()
        reader.seek(start, end)
        while (left := end - start - part.tell()) > 0:
            part.write(reader.read(min(left, PORTION)))
        self._keep(reader)
        return part.getvalue()

    def lines(self, first: int = 1, last: int | None = None) -> Iterator[bytes]:
        """The lines from `first` to `last`, both included, each with its newline."""
        reader = self._take_reader()
        start = reader.line_offset(natural("first", first, 1))
        end = self.size if last is None else reader.line_offset(natural("last", last) + 1)
        # From the middle and without an end, the caller may well take only a few.
        return self._lines_of(RawReader(self._origin, reader, start, end if last is not None or first == 1 else None), end)

    def split(self, share: int, shares: int) -> Iterator[bytes]:
        """The lines of one of `shares` shares of about equal size, counted from 1. Together they are the original."""
        reader = self._take_reader()
        start, end = reader.share(natural("share", share, 1), natural("shares", shares))
        return self._lines_of(RawReader(self._origin, reader, start, end), end)

    def members(self) -> Iterator[_members.Member]:
        """The members of the tar that the archive holds, in order: from its table, or else from their headers."""
        return _members.iterate(self._member_list())

    def open_member(self, name: "str | bytes | os.PathLike[str]") -> IO[bytes]:
        """The file that unpacking the tar would leave under `name`: the last such member, or a hard link's target.

        Raises `KeyError` if there is none, and `ValueError` if it is not a regular file.
        """
        members, reader = self._member_list(), self._take_reader()
        place = members.locate(reader, _members.encode_name(name))
        if place is None:
            raise KeyError(f"the tar has no member {name!r}")
        return io.BufferedReader(_members.MemberFile(RawReader(self._origin, reader, *place), *place), BUFFER_SIZE)

    def _member_list(self) -> _native.Members:
        reader = self._take_reader()
        if self._members is None:
            self._members = _native.Members(reader)
        self._keep(reader)
        return self._members

    def save_index(self, path: Path | None = None) -> None:
        """Writes the index of a .bz2 to `path`, or else to `saved_index`, or else beside the archive."""
        target = self._origin.index_path if path is None else os.path.abspath(os.fsdecode(path))
        if target is None:
            raise ValueError("this archive has no path, so save_index needs one")
        with contextlib.suppress(FileNotFoundError), open(target, "rb") as file:
            if target != _native.Index.path_beside(self.path or "") and not b"BWZI".startswith(file.read(4)):
                raise FileExistsError(f"{target} exists, and is not a saved index")
        index = self._take_reader().saved_index()
        with tempfile.TemporaryDirectory(dir=os.path.dirname(target)) as folder:
            draft = os.path.join(folder, "index")
            with open(draft, "wb") as file:
                file.write(index)
            os.replace(draft, target)

    def _take_reader(self) -> _native.Reader:
        """A reader for the caller alone. Popping is atomic, so no two threads get the same one."""
        with contextlib.suppress(IndexError):
            process, reader = self._spare.pop()
            if process == os.getpid():
                return reader
        return _native.Reader.by_index(self._origin.any_index())

    def _keep(self, reader: _native.Reader | None) -> None:
        if reader is not None and self._opened is not None:
            self._spare[:] = [(os.getpid(), reader)]

    def _lines_of(self, raw: RawReader, end: int) -> Iterator[bytes]:
        """The lines that start before offset `end`."""
        with io.BufferedReader(raw, BUFFER_SIZE) as file:
            left = end - file.tell()
            while left > 0 and (line := file.readline()):
                left -= len(line)
                yield line
            self._keep(raw.indexed_reader())
