"""An array of distributions whose dimensions have names, as a posterior's have."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, replace
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.types import Index, Seed
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.labels import aligned, by_group_and_draw, by_label, groups_of, listed

_UNLABELLED = ("model", "pieces", "mix", "logs", "shape")


class Figure(xr.DataArray):
    """A ``DataArray`` that also has NumPy's ways to drop the labels."""

    __slots__ = ()

    def ravel(self, *args: Any, **options: Any) -> np.ndarray:
        return self.values.ravel(*args, **options)

    def flatten(self, *args: Any, **options: Any) -> np.ndarray:
        return self.values.flatten(*args, **options)

    def reshape(self, *args: Any, **options: Any) -> np.ndarray:
        return self.values.reshape(*args, **options)

    def tolist(self) -> Any:
        return self.values.tolist()

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)


def _spread(law: Distribution, shape: tuple[int, ...]) -> Distribution:
    """Also along the dimensions in which no parameter varies."""
    return law if law.shape == shape else replace(law, log_unit=np.broadcast_to(law.log_unit, shape))


def _labelled(result: Any, frame: xr.DataArray, name: str) -> Any:
    if isinstance(result, Distribution):
        return Labelled(result, frame)
    if isinstance(result, list):
        return [_labelled(item, frame, name) for item in result]
    if isinstance(result, dict):
        return {key: _labelled(item, frame, key) for key, item in result.items()}
    return Figure(np.broadcast_to(result, frame.shape).copy(), frame.coords, frame.dims, name)


