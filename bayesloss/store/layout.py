"""What the writer and the reader of a study must agree on."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import BinaryIO

import xarray as xr

type Groups = Mapping[str, xr.Dataset]

FORMAT = "bayesloss study"
VERSION = 3
DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "divergences", "draws")

_MARK = b"bayesloss crc32 "
_SEAL_SIZE = len(_MARK) + 8
_BLOCK = 1 << 22


def seal(content: Iterable[bytes | memoryview]) -> bytes:
    """A checksum to end the file with. HDF5 ignores it, and does not check all of its own structures."""
    return _MARK + b"%08x" % reduce(lambda crc, block: zlib.crc32(block, crc), content, 0)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def blocks(stream: BinaryIO, overlap: int = 0, spare: int = 0) -> Iterator[tuple[int, bytes]]:
    """A file of any size in fixed memory, but for its last ``spare`` bytes; with where each block starts."""
    end = stream.seek(0, 2) - spare
    for start in range(0, end, _BLOCK):
        stream.seek(start)
        yield start, stream.read(min(_BLOCK + overlap, end - start))


def is_broken(stream: BinaryIO) -> bool:
    """A file that another program has rewritten has no seal, and is not broken for that."""
    stream.seek(max(stream.seek(0, 2) - _SEAL_SIZE, 0))
    end = stream.read()
    return end.startswith(_MARK) and end != seal(block for _, block in blocks(stream, spare=_SEAL_SIZE))
