"""A distribution from the textbook parameters."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.types import Numbers
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity import catalogue
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.families.parameters import Given, Parameters, named


def gather(
    name: str,
    parameters: Sequence[Parameters],
    extras: Mapping[str, Any],
    convert: Callable[..., Operand],
) -> tuple[Model, Given[Operand]]:
    """Name and convert each value, and put the families into the model's order."""
    model = catalogue.model(name)
    if not model.forms()[0]:
        raise InputError(f"No parameters give {model.name}: it needs {model.forms()[1]}.")
    if len(parameters) != len(model.families):
        wanted = " and ".join(map(repr, model.families))
        raise InputError(
            f"{model.name} takes one dictionary or tuple for each family ({wanted}); got {len(parameters)}."
        )
    extras, own = dict(extras), [_own_part(model, values) for values in parameters]
    if model.each and (listed := _listed(model, extras.get(model.each), any(own), convert)):
        own = [stated | part for stated, part in zip(own, listed, strict=True)]
        del extras[model.each]
    extras = {key: convert(key, value) for key, value in extras.items() if value is not None}

    words = [word.strip() for word in name.lower().split(":")[1:]]
    order = sorted(range(len(own)), key=words.__getitem__ if model.is_symmetric else None)
    converted = []
    for row, i in zip(model.families, order, strict=True):
        values = parameters[i]
        if isinstance(values, Mapping):
            values = {key: x for key, x in values.items() if key != model.each}
        converted.append(
            {key: convert(f"{key} of {row.name}", x) for key, x in (named(row, values) | own[i]).items()}
        )
    return model, Given(model.families, converted, is_swapped=order[0] > 0, **extras)


def _own_part(model: Model, values: Parameters) -> dict[str, Any]:
    """The share or the threshold that stands among a family's parameters, in a longer model."""
    return {model.each: values[model.each]} if isinstance(values, Mapping) and model.each in values else {}


def _listed(
    model: Model, given: Any, are_known: bool, convert: Callable[..., Operand]
) -> list[dict[str, Any]]:
    """The same for every family, from a list or the last axis of an array.

    The first piece of a splice has no threshold, and that of a mixture may be left the share that remains.
    """
    count = len(model.families)
    wanted = count - 1 if model.is_spliced else count
    if not isinstance(given, list | tuple):
        if are_known or not getattr(given, "ndim", 0):
            return []
        if _is_labelled(given):
            raise InputError(
                f"{model.name} takes a list of {wanted} {model.each}s, one for each piece; got one labelled "
                f"array of {given.dims}. If a dimension holds the pieces, give [x.isel(piece=0), ...]."
            )
        given = given if v.is_symbolic(given) else np.asarray(given)
        shape = given.type.shape if v.is_symbolic(given) else given.shape
        given = [given[..., i] for i in range(shape[-1] or wanted)]
    if len(given) not in (count - 1, wanted):
        raise InputError(f"{model.name} takes {wanted} {model.each}s; got {len(given)}.")
    values: list[dict[str, Any]] = [{model.each: value} for value in given]
    if len(given) == count:
        return values
    if model.is_spliced:
        return [{}, *values]
    shares = [convert(model.each, value) for value in given]
    frame, shares = _broadcast(shares) if any(map(_is_labelled, shares)) else (None, shares)
    rest = 1 - sum(shares)
    return [{model.each: rest if frame is None else frame.copy(data=rest)}, *values]


def _is_labelled(value: object) -> bool:
    """Asked without importing xarray, for which plain numbers should not wait."""
    return bool(getattr(value, "dims", ()))


def _broadcast(values: list[Any]) -> tuple[Any, list[Any]]:
    """The dimensions and coordinates of some values, if any has them, and those values as plain ones."""
    if any(map(_is_labelled, values)):
        from bayesloss.severity.distribution.labels import aligned

        return aligned(values)
    shapes = [np.shape(value) for value in values]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"The parameters must broadcast together; got the shapes {shapes}.") from None
    return None, values


def _numbers(name: str, value: Any) -> Numbers:
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a number or an array of numbers; got {value!r}.") from None
    if not np.all(np.isfinite(values)):
        raise InputError(f"The {name} must be finite; got {values[~np.isfinite(values)].flat[0]:g}.")
    return value.copy(deep=False, data=values) if _is_labelled(value) else values[()]


def _positive(name: str, value: Numbers) -> Numbers:
    if not np.all(value > 0):
        raise InputError(f"The {name} must be above zero; got {np.min(value):g}.")
    return value


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and np.isnan(value))


