"""A book of groups, each with its own distribution of a claim and its own number of claims."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.frequency.forecast import CountOptions, Frequency
from bayesloss.frequency.given import without_record
from bayesloss.pricing.notes import note
from bayesloss.severity.averaging.draws import BLOCKS
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.labelled import Labelled
from bayesloss.severity.distribution.labels import aligned, by_group_and_draw, by_label, groups_of, listed

MOST_GROUPS = 5_000


def _for_each_group(given: Any, name: str, frame: xr.DataArray) -> xr.DataArray:
    groups = groups_of(frame)
    if (size := np.prod([frame.sizes[dim] for dim in groups])) > MOST_GROUPS:
        raise InputError(
            f"Expected at most {MOST_GROUPS:,} groups; got {size:,} along {listed(groups)}. If those are "
            "posterior draws, name their dimension sample."
        )
    if isinstance(given, Mapping | pd.Series):
        given = by_label(given, frame)
    elif not isinstance(given, xr.DataArray):
        if np.ndim(given):
            raise InputError(f"The {name} by group needs labels: give a DataArray, a Series or a dictionary.")
        given = xr.DataArray(given)
    if lacking := [dim for dim in groups if dim not in given.dims and frame.sizes[dim] > 1]:
        raise InputError(
            f"The distribution has groups along {listed(lacking)}. Give the {name} for each of them, or "
            "choose one with .sel. If those are posterior draws, name their dimension sample."
        )
    if unknown := [dim for dim in groups_of(given) if dim not in groups]:
        raise InputError(f"The {name} varies along {listed(unknown)}, and the distribution does not.")
    if given.dtype.kind not in "iuf":
        raise InputError(f"The {name} must be given as numbers; got {listed(given.values.ravel().tolist())}.")
    if np.any(is_bad := ~(np.isfinite(given.values) & (given.values >= 0))):
        raise InputError(f"The {name} must be finite, and zero or more; got {given.values[is_bad][0]:g}.")
    return given


def read_book(severity: Labelled, options: CountOptions) -> tuple[list[Distribution], Floats]:
    """For each group that has claims, its draws as a plain vector, and its number of claims under each."""
    is_known = options.claims is not None
    name, stated = ("number of claims", options.claims) if is_known else ("frequency", options.frequency)
    given = _for_each_group(stated, name, severity.frame)
    if is_known and (list(given.dims) != groups_of(given) or np.any(given.values % 1)):
        raise InputError("The number of claims must be whole, and one for all draws. A mean is a frequency.")
    frame, values = aligned([severity.frame, given])
    positions, numbers = (by_group_and_draw(frame.copy(data=np.broadcast_to(x, frame.shape))) for x in values)
    if not np.all(numbers.sum(axis=0) > 0):
        raise InputError(f"The {name} must be above zero, for the whole book and under every draw; got 0.")
    if numbers.ndim == 1 and len(numbers) > 1:
        # A simulated claim's group is not stratified, and only the spread of blocks shows that error.
        positions, numbers = (np.repeat(x[:, None], BLOCKS, axis=1) for x in (positions, numbers))
    has_claims = numbers.reshape(len(numbers), -1).any(axis=1)
    return [severity.at(row) for row in positions[has_claims]], numbers[has_claims].astype(float)


def count_of(totals: Floats, options: CountOptions) -> Frequency:
    """The book's count, from its number of claims under each draw."""
    mean = float(totals.mean())
    whole = options._replace(frequency=mean) if options.claims is None else options._replace(claims=mean)
    found = without_record(whole)
    return replace(found, doubt=float(np.var(totals / mean)) * (1 + found.count.contagions[0]))


def about_book(groups: int, frequency: Frequency) -> tuple[Note, ...]:
    if groups == 1:
        return ()
    whole = note("book", groups=groups, swings=frequency.count.contagions[0] > 0)
    return (whole, note("book_of_known_claims")) if frequency.count.is_fixed else (whole,)
