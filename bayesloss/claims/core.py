"""The Claims type."""

from __future__ import annotations

import datetime
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.claims.convert import to_arrays
from bayesloss.claims.meaning import Rows, check_variety, compact, take
from bayesloss.claims.origin import COVARIATE, Origin, show
from bayesloss.claims.patterns import FEWEST_SUMMED, ends_in_sum, find_heaps, heap_notes
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note, texts
from bayesloss.common.text import plural
from bayesloss.common.types import Value

if TYPE_CHECKING:
    import xarray as xr

_FIELDS = ("amount", "lower", "upper", "deductible", "limit", "count", "date", "segment")

type Values = ArrayLike | Iterable[object] | datetime.date | None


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
    covariates
        Risk factors, for a formula: a frame or a dictionary of columns, of numbers or names.
    rounding
        The unit to which amounts were rounded: each becomes an interval of that width around itself.
        A zero is then a claim below half the unit.
    net
        The amounts or bounds are net of the deductible, which is added back. The limit stays ground-up.
    drop_invalid
        Leave out, with a note, rows that are zero, negative, blank, infinite or below their deductible.
    zeros
        `"keep"` makes the claims closed without payment a mass at zero, and `"drop"` leaves them out.
    name
        What reports call these claims.

    Attributes
    ----------
    lower, upper
        What is known of each loss: equal where it is exact, and `upper` infinite where it is censored.
    amount
        The ground-up amount as given; for bounds, their midpoint, or the lower bound of an open group.
    deductible, limit, count
        A value for each row: 0, infinity and 1 where none was given.
    date, segment
        A day and a text for each row, or None.
    covariates
        The risk factors that were given or read, by name.
    left_out
        The number of invalid rows that were left out.

    Raises
    ------
    InputError
        If a row is invalid, or the claims do not hold two different amounts.

    Examples
    --------
    >>> claims = Claims([700, 1200, 5000], deductible=500, limit=5000)
    >>> claims
    <Claims claims: 3 claims from 700 to 5000, deductible 500, 1 censored>
    >>> claims.upper.tolist()
    [700.0, 1200.0, inf]
    >>> Claims(lower=[0, 25, 50], upper=[25, 50, None], count=[30, 31, 7]).n
    68
    """

    amount: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    deductible: np.ndarray
    limit: np.ndarray
    count: np.ndarray
    date: np.ndarray | None
    segment: np.ndarray | None
    covariates: Mapping[str, np.ndarray]
    name: str
    left_out: int
    _notes: tuple[Note, ...]
    _zeros: Mapping[str, int]  # by segment

    def __init__(
        self,
        amounts: Values = None,
        *,
        deductible: Values = None,
        limit: Values = None,
        censored: Values = None,
        count: Values = None,
        lower: Values = None,
        upper: Values = None,
        date: Values = None,
        segment: Values = None,
        covariates: Value = None,
        rounding: Values = None,
        net: bool = False,
        drop_invalid: bool = False,
        zeros: str | None = None,
        name: str = "claims",
    ) -> None:
        if (lower is None) != (upper is None) or (amounts is None) == (lower is None):
            raise InputError(f"{name}: give either amounts, or both lower and upper bounds.")
        given = {"amount": amounts, "lower": lower, "upper": upper, "deductible": deductible, "limit": limit}
        given |= {"censored": censored, "count": count, "rounding": rounding}
        given |= {"date": date, "segment": segment}
        if covariates is not None and not (isinstance(covariates, Mapping) or hasattr(covariates, "columns")):
            raise InputError(f"{name}: the covariates must be a frame or a dictionary of columns.")
        for title in getattr(covariates, "columns", () if covariates is None else covariates):
            given[f"{COVARIATE}{title}"] = covariates[title]
        origin = Origin(name)
        columns = to_arrays(
            {role: x for role, x in given.items() if x is not None}, origin, net, drop_invalid
        )
        if len(amount := columns.get("amount", np.empty(0))) > FEWEST_SUMMED and ends_in_sum(amount):
            origin.notes.append(note("ends_in_sum"))
        rows = Rows(columns, origin, net, drop_invalid, zeros)
        vars(self).update(vars(assemble(rows.arrays(), name, origin.notes, rows.left_out, rows.zeros)))

    @cached_property
    def n(self) -> int:
        """The number of claims.

        Returns
        -------
        int
            The sum of the counts.
        """
        return int(self.count.sum())

    @property
    def zeros(self) -> int:
        """The number of claims closed without payment that were kept. They have no rows, and are not in `n`.

        Returns
        -------
        int
        """
        return sum(self._zeros.values())

    @property
    def is_exact(self) -> np.ndarray:
        """Which losses are known exactly.

        Returns
        -------
        numpy.ndarray
            A boolean for each row: false where it is censored, rounded or grouped.
        """
        return self.lower == self.upper

    @property
    def is_censored(self) -> np.ndarray:
        """Which losses are only known to be at least `lower`.

        Returns
        -------
        numpy.ndarray
            A boolean for each row.
        """
        return np.isinf(self.upper)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any result should know about these claims.

        Returns
        -------
        tuple of str
            A sentence or two each: what was used, assumed or left out, and any heaps.
        """
        return texts(notes_of(self))

    @cached_property
    def _heaps(self) -> dict[float, int]:
        exact = self.is_exact
        return find_heaps(self.amount[exact], take(self.count, exact))

    def heaps(self) -> dict[float, int]:
        """The amounts on which exact claims pile up.

        Returns
        -------
        dict
            The number of claims on each such amount, fullest first.

        Examples
        --------
        >>> Claims([*range(101, 150), *[500] * 20]).heaps()
        {500.0: 20}
        """
        return dict(self._heaps)

    def subset(self, mask: ArrayLike, *, name: str | None = None) -> Claims:
        """Some of the rows. Like any claims, they must hold two different amounts.

        Parameters
        ----------
        mask
            A boolean for each row: true to keep it.
        name
            What reports call them. The default is the name of these claims.

        Returns
        -------
        Claims
            Those rows, with the notes on how all were read.

        Examples
        --------
        >>> claims = Claims([5, 9, 40], segment=["fire", "fire", "motor"])
        >>> claims.subset(claims.segment == "fire", name="fire")
        <Claims fire: 2 claims from 5 to 9>
        """
        mask = np.asarray(mask)
        if mask.dtype != bool or mask.shape != self.amount.shape:
            raise InputError(
                f"Expected a mask of {len(self.amount):,} booleans, got {mask.dtype} of shape {mask.shape}."
            )
        arrays = {field: take(values, mask) for field, values in arrays_of(self).items()}
        part = assemble(arrays, name or self.name, self._notes, self.left_out, self._zeros_among(mask))
        if "_again" not in vars(self):
            return part
        return rereadable(part, lambda names: with_covariates(self, names).subset(mask, name=name))

    def _zeros_among(self, mask: np.ndarray) -> Mapping[str, int]:
        if not self._zeros or mask.all():
            return self._zeros
        if self.segment is None or np.isin(self.segment[~mask], kept := np.unique(self.segment[mask])).any():
            raise InputError(
                f"{self.name}: kept zeros go only with whole segments. Choose the rows before reading."
            )
        return {name: count for name, count in self._zeros.items() if name in kept}

    def digest(self) -> str:
        """A fingerprint of the rows, in order. The name and the notes are no part of it.

        Returns
        -------
        str
            Their SHA-256, in hexadecimal.

        Examples
        --------
        >>> Claims([5, 9]).digest() == Claims([5.0, 9.0], name="other").digest()
        True
        """
        digest = hashlib.sha256()
        for field, values in arrays_of(self).items():
            digest.update(f"{field}:{len(values)}:".encode())
            if values.dtype.kind in "UO":
                digest.update(json.dumps(values.tolist()).encode())
            else:  # adding 0 turns -0.0 into 0.0
                digest.update(values.astype("<i8") if field == "date" else (values + 0.0).astype("<f8"))
        digest.update(json.dumps(self._zeros).encode() if self._zeros else b"")
        return digest.hexdigest()

    def to_dataset(self) -> xr.Dataset:
        """Everything in these claims, in a form that netCDF can hold.

        Returns
        -------
        xarray.Dataset
            A variable for each field, along `claim`; a constant one is a scalar. The attribute `notes`
            holds the notes' texts as JSON, and `note_data` their codes and values.

        Examples
        --------
        >>> Claims.from_dataset(Claims([5, 9], deductible=2).to_dataset())
        <Claims claims: 2 claims from 5 to 9, deductible 2>
        """
        import xarray as xr

        variables = {}
        for field, values in arrays_of(self).items():
            few = compact(values)
            if field.startswith(COVARIATE):  # Its own name may be none that netCDF allows.
                number = list(self.covariates).index(field.removeprefix(COVARIATE))
                field = f"{'category' if values.dtype.kind == 'U' else 'covariate'}_{number}"
            stored = few.astype("int64") if field == "date" else few  # days since 1970
            variables[field] = ("claim", stored) if few is values else ((), stored[0])
        notes = {"notes": json.dumps(texts(self._notes)), "note_data": json.dumps(self._notes)}
        notes |= {"covariates": json.dumps(list(self.covariates))} if self.covariates else {}
        notes |= {"zeros": json.dumps(self._zeros)} if self._zeros else {}
        return xr.Dataset(variables, attrs={"name": self.name, "left_out": self.left_out, **notes})

    @staticmethod
    def from_dataset(dataset: xr.Dataset) -> Claims:
        """The claims that `to_dataset` stored, in this version or an earlier one.

        Parameters
        ----------
        dataset
            As `to_dataset` gives it.

        Returns
        -------
        Claims
            With the digest and the notes that they had.
        """
        missing = [field for field in _FIELDS[:6] if field not in dataset]
        missing += [key for key in ("name", "notes", "left_out") if key not in dataset.attrs]
        if missing:
            raise InputError(f"Expected a dataset made by Claims.to_dataset; it lacks {', '.join(missing)}.")
        types = {"date": "datetime64[D]", "segment": "str"}
        arrays = {f: dataset[f].values.astype(types.get(f, "float64")) for f in _FIELDS if f in dataset}
        attrs = dataset.attrs
        for number, title in enumerate(json.loads(attrs.get("covariates", "[]"))):
            stored, kind = (
                ("category", "str") if f"category_{number}" in dataset else ("covariate", "float64")
            )
            arrays[f"{COVARIATE}{title}"] = dataset[f"{stored}_{number}"].values.astype(kind)
        zeros = {
            str(key): int(count) for key, count in json.loads(attrs.get("zeros", "{}")).items() if count > 0
        }
        return assemble(arrays, str(attrs["name"]), _stored_notes(attrs), int(attrs["left_out"]), zeros)

    def __reduce__(self) -> tuple[object, ...]:
        arrays = {field: compact(values) for field, values in arrays_of(self).items()}
        for field in ("lower", "upper"):
            if np.array_equal(arrays[field], arrays["amount"]):
                arrays[field] = arrays["amount"]  # pickle stores a shared object once
        return assemble, (arrays, self.name, self._notes, self.left_out, self._zeros)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"Claims cannot be changed; make new ones to set {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"Claims cannot be changed; {name} cannot be deleted.")

    def __repr__(self) -> str:
        return "\n  ".join([f"<Claims {described(self)}>", *self.notes])


