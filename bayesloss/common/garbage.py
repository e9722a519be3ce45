"""How memory is freed: by Python's collector of garbage, and by the C library."""

import atexit
import ctypes
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # The numbers of glibc's settings.


def collect_seldom() -> None:
    """For a process that is ours alone.

    Searching the libraries' objects takes a fifth of the time to import them, and most of that to exit.
    Mapping NumPy's temporaries afresh takes a fifth of LOO, so glibc is told to keep freed blocks.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        with suppress(AttributeError):  # Another C library.
            ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, 2**27)
            ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, 2**25)


def with_room[**P, T](function: Callable[P, T], /, *arguments: P.args, **options: P.kwargs) -> T:
    """Call a function that goes deep, as compiling and importing do.

    Python keeps its frames in small blocks, and maps and unmaps one whenever the calls cross an edge: 200,000
    times in a first run. This frame asks for so much that its block has a megabyte to spare.
    """
    return function(*arguments, **options)


with_room.__code__ = with_room.__code__.replace(co_stacksize=2**17)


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
