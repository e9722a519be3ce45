"""Which column of a table plays which role: as asked, or where the table leaves no doubt."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from bayesloss.common.notes import Note
from bayesloss.experience.columns.cells import is_empty, is_scalar
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.numerals import Numerals, are_numbers
from bayesloss.experience.columns.origin import COVARIATE, Origin, listed, option, show
from bayesloss.experience.columns.status import NO, YES
from bayesloss.reading import names
from bayesloss.reading.table import TAKES_NUMBER, Request, Table, numeric_cells

_OPTIONAL = (
    "deductible",
    "limit",
    "rounding",
    "censored",
    "count",
    "date",
    "by",
    "id",
    "valued",
    "status",
    "currency",
)
# Found unasked, these may be missing from some of the tables.
DISPENSABLE = ("date", "id", "valued", "booked", "year", "status", "currency")


class Roles:
    """`columns` maps a role to a column's position, and `constants` to one number for all rows."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table, self.asked, self._error = table, request.roles, Origin(table.name).error
        self.like = request.like
        self.columns: dict[str, int] = {}
        self.constants: dict[str, float] = {}
        for role, value in self.asked.items():
            self._assign(role, value, request.decimal)
        self.unasked: set[str] = set()
        shape = (len(table.sample), len(table.columns))
        self.number = numeric_cells(table.sample).reshape(shape)
        self.filled = np.reshape([not is_empty(cell) for row in table.sample for cell in row], shape)
        bounds = {"lower", "upper"} & set(self.columns)
        if len(bounds) == 1 or (bounds and "amount" in self.columns):
            raise self._error("give either the column of amounts, or both the lower and the upper bounds.")
        if not bounds and "amount" not in self.columns:
            self._find_amount()
        if "lower" in self.columns:
            self._find_count()
        self._take("censored")
        self._take("date")
        self._find_history(request.repeats)
        self._find_status()
        self._offer("currency", self._spare("currency"))
        for role in names.TERMS:
            self._find_term(role)

    @property
    def titles(self) -> dict[str, str]:
        return {role: self.table.columns[position] for role, position in self.columns.items()}

    @property
    def main(self) -> str:
        return "amount" if "amount" in self.columns else "lower"

    @property
    def summed_role(self) -> str:
        """What a total would add up."""
        return next(role for role in ("amount", "count", "lower") if role in self.columns)

    @property
    def summed(self) -> int:
        return self.columns[self.summed_role]

    def _list(self, positions: Iterable[int]) -> str:
        return listed([repr(self.table.columns[i]) for i in positions], 30)

    def _assign(self, role: str, value: str | float, decimal: str | None) -> None:
        flag, titles = "by" if role == "segment" else role, self.table.columns
        flag = "formula or --pool" if role.startswith(COVARIATE) else flag.split()[0]
        if not is_scalar(value) or isinstance(value, bool):
            kind = type(value).__name__
            raise self._error(f"{flag} must name a column, not be a {kind}; Claims takes arrays.")
        if role in TAKES_NUMBER and (not isinstance(value, str) or are_numbers([value])[0] or value == "inf"):
            self.constants[role] = self._number(role, value, decimal)
            return
        text = str(value).strip()
        found = [i for i, title in enumerate(titles) if title == text]
        found = found or [i for i, title in enumerate(titles) if names.key(title) == names.key(text) != ""]
        found = found or [
            i for i, others in self.table.aliases.items() if names.key(text) in map(names.key, others)
        ]
        if not found and "-" not in text and "." not in text:
            found = [i for i in range(len(titles)) if names.key(text) in (str(i + 1), f"column{i + 1}")]
        if not found and text.lower() == "none" and flag in _OPTIONAL:
            return
        if not found and self.like:
            raise self._error(
                f"columns are matched by name, but it lacks {show(value)}, the {role} of {self.like}; its "
                f"columns are {self._list(range(len(titles)))}. Rename one, or leave this table out."
            )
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

    def _number(self, role: str, value: str | float, decimal: str | None) -> float:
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

    def named(self, role: str) -> list[int]:
        """A covariate may play another role too."""
        taken = [i for other, i in self.columns.items() if not other.startswith(COVARIATE)]
        return [
            i
            for i, title in enumerate(self.table.columns)
            if i not in taken and names.is_exactly(title, role)
        ]

    def _take(self, role: str) -> None:
        if role not in self.asked and len(found := self.named(role)) == 1:
            self.columns[role] = found[0]
            self.unasked.add(role)

    def _spare(self, role: str = "") -> list[int]:
        """The columns that at most group the claims; with a role, those of its name."""
        groups = (COVARIATE, "segment", "id ")
        taken = [i for other, i in self.columns.items() if not other.startswith(groups)]
        spare = [i for i in range(len(self.table.columns)) if i not in taken]
        return [i for i in spare if not role or names.is_exactly(self.table.columns[i], role)]

    def _offer(self, role: str, found: list[int]) -> None:
        if found and role not in self.asked and role not in self.columns:
            self.columns[role] = found[0]
            self.unasked.add(role)

    def _cells(self, i: int) -> list[str]:
        return [row[i].strip().lower() for row in self.table.sample if not is_empty(row[i].strip())]

    def _find_history(self, repeats: str | None) -> None:
        """The claim number, and the dates that order a claim's rows. Those of payments are no valuations."""
        keys = {i: names.key(self.table.columns[i]) for i in self._spare()}
        ids = sorted((i for i in keys if keys[i] in names.IDS), key=lambda i: names.IDS.index(keys[i]))
        cents = re.compile(
            r"\D{0,4}[\d.,' ]*\d[.,]\d?[1-9]0?\D{0,4}|\d+e-\d+"
        )  # "Claim" may be the sum claimed
        self._offer(
            "id", [i for i in ids if keys[i] != "claim" or not any(map(cents.fullmatch, self._cells(i)))]
        )
        booked = self._spare("booked")
        if "valued" in self.columns and names.is_exactly(self.titles["valued"], "booked"):
            booked = [self.columns.pop("valued")]
        self._offer("valued", [] if booked else self._spare("valued"))
        if booked and repeats in ("sum", "last") and "valued" not in self.columns:
            self.columns["booked"] = booked[0]
            self.unasked.add("booked")
        if "id" in self.unasked and "date" not in self.columns:  # numbers may start again in each year
            self._offer("year", self._spare("year"))

    def _find_status(self) -> None:
        """First one that speaks of open or closed claims, since a marital status has the same name."""
        named = self._spare("status")
        likely = [i for i in self._spare() if i in named or names.may_be_status(self.table.columns[i])]
        words = re.compile(r"(re-?)?(open|closed)")
        self._offer("status", [i for i in likely if any(map(words.match, self._cells(i)))] + named)

    def _may_hold(self, i: int, role: str) -> bool:
        title, cells = self.table.columns[i], self._cells(i)
        if role == "censored":
            return names.may_be(title, role) and bool(cells) and set(cells) <= {*YES.split(), *NO.split()}
        is_numeric = 2 * self.number[:, i].sum() >= max(len(cells), 1)
        if role == "count":
            is_serial = self._counts_rows(i) or (
                names.key(title) == "number" and len(set(cells)) == len(cells)
            )
            return names.is_plainly(title, role) and is_numeric and not is_serial
        if names.is_plainly(title, role):
            return not cells or any(character.isdigit() for character in "".join(cells))
        return names.may_be(title, role) and is_numeric

    def _find_term(self, role: str) -> None:
        """Whether it is used is for its values to settle."""
        if role in self.asked or role in self.columns:
            return
        if len(found := [i for i in self._spare() if self._may_hold(i, role)]) > 1:
            raise self._error(
                f"several columns could be the {role}: {self._list(found)}. Choose one with "
                f"{option(role, 'COLUMN')}, or give --{role} none."
            )
        self._offer(role, found)
        if others := [i for i in self._spare() if names.stands_in(self.table.columns[i], role)]:
            self._offer(role, [i for i in others if i in self._numeric()])

    def _counts_rows(self, i: int) -> bool:
        cells = [self.table.sample[row][i] for row in np.flatnonzero(self.number[:, i]).tolist()]
        whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 19 for cell in cells)
        return whole and set(np.diff(list(map(int, cells)))) == {1}

    def _find_amount(self) -> None:
        titles, numeric = self.table.columns, self._numeric()
        # A column named as an amount stays a candidate even if its numbers are badly written.
        named = [i for i in self._free() if names.is_amount(titles[i])]
        found = [i for i in named if any(c.isdigit() for row in self.table.sample for c in row[i])]
        lower, upper = ([i for i in self.named(role) if i in numeric] for role in ("lower", "upper"))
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
        others = [i for i in others if not names.is_exactly(titles[i], "valued")] or others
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
        titles, numeric = self.table.columns, self._numeric()
        doubts = [i for i in numeric if names.suggests(titles[i], "count") or not names.is_other(titles[i])]
        if doubts and "count" not in {*self.asked, *self.columns}:
            raise self._error(
                f"{self._list(doubts)} could be the number of claims in each group. Name the column with "
                f"{option('count', 'COLUMN')}, or give --count none if each row is one claim."
            )

    def used(self, unused: Iterable[str]) -> Note:
        hidden = {*unused, "year", "currency"}
        order = sorted(self.columns, key=lambda role: role not in ("amount", "lower", "upper"))
        used = [f"{self.titles[role]!r} ({role.split()[0]})" for role in order if role not in hidden]
        return note("columns_used", columns=used)
