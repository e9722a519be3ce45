"""Python's collector of garbage, in a process that is ours alone."""

import atexit
import gc


def collect_seldom() -> None:
    """Searching the libraries' objects takes a fifth of the time to import them, and most of that to exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
