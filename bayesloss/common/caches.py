"""Where compiled code is kept between runs."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def source_digest(*packages: str) -> str:
    """A key that changes with any source file of these packages of ours."""
    paths = sorted(path for name in packages for path in (Path(__file__).parents[1] / name).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def compiled_folder() -> Path:
    """Numba misses edits to a function in another file, so the folder is named after all the source."""
    root = Path(os.environ.get("BAYESLOSS_CACHE") or user_cache_path("bayesloss"))
    return root / "compiled" / source_digest("kernels")
