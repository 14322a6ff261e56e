"""Reading a caller's file object by offset, which is how the native code asks for bytes."""

import contextlib
import io
import os
import threading
from collections.abc import Callable
from typing import IO, Any

# The file objects of these modules claim to seek, but do it by decompressing again from their start.
SLOW_SEEKERS = ("bz2", "compression", "gzip", "lzma", "zipfile")

# These caches of fsspec only read ahead, by some MB for each read. A search would fetch everything through them.
READ_AHEAD_CACHES = ("adaptive", "background", "bytes", "none", "readahead")


def path_of(file: object) -> str | None:
    """The path that a file object was opened by, if it says."""
    name = getattr(file, "name", None)
    return os.fsdecode(name) if isinstance(name, (str, bytes, os.PathLike)) else None


class FileObject:
    """An archive that starts where `file` stands, or with `from_start` at the file's start.

    As long as each read follows the one before, the file is only read, and never asked to seek or tell.
    """

    def __init__(self, file: IO[bytes], from_start: bool = False) -> None:
        self._file = file
        self._lock = threading.RLock()
        # Until the file's own position has been asked for, only the bytes read say where the archive starts.
        self._start: int | None = 0 if from_start else None
        self._consumed = 0
        self.name = path_of(file) or str(getattr(file, "full_name", None) or f"<{type(file).__name__}>")
        self.is_seekable = False
        with contextlib.suppress(AttributeError, OSError, ValueError):
            self.is_seekable = file.seekable() if hasattr(file, "seekable") else from_start and hasattr(file, "seek")
        self.seeks_quickly = self.is_seekable and type(file).__module__.partition(".")[0] not in SLOW_SEEKERS
        self._fetch = _range_fetcher(file)

    @property
    def known_size(self) -> int | None:
        """The archive's size, if that can be had without seeking."""
        return None if self._fetch is None else getattr(self._file, "size", 0) - self.start()

    def start(self) -> int:
        with self._lock:
            if self._start is None:
                self._start = self._file.tell() - self._consumed
            return self._start

    def size(self) -> int:
        with self._lock:
            if (size := self.known_size) is not None:
                return size
            start = self.start()
            self._file.seek(0, io.SEEK_END)
            return self._file.tell() - start

    def read_at(self, offset: int, length: int) -> bytes:
        """At most `length` bytes from `offset`. A failure of the source is an `OSError` that names it."""
        try:
            with self._lock:
                data = self._read_at(offset, length)
        except OSError as error:
            if error.errno is not None and error.strerror is not None:
                error.filename = error.filename or self.name
            elif self.name not in str(error):
                error.args = (f"{self.name}: {error}",)
            raise
        except Exception as error:
            # Each network library has exceptions of its own. Those of any other object come through as they are.
            if self._fetch is None:
                raise
            raise OSError(f"{self.name}: {type(error).__name__}: {error}") from error
        if len(data) > length:
            raise OSError(f"{self.name}: a read of {length} bytes gave {len(data)}")
        return data

    def _read_at(self, offset: int, length: int) -> bytes:
        if self._fetch is not None:
            length = min(length, self.size() - offset)
            return self._fetch(self.start() + offset, self.start() + offset + length) if length > 0 else b""
        if (self._start is not None or offset != self._consumed) and self._file.tell() != self.start() + offset:
            self._file.seek(self.start() + offset)
        data = self._read(length)
        if data is None:
            raise BlockingIOError("it is non-blocking, and has no bytes yet")
        self._consumed += len(data)
        return data if isinstance(data, bytes) else memoryview(data).tobytes()

    def _read(self, length: int) -> Any:
        # From a pipe, `read` would wait for all that is asked for.
        if not self.seeks_quickly and (read1 := getattr(self._file, "read1", None)):
            with contextlib.suppress(io.UnsupportedOperation):
                return read1(length)
        return self._file.read(length)


def _range_fetcher(file: object) -> Callable[[int, int], bytes] | None:
    """For a file of fsspec, the function that fetches the bytes between two offsets in one request."""
    cache = getattr(file, "cache", None)
    is_plain = getattr(cache, "name", None) in READ_AHEAD_CACHES and isinstance(getattr(file, "size", None), int)
    return getattr(cache, "fetcher", None) if is_plain else None
