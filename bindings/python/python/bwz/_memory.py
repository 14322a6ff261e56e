"""Compressing and decompressing in memory, all at once or piece by piece."""

import io
import threading

from . import _native
from ._arguments import PORTION, Data, Format, as_bytes, byte_view, long_size, natural, one_level


class Compressor:
    """Compresses data that comes in pieces, as `bz2.BZ2Compressor` does."""

    _default_format: Format = "bwz"

    def __init__(
        self,
        level: int | None = None,
        *,
        format: Format | None = None,
        threads: int = 0,
        parity: float | None = None,
        long: bool | int = False,
    ) -> None:
        format = format or self._default_format
        self._native = _native.Compressor(format, level, natural("threads", threads), parity, long_size(long))
        self._lock = threading.Lock()
        self._is_flushed = False
        # Both survive a call that is interrupted, and the next call goes on with them.
        self._input, self._output = bytearray(), bytearray()

    def compress(self, data: Data, /) -> bytes:
        """Takes `data`, and returns the part of the archive that is finished, which may be empty."""
        with self._lock, byte_view(data) as view:
            self._check_not_flushed()
            for start in range(0, len(view), PORTION):
                self._input += view[start : start + PORTION]
                while not self._native.advance(self._input, self._output, False):
                    pass
            return self._take_output()

    def flush(self) -> bytes:
        """Ends the archive, and returns the rest of it. The compressor cannot be used afterwards."""
        with self._lock:
            self._check_not_flushed()
            while not self._native.advance(self._input, self._output, True):
                pass
            self._is_flushed = True
            return self._take_output()

    def _check_not_flushed(self) -> None:
        if self._is_flushed:
            raise ValueError("the compressor has been flushed")

    def _take_output(self) -> bytes:
        output = bytes(self._output)
        del self._output[:]
        return output


class BZ2Compressor(Compressor):
    """A `Compressor` that writes .bz2 by default."""

    _default_format = "bz2"


class Decompressor:
    """Decompresses one .bwz or .bz2 stream that comes in pieces, as `bz2.BZ2Decompressor` does."""

    eof: bool
    """Whether the stream has ended, and all its output has been returned."""
    needs_input: bool
    """Whether `decompress` can return nothing more until it is given more data."""
    unused_data: bytes
    """What was given after the stream's end."""

    def __init__(self, *, threads: int = 0) -> None:
        self._native = _native.Decompressor(natural("threads", threads))
        self._lock = threading.Lock()
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: Data, max_length: int = -1) -> bytes:
        """Takes `data`, and returns what can be decoded: at most `max_length` bytes, unless that is negative."""
        most = 2**63 - 1 if max_length < 0 else natural("max_length", max_length)
        with self._lock:
            if self.eof:
                raise EOFError("the end of the stream has already been reached")
            output, self.needs_input, unused = self._native.decompress(as_bytes(data), most)
            if unused is not None:
                self.eof, self.unused_data = True, unused
            return output


BZ2Decompressor = Decompressor


def compress(
    data: Data,
    level: int | None = None,
    *,
    format: Format = "bwz",
    threads: int = 0,
    compresslevel: int | None = None,
    parity: float | None = None,
    long: bool | int = False,
) -> bytes:
    """Returns the archive of `data`. `level` is from 1 to 9, and 0 `threads` means one for each core."""
    compressor = Compressor(one_level(level, compresslevel), format=format, threads=threads, parity=parity, long=long)
    return compressor.compress(data) + compressor.flush()


def decompress(data: Data, *, threads: int = 0) -> bytes:
    """Returns the original of a .bwz or a .bz2, or of several joined."""
    archive = as_bytes(data)
    reader = _native.Reader.from_front(_native.Source.from_bytes(archive, natural("threads", threads)))
    original = io.BytesIO()
    while archive and (portion := reader.read(PORTION)):
        original.write(portion)
    return original.getvalue()
