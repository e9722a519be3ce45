"""What the writer and the reader of a study must agree on."""

import zlib

FORMAT = "bayesloss study"
VERSION = 2
FILE_NAME = "study.nc"
DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "divergences", "draws")

_MARK = b"bayesloss crc32 "
_SEAL_SIZE = len(_MARK) + 8


def seal(content: bytes | memoryview) -> bytes:
    """A checksum to end the file with. HDF5 ignores it, and does not check all of its own structures."""
    return _MARK + b"%08x" % zlib.crc32(content)


def is_broken(file: bytes) -> bool:
    """A file that another program has rewritten has no seal, and is not broken for that."""
    end = file[-_SEAL_SIZE:]
    return end.startswith(_MARK) and end != seal(memoryview(file)[:-_SEAL_SIZE])
