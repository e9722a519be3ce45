"""The Claims type."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from bayesloss.claims.convert import to_arrays
from bayesloss.claims.heaps import find_heaps, heap_notes
from bayesloss.claims.meaning import Rows, check_variety, compact, take
from bayesloss.claims.origin import Origin, show
from bayesloss.claims.totals import FEWEST_SUMMED, ends_in_sum
from bayesloss.common.errors import InputError
from bayesloss.common.text import plural

if TYPE_CHECKING:
    import xarray as xr

_FIELDS = ("amount", "lower", "upper", "deductible", "limit", "count", "date", "segment")


class Claims:
    """Checked, immutable claims on the ground-up scale.

    Each argument is an array, a list or a pandas or Polars Series with a value for each row (matched by
    position), or one value for all rows.

    Parameters
    ----------
    amounts
        The losses. Give these, or `lower` and `upper`.
    deductible
        Losses below it were never recorded. 0 or blank is none.
    limit
        The ground-up amount at which a loss is right-censored. Blank is none.
    censored
        True where the loss is only known to be at least its amount.
    count
        How many claims the row stands for. Rows with a count of 0 are not kept.
    lower, upper
        Bounds in place of an amount. A blank upper bound is an open group.
    date, segment
        The date of each claim, and the name of its portfolio.
    rounding
        The unit to which amounts were rounded: each becomes an interval of that width around itself.
    net
        The amounts or bounds are net of the deductible, which is added back. The limit stays ground-up.
    drop_invalid
        Leave out, with a note, rows that are zero, negative, blank, infinite or below their deductible.
    name
        What reports call these claims.

    Attributes
    ----------
    lower, upper
        What is known of each loss: equal where it is exact, and `upper` infinite where it is censored.
    amount
        The ground-up amount as given; for bounds, their midpoint, or the lower bound of an open group.
    left_out
        The number of invalid rows that were left out.
    """

    amount: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    deductible: np.ndarray
    limit: np.ndarray
    count: np.ndarray
    date: np.ndarray | None
    segment: np.ndarray | None
    name: str
    left_out: int
    _notes: tuple[str, ...]

    def __init__(
        self,
        amounts: Any = None,
        *,
        deductible: Any = None,
        limit: Any = None,
        censored: Any = None,
        count: Any = None,
        lower: Any = None,
        upper: Any = None,
        date: Any = None,
        segment: Any = None,
        rounding: Any = None,
        net: bool = False,
        drop_invalid: bool = False,
        name: str = "claims",
    ) -> None:
        if (lower is None) != (upper is None) or (amounts is None) == (lower is None):
            raise InputError(f"{name}: give either amounts, or both lower and upper bounds.")
        given = {"amount": amounts, "lower": lower, "upper": upper, "deductible": deductible, "limit": limit}
        given |= {
            "censored": censored,
            "count": count,
            "rounding": rounding,
            "date": date,
            "segment": segment,
        }
        origin = Origin(name)
        given = {role: value for role, value in given.items() if value is not None}
        notes: list[str] = []
        columns = to_arrays(given, origin, notes, drop_invalid=drop_invalid)
        if len(amount := columns.get("amount", np.empty(0))) > FEWEST_SUMMED and ends_in_sum(amount):
            notes.append("The last amount is the sum of the others. If it is a total, take it out.")
        rows = Rows(columns, origin, net, drop_invalid)
        self._fill(rows.arrays(), name, notes + rows.notes, rows.left_out)

    def _fill(self, arrays: Mapping[str, np.ndarray], name: str, notes: Iterable[str], left_out: int) -> None:
        size = len(arrays["amount"])
        for values in arrays.values():
            values.flags.writeable = False
        views = {field: np.broadcast_to(values, (size,)) for field, values in arrays.items()}
        check_variety(views, name)
        vars(self).update(dict.fromkeys(_FIELDS), **views, name=name, _notes=tuple(notes), left_out=left_out)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {field: vars(self)[field] for field in _FIELDS if vars(self)[field] is not None}

    @cached_property
    def n(self) -> int:
        """The number of claims: the sum of the counts."""
        return int(self.count.sum())

    @property
    def is_exact(self) -> np.ndarray:
        return self.lower == self.upper

    @property
    def is_censored(self) -> np.ndarray:
        return np.isinf(self.upper)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any result should know about these claims, a sentence or two each."""
        return self._notes + heap_notes(self._heaps, self.n)

    @cached_property
    def _heaps(self) -> dict[float, int]:
        exact = self.is_exact
        return find_heaps(self.amount[exact], take(self.count, exact))

    def heaps(self) -> dict[float, int]:
        """The amounts on which exact claims pile up, with the number of claims on each, fullest first."""
        return dict(self._heaps)

    def subset(self, mask: Any, *, name: str | None = None) -> Claims:
        """The rows where `mask` is true. Like any claims, they must hold two different amounts."""
        mask = np.asarray(mask)
        if mask.dtype != bool or mask.shape != self.amount.shape:
            raise InputError(
                f"Expected a mask of {len(self.amount):,} booleans, got {mask.dtype} of shape {mask.shape}."
            )
        arrays = {field: take(values, mask) for field, values in self._arrays().items()}
        return assemble(arrays, name or self.name, self._notes, self.left_out)

    def digest(self) -> str:
        """The SHA-256 of the rows, in order. The name and the notes are no part of it."""
        digest = hashlib.sha256()
        for field, values in self._arrays().items():
            digest.update(f"{field}:{len(values)}:".encode())
            if field == "segment":
                digest.update(json.dumps(values.tolist()).encode())
            else:  # adding 0 turns -0.0 into 0.0
                digest.update(values.astype("<i8") if field == "date" else (values + 0.0).astype("<f8"))
        return digest.hexdigest()

    def to_dataset(self) -> xr.Dataset:
        """Everything in these claims, in a form that netCDF can hold. A constant column is a scalar."""
        import xarray as xr

        variables: dict[str, Any] = {}
        for field, values in self._arrays().items():
            few = compact(values)
            stored = few.astype("int64") if field == "date" else few  # days since 1970
            variables[field] = ("claim", stored) if few is values else ((), stored[0])
        attrs = {"name": self.name, "notes": json.dumps(self._notes), "left_out": self.left_out}
        return xr.Dataset(variables, attrs=attrs)

    @staticmethod
    def from_dataset(dataset: xr.Dataset) -> Claims:
        """The claims that `to_dataset` stored."""
        missing = [field for field in _FIELDS[:6] if field not in dataset]
        missing += [key for key in ("name", "notes", "left_out") if key not in dataset.attrs]
        if missing:
            raise InputError(f"Expected a dataset made by Claims.to_dataset; it lacks {', '.join(missing)}.")
        types = {"date": "datetime64[D]", "segment": "str"}
        arrays = {f: dataset[f].values.astype(types.get(f, "float64")) for f in _FIELDS if f in dataset}
        attrs = dataset.attrs
        return assemble(arrays, str(attrs["name"]), json.loads(attrs["notes"]), int(attrs["left_out"]))

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = {field: compact(values) for field, values in self._arrays().items()}
        for field in ("lower", "upper"):
            if np.array_equal(arrays[field], arrays["amount"]):
                arrays[field] = arrays["amount"]  # pickle stores a shared object once
        return assemble, (arrays, self.name, self._notes, self.left_out)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"Claims cannot be changed; make new ones to set {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"Claims cannot be changed; {name} cannot be deleted.")

    def __repr__(self) -> str:
        parts = [f"{plural(self.n, 'claim')} from {show(self.amount.min())} to {show(self.amount.max())}"]
        low, high = self.deductible.min(), self.deductible.max()
        if high:
            parts.append(f"deductible {show(low)}" + f" to {show(high)}" * bool(high > low))
        for what, mask in (
            ("censored", self.is_censored),
            ("in intervals", ~self.is_exact & ~self.is_censored),
        ):
            if mask.any():
                parts.append(f"{self.count[mask].sum():,.0f} {what}")
        return "\n  ".join([f"<Claims {self.name}: {', '.join(parts)}>", *self.notes])


def assemble(arrays: Mapping[str, np.ndarray], name: str, notes: Iterable[str], left_out: int) -> Claims:
    """Claims from rows that are already checked and on the ground-up scale."""
    claims = object.__new__(Claims)
    claims._fill(arrays, name, notes, left_out)
    return claims


def as_claims(claims: Any) -> Claims:
    """Claims as they are, or the claims in an array, a list, a Series or a frame of one column."""
    return claims if isinstance(claims, Claims) else Claims(claims)