def assemble(
    arrays: Mapping[str, np.ndarray],
    name: str,
    notes: Iterable[Note],
    left_out: int,
    zeros: Mapping[str, int] | None = None,
) -> Claims:
    """Claims from rows that are already checked and on the ground-up scale."""
    for values in arrays.values():
        values.flags.writeable = False
    views = {field: np.broadcast_to(values, (len(arrays["amount"]),)) for field, values in arrays.items()}
    check_variety(views, name)
    claims = object.__new__(Claims)
    covariates = {f.removeprefix(COVARIATE): views.pop(f) for f in list(views) if f.startswith(COVARIATE)}
    vars(claims).update(dict.fromkeys(_FIELDS), **views, name=name, _notes=tuple(notes), left_out=left_out)
    vars(claims).update(covariates=covariates, _zeros=zeros or {})
    return claims


def arrays_of(claims: Claims) -> dict[str, np.ndarray]:
    """What ``assemble`` takes."""
    own = {field: vars(claims)[field] for field in _FIELDS if vars(claims)[field] is not None}
    return own | {COVARIATE + name: values for name, values in claims.covariates.items()}


def changed(claims: Claims, keep: np.ndarray | None = None, **arrays: np.ndarray) -> Claims:
    """With other values in some fields, and perhaps only some of the rows."""
    arrays = arrays_of(claims) | arrays
    arrays = arrays if keep is None else {field: take(values, keep) for field, values in arrays.items()}
    return assemble(arrays, claims.name, vars(claims)["_notes"], claims.left_out, vars(claims)["_zeros"])


