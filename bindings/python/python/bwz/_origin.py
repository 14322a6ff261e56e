"""An archive to read from, and what is known of its index."""

import os
import warnings
from typing import IO

from . import _native
from ._arguments import Path, natural
from ._errors import IndexWarning
from ._objects import FileObject, path_of


class Origin:
    """Makes readers of one archive. Each has its own position, and a child process makes new ones."""

    def __init__(self, archive: str | IO[bytes], threads: int, saved_index: Path | None, from_start: bool = False) -> None:
        """The `archive` is the path of a regular file, or a file object; see `FileObject` for `from_start`."""
        self._threads = natural("threads", threads)
        self._object = None if isinstance(archive, str) else FileObject(archive, from_start)
        self.is_seekable = self._object is None or self._object.is_seekable
        self.seeks_quickly = self._object is None or self._object.seeks_quickly
        self._index: _native.Index | None = None
        self._process = os.getpid()
        path = archive if isinstance(archive, str) else path_of(archive)
        beside = None if path is None else _native.Index.path_beside(path)
        saved_index = beside if saved_index is None else saved_index
        self.index_path = None if saved_index is None else os.path.abspath(os.fsdecode(saved_index))
        self._has_warned = False
        if isinstance(archive, str):
            self.source = _native.Source.from_path(archive, self._threads)
        elif self._object is not None:
            size = self._object.size() if from_start and self.is_seekable else self._object.known_size
            self.source = self._of_object(self._object, size)

    def _of_object(self, file: FileObject, size: int | None) -> _native.Source:
        # A name that is not UTF-8 cannot go into a message as it is.
        name = file.name.encode(errors="backslashreplace").decode()
        return _native.Source.from_function(file.read_at, name, size, self._threads)

    def _sized_source(self) -> _native.Source:
        """The source for reading by an index. Only now is a file object asked to seek."""
        return self.source if self._object is None else self._of_object(self._object, self._object.size())

    def from_front(self) -> _native.Reader:
        return _native.Reader.from_front(self.source)

    def own_index(self) -> _native.Index | None:
        """The index of a whole .bwz, or one that has been found already."""
        return self._find(None)

    def known_index(self) -> _native.Index | None:
        """An index, unless having one takes decoding the whole archive."""
        try:
            return self._find(None if self._has_warned else self.index_path)
        except IndexWarning as warning:
            self._has_warned = True
            warnings.warn(warning, stacklevel=2)
            return None

    def any_index(self) -> _native.Index:
        self._index = self.known_index() or _native.Index.build(self._sized_source())
        return self._index

    def _find(self, saved: str | None) -> _native.Index | None:
        # At a fork, a worker may have held the lock on what was cached of a file object.
        if self._object is not None and self._process != os.getpid():
            self._index, self._process = None, os.getpid()
        self._index = self._index or _native.Index.find(self._sized_source(), saved)
        return self._index
