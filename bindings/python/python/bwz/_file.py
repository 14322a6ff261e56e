"""Archives as Python files."""

import builtins
import contextlib
import functools
import io
import os
import threading
import weakref
from typing import IO, TYPE_CHECKING, Any, Literal, overload

from . import _native
from ._arguments import PORTION, Data, Format, Path, byte_view, long_size, natural, one_level
from ._objects import path_of
from ._origin import Origin
from ._raw import RawReader
from ._writer import Writer

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BZ2_SUFFIXES = (".bz2", ".bz", ".tbz2", ".tbz")
MAGICS: dict[bytes, Format] = {b"BWZ": "bwz", b"BZh": "bz2"}

# Reads are collected up to this size, so that most of them stay within Python's C code.
BUFFER_SIZE = 128 << 10


def _existing_format(file: object, name: str) -> Format | None:
    """The format of the archive that is going to be appended to, if there is one."""
    with contextlib.suppress(OSError):
        if isinstance(file, io.IOBase) and file.readable() and file.seekable():
            position = file.tell()
            file.seek(0)
            start = file.read(3)
            file.seek(position)
            return MAGICS.get(start)
        if os.path.isfile(name):
            with builtins.open(name, "rb") as existing:
                return MAGICS.get(existing.read(3))
    return None


class File(io.BufferedIOBase):
    """A .bwz or .bz2 as a binary file, as `bz2.BZ2File` is. Reading recognises the format by content.

    `mode` is "r", "w", "x" or "a", with or without "b". Without a `format`, it appends in the format that the file
    has, writes .bz2 to a name that ends in ".bz2", and .bwz otherwise. A file object that is passed in stays open.

    `long` stores far repeats once, within that many bytes, or within 512 MiB if it is True.
    With a `flush_timeout`, a thread calls `end_stream` whenever a byte has waited that many seconds.
    `saved_index` is where the index of a .bz2 is, if that is not beside it.
    """

    _default_format: Format = "bwz"
    # These stand in until `__init__` has succeeded.
    _reader: "io.BufferedReader[RawReader] | None" = None
    _writer: Writer | None = None
    _owns_file = False
    # Writing must work while the interpreter exits, when this module's names may be gone.
    _portion = PORTION
    _byte_view = staticmethod(byte_view)

    def __init__(
        self,
        filename: Path | IO[bytes],
        mode: str = "r",
        *,
        level: int | None = None,
        format: Format | None = None,
        threads: int = 0,
        compresslevel: int | None = None,
        parity: float | None = None,
        long: bool | int = False,
        flush_timeout: float | None = None,
        saved_index: Path | None = None,
    ) -> None:
        if mode not in ("", "r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self.mode = (mode[:1] or "r") + "b"
        is_path = isinstance(filename, (str, bytes, os.PathLike))
        if not is_path and not hasattr(filename, "read" if self.mode == "rb" else "write"):
            raise TypeError("filename must be a str, bytes, path or file object")
        name = os.fsdecode(filename) if isinstance(filename, (str, bytes, os.PathLike)) else path_of(filename) or ""

        # The settings are checked before an existing file is emptied.
        if flush_timeout is not None and not 0 <= flush_timeout <= threading.TIMEOUT_MAX:
            raise ValueError(f"flush_timeout must be from 0 to {threading.TIMEOUT_MAX:.0f} seconds, not {flush_timeout}")
        format = format or (_existing_format(filename, name) if self.mode == "ab" else None)
        format = format or ("bz2" if name.lower().endswith(BZ2_SUFFIXES) else self._default_format)
        settings = one_level(level, compresslevel), natural("threads", threads), parity, long_size(long)
        new_compressor = functools.partial(_native.Compressor, format, *settings)
        new_compressor()
        # Whole blocks need no buffer, and a forked child would write a buffer's bytes a second time.
        buffering = -1 if self.mode == "rb" else 0
        self._file: IO[bytes] = builtins.open(name, self.mode, buffering) if is_path else filename  # type: ignore[assignment]
        self._owns_file = is_path
        if self.mode != "rb":
            self._writer = Writer(new_compressor, self._file, flush_timeout)
        else:
            origin = Origin(name if is_path and os.path.isfile(name) else self._file, threads, saved_index)
            self._reader = io.BufferedReader(RawReader(origin), BUFFER_SIZE)

    def close(self) -> None:
        """Ends the archive."""
        if self.closed:
            return
        try:
            if self._reader is not None:
                self._reader.close()
            elif self._writer is not None:
                self._writer.close()
        finally:
            self._reader = self._writer = None
            super().close()
            if self._owns_file:
                self._file.close()

    def end_stream(self) -> None:
        """Makes all that has been written so far a whole archive, and flushes the file. Writing can go on.

        This ends a block early, which costs compression. That is why `flush` does not do it.
        """
        self._writing().end_stream()

    @property
    def name(self) -> Any:
        return self._file.name

    def fileno(self) -> int:
        self._check_open()
        return self._file.fileno()

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def tell(self) -> int:
        return self._reading().tell() if self.readable() else self._writing().written

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size if size >= 0 else BUFFER_SIZE)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        return self._reading().readinto(buffer)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def __next__(self) -> bytes:
        return next(self._reader or self._reading())

    def write(self, data: Data) -> int:
        """Takes all of `data`. As in `bz2`, `flush` does nothing; see `end_stream`."""
        writer = self._writer or self._writing()
        if type(data) is bytes and len(data) < self._portion:
            writer.write(data)
            return len(data)
        with self._byte_view(data) as view, writer.lock:
            for start in range(0, len(view), self._portion):
                writer.write(view[start : start + self._portion])
            return len(view)

    def _writing(self) -> Writer:
        if self._writer is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for writing")
        return self._writer

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> "io.BufferedReader[RawReader]":
        if self._reader is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader


