"""Python's collector of garbage."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """For a process that is ours alone.

    Searching the libraries' objects takes a fifth of the time to import them, and most of that to exit.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def without_collecting() -> Iterator[None]:
    """Cells and pictures are so many small objects that the search for garbage takes a tenth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
