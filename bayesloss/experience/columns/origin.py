"""Where values came from, so that a message names rows and columns as the user sees them."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import plural
from bayesloss.experience.columns.cells import Column
from bayesloss.experience.columns.notes import note

SHOWN = 5
COVARIATE = "covariate "  # a covariate's role is this and its name
DAY_ZERO, DAY_ZERO_1904 = datetime.date(1899, 12, 30), datetime.date(1904, 1, 1)  # of serial numbers


def option(name: str, value: str | None = None) -> str:
    """An option as the command and as Python spell it."""
    flag = "--" + name.replace("_", "-")
    return f"{flag} ({name}=True in Python)" if value is None else f"{flag} {value} ({name}= in Python)"


DROP_ADVICE = f"Correct them, or leave them out with {option('drop_invalid')}."


def show(value: object) -> str:
    value = value.as_py() if hasattr(value, "as_py") else value
    if isinstance(value, float):
        return "blank" if np.isnan(value) else f"{value:.12g}"
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: Sequence[str], most: int = SHOWN, separator: str = ", ") -> str:
    return separator.join([*items[:most], "..."] if len(items) > most else items)


@dataclass(frozen=True)
class Origin:
    """The source's name, its columns by role and the number of each row. It collects the notes on them."""

    name: str
    columns: Mapping[str, str] = field(default_factory=dict)
    label: Callable[[int], object] = lambda position: position + 1
    notes: list[Note] = field(default_factory=list)
    day_zero: datetime.date = DAY_ZERO
    places: Mapping[str, int] = field(default_factory=dict)  # of a sheet's columns, from 0
    signs: set[str] = field(default_factory=set)  # the currencies found so far
    periods: set[tuple[int, bool]] = field(default_factory=set)  # of the dates: months, and whether fiscal

    @property
    def is_fiscal(self) -> bool:
        return any(is_fiscal for _, is_fiscal in self.periods)

    def among(self, rows: np.ndarray) -> "Origin":
        """For the rows at these positions alone, which keep their numbers."""
        return replace(self, label=lambda position: self.label(int(rows[position])))

    def error(self, text: str, role: str = "") -> InputError:
        where = f"{self.name}, column {self.columns[role]}" if role in self.columns else self.name
        return InputError(f"{where}: {text}")

    def rows(self, mask: np.ndarray, values: Column | None = None) -> str:
        """The first rows of a mask, with their values: "row 4: -250; row 9: 0; ..."."""
        found = np.flatnonzero(mask)[: SHOWN + 1].tolist()
        if values is None:
            return listed([f"row {self.label(i)}" for i in found])
        return listed([f"row {self.label(i)}: {show(values[i])}" for i in found], separator="; ")

    def some(self, mask: np.ndarray, values: Column | None = None) -> str:
        """How many rows, and the first of them: "2 rows (row 4, row 9)"."""
        return f"{plural(int(mask.sum()), 'row')} ({self.rows(mask, values)})"

    def refuse(self, mask: np.ndarray, text: str, role: str = "", values: Column | None = None) -> None:
        """An error about these rows, if there are any. They are listed where the text says {rows}."""
        if mask.any():
            raise self.error(text.replace("{rows}", self.some(mask, values)), role)

    def note(self, code: str, mask: np.ndarray, values: Column | None = None, **more: object) -> None:
        """A note on these rows, if there are any."""
        if mask.any():
            self.notes.append(note(code, count=int(mask.sum()), rows=self.rows(mask, values), **more))
