"""The Claims type."""

from __future__ import annotations

import datetime
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Concatenate, NoReturn, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import plural
from bayesloss.experience.claims import patterns, storing
from bayesloss.experience.claims.convert import to_arrays
from bayesloss.experience.claims.meaning import RowOptions, Rows, check_variety, compact, take
from bayesloss.experience.claims.storing import FIELDS
from bayesloss.experience.columns.listing import Listing
from bayesloss.experience.columns.origin import COVARIATE, Origin, show

if TYPE_CHECKING:
    import xarray as xr

type Values = ArrayLike | Iterable[object] | datetime.date | None


class ColumnsByName(Protocol):
    """A frame of any library, or a dictionary of columns."""

    def __getitem__(self, name: str, /) -> object: ...


class Claims:
    """Checked, immutable claims on the ground-up scale.

    Each argument is an array, a list or a pandas or Polars Series with a value for each row (matched by
    position), or one value for all rows.

    Parameters
    ----------
    amounts
        The losses. Give these, or `lower` and `upper`.
    deductible
        Losses below it were never recorded. 0 is none. So is a blank, but a few blanks are refused.
    limit
        The ground-up amount at which a loss is right-censored. Blank is none.
    censored
        True, Open or Reopened where the loss is only known to be at least its amount. With no amount, or 0,
        it is a claim of unknown size.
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
    trust_rows
        A last amount that is the sum of the others, or a negative one that mirrors another, is a
        coincidence. Otherwise it is refused, as a total or a reversal.
    name
        What reports call these claims.

    Attributes
    ----------
    lower, upper
        What is known of each loss: equal where it is exact, and `upper` infinite where it is censored.
    amount
        The ground-up amount as given; for bounds, their midpoint, or the lower bound of an open group.
        A claim of unknown size has its deductible, or else the smallest amount.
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
    _zeros: Mapping[str, np.ndarray]  # as `zero_rows` gives them, or empty
    _listing: Listing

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
        covariates: ColumnsByName | None = None,
        rounding: Values = None,
        net: bool = False,
        drop_invalid: bool = False,
        zeros: str | None = None,
        trust_rows: bool = False,
        name: str = "claims",
    ) -> None:
        if (lower is None) != (upper is None) or (amounts is None) == (lower is None):
            raise InputError(f"{name}: give either amounts, or both lower and upper bounds.")
        given: dict[str, object] = {"amount": amounts, "lower": lower, "upper": upper}
        given |= {"deductible": deductible, "limit": limit, "censored": censored, "count": count}
        given |= {"rounding": rounding, "date": date, "segment": segment}
        if covariates is not None:
            titles = covariates if isinstance(covariates, Mapping) else getattr(covariates, "columns", None)
            if titles is None:
                raise InputError(f"{name}: the covariates must be a frame or a dictionary of columns.")
            given |= {f"{COVARIATE}{title}": covariates[title] for title in titles}
        origin, options = Origin(name), RowOptions(net, drop_invalid, zeros)
        columns = to_arrays({role: x for role, x in given.items() if x is not None}, origin, options)
        if "lower" in columns:  # as the bounds of other claims give one of unknown size
            columns["open"] = (columns["lower"] == 0) & (columns["upper"] == np.inf)
        elif not trust_rows:
            amount = columns["amount"]
            if patterns.ends_in_total(amount):
                patterns.refuse_sums(np.arange(len(amount)) == len(amount) - 1, amount, origin)
            patterns.check_reversals(amount, origin)
        vars(self).update(vars(checked(columns, origin, options, Listing())))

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
        return int(self._zeros["count"].sum()) if self._zeros else 0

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
    def notes(self) -> tuple[Note, ...]:
        """What a reader of any result should know about these claims.

        Returns
        -------
        tuple of str
            A sentence or two each: what was used, assumed or left out, and any heaps.
        """
        return (*self._notes, *patterns.heap_notes(self.heaps(), self.n))

    @cached_property
    def memo(self) -> dict[object, Any]:
        """What other packages work out from these claims, and keep for as long as they live.

        :meta private:
        """
        return {}

    @cached_property
    def _heaps(self) -> dict[float, int]:
        exact = self.is_exact
        return patterns.find_heaps(self.amount[exact], take(self.count, exact))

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
        zeros = self._zeros_among(mask)
        part = assemble(arrays, name or self.name, self._notes, self.left_out, zeros, self._listing)
        if "_again" not in vars(self):
            return part
        return rereadable(part, lambda names: with_covariates(self, names).subset(mask, name=name))

    def _zeros_among(self, mask: np.ndarray) -> Mapping[str, np.ndarray]:
        if not self._zeros or mask.all():
            return self._zeros
        if self.segment is None or np.isin(self.segment[~mask], kept := np.unique(self.segment[mask])).any():
            raise InputError(
                f"{self.name}: kept zeros go only with whole segments. Choose the rows before reading."
            )
        among = np.isin(self._zeros["segment"], kept)
        return {field: values[among] for field, values in self._zeros.items()} if among.any() else {}

    def digest(self) -> str:
        """A fingerprint of the rows, in order, and of whether they were net. Not of the name or the notes.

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
        arrays = arrays_of(self)
        if self._zeros.keys() - {"count", "segment"}:
            arrays |= {f"zero {field}": values for field, values in self._zeros.items()}
        for field, values in arrays.items():
            digest.update(f"{field}:{len(values)}:".encode())
            if values.dtype.kind in "UO":
                digest.update(json.dumps(values.tolist()).encode())
            elif values.dtype.kind == "M":
                digest.update(values.astype("<i8"))
            else:  # adding 0 turns -0.0 into 0.0
                digest.update((values + 0.0).astype("<f8"))
        if self._zeros:
            counts = self._zeros["count"]
            names, index = np.unique(self._zeros.get("segment", [""] * len(counts)), return_inverse=True)
            by_segment = zip(names.tolist(), np.bincount(index, counts).astype(int).tolist(), strict=True)
            digest.update(json.dumps(dict(by_segment)).encode())
        digest.update(b"net" if self._listing.is_net else b"")
        return digest.hexdigest()

    def to_dataset(self) -> xr.Dataset:
        """Everything in these claims, in a form that netCDF can hold.

        Returns
        -------
        xarray.Dataset
            A variable for each field, along `claim`; a constant one is a scalar. Those of kept zeros
            run along `zero`. As JSON, the attribute `notes` holds the notes' texts, `note_data` their codes
            and values, and `listing` how the claims were listed.

        Examples
        --------
        >>> Claims.from_dataset(Claims([5, 9], deductible=2).to_dataset())
        <Claims claims: 2 claims from 5 to 9, deductible 2>
        """
        import xarray as xr

        variables = storing.to_variables(arrays_of(self), "claim")
        variables |= storing.to_variables(self._zeros, "zero", "zero_")
        data = [(remark.code, remark.values) for remark in self._notes]
        notes = {"notes": json.dumps(self._notes), "note_data": json.dumps(data)}
        notes |= {"covariates": json.dumps(list(self.covariates))} if self.covariates else {}
        notes |= {"listing": json.dumps(self._listing._asdict())}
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
        missing = [field for field in FIELDS[:6] if field not in dataset]
        missing += [key for key in ("name", "notes", "left_out") if key not in dataset.attrs]
        if missing:
            raise InputError(f"Expected a dataset made by Claims.to_dataset; it lacks {', '.join(missing)}.")
        attrs = dataset.attrs
        arrays, zeros = storing.from_variables(dataset), storing.stored_zeros(dataset)
        notes, listing = storing.stored_notes(attrs), storing.stored_listing(attrs)
        return assemble(arrays, str(attrs["name"]), notes, int(attrs["left_out"]), zeros, listing)

    def __reduce__(self) -> tuple[object, ...]:
        arrays = {field: compact(values) for field, values in arrays_of(self).items()}
        for field in ("lower", "upper"):
            if np.array_equal(arrays[field], arrays["amount"]):
                arrays[field] = arrays["amount"]  # pickle stores a shared object once
        return assemble, (arrays, self.name, self._notes, self.left_out, self._zeros, self._listing)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"Claims cannot be changed; make new ones to set {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"Claims cannot be changed; {name} cannot be deleted.")

    def __repr__(self) -> str:
        return "\n  ".join([f"<Claims {described(self)}>", *self.notes])


