"""What names a cache of compiled code, and what is said when one cannot be read."""

import hashlib
import pickle
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayesloss.common.errors import CacheError


def source_digest(*packages: str) -> str:
    """A key that changes with any source file of these packages of ours."""
    paths = sorted(path for name in packages for path in (Path(__file__).parents[1] / name).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@contextmanager
def loading_from(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, pickle.UnpicklingError, zlib.error) as error:
        raise CacheError(
            f"The compiled code in {folder} cannot be loaded ({error}). Delete that folder, and the next run "
            "compiles it again."
        ) from error
