"""What a PyMC model and its draws say of the claims: their terms, groups and distributions."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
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

MOST_GROUPS = 2000  # A longer dimension is not searched for the claims of each label.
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


class Inputs:
    """Some variables of a model, as a function of the free variables that they depend on."""

    def __init__(self, model: pm.Model, outputs: Sequence[TensorVariable]) -> None:
        self.model, self.graph = model, set(ancestors(outputs, blockers=model.basic_RVs))
        self.free = [rv for rv in model.free_RVs if rv in self.graph]
        stand_ins = [rv.type() for rv in self.free]
        known = {
            rv: model.rvs_to_values[rv].astype(rv.dtype) for rv in model.observed_RVs if rv in self.graph
        }
        outputs = graph_replace(outputs, known | dict(zip(self.free, stand_ins, strict=True)), strict=False)
        if not self.free or rvs_in_graph(outputs):
            raise InputError(
                "The claims' parameters must follow from the model's free variables, and from no others."
            )
        self.function = pytensor.function(stand_ins, outputs, on_unused_input="ignore")

    def points(self, draws: xr.Dataset) -> list[np.ndarray]:
        """The free variables' draws, each along its first axis."""
        if missing := [rv.name for rv in self.free if rv.name not in draws]:
            raise InputError(
                f"The draws lack {listed(missing)}. Are they of this model, and of all its variables?"
            )
        found = []
        for rv in self.free:
            dims, values = self.model.named_vars_to_dims.get(rv.name, ()), draws[rv.name]
            values = values.transpose(SAMPLE, *dims) if dims and set(dims) <= set(values.dims) else values
            for dim in (dim for dim in dims if dim in values.coords and self.model.coords.get(dim)):
                if list(map(str, values[dim].values)) != list(map(str, np.asarray(self.model.coords[dim]))):
                    raise InputError(
                        f"The draws of {rv.name} have other labels along {dim} than the model has."
                    )
            found.append(values.values.astype(rv.dtype))
        return found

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
        rounded = np.arcsinh(np.nan_to_num(probes)).round(
            11
        )  # Equal rows of a product differ in the last bit.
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

    def _moved_by(self, point: list[np.ndarray], i: int, axis: int) -> np.ndarray | None:
        """The place along an axis of one free variable that moves each claim, if exactly one does."""
        base, owner = self._varying(self.function(*point)), np.full(self.size, -1)
        for place in range(point[i].shape[axis]):
            moved = point[i].copy()
            np.moveaxis(moved, axis, 0)[place] += 1e-4 * (1 + abs(np.moveaxis(moved, axis, 0)[place]))
            is_moved = np.any(
                self._varying(self.function(*point[:i], moved, *point[i + 1 :])) != base, axis=0
            )
            if np.any(owner[is_moved] >= 0):
                return None
            owner[is_moved] = place
        return owner if owner.min() >= 0 and np.ptp(owner) else None

    def groups(self, points: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Each claim's label along every dimension of the model that shares the claims out."""
        point, found = [values[-1, ...] for values in points], {}
        for i, rv in enumerate(self.free):
            for axis, dim in enumerate(self.model.named_vars_to_dims.get(rv.name, ())):
                is_open = (
                    dim and dim not in found and rv.dtype == "float64" and point[i].shape[axis] <= MOST_GROUPS
                )
                if is_open and (owner := self._moved_by(point, i, axis)) is not None:
                    names = self.model.coords.get(dim) or range(point[i].shape[axis])
                    found[dim] = np.array(list(map(str, names)))[owner]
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