def checked(columns: Mapping[str, np.ndarray], origin: Origin, options: RowOptions, said: Listing) -> Claims:
    """Claims from columns as they were listed. ``said`` is what the source said in its other columns."""
    rows = Rows(columns, origin, options)
    arrays = rows.arrays()
    lengths = {months for months, _ in origin.periods}
    months = lengths.pop() if len(lengths) == 1 else 0
    listing = said._replace(is_net=bool(options.net), months=months, is_fiscal=origin.is_fiscal)
    return assemble(arrays, origin.name, origin.notes, rows.left_out, rows.zeros, listing)


def assemble(
    arrays: Mapping[str, np.ndarray],
    name: str,
    notes: Iterable[Note],
    left_out: int,
    zeros: Mapping[str, np.ndarray],
    listing: Listing,
) -> Claims:
    """Claims from rows that are already checked and on the ground-up scale."""
    for values in (*arrays.values(), *zeros.values()):
        values.flags.writeable = False
    views = {field: np.broadcast_to(values, (len(arrays["amount"]),)) for field, values in arrays.items()}
    check_variety(views, name)
    claims = object.__new__(Claims)
    covariates = {f.removeprefix(COVARIATE): views.pop(f) for f in list(views) if f.startswith(COVARIATE)}
    vars(claims).update(dict.fromkeys(FIELDS), **views, name=name, _notes=tuple(notes), left_out=left_out)
    vars(claims).update(covariates=covariates, _zeros=zeros, _listing=listing)
    return claims


