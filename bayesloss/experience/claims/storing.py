"""The parts of claims as the variables and attributes of a netCDF group, and back."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from bayesloss.common.notes import Note
from bayesloss.experience.claims.meaning import compact
from bayesloss.experience.columns.listing import Listing
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import COVARIATE

if TYPE_CHECKING:
    import xarray as xr

FIELDS = ("amount", "lower", "upper", "deductible", "limit", "count", "date", "segment")
_TYPES = {"date": "datetime64[D]", "segment": "str"}


def to_variables(arrays: Mapping[str, np.ndarray], dimension: str, prefix: str = "") -> dict[str, tuple]:
    """A constant is a scalar. A covariate goes by its number, since netCDF may not allow its name."""
    covariates = [field for field in arrays if field.startswith(COVARIATE)]
    variables: dict[str, tuple] = {}
    for field, values in arrays.items():
        few = compact(values)
        if field in covariates:
            field = f"{'category' if values.dtype.kind == 'U' else 'covariate'}_{covariates.index(field)}"
        stored = few.astype("int64") if field == "date" else few  # days since 1970
        variables[prefix + field] = (dimension, stored) if few is values else ((), stored[0])
    return variables


def from_variables(dataset: xr.Dataset, prefix: str = "") -> dict[str, np.ndarray]:
    arrays = {
        field: dataset[prefix + field].values.astype(_TYPES.get(field, "float64"))
        for field in FIELDS
        if prefix + field in dataset
    }
    for number, title in enumerate(json.loads(dataset.attrs.get("covariates", "[]"))):
        is_named = f"{prefix}category_{number}" in dataset
        stored, kind = ("category", "str") if is_named else ("covariate", "float64")
        if not prefix or f"{prefix}{stored}_{number}" in dataset:  # early files hold none for the zeros
            arrays[f"{COVARIATE}{title}"] = dataset[f"{prefix}{stored}_{number}"].values.astype(kind)
    return arrays


def stored_zeros(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """Early files hold only their number by segment."""
    if "zero_count" in dataset:
        rows = from_variables(dataset, "zero_")
        return {field: np.broadcast_to(values, rows["count"].shape).copy() for field, values in rows.items()}
    counts = {str(key): int(n) for key, n in json.loads(dataset.attrs.get("zeros", "{}")).items() if n > 0}
    if not counts:
        return {}
    rows = {"count": np.array(list(counts.values()), float)}
    return rows | ({"segment": np.array(list(counts), str)} if "segment" in dataset else {})


def stored_listing(attrs: Mapping[str, str]) -> Listing:
    found = Listing(**json.loads(attrs.get("listing", "{}")))
    is_sound = (
        found.months in range(13)
        and found.decimal in (None, ".", ",")
        and {found.is_net, found.is_fiscal, found.dayfirst, found.has_currencies} <= {None, False, True}
        and (found.valued is None or str(np.datetime64(found.valued, "D")) == found.valued != "NaT")
    )
    if not is_sound:
        raise ValueError("what it says of its listing is impossible")
    return found


def stored_notes(attrs: Mapping[str, str]) -> Iterator[Note]:
    """A file may come from anyone, so its data count only where they give the very text stored with them."""
    data = []
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        data = json.loads(attrs["note_data"])
    for i, text in enumerate(map(str, json.loads(attrs["notes"]))):
        is_info = text.startswith(("Columns used:", "Read the sheet"))  # early files hold texts alone
        found = note("stored_info" if is_info else "stored_doubt", text=text)
        with suppress(LookupError, TypeError, ValueError, ArithmeticError, AttributeError):
            stored = note(data[i][0], **dict(data[i][1]))
            found = stored if stored == text else found
        yield found