class Labelled(Distribution):
    """What ``distribution`` makes of ``DataArray`` parameters. Its figures have their dims and coords.

    A labelled argument is matched by name, and a dictionary or a Series by the labels of the groups. A list
    gets a new dimension, named after the argument. Unless it holds levels, one as long as the last dimension
    is refused. An array of more axes that broadcasts with ``shape`` is matched by position.

    Attributes
    ----------
    plain
        The same without labels. Indexing by position gives such a distribution too.

    Examples
    --------
    >>> import bayesloss as bl
    >>> import xarray as xr
    >>> scale = xr.DataArray([1.0, 3.0], coords={"line": ["home", "shop"]})
    >>> claim = bl.distribution("pareto", (3, 200), scale=scale)
    >>> claim.mean().to_series().round().to_dict()
    {'home': 100.0, 'shop': 300.0}
    >>> claim.tvar([0.9, 0.99, 0.999]).dims
    ('line', 'level')
    """

    def __init__(self, plain: Distribution, frame: xr.DataArray) -> None:
        self.plain = _spread(plain, frame.shape)
        # Each element's flat position, so that whatever xarray does to this can be done to the parameters.
        self.frame = frame.copy(data=np.arange(frame.size).reshape(frame.shape))

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """The names of the axes of ``shape``."""
        return self.frame.dims

    @property
    def coords(self) -> xr.Coordinates:
        """Their labels."""
        return self.frame.coords

    def at(self, positions: Any) -> Distribution:
        """The plain distributions at some flat positions.

        :meta private:
        """
        if not self.shape:
            return _spread(self.plain, np.shape(positions))
        return self.plain[np.unravel_index(positions, self.shape)]

    def __getitem__(self, index: Index) -> Any:
        return self.plain[index]

    def sel(self, *args: Any, **indexers: Any) -> "Labelled":
        """Select by label.

        Parameters
        ----------
        args, indexers
            As for ``DataArray.sel``, such as ``line="home"``.

        Returns
        -------
        Distribution
        """
        chosen = self.frame.sel(*args, **indexers)
        return Labelled(self.at(chosen.values), chosen)

    def isel(self, *args: Any, **indexers: Any) -> "Labelled":
        """Select by position along named dimensions.

        Parameters
        ----------
        args, indexers
            As for ``DataArray.isel``, such as ``draw=slice(100)``.

        Returns
        -------
        Distribution
        """
        chosen = self.frame.isel(*args, **indexers)
        return Labelled(self.at(chosen.values), chosen)

    def pooled(self) -> Distribution:
        """The draws as a plain vector, chain after chain.

        :meta private:
        """
        if len(rows := by_group_and_draw(self.frame)) != 1:
            raise InputError(
                f"Expected only posterior draws, along chain and draw or along sample; got groups along "
                f"{listed(groups_of(self.frame))}. Choose one with .sel."
            )
        return self.at(rows[0])

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Any:
        """Random claims.

        Parameters
        ----------
        size
            So many from each distribution, along a new dimension ``claim``. A size that ends in ``shape`` is
            that of the whole result.
        random_state
            A seed or a NumPy generator.

        Returns
        -------
        DataArray
        """
        sizes = () if size is None else tuple(np.atleast_1d(size))
        if self.shape and sizes[-len(self.shape) :] == self.shape:
            sizes = sizes[: -len(self.shape)]
        names = ["claim"] if len(sizes) == 1 else [f"claim_{i}" for i in range(len(sizes))]
        frame = self.frame.expand_dims(dict(zip(names, map(int, sizes), strict=True)))
        return _labelled(self.plain.rvs(frame.shape, random_state), frame, "rvs")

    def _is_by_group(self, value: object) -> bool:
        if not isinstance(value, pd.Series):
            return isinstance(value, Mapping)
        indexes = map(self.frame.get_index, groups := groups_of(self.frame))
        return set(value.index.names) <= set(groups) or any(set(value.index) == set(x) for x in indexes)

    def _by_position(self, name: str, value: Any) -> xr.DataArray | None:
        """A plain array, if it broadcasts with the parameters. It may have more axes in front."""
        try:
            shape = np.broadcast_shapes(np.shape(value), self.shape)
        except ValueError:
            return None
        extra = len(shape) - len(self.shape)
        if shape[extra:] != self.shape or (np.ndim(value) == 1 and not self.shape):
            return None
        if np.ndim(value) == 1 and len(value) > 1:
            if name == "level":
                return None
            raise InputError(
                f"The {len(value)} values of {name} are ambiguous, since {self.dims[-1]!r} is "
                f"as long. To say what is meant, give xarray.DataArray(values, dims={self.dims[-1]!r}), or "
                f"dims={name!r} for every value at every {self.dims[-1]}."
            )
        # Counted from the right, so that those of two arguments meet as in NumPy.
        dims = (*(f"axis_{len(shape) - i - 1}" for i in range(extra)), *self.dims)
        return xr.DataArray(np.broadcast_to(value, shape), dims=dims)

    def _named(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """With every array labelled. Lists share one new dimension, as limits and their retentions do."""
        named, new = dict(arguments), ""
        for name, value in arguments.items():
            if self._is_by_group(value):
                named[name] = by_label(value, self.frame)
            elif isinstance(value, xr.DataArray) or not np.ndim(value):
                continue
            elif (matched := self._by_position(name, value)) is not None:
                named[name] = matched
            elif np.ndim(value) == 1 and name not in self.coords:
                new, value = new or name, np.asarray(value)
                named[name] = xr.DataArray(value, {name: (new, value)}, [new])
        return named

    def _answer(self, method: str, arguments: Mapping[str, Any]) -> Any:
        if v.is_symbolic(*arguments.values()):
            return getattr(self.plain, method)(**arguments)
        frame, (positions, *values) = aligned([self.frame, *self._named(arguments).values()])
        is_same = frame.dims == self.dims and np.array_equal(positions, self.frame.values)
        law = self.plain if is_same else self.at(positions)
        return _labelled(getattr(law, method)(**dict(zip(arguments, values, strict=True))), frame, method)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.frame.sizes.items())
        return f"<{self.model.name}, an array of ({sizes})>" if sizes else repr(self.plain)


def _forwarded(name: str) -> property | Callable[..., Any]:
    """A member of ``Distribution``, asked of the plain one and labelled."""
    member: Any = getattr(Distribution, name, None)

    def attribute(self: Labelled) -> Any:
        value = getattr(self.plain, name)
        return value if name in _UNLABELLED else _labelled(value, self.frame, name)

    if not inspect.isfunction(member):
        return property(attribute, doc=member.__doc__ if hasattr(member, "__get__") else None)
    signature = inspect.signature(member)

    @wraps(member)
    def method(self: Labelled, *args: Any, **options: Any) -> Any:
        _, *arguments = signature.bind(self, *args, **options).arguments.items()
        return self._answer(name, dict(arguments))

    return method


for _name in {*dir(Distribution), *(field.name for field in fields(Distribution))} - set(vars(Labelled)):
    if not _name.startswith("_"):
        setattr(Labelled, _name, _forwarded(_name))
