"""Mending a damaged archive."""

import contextlib
import io
import os
import shutil
import tempfile
from typing import IO

from . import _native
from ._arguments import Path
from ._origin import Origin


def repair(
    archive: str | os.PathLike[str] | bytes | IO[bytes], output: Path | IO[bytes] | None = None, *, threads: int = 0
) -> list[range]:
    """Mends a .bwz, and returns the ranges of its bytes that were wrong. For a sound archive there are none.

    `archive` is a path, the archive's bytes, or a seekable file object. The result goes to `output`, or else takes the
    path's place in one step. If not all can be mended, it raises, and nothing is written.
    """
    if isinstance(archive, (bytes, bytearray, memoryview)):
        archive = io.BytesIO(archive)
    source = os.path.realpath(archive) if isinstance(archive, (str, os.PathLike)) else archive
    target = source if output is None and isinstance(source, str) else output
    if target is None:
        raise ValueError("only a path can be repaired in place, so this needs an output")
    if isinstance(target, (str, bytes, os.PathLike)):
        target = os.path.realpath(os.fsdecode(target))
    # Nobody else can look into the folder, whatever the draft's own permissions are.
    with tempfile.TemporaryDirectory(dir=os.path.dirname(target) if isinstance(target, str) else None) as folder:
        draft = os.path.join(folder, "archive")
        mends = _native.repair(Origin(source, threads, None, from_start=True).source, draft, output is not None)
        if not isinstance(target, str):
            with open(draft, "rb") as file:
                shutil.copyfileobj(file, target)
        elif mends or output is not None:
            if isinstance(source, str):
                _copy_access(source, draft)
            os.replace(draft, target)
    return [range(start, end) for start, end in mends]


def _copy_access(source: str, draft: str) -> None:
    """Gives `draft` the owner, mode, ACL and times of `source`, or where that is not allowed, keeps it private."""
    info = os.stat(source)
    # The folder may have passed on an ACL that the source does not have.
    with contextlib.suppress(AttributeError, OSError):
        os.removexattr(draft, "system.posix_acl_access")
    for owner in (info.st_uid, -1):
        with contextlib.suppress(AttributeError, PermissionError):
            os.chown(draft, owner, info.st_gid)
    shutil.copystat(source, draft)
    if os.stat(draft).st_gid != info.st_gid:
        os.chmod(draft, info.st_mode & 0o700)
