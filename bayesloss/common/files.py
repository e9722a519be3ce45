"""Files that are written whole or not at all, and keep their modes."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayesloss.common.errors import InputError
from bayesloss.common.types import PathLike


def as_path(path: PathLike) -> Path:
    """With ``~`` expanded, which no shell does for Python code or for ``--out=~/results``."""
    return Path(os.path.expanduser(path))


def make_folder(path: PathLike) -> Path:
    """Also checks that it can be written, so that a long run does not fail at its end."""
    folder = as_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder for results: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot use {folder} as a folder for results: it is not writable.")
    return folder


def is_replaceable(path: Path) -> bool:
    """False if nothing is there. Renaming would replace a device or a read-only file, so those raise."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    if not stat.S_ISREG(mode):
        raise OSError("it is a folder" if stat.S_ISDIR(mode) else "it is not an ordinary file")
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    return True


def keep_mode(new: Path, old: Path) -> None:
    with suppress(OSError):  # There may be no old one, and some file systems have no modes.
        shutil.copymode(old, new)


@contextmanager
def whole(path: PathLike) -> Iterator[Path]:
    """A temporary file, which takes the place of ``path``, or of what it links to, if the block ends well."""
    given = as_path(path)
    try:
        is_there = is_replaceable(given)
        target = Path(os.path.realpath(given))
        partial = make_folder(target.parent) / f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.partial"
        partial.touch(0o600 if is_there else 0o666, exist_ok=False)
        try:
            yield partial
            keep_mode(partial, target)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {given}: {error.strerror or error}.") from error


def leftovers(folder: Path, names: Iterable[str]) -> list[Path]:
    """What ``whole`` left of these files in a process that was killed."""
    return [path for name in names for path in folder.glob(f".{name}.{'[0-9a-f]' * 8}.partial")]


def write_bytes(content: bytes, path: PathLike) -> None:
    with whole(path) as draft:
        draft.write_bytes(content)
