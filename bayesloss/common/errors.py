"""The errors and the warning that bayesloss raises on purpose."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """The claims or an option cannot be used. The message names the cause; the command exits with 2."""


class CacheError(Exception):
    """Compiled code cannot be kept or loaded. It is no ``ValueError``, which would only fail one model."""


class BayeslossWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


class NotedWarning(BayeslossWarning):
    """One that the result's notes repeat, so the command need not show it."""


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """An interrupt that arrives as a compiled function returns comes out of Numba inside a SystemError."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


def warn(message: object, category: type[BayeslossWarning] = BayeslossWarning) -> None:
    """At the line of the user's own code."""
    warnings.warn(str(message), category, skip_file_prefixes=(str(Path(__file__).parents[1]),))
