"""The error and the warning that bayesloss raises on purpose."""

import warnings
from pathlib import Path


class InputError(ValueError):
    """The claims or an option cannot be used. The message names the cause; the command exits with 2."""


class BayeslossWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


class NotedWarning(BayeslossWarning):
    """One that the result's notes repeat, so the command need not show it."""


def warn(message: object, category: type[BayeslossWarning] = BayeslossWarning) -> None:
    """At the line of the user's own code."""
    warnings.warn(str(message), category, skip_file_prefixes=(str(Path(__file__).parents[1]),))