def paid_only(claims: Claims) -> Claims:
    return assemble(arrays_of(claims), claims.name, (), claims.left_out) if claims.zeros else claims


def rescaled(claims: Claims, factors: np.ndarray) -> Claims:
    """A claim's deductible, limit and bounds move with it."""
    return changed(claims, **{field: vars(claims)[field] * factors for field in _FIELDS[:5]})


def rereadable(claims: Claims, again: Callable[[list[str]], Claims]) -> Claims:
    """``again`` gives the same claims with some covariates. So no column is read until a formula names it."""
    vars(claims)["_again"] = again
    return claims


def with_covariates(claims: Claims, names: list[str]) -> Claims:
    if not (missing := [name for name in names if name not in claims.covariates]):
        return claims
    if "_again" not in vars(claims):
        known = f" They have {', '.join(map(repr, claims.covariates))}." if claims.covariates else ""
        raise InputError(
            f"{claims.name}: the claims have no covariate {missing[0]!r}.{known} Give covariates= to Claims "
            "or to read_claims."
        )
    fuller = vars(claims)["_again"]([*claims.covariates, *missing])
    if not all(np.array_equal(vars(claims)[field], vars(fuller)[field]) for field in _FIELDS[:6]):
        raise InputError(f"{claims.name} has changed since it was read. Read it again.")
    return fuller


