"""The fsspec file system `bwz://`, which shows each archive as its original: with its size, and with seeking.

It lies on top of another file system, the *target*, which is the local one unless a chain names another.

    bwz://logs/a.csv.bwz                              a local file
    bwz://a.csv.bwz::https://host/logs/a.csv.bwz      one file of the target
    bwz://*.csv.bwz::s3://bucket/logs                 paths within a folder of the target
    bwz::s3://bucket/logs/*.csv.bwz                   the target's own paths

Installing bwz registers it with fsspec. Nothing else in the package imports this module, or needs fsspec.
"""

import contextlib
import io
from typing import IO, Any

import fsspec

from ._archive import Archive
from ._arguments import Format
from ._errors import DataError, TruncatedError
from ._file import BZ2_SUFFIXES, File

try:
    # This marker class makes fsspec pass on the target's path, when a chain gives none for us.
    from fsspec.implementations.chained import ChainedFileSystem as Base
except ImportError:
    from fsspec import AbstractFileSystem as Base

ARCHIVE_SUFFIXES = (".bwz", ".tbwz", *BZ2_SUFFIXES)


class _OpenFile(File):
    """A `File` that owns the target's file, and has the attributes that fsspec's users look for."""

    def __init__(self, system: "FileSystem", path: str, file: str | IO[bytes], mode: str, **settings: Any) -> None:
        super().__init__(file, mode, **settings)
        self._owns_file = True
        self.fs, self.path = system, path

    @property
    def size(self) -> int:
        position = self.tell()
        if self.writable():
            return position
        size = self.seek(0, io.SEEK_END)
        self.seek(position)
        return size

    def fileno(self) -> int:
        """A caller who maps or reads the descriptor would get the archive, and not the original."""
        raise io.UnsupportedOperation("fileno")

    def commit(self) -> None:
        self._file.commit()  # type: ignore[attr-defined]

    def discard(self) -> None:
        self._file.discard()  # type: ignore[attr-defined]


