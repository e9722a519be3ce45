"""What a PyMC model and its draws say of the claims: their terms, groups and distributions."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import xarray as xr
from pymc.pytensorf import rvs_in_graph
from pytensor.compile import SharedVariable
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorConstant, TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.columns.origin import listed
from bayesloss.severity.pymc.variable import ClaimRV
from bayesloss.severity.sampling.idata import DIMS, SAMPLE

_ONCE: dict[str, Any] = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}  # For a few calls only.
_PROBES = 8


def observed_variable(model: object, name: str | None) -> TensorVariable:
    if not isinstance(model, pm.Model):
        raise InputError(f"Expected the draws, and then a pm.Model; got {type(model).__name__} as the model.")
    ours = {rv.name: rv for rv in model.observed_RVs if isinstance(rv.owner.op, ClaimRV)}
    if not ours:
        raise InputError(
            "The model observes none of bayesloss.distributions. Use one of those, such as Lognormal, with "
            "deductible= and limit= in place of pm.Truncated and pm.Censored."
        )
    if name in ours or (name is None and len(ours) == 1):
        return ours[name] if name else next(iter(ours.values()))
    raise InputError(f"Name the claims with var_name=, one of {listed(list(ours), 20)}; got {name!r}.")


def along_sample(group: xr.Dataset) -> xr.Dataset:
    """Chain after chain."""
    if SAMPLE in group.dims:
        raise InputError(f"Expected draws along chain and draw, and no dimension {SAMPLE!r}.")
    drawn = group[[name for name, values in group.items() if set(DIMS) <= set(values.dims)]]
    return (
        drawn.stack({SAMPLE: DIMS}, create_index=False)
        .drop_vars(DIMS, errors="ignore")
        .transpose(SAMPLE, ...)
    )


def _labels(coordinate: Iterable[object]) -> np.ndarray:
    """As text. A date is the same whatever holds it."""
    return pd.Index(list(coordinate)).to_flat_index().astype(str).to_numpy(str)


def _as_sampled(model: pm.Model, rv: TensorVariable, draws: xr.Dataset) -> np.ndarray:
    """A free variable's draws along the first axis, and its other axes as the model has them."""
    dims, values = model.named_vars_to_dims.get(rv.name, ()), draws[rv.name]
    values = values.transpose(SAMPLE, *dims) if dims and set(dims) <= set(values.dims) else values
    for dim in (dim for dim in dims if dim in values.coords and model.coords.get(dim)):
        if not np.array_equal(_labels(values[dim].values), _labels(model.coords[dim])):
            raise InputError(f"The draws of {rv.name} have other labels along {dim} than the model has.")
    return values.values.astype(rv.dtype)


class Inputs:
    """Some variables of a model, as a function of the free variables that they depend on."""

    def __init__(self, model: pm.Model, outputs: Sequence[TensorVariable]) -> None:
        self.model, self.graph = model, set(ancestors(outputs, blockers=model.basic_RVs))
        self.free = [rv for rv in model.free_RVs if rv in self.graph]
        self.stand_ins = [rv.type() for rv in self.free]
        self.outputs = outputs
        self.function = pytensor.function(
            self.stand_ins, self._of_stand_ins(outputs), on_unused_input="ignore"
        )

    def _of_stand_ins(self, outputs: Sequence[TensorVariable]) -> list[Any]:
        model = self.model
        known = {
            rv: model.rvs_to_values[rv].astype(rv.dtype) for rv in model.observed_RVs if rv in self.graph
        }
        found = graph_replace(
            outputs, known | dict(zip(self.free, self.stand_ins, strict=True)), strict=False
        )
        if not self.free or rvs_in_graph(found):
            raise InputError(
                "The claims' parameters must follow from the model's free variables, and from no others."
            )
        return found

    def points(self, draws: xr.Dataset) -> list[np.ndarray]:
        """The free variables' draws, each along its first axis."""
        if missing := [rv.name for rv in self.free if rv.name not in draws]:
            raise InputError(
                f"The draws lack {listed(missing)}. Are they of this model, and of all its variables?"
            )
        return [_as_sampled(self.model, rv, draws) for rv in self.free]

    def over(self, points: Sequence[np.ndarray]) -> Iterator[list[np.ndarray]]:
        for draw in range(len(points[0])):
            yield self.function(*(values[draw, ...] for values in points))