def _stored_notes(attrs: Mapping[str, str]) -> Iterator[Note]:
    """A file may come from anyone, so its data count only where they give the very text stored with them."""
    data = []
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        data = json.loads(attrs["note_data"])
    for i, text in enumerate(map(str, json.loads(attrs["notes"]))):
        is_info = text.startswith(("Columns used:", "Read the sheet"))  # early files hold texts alone
        found = note("stored_info" if is_info else "stored_doubt", text=text)
        with suppress(LookupError, TypeError, ValueError, ArithmeticError, AttributeError):
            found = stored if str(stored := Note(data[i][0], dict(data[i][1]))) == text else found
        yield found


def notes_of(claims: Claims) -> tuple[Note, ...]:
    """`claims.notes` as data."""
    return (*vars(claims)["_notes"], *heap_notes(claims.heaps(), claims.n))


def described(claims: Claims) -> str:
    """The name, the number, the range and the terms of the claims, in one line."""

    def span(values: np.ndarray) -> str:
        ends = (f"{x:.0f}" if 1e5 <= x < 1e15 else f"{x:.7g}" for x in (values.min(), values.max()))
        return " to ".join(ends)

    parts = [f"{plural(claims.n, 'claim')} from {span(claims.amount)}"]
    if high := claims.deductible.max():
        parts.append(f"deductible {span(claims.deductible) if np.ptp(claims.deductible) else show(high)}")
    kinds = {"censored": claims.is_censored, "in intervals": ~claims.is_exact & ~claims.is_censored}
    parts += [f"{claims.count[mask].sum():,.0f} {what}" for what, mask in kinds.items() if mask.any()]
    parts += [f"and {claims.zeros:,} closed without payment"] if claims.zeros else []
    return f"{claims.name}: {', '.join(parts)}"


def as_claims(claims: Claims | Values) -> Claims:
    """Claims as they are, or the claims in an array, a list, a Series or a frame of one column."""
    return claims if isinstance(claims, Claims) else Claims(claims)