class FileSystem(Base):  # type: ignore[misc]
    """`level`, `format`, `parity`, `long` and `threads` are as for `bwz.open`.

    fsspec fills in the rest from a chain: `fo` is a file or a folder on the target, which is `fs`, or else is made from
    `target_protocol` and `target_options`.
    """

    protocol = "bwz"

    def __init__(
        self,
        fo: str = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        fs: Any = None,
        *,
        level: int | None = None,
        format: Format | None = None,
        parity: float | None = None,
        long: bool | int = False,
        threads: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        if fs is None and target_protocol is None and fo:
            fs, fo = fsspec.url_to_fs(fo, **(target_options or {}))
        self.target = fs or fsspec.filesystem(target_protocol or "file", **(target_options or {}))
        self._base: str = self.target._strip_protocol(fo).rstrip("/") if fo else ""
        self._is_local = isinstance(self.target, fsspec.get_filesystem_class("file"))
        self._format, self._threads = format, threads
        self._writing = {"level": level, "parity": parity, "long": long}
        # For each archive, the target's description of it and its original's size, which a .bz2 is decoded for.
        self._sizes: dict[str, tuple[dict[str, Any], int]] = {}

    def _locate(self, path: str) -> str:
        """The target's path for one of ours."""
        path, base = self._strip_protocol(path), self._base
        if not base or "*" in base or path.startswith(base):
            return path or base
        last = base.rpartition("/")[2]
        if not path or path == last or "?" in last or last.lower().endswith(ARCHIVE_SUFFIXES):
            return base
        return f"{base}/{path.lstrip('/')}"

    def _name(self, found: str, asked: str) -> str:
        """Our path for one that the target has `found`, in the form in which the caller has `asked`."""
        asked = self._strip_protocol(asked)
        if not self._base or "*" in self._base or asked.startswith(self._base):
            return found
        return found.removeprefix(self._base).lstrip("/") or asked or self._base.rpartition("/")[2]

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **options: Any) -> File:
        located = self._locate(path)
        format = self._format
        if mode == "ab" and not self._is_local and format is None and self.target.exists(located):
            format = "bz2" if self.target.cat_file(located, 0, 3) == b"BZh" else None
        if format is None and located.lower().endswith(BZ2_SUFFIXES) and not (mode == "ab" and self._is_local):
            format = "bz2"
        if self._is_local and mode == "rb":
            file = self.target._strip_protocol(located)
        else:
            file = self.target.open(located, mode, **({} if autocommit else {"autocommit": False}))
        return _OpenFile(self, path, file, mode, format=format, threads=self._threads, **self._writing)

    def _original_size(self, details: dict[str, Any]) -> int:
        path = details["name"]
        known = self._sizes.get(path)
        # A size alone does not show that a file is unchanged.
        if known is None or known[0] != details or not details.keys() & {"mtime", "ETag", "etag", "Last-Modified"}:
            with contextlib.ExitStack() as stack:
                file = path if self._is_local else stack.enter_context(self.target.open(path, "rb"))
                known = self._sizes[path] = details, Archive(file, threads=self._threads).size
        return known[1]

    def _describe(self, details: dict[str, Any], asked: str, size: int | None) -> dict[str, Any]:
        return {**details, "name": self._name(details["name"], asked), "size": size, "compressed_size": details["size"]}

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        details = self.target.info(self._locate(path), **options)
        return self._describe(details, path, self._original_size(details) if details["type"] == "file" else 0)

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        """A file that is no sound archive is listed with a size of `None`."""
        listed = self.target.ls(self._locate(path), detail=True, **options)
        if not detail:
            return [self._name(details["name"], path) for details in listed]
        return [self._describe(details, path, self._size_if_sound(details)) for details in listed]

    def _size_if_sound(self, details: dict[str, Any]) -> int | None:
        with contextlib.suppress(DataError, TruncatedError):
            return self._original_size(details) if details["type"] == "file" else 0
        return None

    # The rest needs no sizes, so the target can do it without any archive being opened.

    def glob(self, path: str, maxdepth: int | None = None, **options: Any) -> Any:
        detail = options.pop("detail", False)
        return self._rename_all(self.target.glob(self._locate(path), maxdepth=maxdepth, **options), path, detail)

    def find(self, path: str, maxdepth: int | None = None, withdirs: bool = False, detail: bool = False, **options: Any) -> Any:
        return self._rename_all(self.target.find(self._locate(path), maxdepth, withdirs, **options), path, detail)

    def _rename_all(self, found: list[str], asked: str, detail: bool) -> Any:
        if not detail:
            return [self._name(name, asked) for name in found]
        described = (self._describe(details, asked, self._size_if_sound(details)) for details in map(self.target.info, found))
        return {details["name"]: details for details in described}

    @property
    def transaction(self) -> Any:
        return self.target.transaction

    def start_transaction(self) -> Any:
        return self.target.start_transaction()

    def end_transaction(self) -> None:
        self.target.end_transaction()

    def exists(self, path: str, **options: Any) -> bool:
        return bool(self.target.exists(self._locate(path), **options))

    def isfile(self, path: str) -> bool:
        return bool(self.target.isfile(self._locate(path)))

    def isdir(self, path: str) -> bool:
        return bool(self.target.isdir(self._locate(path)))

    def ukey(self, path: str) -> Any:
        return self.target.ukey(self._locate(path))

    def created(self, path: str) -> Any:
        return self.target.created(self._locate(path))

    def modified(self, path: str) -> Any:
        return self.target.modified(self._locate(path))

    def mkdir(self, path: str, create_parents: bool = True, **options: Any) -> None:
        self.target.mkdir(self._locate(path), create_parents=create_parents, **options)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        # fsspec asks for the parent of each file that it writes. Where `fo` is that file, its own parent is meant.
        located = self._locate(path)
        is_file = located == self._base and (located.lower().endswith(ARCHIVE_SUFFIXES) or "*" in located)
        if located:
            self.target.makedirs(self.target._parent(located) if is_file else located, exist_ok=exist_ok)

    def rmdir(self, path: str) -> None:
        self.target.rmdir(self._locate(path))

    def rm_file(self, path: str) -> None:
        self.target.rm_file(self._locate(path))

    def rm(self, path: str | list[str], recursive: bool = False, maxdepth: int | None = None) -> None:
        located = [self._locate(one) for one in ([path] if isinstance(path, str) else path)]
        self.target.rm(located, recursive=recursive, maxdepth=maxdepth)

    def cp_file(self, path1: str, path2: str, **options: Any) -> None:
        self.target.cp_file(self._locate(path1), self._locate(path2), **options)
