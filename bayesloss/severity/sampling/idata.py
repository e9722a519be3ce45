"""Draws of one model or of several, as the groups of the DataTree that ArviZ takes."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayesloss.common.types import Floats
from bayesloss.severity.sampling.inference import Figures

DIMS, SAMPLE = ("chain", "draw"), "sample"
FIGURES = ["tail_index", "value_at_risk", "tvar"]  # What every model has.
_ARVIZ_NAMES = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


def dataset(variables: Mapping[str, tuple[tuple[str, ...], np.ndarray]]) -> xr.Dataset:
    found = xr.Dataset(variables)
    return found.assign_coords({name: np.arange(size) for name, size in found.sizes.items()})


def figure_draws(figures: Figures, tail_index: Floats) -> xr.Dataset:
    """What every model has, along ``sample``."""
    levels = list(dict.fromkeys(level for _, level in figures))
    draws = xr.Dataset(coords={"level": levels})
    for name, measure in (("value_at_risk", "var"), ("tvar", "tvar")):
        draws[name] = (SAMPLE, "level"), np.stack([figures[measure, level] for level in levels], axis=-1)
    return draws.assign(tail_index=(SAMPLE, np.broadcast_to(tail_index, draws.sizes[SAMPLE])))


def fixed(draws: xr.Dataset) -> list[Hashable]:
    """The parameters that have one value in every draw. ArviZ can neither plot nor diagnose those."""
    return [name for name, x in draws.items() if x.dims == (SAMPLE,) and not x.min() < x.max()]


def in_chains(draws: xr.Dataset, places: np.ndarray) -> xr.Dataset:
    """From along ``sample``, the draws at these places, whose axes are chain and draw."""
    coords = {name: np.arange(size) for name, size in zip(DIMS, places.shape, strict=True)}
    return draws.isel({SAMPLE: xr.DataArray(places, coords, DIMS)})


class _WithoutEnergy(xr.DataTree):
    """The statistics of draws that no one Hamiltonian made. It tells ``az.plot_energy`` why there is none."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name == "energy":
            raise AttributeError(f"These draws have no energy: {self.attrs.get('no_energy')}")
        return super().__getattr__(name)


def statistics_group(statistics: Mapping[str, np.ndarray], no_energy: str) -> xr.DataTree:
    found = dataset({_ARVIZ_NAMES.get(name, name): (DIMS, x) for name, x in statistics.items()})
    return (
        xr.DataTree(found) if "energy" in found else _WithoutEnergy(found.assign_attrs(no_energy=no_energy))
    )