def _one_for_each_family(parameters: Sequence[Parameters]) -> Sequence[Parameters]:
    """Unwrap a list of dictionaries, or the JSON text of one."""
    only = parameters[0] if len(parameters) == 1 else None
    if isinstance(only, str):
        try:
            only = json.loads(only)
        except ValueError:
            raise InputError(f"Expected a JSON list with an object for each family; got {only!r}.") from None
    return only if isinstance(only, list) and all(isinstance(item, Mapping) for item in only) else parameters


def read(name: str, parameters: Sequence[Parameters], **extras: ArrayLike | None) -> tuple[Model, Given]:
    """What was given, as checked numbers. Labelled ones keep their labels."""
    extras = {key: value for key, value in extras.items() if not _is_blank(value)}
    model, given = gather(name, _one_for_each_family(parameters), extras, _numbers)
    for what, value in given.positives():
        _positive(what, value)
    return model, given


@quiet
def distribution(
    model: str,
    *parameters: Parameters,
    threshold: ArrayLike | None = None,
    share: ArrayLike | None = None,
    root: int | None = None,
    slope: ArrayLike | None = None,
    slope_coordinate: ArrayLike | None = None,
    scale: ArrayLike | None = None,
) -> Distribution:
    """A model's distribution at given parameters, which may be arrays, or labelled posterior draws.

    Parameters
    ----------
    model
        A name such as ``"burr"`` or ``"composite:weibull:pareto"``.
    parameters
        For each family, in the order of the name, a dictionary or a tuple in the textbook order. A fit's list
        of dictionaries, or its JSON text in ``models.csv``, serves for all.
    threshold
        Beside both scales, it picks the root of the threshold equation that lies within 1% of it. In splice
        coordinates, where the scales are left out, it is the threshold itself. Three pieces take a pair.
    share
        The probability of a mixture's second-named family. A splice's own must agree with it. A longer
        mixture takes a list, of all the shares or of all but the first.
    root
        Which root to take where there are several: 0 is the lowest, and -1 the highest.
    slope, slope_coordinate
        In splice coordinates, 1 + x f'(x) / f(x) at the threshold, or that mapped to the real line.
    scale
        Multiplies the loss, and so the threshold and the families' scales, as in ``distributions``.

    Returns
    -------
    Distribution
        With SciPy's methods, and the risk measures. If any value is an xarray ``DataArray``, the figures are
        too, and it has ``sel`` and ``isel``.

    Notes
    -----
    In splice coordinates, give the shapes and these:

    - A composite: ``threshold``, and a ``slope`` that both families can have (0 always is) or any
      ``slope_coordinate``.
    - Of three pieces: a pair as ``threshold``, and the slope at the lower.
    - Mode-matched: ``threshold``. Or leave it out, and give one scale and None for the other.
    - A ``single_pareto`` tail: ``threshold``. Its scale cancels, is reported as the threshold, and is not
      counted as a parameter. As a head it also takes its ``theta``.

    An inverse Gaussian's shape is then theta / mu, and a folded family's mu / sigma: give it as ``{"shape":
    ...}``.

    With three pieces or more, each family's dictionary may hold its own ``share``, or the ``threshold`` at
    which it begins, as a fit's do. The columns ``model``, ``parameters``, ``threshold`` and ``share`` of
    ``models.csv`` rebuild a fit's ground-up distribution, unless a parameter has overflowed or a share has
    rounded to 1.

    Labelled values are matched by the names of their dimensions, and must have the same labels, in any order.
    Only scalars may stand beside them, and the thresholds or shares of three pieces are a list of them. The
    methods match a labelled argument by name too, and give a list a new dimension. A plain array that
    broadcasts with the ``shape`` is matched by position, with a warning if it has one dimension.

    Examples
    --------
    >>> import bayesloss as bl
    >>> round(float(bl.distribution("pareto", (3, 200)).mean()))
    100
    >>> import xarray as xr
    >>> scale = xr.DataArray([1.0, 3.0], coords={"line": ["home", "shop"]})
    >>> round(float(bl.distribution("pareto", (3, 200), scale=scale).mean().sel(line="shop")))
    300
    """
    extras = {"threshold": threshold, "share": share, "slope": slope, "slope_coordinate": slope_coordinate}
    found, given = read(model, parameters, **extras)
    scales = [] if scale is None else [_positive("scale", _numbers("scale", scale))]
    frame, values = _broadcast(given.values() + scales)
    given = found.settled((given if frame is None else given.with_values(values))._replace(root=root))
    pieces = found.assemble(given)
    for fault, holds in found.conditions(given, pieces):
        if not np.asarray(holds).all():
            raise InputError(f"There is no {found.name} at these parameters: {fault}.")
    plain = Distribution(found, pieces, np.log(values[-1]) if scales else 0.0)
    if frame is None:
        return plain
    from bayesloss.severity.distribution.labelled import Labelled

    return Labelled(plain, frame)
