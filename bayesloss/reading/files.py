"""The bytes of a file or of standard input, and their format."""

import glob
import gzip
import io
import os
import re
import sys
import zlib
from collections import Counter
from collections.abc import Sequence
from typing import IO, TypeGuard

from bayesloss.common.errors import InputError
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.meaning import check_size
from bayesloss.reading.table import HEAD

MAX_BYTES = 4 << 30
_BLOCK = 1 << 22
_GZIP = b"\x1f\x8b"
_KINDS = {b"PK\3\4": "workbook", b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "Parquet"}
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


def kind_of(content: bytes) -> str:
    return _KINDS.get(content[:4], "text")


def _check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: larger than {MAX_BYTES >> 30} GiB, which is the most that can be read.")


def _within_limits(stream: Stream, name: str) -> bytes:
    content, lines = io.BytesIO(), 0
    while data := stream.read(_BLOCK):
        block = data.encode(errors="surrogateescape") if isinstance(data, str) else data
        content.write(block)
        lines += block.count(b"\n")
        _check_bytes(content.tell(), name)
        check_size(lines - HEAD, name)  # titles and totals are no claims
    return content.getvalue()


def content_of(source: File, name: str) -> bytes:
    """The bytes of a path, of `-` or of an open file, unpacked."""
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Expected claims on standard input, but nothing is piped in.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                _check_bytes(os.fstat(file.fileno()).st_size, name)
                content = _within_limits(file, name)
        else:
            content = _within_limits(source, name)
        if content.startswith(_GZIP):
            content = _within_limits(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
        return content
    except FileNotFoundError:
        raise  # the caller knows what else the name could have meant
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: it cannot be read ({cause}).") from None
