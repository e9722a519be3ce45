"""Which column of a table plays which role: as asked, or where the table leaves no doubt."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from bayesloss.claims import names
from bayesloss.claims.cells import BLANKS, is_scalar
from bayesloss.claims.currencies import are_one_currency
from bayesloss.claims.numerals import Numerals, are_numbers
from bayesloss.claims.origin import Origin, option, show
from bayesloss.claims.table import Table, numeric_cells
from bayesloss.common.errors import InputError

TAKES_NUMBER = ("deductible", "limit", "rounding")


class Roles:
    """`columns` maps a role to a column's position, and `constants` to one number for all rows."""

    def __init__(self, table: Table, asked: Mapping[str, Any], decimal: str | None) -> None:
        self.table, self.asked = table, asked
        self.columns: dict[str, int] = {}
        self.constants: dict[str, float] = {}
        for role, value in asked.items():
            self._assign(role, value, decimal)
        self.unasked: set[str] = set()
        shape = (len(table.sample), len(table.columns))
        self.number = numeric_cells(table.sample).reshape(shape)
        self.filled = np.array(
            [[c.lower() not in BLANKS for c in row] for row in table.sample], bool
        ).reshape(shape)
        bounds = {"lower", "upper"} & set(self.columns)
        if len(bounds) == 1 or (bounds and "amount" in self.columns):
            raise self._error("give either the column of amounts, or both the lower and the upper bounds.")
        if not bounds and "amount" not in self.columns:
            self._find_amount()
        if "lower" in self.columns:
            self._find_count()
        self._take("censored")
        self._take("date")

    def _error(self, text: str) -> InputError:
        return InputError(f"{self.table.name}: {text}")

    def _list(self, positions: Any) -> str:
        titles = [repr(self.table.columns[i]) for i in positions]
        return ", ".join(titles[:30] + ["..."] * (len(titles) > 30))

    def _assign(self, role: str, value: Any, decimal: str | None) -> None:
        flag, titles = "by" if role == "segment" else role, self.table.columns
        if not is_scalar(value) or isinstance(value, bool):
            raise self._error(
                f"{flag} must name a column, not be a {type(value).__name__}; Claims takes arrays."
            )
        if role in TAKES_NUMBER and (not isinstance(value, str) or are_numbers([value])[0] or value == "inf"):
            self.constants[role] = self._number(role, value, decimal)
            return
        text = str(value).strip()
        found = [i for i, title in enumerate(titles) if title == text]
        found = found or [i for i, title in enumerate(titles) if names.key(title) == names.key(text) != ""]
        if not found:
            found = [i for i in range(len(titles)) if names.key(text) in (str(i + 1), f"column{i + 1}")]
            found *= "-" not in text and "." not in text
        if not found and text.lower() == "none" and role not in ("amount", "lower", "upper"):
            return
        if not found:
            raise self._error(
                f"there is no column {show(value)} for --{flag}; the columns are "
                f"{self._list(range(len(titles)))}, or their numbers from 1."
            )
        if len(found) > 1:
            places = " or ".join(f"'column {i + 1}'" for i in found)
            raise self._error(f"{len(found)} columns are called {show(value)}; give --{flag} as {places}.")
        for other, position in self.columns.items():
            if position == found[0] and "amount" in (role, other):
                raise self._error(f"column {self._list(found)} cannot be both the {other} and the {role}.")
        self.columns[role] = found[0]

    def _number(self, role: str, value: Any, decimal: str | None) -> Any:
        if not isinstance(value, str):
            return value
        numerals = Numerals(pa.array([value]), role, Origin(f"--{role}"))
        if numerals.open.any() and not decimal:
            whole = value.replace(",", "").replace(".", "")
            raise self._error(f"--{role} {value} could be read in two ways: write {whole} or {value}0.")
        return float(numerals.values(decimal if numerals.open.any() else None)[0])

    def _free(self) -> list[int]:
        return [i for i in range(len(self.table.columns)) if i not in self.columns.values()]

    def _numeric(self) -> list[int]:
        return [i for i in self._free() if 2 * self.number[:, i].sum() >= max(self.filled[:, i].sum(), 1)]

    def _named(self, role: str) -> list[int]:
        return [i for i in self._free() if names.is_exactly(self.table.columns[i], role)]

    def _take(self, role: str) -> None:
        if role not in self.asked and len(found := self._named(role)) == 1:
            self.columns[role] = found[0]
            self.unasked.add(role)

    def _counts_rows(self, i: int) -> bool:
        cells = [
            row[i] for row, is_number in zip(self.table.sample, self.number[:, i], strict=True) if is_number
        ]
        return (
            len(cells) > 2 and all(map(str.isdecimal, cells)) and set(np.diff(list(map(int, cells)))) == {1}
        )

    def _find_amount(self) -> None:
        titles, numeric = self.table.columns, self._numeric()
        # A column named as an amount stays a candidate even if its numbers are badly written.
        named = [i for i in self._free() if names.is_amount(titles[i])]
        found = [i for i in named if any(c.isdigit() for row in self.table.sample for c in row[i])]
        lower, upper = ([i for i in self._named(role) if i in numeric] for role in ("lower", "upper"))
        if len(lower) == len(upper) == 1:
            if not found:
                self.columns |= {"lower": lower[0], "upper": upper[0]}
                return
            raise self._error(
                f"it has both amounts ({self._list(found)}) and bounds ({self._list(lower + upper)}). Choose "
                f"with {option('amount', 'COLUMN')}, or with --lower and --upper."
            )
        found = found or [i for i in named if not self.filled[:, i].any()]
        others = [i for i in numeric if not names.is_other(titles[i]) and not self._counts_rows(i)]
        if any(names.is_plainly_amount(titles[i]) for i in found):
            others = [i for i in others if names.is_rival(titles[i])]
        found = sorted({*found, *others}) or named or (self._free() if len(titles) == 1 else [])
        if len(found) != 1:
            cause = f"several columns could be the amount: {self._list(found)}"
            if not found:
                cause = f"no column looks like the amount; the columns are {self._list(range(len(titles)))}"
            raise self._error(f"{cause}. Choose one with {option('amount', 'COLUMN')}.")
        self.columns["amount"] = found[0]

    def _find_count(self) -> None:
        self._take("count")
        doubts = [i for i in self._numeric() if "count" not in self.asked and "count" not in self.columns]
        titles = self.table.columns
        doubts = [i for i in doubts if names.suggests(titles[i], "count") or not names.is_other(titles[i])]
        if doubts:
            raise self._error(
                f"{self._list(doubts)} could be the number of claims in each group. Name the column with "
                f"{option('count', 'COLUMN')}, or give --count none if each row is one claim."
            )

    def notes(self) -> list[str]:
        titles = self.table.columns
        order = sorted(self.columns, key=lambda role: role not in ("amount", "lower", "upper"))
        used = ", ".join(f"{titles[self.columns[role]]!r} ({role})" for role in order)
        notes = [f"Columns used: {used}."]
        for role in names.TERMS:
            likely = [i for i in self._free() if names.suggests(titles[i], role)]
            if likely and role not in self.columns and role not in self.asked:
                notes.append(
                    f"Not used: {self._list(likely)}. If that is the {role}{' flag' * (role == 'censored')}, "
                    f"the fit needs it: give {option(role, 'COLUMN')}."
                )
        return notes

    def currency_column(self) -> int | None:
        return next(iter(self._named("currency")), None)


def currency_notes(column: Any, title: str) -> list[str]:
    found = sorted({str(cell).strip() for cell in column.unique().drop_null().to_pylist()} - {""})
    if are_one_currency(found):
        return []
    return [f"Column {title!r} holds several currencies ({', '.join(found[:6])}); no amount was converted."]
