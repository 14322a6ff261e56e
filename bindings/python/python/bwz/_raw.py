"""The original as an unbuffered file, which picks the cheapest way to each place."""

import contextlib
import io
import os
from typing import TYPE_CHECKING

from . import _native
from ._arguments import PORTION
from ._errors import DataError, TruncatedError
from ._origin import Origin

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# A seek forward by less than this goes on decoding, since the blocks there are probably under way.
NEAR = 1 << 20

# A .bz2 without an index is decoded again from the front for a place before this. For a later
# place it is decoded whole, once, which gives its index.
EARLY = 16 << 20


class RawReader(io.RawIOBase):
    def __init__(
        self, origin: Origin, reader: _native.Reader | None = None, start: int = 0, end: int | None = None
    ) -> None:
        """A given `reader` has an index, and is to read from `start` to `end`. Otherwise reading starts at the front."""
        self._origin = origin
        self._reader: _native.Reader | None = reader or origin.from_front()
        self._has_index = reader is not None
        self._position = start
        self._process = os.getpid()
        if reader is not None:
            reader.seek(start, end)

    def indexed_reader(self) -> _native.Reader | None:
        return self._reader if self._has_index and self._process == os.getpid() else None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._origin.is_seekable

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._reader = None
        super().close()

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        with memoryview(buffer) as view:
            data = self._read(len(view))
            view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        rest = io.BytesIO()
        while portion := self._read(PORTION):
            rest.write(portion)
        return rest.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """As in `bz2`, a place outside the original stands for its nearer end."""
        if whence == io.SEEK_END:
            offset += self._size()
        elif whence == io.SEEK_CUR:
            offset += self._position
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid value for whence: {whence}")
        self._go_to(max(offset, 0))
        return self._position

    def _size(self) -> int:
        if self._origin.seeks_quickly:
            self._current()
            if not self._has_index:
                self._use_index(self._origin.any_index())
            return self._origin.any_index().size()
        while self._read(PORTION):
            pass
        return self._position

    def _current(self) -> _native.Reader:
        """The reader. That of a parent process has no threads here, and is replaced."""
        if self._process != os.getpid() and self._origin.is_seekable and self._reader:
            position, self._process = self._position, os.getpid()
            self._rewind()
            self._go_to(position)
        if self._reader is None:
            raise ValueError("I/O operation on closed file")
        return self._reader

    def _read(self, most: int) -> bytes:
        data = self._current().read(most)
        self._position += len(data)
        return data

    def _rewind(self) -> None:
        self._reader, self._has_index, self._position = self._origin.from_front(), False, 0

    def _use_index(self, index: _native.Index | None) -> None:
        if index is not None:
            reader = _native.Reader.by_index(index)
            reader.seek(self._position, None)
            self._reader, self._has_index = reader, True

    def _go_to(self, target: int) -> None:
        self._current()
        is_behind = target < self._position
        is_far = target > 0 and (is_behind or target - self._position >= NEAR)
        if is_far and not self._has_index and self._origin.seeks_quickly:
            # What comes before damage can still be reached from the front.
            with contextlib.suppress(DataError, TruncatedError):
                is_worth_decoding = is_behind and target >= EARLY
                self._use_index(self._origin.any_index() if is_worth_decoding else self._origin.known_index())
        if self._has_index:
            self._position = min(target, self._origin.any_index().size())
            self._current().seek(self._position, None)
            return
        if is_behind:
            self._rewind()
        while self._position < target and self._read(min(target - self._position, PORTION)):
            pass