class ByClaim(Inputs):
    """The inputs of an observed variable, for claims of this ``shape``."""

    def __init__(self, model: pm.Model, outputs: Sequence[TensorVariable], shape: tuple[int, ...]) -> None:
        super().__init__(model, outputs)
        self.shape, self.size = shape, int(np.prod(shape))

    def _varying(self, values: Sequence[np.ndarray]) -> Floats:
        """A row for each input that has a value for each claim."""
        rows = [np.broadcast_to(x, self.shape).ravel() for x in values if np.size(x) > 1]
        return np.array(rows, dtype=float).reshape(len(rows), self.size)

    def kinds(self, points: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The first claim of each kind of risk, and the kind of each claim, as far as a few draws show."""
        picked = np.linspace(0, len(points[0]) - 1, _PROBES).astype(int)
        probes = np.vstack([np.zeros(self.size), *map(self._varying, self.over([x[picked] for x in points]))])
        # Equal rows of a product differ in the last bit.
        rounded = np.arcsinh(np.nan_to_num(probes)).round(11)
        return np.unique(rounded, axis=1, return_index=True, return_inverse=True)[1:]

    def table(self, points: Sequence[np.ndarray], first: np.ndarray, kind: np.ndarray) -> list[Floats] | None:
        """Each input by draw and kind. None if two claims of a kind turn out to differ."""
        columns: list[Floats] = []
        for draw, values in enumerate(self.over(points)):
            columns = columns or [
                np.empty((len(points[0]), len(first) if np.size(x) > 1 else 1)) for x in values
            ]
            for column, x in zip(columns, values, strict=True):
                own = np.broadcast_to(x, self.shape).ravel() if np.size(x) > 1 else np.ravel(x)
                column[draw] = own[first] if len(own) > 1 else own
                if 1 < len(own) > len(first) and np.any(
                    abs(column[draw][kind] - own) > 1e-9 * (1 + abs(own))
                ):
                    return None
        return columns

    def _owners(self, variable: TensorVariable, point: Sequence[np.ndarray]) -> Iterator[np.ndarray | None]:
        """For each axis of a variable, the one place along it that moves each claim, if there is one.

        The places with a binary digit set are nudged together, and then the others. Just one of the two must
        move a claim, and so spell out its place.
        """
        nudge = variable.type()
        nudged = graph_replace(self.outputs, {variable: variable + nudge * (1 + abs(variable))})
        *outputs, own = self._of_stand_ins([*nudged, variable])
        shape = own.eval(dict(zip(self.stand_ins, point, strict=True)), **_ONCE).shape
        function = pytensor.function([*self.stand_ins, nudge], outputs, **_ONCE)
        base = self._varying(function(*point, np.zeros(shape)))

        def is_moved(mask: np.ndarray) -> np.ndarray:
            return np.any(self._varying(function(*point, 1e-4 * mask)) != base, axis=0)

        for places in np.indices(shape):
            digits = [places >> i & 1 for i in range(int(places.max()).bit_length())]
            ones, zeros = (np.array([is_moved(digit == each) for digit in digits]) for each in (1, 0))
            owner = 2 ** np.arange(len(digits)) @ ones if digits else np.zeros(1)
            yield owner if np.all(ones != zeros) and np.ptp(owner) else None

    def groups(self, points: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Each claim's label along every dimension of the model that shares the claims out."""
        model, point, found = self.model, [values[-1, ...] for values in points], {}
        lengths = {dim: int(x.eval(mode="FAST_COMPILE")) for dim, x in model.dim_lengths.items()}
        for variable in (x for x in (*model.free_RVs, *model.deterministics) if x in self.graph):
            dims = model.named_vars_to_dims.get(variable.name, ())
            wanted = {dim for dim in dims if dim and dim not in found and 1 < lengths[dim] < self.size}
            if wanted and variable.dtype == "float64":
                for dim, owner in zip(dims, self._owners(variable, point), strict=True):
                    if dim in wanted and owner is not None:
                        found[dim] = _labels(model.coords[dim] or range(lengths[dim]))[owner]
        return found

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """The model's ``pm.Data`` that have a value for each claim."""
        named = {x.name: x.get_value() for x in self.model.data_vars if isinstance(x, SharedVariable)}
        named |= {x.name: x.data for x in self.model.data_vars if isinstance(x, TensorConstant)}
        return {name: x.ravel().astype(float) for name, x in named.items() if x.shape == self.shape}


def fixed_value(variable: TensorVariable, what: str) -> np.ndarray:
    if rvs_in_graph([variable]):
        raise InputError(f"The claims' {what} must be data; here they depend on a random variable.")
    return np.asarray(variable.eval(mode="FAST_COMPILE"), dtype=float)


def check_same_data(model: pm.Model, rv: TensorVariable, idata: xr.DataTree, graph: set[object]) -> None:
    """``pm.set_data`` may have put other claims, or placeholders, where the sampled ones were."""
    own = {rv.name: model.rvs_to_values[rv]} | {x.name: x for x in model.data_vars if x in graph}
    for group in (idata[name] for name in ("observed_data", "constant_data") if name in idata.children):
        for name in (name for name in own if name in group.data_vars):
            then, now = np.ravel(group.dataset[name]), fixed_value(own[name], "amounts").ravel()
            if then.shape != now.shape or not np.allclose(then, now, 1e-9, 0, equal_nan=True):
                raise InputError(f"The model's {name} is not what these draws were sampled on. Set it back.")


def check_same_density(model: pm.Model, posterior: xr.Dataset, kept: xr.Dataset) -> None:
    """A model that was edited may have the same variables. NUTS keeps the log density of what it sampled."""
    name = next((x for x in ("lp", "logp") if x in kept), None)
    if not (name and "energy" in kept and all(rv.name in posterior for rv in model.free_RVs)):
        return
    if not all(np.array_equal(kept[dim], posterior[dim]) for dim in DIMS) or model.discrete_value_vars:
        return
    some = {"chain": [0], "draw": np.linspace(0, posterior.sizes["draw"] - 1, _PROBES // 2).astype(int)}
    draws, then = along_sample(posterior.isel(some)), kept[name].isel(some).values.ravel()
    stand_ins = {rv: rv.type() for rv in model.free_RVs}
    values = {}
    for rv, stand_in in stand_ins.items():
        transform = model.rvs_to_transforms[rv]
        value = transform.forward(stand_in, *rv.owner.inputs) if transform else stand_in
        values[model.rvs_to_values[rv]] = graph_replace(value, stand_ins, strict=False)
    density = pytensor.function(list(stand_ins.values()), graph_replace(model.logp(), values), **_ONCE)
    points = [_as_sampled(model, rv, draws) for rv in stand_ins]
    now = np.array([density(*(x[draw, ...] for x in points)) for draw in range(len(then))])
    # JAX's samplers keep its negative.
    if min(np.ptp(now - then), np.ptp(now + then)) > 0.01 + 1e-6 * abs(then).max():
        raise InputError(
            "These draws were sampled from another model, or from this one before it was changed."
        )
