"""The types of arguments that the whole package takes, and their checks."""

import operator
import os
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Data: TypeAlias = "ReadableBuffer"
Format: TypeAlias = Literal["bwz", "bz2"]
Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]

# Data goes to the native code, and comes back, in portions of this size.
PORTION = 1 << 20
# The size that `long=True` stands for, as the program's --long does.
DEFAULT_LONG = 512 << 20


def natural(name: str, number: int, least: int = 0) -> int:
    """Checks that `number` is an integer of at least `least`."""
    if operator.index(number) < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return min(operator.index(number), 2**63 - 1)


def one_level(level: int | None, compresslevel: int | None) -> int | None:
    """The level, under our name for it or under that of `bz2`."""
    if level is not None and compresslevel is not None:
        raise TypeError("give level or compresslevel, not both")
    return compresslevel if level is None else level


def long_size(long: bool | int) -> int | None:
    """The bytes within which far repeats are stored once, if they are to be."""
    if isinstance(long, bool):
        return DEFAULT_LONG if long else None
    return natural("long", long)


def byte_view(data: Data) -> memoryview:
    """The bytes of any buffer, whatever its items and its shape."""
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def as_bytes(data: Data) -> bytes:
    """Bytes that cannot change while the GIL is released. Only other buffers are copied."""
    return data if isinstance(data, bytes) else memoryview(data).tobytes()
