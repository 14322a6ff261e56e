"""Fast compression to .bwz and .bz2, with the interface of the standard `bz2` module.

>>> import bwz
>>> bwz.decompress(bwz.compress(b"banana"))
b'banana'
"""

from . import _native
from ._archive import Archive, Line
from ._errors import DataError, IndexWarning, TruncatedError
from ._file import BZ2File, File, TextFile, open, register_fsspec
from ._members import Member
from ._memory import BZ2Compressor, BZ2Decompressor, Compressor, Decompressor, compress, decompress
from ._repair import repair

__version__: str = _native.VERSION

__all__ = [
    "Archive",
    "BZ2Compressor",
    "BZ2Decompressor",
    "BZ2File",
    "Compressor",
    "DataError",
    "Decompressor",
    "File",
    "IndexWarning",
    "Line",
    "Member",
    "TextFile",
    "TruncatedError",
    "compress",
    "decompress",
    "open",
    "register_fsspec",
    "repair",
]
