"""From rows that share a claim number, which are valuations or payments, to one row for each claim."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.convert import NO_SEGMENT
from bayesloss.experience.claims.meaning import compact, take
from bayesloss.experience.columns.cells import BLANKS, Column, chunks, is_among, matches
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import COVARIATE, SHOWN, listed, option, show
from bayesloss.reading.parts import Part

_MOST_CORRECTED = 0.05  # of the claims with several valuations, the share whose date or segment may change
_ROUND_OFF = 1e-12
_IDENTITY = ("date", "year", "segment")
_TERMS = ("deductible", "limit", "rounding")


def _numbered(ids: Sequence[Column]) -> tuple[np.ndarray, np.ndarray]:
    """A number from 0 for each claim, and which rows have no id. Each of those is a claim of its own."""
    text = pc.binary_join_element_wise(*ids, pa.scalar("\0", ids[0].type)) if len(ids) > 1 else ids[0]
    encoded = pc.dictionary_encode(pa.concat_arrays(chunks(text)))
    claim = np.array(encoded.indices, np.int64)
    blank = is_among(ids[0], BLANKS)
    claim[blank] = len(encoded.dictionary) + np.arange(blank.sum())
    return claim, blank


def _is_filled(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "U":
        return (values != "") & (values != NO_SEGMENT)
    return ~np.isnan(values)


class Repeats:
    """`arrays` and `origin` end up with a row for each claim. The time is linear in the rows.

    `tables` numbers the table of each row.
    """

    def __init__(self, part: Part, tables: np.ndarray) -> None:
        self.arrays, self.origin, self.tables = dict(part.arrays), part.origin, tables
        self.roles, self.request = part.roles, part.roles.request
        # The columns that together name a claim.
        self.ids = [part.texts[role] for role in sorted(part.texts) if not role.startswith(COVARIATE)]
        self.is_merged = False
        self.valued = self.request.cutoff  # the day at which the amounts stand, if that is known
        self._cut()
        if not self.ids:
            self._check_without_ids()
            return
        self.claim, self.unnamed = _numbered(self.ids)
        self.sizes = np.bincount(self.claim)
        self.shared = self.sizes[self.claim] > 1
        if self.request.repeats == "keep":
            self._check_reversals()
        elif self.shared.any() or (self.request.repeats and self.unnamed.any()):
            self._merge()

    def _keep(self, rows: np.ndarray) -> None:
        self.arrays = {role: take(values, rows) for role, values in self.arrays.items()}
        self.ids = [column.filter(pa.array(rows)) for column in self.ids]
        self.tables = take(self.tables, rows)
        self.origin = self.origin.among(np.flatnonzero(rows))

    def _cut(self) -> None:
        """Leave out what was not yet known on the day that was given."""
        role = "valued" if "valued" in self.arrays else "booked"
        if role not in self.arrays:
            return
        if (cutoff := self.request.cutoff) is not None:
            days = self.arrays[role]
            self.origin.refuse(np.isnat(days), "there is no date in {rows}.", role)
            if (late := days > cutoff).all():
                raise self.origin.error(f"no row is as early as {cutoff}; the first is {days.min()}.", role)
            self.origin.notes.append(note("valued_up_to", day=str(cutoff), count=int(late.sum())))
            self._keep(~late)
        if role == "valued" and not np.isnat(latest := np.fmax.reduce(self.arrays[role])):
            self.valued = latest

    def _check_without_ids(self) -> None:
        advice = f"Name the column of claim numbers with {option('id', 'COLUMN')}"
        if self.request.repeats in ("sum", "last"):
            raise self.origin.error(f"nothing tells which rows belong to one claim. {advice}.")
        if "valued" in self.arrays and not self.request.repeats and "id" not in self.request.roles:
            days = self.arrays["valued"]
            if np.fmin.reduce(days) < np.fmax.reduce(days):
                raise self.origin.error(
                    f"it has several valuations, so a claim may have several rows. {advice}, or give "
                    "--id none if each row is a claim.",
                    "valued",
                )

    def _named(self, rows: np.ndarray) -> str:
        """The first claims that have such rows: "'C1' in rows 2, 3; 'C7' in rows 9, 12"."""
        found: list[str] = []
        rows = rows.copy()
        while rows.any() and len(found) < 3:
            own = np.flatnonzero(self.claim == self.claim[rows.argmax()])
            labels = listed([str(self.origin.label(row)) for row in own[: SHOWN + 1].tolist()])
            found.append(f"{show(self.ids[0][int(own[0])])} in rows {labels}")
            rows[own] = False
        return "; ".join(found + ["..."] * bool(rows.any()))

    def _check_reversals(self) -> None:
        amount = self.arrays[self.roles.main]
        has_payment = np.bincount(self.claim, amount > 0) > 0
        if (reversals := (amount < 0) & has_payment[self.claim]).any() and not self.request.trust_rows:
            raise self.origin.error(
                f"negative rows reverse other rows of their claims ({self._named(reversals)}), so the rows "
                f"are no claims. Add them up with {option('repeats', 'sum')}."
            )

    def _unsettled(self, rows: np.ndarray, what: str = "a claim number") -> InputError:
        advice = f" If they have valuation dates, give {option('valued', 'COLUMN')}."
        return self.origin.error(
            f"{int(rows.sum()):,} rows share {what} with another: {self._named(rows)}. Give "
            f"{option('repeats', 'sum')} if they are payments and reversals, --repeats last if each replaces "
            f"those before it, or --repeats keep if each is a claim of its own."
            + ("" if "valued" in self.arrays else advice),
            "id",
        )

    def _last(self, among: np.ndarray) -> np.ndarray:
        """For each row, the last of these rows in its claim, by date and then by place; or itself if none."""
        size = len(self.claim)
        rank = np.arange(size)
        if (days := self.arrays.get("valued", self.arrays.get("booked"))) is not None:
            rank += size * np.where(np.isnat(days), 0, (days - np.datetime64("0000-01-01")).astype(np.int64))
        best = np.full(len(self.sizes), -1)
        np.maximum.at(best, self.claim[among], rank[among])
        return np.where(best[self.claim] < 0, np.arange(size), best[self.claim] % size)

    def _current(self, last: np.ndarray) -> np.ndarray:
        """The rows of each claim's latest valuation: all of them, if there are no valuations."""
        repeats = self.request.repeats
        if "valued" not in self.arrays:
            if not repeats:
                raise self._unsettled(self.shared)
            return np.ones(len(last), bool)
        days = self.arrays["valued"]
        blank = np.isnat(days) & self.shared
        self.origin.refuse(blank, "a claim has several rows, and no date in {rows}.", "valued")
        pairs = pc.dictionary_encode(pa.array(self.claim << 23 | (days.astype(np.int64) & 2**23 - 1))).indices
        tied = np.bincount(pairs)[pairs] > 1
        if tied.any() and not repeats:
            raise self._unsettled(tied, "a claim number and a valuation")
        current = (days == days[last]) | ~self.shared
        if repeats == "sum" and not current.all() and ("valued" in self.roles.inferred or not tied.any()):
            raise self.origin.error(
                f"claims have several valuations ({self._named(~current)}). If each row holds a change, add "
                "them all up with --repeats sum --valued none. If each holds the amount to date, leave "
                f"out --repeats, or give --valued {self.origin.columns['valued']} to add up the rows of the "
                "latest valuation.",
                "valued",
            )
        return current

    def _check_restarts(self, last: np.ndarray) -> None:
        """Tables that are each numbered from 1, with no dates to tell whether they hold the same claims."""
        if "id" not in self.roles.inferred or self.arrays.keys() & {"date", "year"}:
            return
        if (rows := (self.tables != self.tables[last]) & matches(self.ids[0], r"^\D*0*1$")).any():
            raise self.origin.error(
                f"the claim numbers seem to start again in each table ({self._named(rows)}). If a number is "
                f"the same claim in all, say so with --id {self.origin.columns['id']}. Otherwise number them "
                "apart, or give --repeats keep if each row is a claim.",
                "id",
            )

    def _agreed(self, role: str) -> np.ndarray:
        """Each claim's latest value that is not blank. Valuations may correct it; payments must agree."""
        values = self.arrays[role]
        filled = _is_filled(values)
        latest = values[self._last(filled)]
        if not (differs := filled & (values != latest)).any():
            return latest
        count = np.count_nonzero(np.bincount(self.claim, differs))
        is_rare = count <= _MOST_CORRECTED * np.count_nonzero(self.sizes > 1)
        title = self.origin.columns[role]
        if self.request.repeats != "sum" and (is_rare or role not in _IDENTITY):
            self.origin.notes.append(note("corrected", count=count, column=title, rows=self._named(differs)))
            return latest
        own = self.origin.columns["id"]
        advice = f"Correct them; or if they are different claims, give --id {own} --id COLUMN with a column "
        advice += "that tells them apart (a list in Python), or --repeats keep if each row is a claim."
        if role == "date":
            advice += " If these are not the dates of the losses, give --date COLUMN or --date none."
        if role == "year":
            advice += f" If they are one claim, say so with --id {own}."
        fault = f"rows of one claim number differ in {title}: {self._named(differs)}."
        raise self.origin.error(f"{fault} {advice}")

    def _sums(self, current: np.ndarray) -> np.ndarray:
        if "amount" not in self.arrays or "count" in self.roles.columns.keys() - self.roles.inferred:
            raise self.origin.error("--repeats sum adds up amounts, not bounds or rows with counts.")
        amount = self.arrays["amount"]
        known = current & ~np.isnan(amount)
        has_any = np.bincount(self.claim, known) > 0
        blank = current & ~known & has_any[self.claim]
        if not self.request.drop_invalid:
            advice = f"Correct them, or add up the others with {option('drop_invalid')}."
            self.origin.refuse(blank, "a payment is blank in {rows}. " + advice, "amount")
        self.origin.note("blank_payments", blank)
        payments = np.where(known, amount, 0.0)
        sums, sizes = np.bincount(self.claim, payments), np.bincount(self.claim, np.abs(payments))
        # Decimals do not add up exactly, and a sum must not miss zero, its deductible or its limit for that.
        rounded = np.round(sums, 6)
        with np.errstate(invalid="ignore"):
            sums = np.where(np.abs(sums - rounded) <= _ROUND_OFF * sizes, rounded, sums)
        return np.where(has_any, sums, np.nan)[self.claim]

    def _merge(self) -> None:
        last = self._last(np.ones(len(self.claim), bool))
        current = self._current(last)
        fault = "there is no claim number in {rows}, so nothing tells to which claim that belongs."
        self.origin.refuse(self.unnamed, fault + " Fill it in.", "id")
        self._check_restarts(last)
        merged = {}
        for role, values in self.arrays.items():
            if (role in _IDENTITY + _TERMS or role.startswith(COVARIATE)) and compact(values) is values:
                merged[role] = self._agreed(role)
            elif role == "status" and self.request.repeats == "sum":
                merged[role] = values[self._last(~np.isnan(values))]
        if self.request.repeats == "sum":
            merged["amount"] = self._sums(current)
            how = "sum" if current.all() else "latest_sum"
        else:
            how = "latest" if "valued" in self.arrays else "last"
        counted = last == np.arange(len(last))
        self.origin.notes.append(note(f"repeats_{how}", rows=len(last), claims=int(counted.sum())))
        self.arrays |= merged
        self._keep(counted)
        label, names = self.origin.label, self.ids[0]
        self.origin = replace(self.origin, label=lambda i: f"{label(i)} for claim {show(names[i])}")
        self.is_merged = True
