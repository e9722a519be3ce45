"""Opening a file or standard input, and telling its format by its first bytes."""

import glob
import gzip
import io
import os
import re
import sys
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, TypeGuard

from bayesloss.common.errors import InputError
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.meaning import check_size
from bayesloss.reading.table import HEAD

MAX_BYTES = 4 << 30
_BLOCK = 1 << 22
_NAME = re.compile(r"(?i)\.(csv|tsv|txt|dat|gz|xls[xmb]?|ods|parquet|\*)$")

type Stream = IO[bytes] | IO[str] | gzip.GzipFile
type File = PathLike | Stream


def is_file(source: object) -> TypeGuard[File]:
    return isinstance(source, str | os.PathLike | io.IOBase) or callable(getattr(source, "readline", None))


def are_files(sources: Sequence[object]) -> TypeGuard[Sequence[File]]:
    """A list of texts may also be one of amounts."""
    if not sources or not all(map(is_file, sources)):
        return False
    texts = [source for source in sources[:HEAD] if isinstance(source, str)]
    return len(texts) < len(sources[:HEAD]) or any(os.path.isfile(t) or _NAME.search(t) for t in texts)


def expanded(sources: Sequence[File]) -> list[File]:
    """With each pattern such as 20*.csv replaced by its files, in the order of their names."""
    found: list[File] = []
    for source in sources:
        path = os.path.expanduser(source) if isinstance(source, str | os.PathLike) else ""
        fitting = [] if os.path.exists(path) else filter(os.path.isfile, glob.glob(path, recursive=True))
        # Excel keeps a lock file beside a workbook that is open.
        found += sorted(p for p in fitting if not os.path.basename(p).startswith("~$")) or [source]
    paths = [os.path.realpath(os.path.expanduser(s)) for s in found if isinstance(s, str | os.PathLike)]
    if twice := [path for path, times in Counter(paths).items() if times > 1]:
        raise InputError(f"{name_of(twice[0])}: it is given twice, so its claims would count twice.")
    return found


def name_of(source: File) -> str:
    if source == "-":
        return "standard input"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return (os.path.basename(path) or str(path)) if isinstance(path, str | os.PathLike) else "claims"


def kind_of(file: IO[bytes]) -> str:
    start = file.read(4)
    file.seek(0)
    kinds = {b"PK\3\4": "workbook", b"PAR1": "Parquet", b"\xd0\xcf\x11\xe0": "workbook"}
    return "gzip" if start[:2] == b"\x1f\x8b" else kinds.get(start, "text")


def _check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: larger than {MAX_BYTES >> 30} GiB, which is the most that can be read.")


def _measured(stream: Stream, name: str) -> Iterator[bytes]:
    """The bytes, until they prove too many."""
    size = lines = 0
    while data := stream.read(_BLOCK):
        block = data.encode(errors="surrogateescape") if isinstance(data, str) else data
        size, lines = size + len(block), lines + block.count(b"\n")
        _check_bytes(size, name)
        check_size(lines - HEAD, name)  # titles and totals are no claims
        yield block


def _copy(stream: Stream, name: str, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(_measured(stream, name))
    copy.seek(0)
    return copy


def _open(source: File, name: str, stack: ExitStack) -> IO[bytes]:
    if source == "-":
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
def opened(source: File, name: str) -> Iterator[IO[bytes]]:
    """The bytes of a path, of `-` or of an open file, unpacked and within the limits on size."""
    with ExitStack() as stack:
        try:
            file = _open(source, name, stack)
            if kind_of(file) == "gzip":
                file = _copy(stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb")), name, stack)
        except FileNotFoundError:
            raise  # the caller knows what else the name could have meant
        except (OSError, EOFError, UnicodeError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{name}: it cannot be read ({cause}).") from None
        yield file
