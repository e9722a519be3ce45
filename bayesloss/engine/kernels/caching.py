"""Where compiled functions are kept between runs.

Numba's own cache misses edits to a function in another file, and can be moved only for the whole process. So
our functions, and no others, are given this one.
"""

import os
import pickle
import sys
import zlib
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path

import numba
from numba.core import serialize
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from bayesloss.common.caches import loading_from, source_digest
from bayesloss.common.errors import CacheError, InputError
from bayesloss.common.files import as_path, write_bytes


def _digest(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:12]


@cache
def compiled_folder() -> Path:
    """It is named after all that machine code depends on: the processor, the compiler and the kernels."""
    root = as_path(os.environ.get("BAYESLOSS_CACHE") or user_cache_path("bayesloss"))
    system, processor, features = cpu_target.target_context.codegen().magic_tuple()
    compiler = _digest((system, features, sys.implementation.cache_tag, numba.__version__))
    return root / "compiled" / f"{processor}-{compiler}-{source_digest('engine/kernels')}"


class DiskCache(NullCache):
    """A file for each signature of a function. It is compressed, so zlib's checksum finds any damage."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._name = function.__name__
        self._source = Path(function.__code__.co_filename).read_bytes()  # It may lie outside the kernels.

    def path(self, signature: object) -> Path:
        return compiled_folder() / f"{self._name}-{_digest((signature, self._source))}"

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        path = self.path(signature)
        if not os.path.exists(path):
            return None
        with loading_from(compiled_folder()):
            parts = pickle.loads(zlib.decompress(path.read_bytes()))
        rtsys.initialize(context)  # Machine code needs this, and none of the rest that compiling loads.
        return CompileResult._rebuild(context, *parts)

    def save_overload(self, signature: object, result: CompileResult) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address of this process, and so cannot be kept.")
        try:
            write_bytes(zlib.compress(serialize.dumps(result._reduce())), self.path(signature))
        except InputError as error:
            raise CacheError(
                f"Cannot keep compiled code in {compiled_folder()}. Set BAYESLOSS_CACHE to a folder that can "
                "be written, on a disk that has room."
            ) from error
