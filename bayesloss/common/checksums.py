"""Numba's cache files with a checksum at their end, so that a damaged one is rebuilt.

Left alone, Numba raises for ever on a truncated file, and runs whatever machine code a corrupt one holds. It
has no hook for this, so its class of files is replaced. Plain Numba still reads them: pickle ignores the end.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from numba.core import caching
from numba.core.caching import IndexDataCacheFile

from bayesloss.common.types import PathLike

_SIZE = sha256().digest_size
_folders: set[Path] = set()


def _is_intact(path: PathLike) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return sha256(content[:-_SIZE]).digest() == content[-_SIZE:]


class _CheckedFiles(IndexDataCacheFile):
    def _load_index(self) -> dict[object, str]:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> object:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (buffer := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(buffer.getvalue() + sha256(buffer.getvalue()).digest())

    def _save_index(self, overloads: dict[object, str]) -> None:
        """First drop the new entry's old data, which is intact but may be that of another signature."""
        for name in set(overloads.values()) - set(self._load_index().values()):
            Path(self._data_path(name)).unlink(missing_ok=True)
        super()._save_index(overloads)

    def save(self, key: object, data: object) -> None:
        with suppress(OSError):  # A full disk costs the next run some time, and need not stop this one.
            super().save(key, data)


def _files(cache_path: PathLike, **rest: object) -> object:
    is_guarded = any(Path(cache_path).is_relative_to(folder) for folder in _folders)
    return (_CheckedFiles if is_guarded else IndexDataCacheFile)(cache_path, **rest)


def guard(folder: Path) -> None:
    """Check the files in this folder, for every function that is made cacheable from now on."""
    _folders.add(folder)
    caching.IndexDataCacheFile = _files
