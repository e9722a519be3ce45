"""Arrays that are matched by the names of their dimensions, and by their labels."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.types import Numbers

_CHAIN_AND_DRAW = ("chain", "draw")


def draws_of(array: xr.DataArray) -> list[Hashable]:
    """The dimensions of the posterior draws: ``chain`` and then ``draw``, or the two stacked."""

    def is_stacked(dim: Hashable) -> bool:
        return dim == "sample" or set(array.get_index(dim).names) == set(_CHAIN_AND_DRAW)

    return [*(dim for dim in _CHAIN_AND_DRAW if dim in array.dims), *filter(is_stacked, array.dims)]


def groups_of(array: xr.DataArray) -> list[Hashable]:
    """All its other dimensions."""
    draws = draws_of(array)
    return [dim for dim in array.dims if dim not in draws]


def listed(names: Sequence[Hashable]) -> str:
    return ", ".join(map(repr, names[:4])) + (", ..." if len(names) > 4 else "")


def by_group_and_draw(array: xr.DataArray) -> np.ndarray:
    """A row for each group, with its draws chain after chain. Without draws, one value for each."""
    draws = draws_of(array)
    if len(draws) == 1 and all(x in array.coords and array[x].dims == (draws[0],) for x in _CHAIN_AND_DRAW):
        array = array.isel({draws[0]: np.lexsort((array["draw"].values, array["chain"].values))})
    size = [np.prod([array.sizes[dim] for dim in draws])] if draws else []
    return array.transpose(*groups_of(array), *draws).values.reshape(-1, *size)


def _order(wanted: pd.Index, given: pd.Index, dims: Sequence[Hashable]) -> np.ndarray:
    """Where each wanted label stands among those given, which must be the same ones."""
    if given.nlevels > 1 and given.names != wanted.names and set(given.names) == set(wanted.names):
        given = given.reorder_levels(wanted.names)
    wanted, given = wanted.to_flat_index(), given.to_flat_index()
    faults = {
        "missing": wanted[~wanted.isin(given)],
        "unknown": given[~given.isin(wanted)],
        "repeated": given[given.duplicated()].append(wanted[wanted.duplicated()]).unique(),
    }
    if found := [f"{fault}: {listed(labels.tolist())}" for fault, labels in faults.items() if len(labels)]:
        raise InputError(f"The labels of {listed(dims)} must be the same everywhere ({'; '.join(found)}).")
    return given.get_indexer(wanted)


def by_label(values: Mapping[Any, Any] | pd.Series, like: xr.DataArray) -> xr.DataArray:
    """A value for each group. Where groups have several dimensions, a label is a tuple."""
    series, groups = pd.Series(values), groups_of(like)
    dims = list(series.index.names) if set(series.index.names) <= set(groups) else groups
    if not dims:
        raise InputError("Expected one number, since the distribution has no groups; got values by label.")
    indexes = [like.get_index(dim) for dim in dims]
    order = _order(pd.MultiIndex.from_product(indexes) if dims[1:] else indexes[0], series.index, dims)
    return xr.DataArray(series.to_numpy()[order].reshape([len(index) for index in indexes]), dims=dims)


def _in_one_order(arrays: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Not ``xr.align``, which would drop or fill the labels that differ."""
    first: dict[Hashable, pd.Index] = {}
    ordered = []
    for array in arrays:
        for dim in array.dims:
            own = array.indexes.get(dim)
            if own is not None and not (
                own.equals(first.setdefault(dim, own)) and own.names == first[dim].names
            ):
                array = array.isel({dim: _order(first[dim], own, [dim])})
                if any(dim in other.dims and dim not in other.indexes for other in arrays):
                    raise InputError(f"The labels of {dim!r} come in two orders, so every array needs them.")
        ordered.append(array)
    return ordered


def _frame(arrays: Sequence[xr.DataArray]) -> xr.DataArray:
    """All their dimensions and coordinates, on the flat position of each element."""
    sizes: dict[Hashable, int] = {}
    for array in arrays:
        for dim, size in array.sizes.items():
            if sizes.setdefault(dim, size) != size:
                raise InputError(f"The dimension {dim!r} must have one length; got {sizes[dim]} and {size}.")
    draws = list(dict.fromkeys(dim for array in arrays for dim in draws_of(array)))
    if len(draws) > 1 and set(draws) != set(_CHAIN_AND_DRAW):
        raise InputError(f"The draws must be stacked everywhere or nowhere; got {listed(draws)}.")

    # The first array with a dimension gives its labels. A label left by `.sel` may be untrue of the others.
    coords: Any = xr.Coordinates()
    for array in arrays:
        known = [
            name for name in array.coords if name in coords.xindexes or name in sizes.keys() - array.dims
        ]
        coords = coords.merge(array.drop_vars(known).coords).coords
    shape = tuple(sizes.values())
    return xr.DataArray(np.arange(np.prod(shape, dtype=int)).reshape(shape), coords, list(sizes))


def aligned(values: Sequence[Any]) -> tuple[xr.DataArray, list[Numbers]]:
    """The ``_frame`` of some labelled arrays and scalars, and each as a plain value that broadcasts to it.

    The array with most dimensions leads, so what would also broadcast by position keeps its shape.
    """
    if shapes := [np.shape(x) for x in values if not isinstance(x, xr.DataArray) and np.ndim(x)]:
        raise InputError(
            f"A plain array of shape {shapes[0]} is ambiguous beside labelled ones. Name its dimensions: "
            "xarray.DataArray(values, dims=...)."
        )
    places = [i for i, value in enumerate(values) if isinstance(value, xr.DataArray)]
    places.sort(key=lambda i: -values[i].ndim)
    arrays = _in_one_order([values[i] for i in places])
    frame, plain = _frame(arrays), list(values)
    for i, array in zip(places, arrays, strict=True):
        plain[i] = array.variable.set_dims(frame.dims).values
    return frame, plain
