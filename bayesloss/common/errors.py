"""The error and the warning that bayesloss raises on purpose."""


class InputError(ValueError):
    """The claims or an option cannot be used. The message names the cause; the command exits with 2."""


class BayeslossWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""