def arrays_of(claims: Claims) -> dict[str, np.ndarray]:
    """What ``assemble`` takes."""
    own = {field: vars(claims)[field] for field in FIELDS if vars(claims)[field] is not None}
    return own | {COVARIATE + name: values for name, values in claims.covariates.items()}


def changed(claims: Claims, keep: np.ndarray | None = None, **arrays: np.ndarray) -> Claims:
    """With other values in some fields, and perhaps only some of the rows."""
    arrays = arrays_of(claims) | arrays
    arrays = arrays if keep is None else {field: take(values, keep) for field, values in arrays.items()}
    notes, zeros = vars(claims)["_notes"], vars(claims)["_zeros"]
    return assemble(arrays, claims.name, notes, claims.left_out, zeros, listing_of(claims))


def with_columns(claims: Claims, covariates: Mapping[str, np.ndarray]) -> Claims:
    """With those of these covariates that they lack. Others can still be read from their source."""
    added = {COVARIATE + name: x for name, x in covariates.items() if name not in claims.covariates}
    fuller = changed(claims, **added)
    if "_again" not in vars(claims):
        return fuller
    return rereadable(
        fuller,
        lambda names: with_columns(
            with_covariates(claims, [x for x in names if x not in covariates]), covariates
        ),
    )


def noted(claims: Claims, remark: Note) -> Claims:
    """With one more note."""
    result = changed(claims)
    vars(result)["_notes"] += (remark,)
    return result


def known_amounts(claims: Claims) -> np.ndarray:
    """A censored claim counts at its lower bound."""
    return np.where(claims.is_censored, claims.lower, claims.amount)


def listing_of(claims: Claims) -> Listing:
    return vars(claims)["_listing"]


def rescaled(claims: Claims, factors: np.ndarray) -> Claims:
    """A claim's deductible, limit and bounds move with it."""
    return changed(claims, **{field: vars(claims)[field] * factors for field in FIELDS[:5]})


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
    if not all(np.array_equal(vars(claims)[field], vars(fuller)[field]) for field in FIELDS[:6]):
        raise InputError(f"{claims.name} has changed since it was read. Read it again.")
    return fuller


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


def memoised[**P, T](work: Callable[Concatenate[Claims, P], T]) -> Callable[Concatenate[Claims, P], T]:
    """Keep what a function of claims gives, for as long as they live."""

    @wraps(work)
    def recalled(claims: Claims, /, *others: P.args, **keywords: P.kwargs) -> T:
        if (key := (work, *others, *keywords.items())) not in claims.memo:
            claims.memo[key] = work(claims, *others, **keywords)
        return claims.memo[key]

    return recalled