class BZ2File(File):
    """A `File` that writes .bz2 by default, whatever its name."""

    _default_format = "bz2"


class TextFile(io.TextIOWrapper):
    """What `open` gives in text mode."""

    def __init__(self, file: File, encoding: str | None, errors: str | None, newline: str | None, is_timed: bool) -> None:
        # The timer sees only the bytes that have reached the file.
        super().__init__(file, encoding, errors, newline, write_through=is_timed)
        self._binary = file
        if file._writer is not None:
            file._writer.text = weakref.ref(self)

    def end_stream(self) -> None:
        """See `File.end_stream`."""
        self.flush()
        self._binary.end_stream()


@overload
def open(
    filename: Path | IO[bytes],
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = ...,
    level: int | None = ...,
    *,
    format: Format | None = ...,
    threads: int = ...,
    compresslevel: int | None = ...,
    parity: float | None = ...,
    long: bool | int = ...,
    flush_timeout: float | None = ...,
    saved_index: Path | None = ...,
) -> File: ...
@overload
def open(
    filename: Path | IO[bytes],
    mode: Literal["rt", "wt", "xt", "at"],
    level: int | None = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    *,
    format: Format | None = ...,
    threads: int = ...,
    compresslevel: int | None = ...,
    parity: float | None = ...,
    long: bool | int = ...,
    flush_timeout: float | None = ...,
    saved_index: Path | None = ...,
) -> TextFile: ...
def open(
    filename: Path | IO[bytes],
    mode: str = "rb",
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    format: Format | None = None,
    threads: int = 0,
    compresslevel: int | None = None,
    parity: float | None = None,
    long: bool | int = False,
    flush_timeout: float | None = None,
    saved_index: Path | None = None,
) -> File | TextFile:
    """Opens a `File`, or with "t" in `mode` a text file on top of one, as `bz2.open` does."""
    if "t" in mode and "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    if "t" not in mode and (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline are for text mode alone")
    if "t" in mode:
        encoding = io.text_encoding(encoding)
        # The settings are checked before an existing file is emptied.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    file = File(
        filename,
        mode.replace("t", ""),
        level=level,
        format=format,
        threads=threads,
        compresslevel=compresslevel,
        parity=parity,
        long=long,
        flush_timeout=flush_timeout,
        saved_index=saved_index,
    )
    return TextFile(file, encoding, errors, newline, bool(flush_timeout)) if "t" in mode else file


def register_fsspec() -> None:
    """Makes fsspec, and so Dask and others, read and write names that end in ".bwz"."""
    from fsspec.compression import register_compression

    register_compression("bwz", File, "bwz", force=True)
