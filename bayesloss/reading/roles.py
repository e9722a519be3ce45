"""Which column of a table plays which role: as given, or where the table leaves no doubt."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
import pyarrow as pa

from bayesloss.common.notes import Note
from bayesloss.experience.columns.cells import is_empty, is_scalar
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.numerals import Numerals, are_numbers
from bayesloss.experience.columns.origin import COVARIATE, Origin, listed, option, show
from bayesloss.experience.columns.status import NO, YES
from bayesloss.reading import names
from bayesloss.reading.table import TAKES_NUMBER, RawTable, Request, numeric_cells

# Found unasked, these may be missing from some of the tables.
DISPENSABLE = ("date", "id", "valued", "booked", "year", "status", "currency")
_OPTIONAL = (*DISPENSABLE, *TAKES_NUMBER, "censored", "count", "by")
_CENTS = re.compile(r"\D{0,4}[\d.,' ]*\d[.,]\d?[1-9]0?\D{0,4}|\d+e-\d+")
_OPEN_OR_CLOSED = re.compile(r"(re-?)?(open|closed)")


class Roles:
    """`columns` maps a role to a column's position, and `constants` to one number for all rows."""

    def __init__(self, table: RawTable, request: Request) -> None:
        self.table, self.request = table, request
        self._error = Origin(table.name).error
        self.columns: dict[str, int] = {}
        self.constants: dict[str, object] = {}
        self.inferred: set[str] = set()  # the roles whose columns were found, and not given
        for role, value in request.roles.items():
            self._assign(role, value)
        self.number = numeric_cells(table.sample)  # by column, and then by row
        bounds = {"lower", "upper"} & set(self.columns)
        if len(bounds) == 1 or (bounds and "amount" in self.columns):
            raise self._error("give either the column of amounts, or both the lower and the upper bounds.")
        if not bounds and "amount" not in self.columns:
            self._find_amount()
        if "lower" in self.columns:
            self._find_count()
        self._take("censored")
        self._take("date")
        self._note_stacked_date()
        self._find_history()
        self._find_status()
        self._offer("currency", self._spare("currency"))
        for role in names.TERMS:
            self._find_term(role)

    @property
    def titles(self) -> dict[str, str]:
        return {role: self.table.titles[position] for role, position in self.columns.items()}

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

    def _list(self, positions: Sequence[int] = ()) -> str:
        """The names of these columns, or of all."""
        return listed([repr(self.table.titles[i]) for i in positions or range(len(self.table.titles))], 30)

    def _assign(self, role: str, value: object) -> None:
        flag = "by" if role == "segment" else role.split()[0]
        flag = "formula or --pool" if role.startswith(COVARIATE) else flag
        if not is_scalar(value) or isinstance(value, bool):
            kind = type(value).__name__
            raise self._error(f"{flag} must name a column, not be a {kind}; Claims takes arrays.")
        if role in TAKES_NUMBER and (not isinstance(value, str) or are_numbers([value])[0] or value == "inf"):
            self.constants[role] = self._number(role, value) if isinstance(value, str) else value
            return
        found = self._called(str(value).strip())
        if not found and str(value).strip().lower() == "none" and flag in _OPTIONAL:
            return
        if not found and self.request.like:
            raise self._error(
                f"columns are matched by name, but it lacks {show(value)}, the {role} of "
                f"{self.request.like}; its columns are {self._list()}. Rename one, or leave this table out."
            )
        if not found:
            raise self._error(
                f"there is no column {show(value)} for --{flag}; the columns are {self._list()}, or their "
                "numbers from 1."
            )
        if len(found) > 1:
            places = " or ".join(f"'column {i + 1}'" for i in found)
            raise self._error(f"{len(found)} columns are called {show(value)}; give --{flag} as {places}.")
        for other, position in self.columns.items():
            if position == found[0] and "amount" in (role, other):
                raise self._error(f"column {self._list(found)} cannot be both the {other} and the {role}.")
        self.columns[role] = found[0]

    def _called(self, text: str) -> list[int]:
        """The columns of this name: exactly, in any spelling, in a header of several rows, or by number."""
        key, titles = names.key(text), dict(enumerate(self.table.titles))
        is_place = "-" not in text and "." not in text
        return (
            [i for i in titles if titles[i] == text]
            or [i for i in titles if key and names.key(titles[i]) == key]
            or [i for i, aliases in self.table.aliases.items() if key in map(names.key, aliases)]
            or [i for i in titles if is_place and key in (str(i + 1), f"column{i + 1}")]
        )

    def _number(self, role: str, value: str) -> float:
        numerals = Numerals(pa.array([value]), role, Origin(f"--{role}"))
        if numerals.open.any() and not self.request.decimal:
            whole = value.replace(",", "").replace(".", "")
            raise self._error(f"--{role} {value} could be read in two ways: write {whole} or {value}0.")
        return float(numerals.values(self.request.decimal if numerals.open.any() else None)[0])

    def _is_numeric(self, i: int) -> bool:
        return bool(2 * self.number[i].sum() >= max(len(self._cells(i)), 1))

    def _spare(self, role: str = "", shared: tuple[str, ...] = (COVARIATE, "segment", "id ")) -> list[int]:
        """The columns with no role but a `shared` one; with a role, those of its name."""
        taken = [i for other, i in self.columns.items() if not other.startswith(shared)]
        spare = [i for i in range(len(self.table.titles)) if i not in taken]
        return [i for i in spare if not role or names.is_exactly(self.table.titles[i], role)]

    def _take(self, role: str) -> None:
        """The column of this name, if there is only one."""
        if len(found := self._spare(role, shared=(COVARIATE,))) == 1:
            self._offer(role, found)

    def _note_stacked_date(self) -> None:
        """A word over "Date" may name a group, as "Details" does, or another date, as "Settlement" does."""
        if "date" in self.columns or "date" in self.request.roles:
            return
        for i in self._spare():
            if any(names.is_exactly(label, "date") for label in self.table.aliases.get(i, ())):
                cause = (
                    f"If {self.table.titles[i]!r} dates the claims, name it with {option('date', 'COLUMN')}."
                )
                self.table.notes.append(note("dates_unused", cause=cause))

    def _offer(self, role: str, found: list[int]) -> None:
        if found and role not in self.request.roles and role not in self.columns:
            self.columns[role] = found[0]
            self.inferred.add(role)

    def _cells(self, i: int) -> list[str]:
        return [cell.lower() for cell in self.table.sample[i] if not is_empty(cell)]

    def _find_history(self) -> None:
        """The claim number, and the dates that order a claim's rows. Those of payments are no valuations."""
        keys = {i: names.key(self.table.titles[i]) for i in self._spare()}
        ids = sorted((i for i in keys if keys[i] in names.IDS), key=lambda i: names.IDS.index(keys[i]))
        # A column called "Claim" may hold the sum claimed.
        with_cents = [i for i in ids if keys[i] == "claim" and any(map(_CENTS.fullmatch, self._cells(i)))]
        self._offer("id", [i for i in ids if i not in with_cents])
        booked = self._spare("booked")
        if "valued" in self.columns and names.is_exactly(self.titles["valued"], "booked"):
            booked = [self.columns.pop("valued")]
        self._offer("valued", [] if booked else self._spare("valued"))
        if booked and self.request.repeats in ("sum", "last") and "valued" not in self.columns:
            self._offer("booked", booked)
        if "id" in self.inferred and "date" not in self.columns:  # numbers may start again in each year
            self._offer("year", self._spare("year"))

    def _find_status(self) -> None:
        """First one that speaks of open or closed claims, since a marital status has the same name."""
        named = self._spare("status")
        likely = [i for i in self._spare() if i in named or names.may_be_status(self.table.titles[i])]
        self._offer("status", [i for i in likely if any(map(_OPEN_OR_CLOSED.match, self._cells(i)))] + named)

    def _may_hold(self, i: int, role: str) -> bool:
        title, cells = self.table.titles[i], self._cells(i)
        if role == "censored":
            return names.may_be(title, role) and bool(cells) and set(cells) <= {*YES.split(), *NO.split()}
        if role == "count":
            is_id = names.key(title) == "number" and len(set(cells)) == len(cells)
            is_serial = is_id or self._counts_rows(i)
            return names.is_plainly(title, role) and self._is_numeric(i) and not is_serial
        if names.is_plainly(title, role):
            return not cells or any(map(str.isdigit, "".join(cells)))
        return names.may_be(title, role) and self._is_numeric(i)

    def _find_term(self, role: str) -> None:
        """Whether it is used is for its values to settle."""
        if role in self.request.roles or role in self.columns:
            return
        found = [i for i in self._spare() if self._may_hold(i, role)]
        if len(found) > 1:
            raise self._error(
                f"several columns could be the {role}: {self._list(found)}. Choose one with "
                f"{option(role, 'COLUMN')}, or give --{role} none."
            )
        self._offer(role, found)
        stand_ins = [i for i in self._spare(shared=()) if names.stands_in(self.table.titles[i], role)]
        self._offer(role, list(filter(self._is_numeric, stand_ins)))

    def _counts_rows(self, i: int) -> bool:
        cells = list(compress(self.table.sample[i], self.number[i]))
        whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 19 for cell in cells)
        return whole and set(np.diff(list(map(int, cells)))) == {1}

    def _find_amount(self) -> None:
        titles, free = self.table.titles, self._spare(shared=())
        numeric = list(filter(self._is_numeric, free))
        # A column named as an amount stays a candidate even if its numbers are badly written.
        named = [i for i in free if names.is_amount(titles[i])]
        found = [i for i in named if any(map(str.isdigit, "".join(self.table.sample[i])))]
        lower = [i for i in numeric if names.is_exactly(titles[i], "lower")]
        upper = [i for i in numeric if names.is_exactly(titles[i], "upper")]
        if len(lower) == len(upper) == 1:
            if not found:
                self.columns |= {"lower": lower[0], "upper": upper[0]}
                return
            raise self._error(
                f"it has both amounts ({self._list(found)}) and bounds ({self._list(lower + upper)}). Choose "
                f"with {option('amount', 'COLUMN')}, or with --lower and --upper."
            )
        found = found or [i for i in named if not self._cells(i)]
        others = [i for i in numeric if not names.is_other(titles[i]) and not self._counts_rows(i)]
        others = [i for i in others if not names.is_exactly(titles[i], "valued")] or others
        if any(names.is_plainly_amount(titles[i]) for i in found):
            others = [i for i in others if names.is_rival(titles[i])]
        found = sorted({*found, *others}) or named or (free if len(titles) == 1 else [])
        if len(found) != 1:
            cause = f"several columns could be the amount: {self._list(found)}"
            if not found:
                cause = f"no column looks like the amount; the columns are {self._list()}"
            raise self._error(f"{cause}. Choose one with {option('amount', 'COLUMN')}.")
        self.columns["amount"] = found[0]

    def _find_count(self) -> None:
        self._take("count")
        titles, numeric = self.table.titles, filter(self._is_numeric, self._spare(shared=()))
        doubts = [i for i in numeric if names.suggests(titles[i], "count") or not names.is_other(titles[i])]
        if doubts and "count" not in {*self.request.roles, *self.columns}:
            raise self._error(
                f"{self._list(doubts)} could be the number of claims in each group. Name the column with "
                f"{option('count', 'COLUMN')}, or give --count none if each row is one claim."
            )

    def used(self, unused: Iterable[str]) -> Note:
        hidden = {*unused, "year", "currency"}
        order = sorted(self.columns, key=lambda role: role not in ("amount", "lower", "upper"))
        used = [f"{self.titles[role]!r} ({role.split()[0]})" for role in order if role not in hidden]
        return note("columns_used", columns=used)
