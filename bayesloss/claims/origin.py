"""Where values came from, so that a message names rows and columns as the user sees them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesloss.common.text import plural

SHOWN = 5


def option(name: str, value: str | None = None) -> str:
    """An option as the command and as Python spell it."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{flag} ({name}=True in Python)"
    return f"{flag} {value} ({name}= in Python)"


def show(value: Any) -> str:
    value = value.as_py() if hasattr(value, "as_py") else value
    if isinstance(value, float):
        return "blank" if np.isnan(value) else f"{value:.12g}"
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


@dataclass(frozen=True)
class Origin:
    name: str
    columns: Mapping[str, str] = field(default_factory=dict)
    label: Callable[[int], Any] = lambda position: position + 1

    def where(self, role: str) -> str:
        return f"{self.name}, column {self.columns[role]}" if role in self.columns else self.name

    def rows(self, mask: np.ndarray, values: Any = None) -> str:
        """The first rows of a mask, with their values: "row 4: -250; row 9: 0; ..."."""
        found = np.flatnonzero(mask)
        parts = [
            f"row {self.label(i)}" + ("" if values is None else f": {show(values[i])}")
            for i in found[:SHOWN].tolist()
        ]
        return (", " if values is None else "; ").join(parts + ["..."] * (len(found) > SHOWN))

    def some(self, mask: np.ndarray, values: Any = None) -> str:
        """How many rows, and the first of them: "2 rows (row 4, row 9)"."""
        return f"{plural(int(mask.sum()), 'row')} ({self.rows(mask, values)})"
