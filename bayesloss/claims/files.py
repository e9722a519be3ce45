"""Opening a file or standard input, and telling its format by its first bytes."""

import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from bayesloss.claims import datasets
from bayesloss.claims.meaning import check_size
from bayesloss.claims.table import HEAD
from bayesloss.claims.text import FORMATS
from bayesloss.common.errors import InputError

MAX_BYTES = 4 << 30
_BLOCK = 1 << 22


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | io.IOBase) or callable(getattr(source, "readline", None))


def name_of(source: Any) -> str:
    if isinstance(source, str) and source == "-":
        return "standard input"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return (os.path.basename(path) or str(path)) if isinstance(path, str | os.PathLike) else "claims"


def kind_of(file: IO[bytes]) -> str:
    start = file.read(4)
    file.seek(0)
    kinds = {b"PK\3\4": "xlsx", b"PAR1": "Parquet", b"\xd0\xcf\x11\xe0": "xls"}
    return "gzip" if start[:2] == b"\x1f\x8b" else kinds.get(start, "text")


def _check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: larger than {MAX_BYTES >> 30} GiB, which is the most that can be read.")


def _measured(stream: Any, name: str) -> Iterator[bytes]:
    """The bytes, until they prove too many."""
    size = lines = 0
    while block := stream.read(_BLOCK):
        block = block.encode(errors="surrogateescape") if isinstance(block, str) else block
        size, lines = size + len(block), lines + block.count(b"\n")
        _check_bytes(size, name)
        check_size(lines - HEAD, name)  # titles and totals are no claims
        yield block


def _copy(stream: Any, name: str, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(_measured(stream, name))
    copy.seek(0)
    return copy


def _open(source: Any, name: str, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Expected claims on standard input, but nothing is piped in.")
        return _copy(getattr(sys.stdin, "buffer", sys.stdin), name, stack)
    if not isinstance(source, str | os.PathLike):
        return _copy(source, name, stack)
    file = stack.enter_context(open(os.path.expanduser(source), "rb"))  # noqa: SIM115
    if not file.seekable():
        return _copy(file, name, stack)
    _check_bytes(os.fstat(file.fileno()).st_size, name)
    if kind_of(file) == "text":
        for _ in _measured(file, name):
            pass
        file.seek(0)
    return file


@contextmanager
def opened(source: Any, name: str) -> Iterator[IO[bytes]]:
    """The bytes of a path, of `-` or of an open file, unpacked and within the limits on size."""
    with ExitStack() as stack:
        try:
            file = _open(source, name, stack)
            if kind_of(file) == "gzip":
                file = _copy(stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb")), name, stack)
        except FileNotFoundError:
            known = " and ".join(datasets.NAMES)
            raise InputError(f"{source}: there is no such file. The named data sets are {known}.") from None
        except (OSError, EOFError, UnicodeError, zlib.error) as error:
            raise InputError(
                f"{name}: it cannot be read ({getattr(error, 'strerror', None) or error})."
            ) from None
        if kind_of(file) == "xls":
            raise InputError(f"{name}: an old (xls) or password-protected workbook. Save it as {FORMATS}.")
        yield file
