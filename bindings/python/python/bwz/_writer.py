"""The writing half of a file, and what keeps its data safe at exit and across `fork`.

A compressor holds up to some blocks of data that are in no file yet. Three things could lose them, and the
answer to each is to end the stream, which leaves a whole archive that more streams can follow:

- At exit, a file that is still open may be destroyed late, in the wrong order, or never.
- After a fork, both processes would have the data, and neither knows whether the other will write it.
- With a `flush_timeout`, the caller wants no byte to wait longer than that.

Files are also closed while the interpreter is taking modules apart. So `write`, `end_stream` and `close` reach
everything through `self`, and use none of this module's names.
"""

import atexit
import contextlib
import io
import mmap
import os
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from typing import IO

from . import _native


class Writer:
    """Compresses into a file object. Threads may share it, and a signal handler may use it."""

    # Writes are collected up to this size, so that most of them stay within Python's C code.
    BUFFER_SIZE = 128 << 10

    def __init__(self, new_compressor: Callable[[], _native.Compressor], file: IO[bytes], timeout: float | None) -> None:
        self._new_compressor = new_compressor
        self._file = file
        self._timeout = timeout
        # Only a raw stream's count means that the rest is unwritten. Others return anything, or nothing.
        self._is_raw = isinstance(file, io.RawIOBase)
        self._may_block = isinstance(file, io.FileIO) or type(file).__name__ == "SocketIO"
        # Ctrl-C cannot cut short a write to memory or to a regular file.
        self._writes_at_once = type(file) in (io.FileIO, io.BufferedWriter, io.BufferedRandom, io.BytesIO) and file.seekable()
        # Bytes left in a buffer would be written a second time by a forked child.
        self._is_buffered = isinstance(file, (io.BufferedWriter, io.BufferedRandom))
        # After a fork, one shared byte says whether some process is in the middle of a stream.
        self._stream_is_open: mmap.mmap | None = None
        self._failure: str | None = None
        self.text: weakref.ref[io.TextIOWrapper] | None = None
        self.written = 0
        self.start_afresh()
        # An archive of nothing is still one stream.
        self._has_stream = True
        _open_writers[id(self)] = self

    def start_afresh(self) -> None:
        """In a child, all that was under way belongs to the parent."""
        self._compressor = self._new_compressor()
        self.lock = threading.RLock()
        self._timer: threading.Timer | None = None
        self._input, self._output = bytearray(), bytearray()
        self._has_stream = self._has_sent_part = False

    def write(self, data: bytes | memoryview) -> None:
        with self.lock:
            if self._failure is not None:
                raise OSError(self._failure)
            self._has_stream = True
            self._input += data
            self.written += len(data)
            if self._timeout and self._timer is None:
                self._start_timer(self._timeout)
            if len(self._input) >= self.BUFFER_SIZE:
                self._compress(ends_stream=False)

    def end_stream(self, flushes: bool = True) -> None:
        """Leaves a whole archive of all that has been written."""
        with self.lock:
            if self._timer is not None:
                self._timer.cancel()
                self._timer = None
            if self._failure is not None:
                raise OSError(self._failure)
            if self._has_stream:
                self._compress(ends_stream=True)
                self._has_stream = False
                if flushes and hasattr(self._file, "flush"):
                    self._file.flush()

    def close(self) -> None:
        with self.lock:
            try:
                self.end_stream(flushes=False)
            finally:
                self._has_stream, self._failure, self._timeout = False, "the file is closed", None
                self.written = 0

    def _compress(self, ends_stream: bool) -> None:
        while not self._compressor.advance(self._input, self._output, ends_stream):
            pass
        try:
            if self._output:
                self._claim_file()
                self._send()
        except BaseException as error:
            # Part of the archive is missing, so nothing that follows may pass for success.
            if isinstance(error, Exception) or not self._writes_at_once:
                self._failure = f"the archive is incomplete, as an earlier write failed: {error!r}"
            raise
        if ends_stream and self._has_sent_part:
            self._has_sent_part = False
            if self._stream_is_open is not None:
                self._stream_is_open[0] = False

    def _claim_file(self) -> None:
        if not self._has_sent_part and self._stream_is_open is not None:
            if self._stream_is_open[0]:
                raise OSError("another process has been writing this file since a fork, and is in the middle of a stream")
            self._stream_is_open[0] = True
        self._has_sent_part = True

    def _send(self) -> None:
        while self._output:
            data = bytes(self._output)
            # A signal handler runs just after a call returns, and must not find the written bytes still here.
            del self._output[:]
            count = self._file.write(data)
            if count is None and self._may_block:
                raise BlockingIOError("the file is non-blocking, and takes no more bytes")
            if self._is_raw and count == 0:
                raise OSError("the file takes no more bytes")
            if self._is_raw and count is not None:
                self._output[:0] = data[count:]
        if self._is_buffered:
            self._file.flush()

    def _start_timer(self, timeout: float) -> None:
        timer = threading.Timer(timeout, self._on_timeout)
        timer.daemon = True
        try:
            timer.start()
            self._timer = timer
        except RuntimeError:
            # The interpreter is exiting, or is out of threads.
            self.end_stream()

    def _on_timeout(self) -> None:
        with self.lock:
            try:
                if self._timer is threading.current_thread():
                    self.end_stream()
            except Exception as error:
                # The caller hears of it from the next write, or from `close`.
                self._failure = self._failure or f"a timed flush failed: {error}"

    def _secure(self) -> None:
        """Ends the stream, with what a text file on top has collected, unless there is no data to lose."""
        if self._failure is None:
            if self.text is not None and (text := self.text()) is not None:
                # It may have been detached.
                with contextlib.suppress(ValueError):
                    text.flush()
            if self.written:
                self.end_stream()

    def before_exit(self) -> None:
        # A timer would not fire any more.
        self._timeout = None
        self._secure()

    def before_fork(self) -> None:
        self._secure()
        # A child has its own copy of a file that is in memory.
        with self.lock, contextlib.suppress(AttributeError, OSError, ValueError):
            if self._stream_is_open is None and self._file.fileno() >= 0:
                self._stream_is_open = mmap.mmap(-1, 1)


_open_writers: "weakref.WeakValueDictionary[int, Writer]" = weakref.WeakValueDictionary()


def _for_each_writer(action: Callable[[Writer], None]) -> None:
    for reference in _open_writers.valuerefs():
        try:
            if (writer := reference()) is not None:
                action(writer)
        except Exception:
            # One file's failure must not cost the others their data.
            traceback.print_exc(file=sys.stderr)


atexit.register(_for_each_writer, Writer.before_exit)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _for_each_writer(Writer.before_fork),
        after_in_child=lambda: _for_each_writer(Writer.start_afresh),
    )
