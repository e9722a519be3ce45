"""A distribution from the book's parameters."""

import json
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.severity.assembly import Given, gather, slope_at
from bayesloss.severity.distribution import Distribution
from bayesloss.severity.risk import quiet

# How far a threshold (relatively) or a share may be from what the parameters imply, if they were rounded.
_ROUNDING = 0.01


def _numbers(name: str, value: Any) -> Any:
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a number or an array of numbers; got {value!r}.") from None
    if not np.all(np.isfinite(values)):
        raise InputError(f"The {name} must be finite; got {values[~np.isfinite(values)].flat[0]:g}.")
    return values[()]


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and np.isnan(value))


def _one_for_each_family(parameters: Sequence[Any]) -> Sequence[Any]:
    """Unwrap a list of dictionaries, or the JSON text of one."""
    only = parameters[0] if len(parameters) == 1 else None
    if isinstance(only, str):
        try:
            only = json.loads(only)
        except ValueError:
            raise InputError(f"Expected a JSON list with an object for each family; got {only!r}.") from None
    is_wrapped = isinstance(only, list) and all(isinstance(item, Mapping) for item in only)
    return only if isinstance(only, list) and is_wrapped else parameters


def read(model: str, parameters: Sequence[Any], **extras: Any) -> Given:
    """What was given, as checked numbers."""
    extras = {name: value for name, value in extras.items() if not _is_blank(value)}
    given = gather(model, _one_for_each_family(parameters), extras, _numbers)
    shapes = [np.shape(value) for value in given.values()]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"The parameters must broadcast together; got the shapes {shapes}.") from None
    for name, value in given.positives():
        if not np.all(value > 0):
            raise InputError(f"The {name} must be above zero; got {np.min(value):g}.")
    return given


@quiet
def thresholds(given: Given) -> list[Any]:
    """Every root of a composite's threshold equation, rising. An array holds NaN where it has fewer."""
    found = []
    for index in count():
        y = given._replace(threshold=None, root=index).log_threshold()
        if np.all(np.isnan(y)):
            break
        found.append(np.exp(y))
    return found


def _listed(amounts: Sequence[Any]) -> str:
    return (
        ", ".join(f"{amount:.6g}" for amount in amounts)
        if not np.ndim(amounts[0])
        else f"up to {len(amounts)}"
    )


def _is_smooth(given: Given) -> Any:
    """Whether the slopes agree at the given threshold. Near a limit, that is surer than any root."""
    placed = filter(None, map(given.placed, (0, 1)))
    slopes = [slope_at(*piece[:5], given.log_threshold()) for piece in placed]
    slopes += [1.0] if given.model.kind == "mode" else []
    return np.all([np.isclose(slope, slopes[-1], rtol=1e-7, atol=1e-7) for slope in slopes], axis=0)


def _chosen_root(given: Given, root: int | None) -> Any:
    name, is_smooth = given.model.name, given.threshold is not None and _is_smooth(given)
    if np.all(is_smooth):
        return given.threshold
    found = thresholds(given)
    if not found:
        raise InputError(
            f"{name} has no threshold: at these parameters the two families' slopes never cross."
        )
    if given.threshold is not None:
        nearest: Any = np.nan
        for amount in found:
            is_nearer = ~(abs(np.log(amount / given.threshold)) > abs(np.log(nearest / given.threshold)))
            nearest = np.where(is_nearer & ~np.isnan(amount), amount, nearest)
        if not np.all(is_smooth | (abs(nearest / given.threshold - 1) <= _ROUNDING)):
            raise InputError(f"{name} is not smooth at the given threshold. Its roots are: {_listed(found)}.")
        return np.where(is_smooth, given.threshold, nearest)[()]
    if root is None and len(found) > 1:
        raise InputError(
            f"{name} has several thresholds at these parameters: {_listed(found)}. "
            "Choose one with threshold=, or with root= (0 is the lowest, -1 the highest)."
        )
    if not -len(found) <= (root or 0) < len(found):
        raise InputError(f"{name} has no root {root}, counted from 0. Its roots are: {_listed(found)}.")
    return np.exp(given._replace(root=root or 0).log_threshold())


def _common_mode(given: Given) -> Any:
    if given.threshold is not None and np.all(_is_smooth(given)):
        return given.threshold
    placed = filter(None, map(given.placed, (0, 1)))
    modes = [np.exp(piece.location + piece.shape.inverse_slope(1.0)) for piece in placed]
    amounts = modes + ([] if given.threshold is None else [given.threshold])
    if not all(np.all(abs(amount / modes[0] - 1) <= _ROUNDING) for amount in amounts):
        raise InputError(
            f"The modes and the threshold of {given.model.name} must be one amount above zero; got "
            f"{', '.join(f'{np.ravel(amount)[0]:.6g}' for amount in amounts)}. "
            "A scale that is None is found for you."
        )
    return modes[0]


@quiet
def distribution(
    model: str,
    *parameters: Any,
    threshold: Any = None,
    share: Any = None,
    root: int | None = None,
    slope: Any = None,
    slope_coordinate: Any = None,
) -> Distribution:
    """A model's distribution at given parameters, which may be arrays.

    Parameters
    ----------
    model
        A name such as ``"burr"`` or ``"composite:weibull:pareto"``.
    parameters
        For each family, in the order of the name, a dictionary or a tuple in the book's order. A fit's list
        of dictionaries, or its JSON text in ``models.csv``, serves for all.
    threshold
        Beside both scales, it picks the root of the threshold equation that lies within 1% of it. In splice
        coordinates, where the scales are left out, it is the threshold itself.
    share
        The probability of a mixture's second-named family. A splice's own must agree with it.
    root
        Which root to take where there are several: 0 is the lowest, and -1 the highest.
    slope, slope_coordinate
        In splice coordinates, 1 + x f'(x) / f(x) at the threshold, or that mapped to the real line.
    """
    extras = {"threshold": threshold, "share": share, "slope": slope, "slope_coordinate": slope_coordinate}
    given = read(model, parameters, **extras)
    kind, stated_share = given.model.kind, None
    if given.model.is_spliced:
        given, stated_share = given._replace(share=None), given.share
    is_whole = (
        given.model.is_spliced and all(map(given.placed, (0, 1))) and given.extras in ([], ["threshold"])
    )
    has_roots = is_whole and kind == "composite" and given.threshold is None
    if root is not None and not (has_roots and isinstance(root, int | np.integer)):
        raise InputError(
            f"root is an integer, for a composite with both scales and no threshold; got {root!r}."
        )
    if is_whole:
        given = given._replace(threshold=_common_mode(given) if kind == "mode" else _chosen_root(given, root))
    else:
        given.check_form()
    # The rest may be all that lies above a deductible, so it must have its digits.
    if kind == "mixture" and np.any(abs(1 - given.share) < 1e-10):
        raise InputError(
            "A share within 1e-10 of 1 has lost the digits of the other family's share. "
            "Name the families in the other order, and give that small share."
        )
    pieces = given.pieces()
    for fault, holds in given.conditions(pieces):
        if not np.all(holds):
            raise InputError(f"There is no {given.model.name} at these parameters: {fault}.")
    result = Distribution(given.model, pieces)
    if stated_share is not None and not np.all(abs(result.share - stated_share) <= _ROUNDING):
        implied, stated = np.ravel(result.share)[0], np.ravel(stated_share)[0]
        raise InputError(
            f"These parameters give {given.model.name} the share {implied:.6g}; got {stated:.6g}."
        )
    return result
