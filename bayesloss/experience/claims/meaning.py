"""What a row says about its ground-up loss: the checks, and the bounds that the likelihood uses."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.text import plural
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import COVARIATE, DROP_ADVICE, Origin, option, show

MAX_ROWS = 20_000_000
MAX_COUNT = 1e15  # below this a float holds every whole number
_ROUND_OFF = 1e-14  # a net amount plus its deductible may miss the limit by a last digit
FLAG_RULE = "a censoring flag must be yes/no, true/false, 1/0 or Open/Closed"
_ZERO, _BELOW = "zero", "below the deductible"
_FEW_BLANKS = 0.25  # among deductibles, a larger share of blanks is a way of writing none
_ABSENT = {"deductible": 0.0, "limit": np.inf, "rounding": 0.0, "censored": 0.0, "count": 1.0}


@dataclass(frozen=True)
class RowOptions:
    """The options that say how rows become claims, whether they come from arrays or from a table."""

    net: bool = False
    drop_invalid: bool = False
    zeros: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None


def compact(values: np.ndarray) -> np.ndarray:
    """One value in place of a broadcast view of it."""
    return values[:1] if len(values) > 1 and values.strides == (0,) else values


def take(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    few = compact(values)
    return values[mask] if few is values else np.broadcast_to(few, (int(mask.sum()),))


def caps_payments(net: np.ndarray, limit: np.ndarray, deductible: np.ndarray | float) -> bool:
    """Whether net amounts stop at the limit itself, where a ground-up limit would stop them sooner."""
    at, sooner = (np.isclose(net + x, limit, _ROUND_OFF, 0) & (deductible > 0) for x in (0.0, deductible))
    return bool(at.sum() > sooner.sum() and not np.any(net > limit * (1 + _ROUND_OFF)))


def check_size(rows: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name}: more than {MAX_ROWS:,} rows, which is the most that can be read. "
            f"Merge equal claims and give their number with {option('count', 'COLUMN')}."
        )


def check_variety(arrays: Mapping[str, np.ndarray], name: str) -> None:
    amount = arrays["amount"]
    if not len(amount):
        raise InputError(f"{name}: there are no claims.")
    if amount.min() == amount.max():
        n = arrays["count"].sum()
        what = "there is only one claim" if n == 1 else f"all {n:,.0f} claims are equal"
        raise InputError(f"{name}: {what} ({show(amount[0])}); a fit needs at least two different amounts.")
    if np.isinf(arrays["upper"]).all():
        raise InputError(
            f"{name}: every claim is censored, so nothing bounds the losses from above. "
            "Check the limit and the censoring flag."
        )


class Rows:
    """Turns columns of numbers, with NaN for a blank, into checked ground-up claims."""

    def __init__(self, given: Mapping[str, np.ndarray], origin: Origin, options: RowOptions) -> None:
        self.given, self.origin, self.net = given, origin, options.net
        self.role = "amount" if "amount" in given else "lower"
        self.size = len(given[self.role])
        if self.net and "deductible" not in given:
            advice = f"give it with {option('deductible', 'COLUMN or NUMBER')}."
            raise origin.error(f"net amounts need the deductible that was taken off them; {advice}")
        if self.role == "lower" and "rounding" in given:
            raise origin.error("a rounding unit applies to amounts, not to bounds.")
        self.deductible, self.limit, self.unit, self.flag, self.count = map(self._filled, _ABSENT)
        self.keep = self.count != 0
        origin.note("zero_counts", ~self.keep)
        if self.net and "limit" in given and caps_payments(given[self.role], self.limit, self.deductible):
            self.limit = self.limit + self.deductible
            origin.notes.append(note("payment_limit"))
        self._check_terms()
        if "open" in given and given["open"].any():
            self.flag = np.where(given["open"], 1.0, self.flag)
        self.unsized = self._take_unsized()
        self.zeros = self._take_zeros(options.zeros)
        self._check_blank_deductibles()
        self.left_out = self._screen(options.drop_invalid)

    def _take_unsized(self) -> np.ndarray:
        """Open claims with no amount beyond their deductible. They count, and say nothing of their size."""
        if not compact(self.flag).any():
            return np.broadcast_to(False, (self.size,))
        x, floor = self.given[self.role], 0.0 if self.net else self.deductible
        unsized = (self.flag == 1) & (np.isnan(x) | (x == 0) | ((x > 0) & (x < floor)))
        self.origin.note("open_unsized", unsized & self.keep)
        self.given = {**self.given, self.role: np.where(unsized, floor, x)}
        return unsized

    def _check_blank_deductibles(self) -> None:
        """A claim with no deductible stands for all the small losses that the others could not show."""
        if "deductible" not in self.given or len(compact(self.given["deductible"])) == 1:
            return
        x = self.given[self.role]
        claims = self.keep & ((x > 0) | self.unsized | (self.role == "lower"))
        blank = np.isnan(self.given["deductible"]) & claims
        filled = self.deductible[claims & ~blank]
        if 0 < blank.sum() < _FEW_BLANKS * claims.sum() and 2 * np.count_nonzero(filled) > len(filled):
            fault = "the deductible is blank in {rows}, though most claims have one."
            self.origin.refuse(blank, fault + " Fill it in, with 0 where there was none.", "deductible")
        self.origin.note("blank_deductibles", blank)

    def _take_zeros(self, choice: str | None) -> dict[str, np.ndarray]:
        """The rows of the claims closed without payment, if they are kept."""
        if choice not in (None, "keep", "drop"):
            raise InputError(f"The zeros must be keep or drop; got {choice!r}.")
        x = self.given[self.role]
        is_zero = (x == 0) & (self.given.get("upper", x) == 0) & (self.flag == 0) & (self.count > 0)
        if choice is None or not is_zero.any():
            return {}
        self.keep &= ~is_zero
        self.origin.note(f"zeros_{choice}", is_zero, claims=float(self.count[is_zero].sum()))
        if choice == "drop":
            return {}
        return {role: values[is_zero] for role, values in ({"count": self.count} | self._labels()).items()}

    def _labels(self) -> dict[str, np.ndarray]:
        """What tells of a claim, and not of its size."""
        labels = {role: self.given[role] for role in ("date", "segment") if role in self.given}
        return labels | {role: values for role, values in self.given.items() if role.startswith(COVARIATE)}

    def _filled(self, role: str) -> np.ndarray:
        values = compact(self.given.get(role, np.array([_ABSENT[role]])))
        blank = np.isnan(values)
        if role != "count" and blank.any():
            if role == "censored" and (values == 0).any():
                self.origin.note("blank_flags", blank)
            values = np.where(blank, _ABSENT[role], values)
        return np.broadcast_to(values, (self.size,))

    def _check_terms(self) -> None:
        """Faults in the terms are never left out: such rows are no random sample of the claims."""
        deductible, unit, flag, count = map(compact, (self.deductible, self.unit, self.flag, self.count))
        whole = np.isnan(count) | ((count >= 0) & (count <= MAX_COUNT) & (count == np.floor(count)))
        above = "a limit is a ground-up amount and must be above the deductible and above 0 (blank for none)"
        for role, good, expected in (
            ("deductible", (deductible >= 0) & (deductible < np.inf), "a deductible must be 0 or more"),
            ("limit", compact(self.limit) > deductible, above),
            ("rounding", (unit >= 0) & (unit < np.inf), "a rounding unit must be 0 or more"),
            ("censored", (flag == 0) | (flag == 1), FLAG_RULE),
            ("count", whole, "a count must be a whole number, 0 or more"),
        ):
            if not good.all():
                values = self.given[role]
                got = show(values[0]) if len(good) == 1 else f"so in {self.origin.some(~good, values)}"
                raise self.origin.error(f"{expected}, not {got}.", role)

    def _faults(self) -> dict[str, np.ndarray]:
        x = self.given[self.role]
        floor = 0.0 if self.net else self.deductible
        top = self.given.get("upper", x)
        faults = {
            _ZERO: (x == 0) & (top == 0) & ~self.unsized,
            "negative": x < 0,
            "blank": np.isnan(x),
            "infinite": x == np.inf,
        }
        if "rounding" in self.given:  # a zero is a claim below half the unit
            faults[_ZERO] &= (self.unit == 0) | (self.flag == 1)
        if self.role == "lower":
            faults["with the upper bound below the lower"] = top < x
            faults["with no bound on either side"] = (x == 0) & ~(top < np.inf) & ~self.unsized
        reach = x + self.unit / 2 if "rounding" in self.given else top
        faults[_BELOW] = (x < floor) & (reach <= floor) & (reach > 0)
        return faults | {"with a blank count": np.isnan(self.count)}

    def _screen(self, drop_invalid: bool) -> int:
        bad = np.zeros(self.size, bool)
        kinds = {}
        for kind, mask in self._faults().items():
            if rows := int(np.count_nonzero(mask & self.keep & ~bad)):
                kinds[kind] = rows
                bad |= mask & self.keep
        if not kinds:
            return 0
        total = sum(kinds.values())
        causes = [f"{rows:,} {kind}" for kind, rows in kinds.items()]
        x = self.given[self.role]
        if drop_invalid:
            code = "invalid_groups" if "count" in self.given else "invalid_rows"
            claims = float(np.nansum(self.count[bad]))
            self.origin.note(code, bad, x, size=self.size, causes=causes, claims=claims)
            self.keep &= ~bad
            return total
        advice = DROP_ADVICE
        if _BELOW in kinds and not self.net:
            advice += f" If the amounts are net of the deductible, say so with {option('net')}."
        if _ZERO in kinds:
            advice += f" To count zeros as claims closed without payment, give {option('zeros', 'keep')}."
        if _ZERO in kinds and self.net:
            advice += " A net amount of zero does not tell how large the loss was."
        rule = "a positive amount, at least its deductible" if _BELOW in kinds else "a positive amount"
        share = f"{total:,} of {plural(self.size, 'row')} {'is' if total == 1 else 'are'}"
        found = f"{', '.join(causes)} ({self.origin.rows(bad, x)})"
        raise self.origin.error(f"a claim must be {rule}, but {share} not: {found}. {advice}", self.role)

    def _ground_up(self, role: str) -> np.ndarray:
        return self.given[role] + self.deductible if self.net else self.given[role]

    def _censor(self, lower: np.ndarray, upper: np.ndarray, stated: np.ndarray) -> tuple[np.ndarray, ...]:
        flagged = self.flag == 1
        capped = stated >= compact(self.limit) * (1 - _ROUND_OFF)
        over = capped & (stated > compact(self.limit) * (1 + _ROUND_OFF))
        self.origin.note("above_limit", over & self.keep, net=bool(self.net))
        if "censored" in self.given and "limit" in self.given:
            self.origin.note("unflagged", capped & ~flagged & self.keep)
            self.origin.note("flag_not_limit", flagged & ~capped & self.keep)
        censored = flagged | capped
        if not censored.any():
            return lower, upper
        lower = np.where(capped, self.limit, np.where(flagged, stated, lower))
        return lower, np.where(censored, np.inf, upper)

    def _round(self, amount: np.ndarray) -> tuple[np.ndarray, ...]:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            steps = self.given["amount"] / self.unit
            off_grid = np.abs(steps - np.round(steps)) > 1e-6 + steps * _ROUND_OFF
        self.origin.note("off_grid", off_grid & self.keep & (amount < self.limit))
        self.origin.note("rounded_zeros", (self.given["amount"] == 0) & self.keep & ~self.unsized)
        # A loss beyond the limit would have been recorded at the limit.
        return amount - self.unit / 2, np.minimum(amount + self.unit / 2, self.limit)

    def arrays(self) -> dict[str, np.ndarray]:
        amount = lower = upper = self._ground_up(self.role)
        if self.role == "lower":
            upper = self._ground_up("upper")
            upper = np.where(np.isnan(upper), np.inf, upper)
        elif "rounding" in self.given:
            lower, upper = self._round(amount)
        lower, upper = self._censor(lower, upper, amount)
        if self.role == "lower" or "rounding" in self.given:
            lower = np.maximum(lower, self.deductible)
            with np.errstate(invalid="ignore"):  # rows that are left out may hold infinities
                middle = np.where(upper < np.inf, lower + (upper - lower) / 2, lower)
            unknown = (self.role == "lower") | (amount < self.deductible) | (self.given[self.role] == 0)
            amount = np.where(unknown, middle, amount)
        if self.unsized.any():  # An amount places its row on a log scale, so it cannot be 0.
            least = amount.min(where=self.keep & (amount > 0), initial=np.inf)
            amount = np.where(self.unsized & (amount == 0), least if least < np.inf else 1.0, amount)
        arrays = {"amount": amount, "lower": lower, "upper": upper}
        arrays |= {"deductible": self.deductible, "limit": self.limit, "count": self.count}
        arrays |= self._labels()
        if "date" in arrays:
            self.origin.note("blank_dates", np.isnat(arrays["date"]) & self.keep)
        if self.keep.all():
            return arrays
        kept = {id(values): take(values, self.keep) for values in arrays.values()}
        return {role: kept[id(values)] for role, values in arrays.items()}
