"""Priors, in an actuary's terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayesloss.common.errors import InputError
from bayesloss.engine.ops.operand import Operand

_REACH = float(ndtri(0.95))

# The mean and standard deviation of the normal prior on the shape of each default tail family.
TAIL_SHAPES = {"gpd": (0.0, 0.42), "lognormal": (0.0, 0.42), "weibull": (float(np.log(0.4)), 1.0)}
# The generalised Pareto's is on w, where xi = 1.45 exp(0.3 sinh w) - 1. That keeps xi above -1, where the
# likelihood is bounded, and gives the prior the heavy tails that let the claims overrule it.
_XI_CENTRE, _XI_SCALE = 1.45, 0.3
# A bending tail's log index wanders about a trend, with a standard deviation that is its roughness. The trend
# leads to a usual index. These are the mean and standard deviation of the log of each.
USUAL_INDEX, ROUGHNESS = (1.0, 0.4), (float(np.log(0.35)), 0.8)


def xi_at(
    w: Operand, exp: Callable[..., Operand] = np.exp, sinh: Callable[..., Operand] = np.sinh
) -> Operand:
    return _XI_CENTRE * exp(_XI_SCALE * sinh(w)) - 1


def coordinate_of_xi(
    xi: Operand, log: Callable[..., Operand] = np.log, arcsinh: Callable[..., Operand] = np.arcsinh
) -> Operand:
    return arcsinh(log((1 + xi) / _XI_CENTRE) / _XI_SCALE)


def standard_at(w: Operand, exp: Callable[..., Operand] = np.exp) -> Operand:
    """By how many standard deviations of the log claim a lognormal tail's threshold exceeds its median."""
    return 4 * exp(w) - 2


def coordinate_of_standard(standard: Operand, log: Callable[..., Operand]) -> Operand:
    return log((standard + 2) / 4)


def xi_prior(tail_index: tuple[float, float]) -> tuple[float, float]:
    """The mean and standard deviation of w, for a 90% range of the tail index."""
    return log_normal(np.exp(coordinate_of_xi(1 / np.array(tail_index[::-1]))))


@dataclass(frozen=True)
class Priors:
    """What is believed before the claims are seen. The defaults are weak, proper, and free of the currency.

    Parameters
    ----------
    tail_index
        ``(low, high)``, between which the tail index lies with about 90% probability. It replaces the
        prior on a generalised Pareto tail's shape and on a bending tail's far index, and multiplies any other
        by a lognormal factor. A model that cannot have such an index, or whose posterior lies far from it,
        is ``excluded`` from averages.
    threshold
        ``(low, high)``, amounts between which a splice's threshold lies with 90% probability. Tail models
        are cut at five points of that lognormal, and share their weight by it. One that is named with its
        level is ``excluded`` if its threshold lies far outside.
    shape_sd
        The standard deviation of the normal prior, about 0, on the log of each shape.
    location_sd
        The same for the other coordinates: where the modes or the threshold lie, relative to the median
        claim, the slope at the threshold, and the logit of a mixture's share of the observed claims.
    parameters
        ``{name: (low, high)}``: 90% ranges for textbook parameters. ``"tail_alpha"`` is that of a model's
        tail, and ``"alpha"`` that of every family that has one. ``"share"`` is that of a mixture of two, or
        of a tail model. A name that no model has is refused.

    Notes
    -----
    A range is that of a lognormal; of a normal for a parameter that may be negative; and of a normal logit
    for a share. It replaces the default. Where a parameter is tied to others it multiplies the default, and
    then holds about 90%: a splice's second scale, an inverse Gaussian's ``theta``, a folded family's ``mu``,
    and a tail model's lognormal ``mu`` or Weibull ``theta``. Under a regression, a scale or a threshold is
    that of the mean risk.

    AIC and BIC are charged with what a threshold or a parameter's range costs the fit, so that a model
    which cannot meet it loses its weight.

    Examples
    --------
    >>> import bayesloss as bl
    >>> bl.Priors(tail_index=(1.2, 3)).table().loc["tail index", "90% range"]
    '1.2 to 3'
    """

    tail_index: tuple[float, float] | None = None
    threshold: tuple[float, float] | None = None
    shape_sd: float = 2.5
    location_sd: float = 2.5
    parameters: Mapping[str, tuple[float, float]] | None = None

    def __post_init__(self) -> None:
        for name in ("tail_index", "threshold"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _range(name, given))
        for name in ("shape_sd", "location_sd"):
            if not 0 < (sd := getattr(self, name)) <= 5:
                raise InputError(f"The prior's {name} must be above 0 and at most 5; got {sd!r}.")
        object.__setattr__(self, "parameters", _ranges(self.parameters, bool(self.tail_index)))

    def __hash__(self) -> int:
        return hash(repr(sorted((self.parameters or {}).items())))

    def __repr__(self) -> str:
        shown = {name: x for name, x in vars(self).items() if name != "parameters" or x}
        return f"Priors({', '.join(f'{name}={x!r}' for name, x in shown.items())})"

    def table(self) -> pd.DataFrame:
        """The priors in words.

        Returns
        -------
        DataFrame
            Each prior, with the range that holds 90% of it.
        """
        shape, place = np.exp(_REACH * self.shape_sd), np.exp(_REACH * self.location_sd)
        wide = f"normal(0, {self.location_sd:g})"
        amounts = f"{1 / place:.2g} to {place:.3g}"
        shares = f"{1 / (1 + place):.1%} to {place / (1 + place):.1%}"
        rows = {
            "shapes": (f"log: normal(0, {self.shape_sd:g})", f"{1 / shape:.2g} to {shape:.3g}"),
            "tail index": ("follows from the shapes", ""),
            "threshold": (f"log over the median claim: {wide}", f"{amounts} median claims"),
            "slope at the threshold": (f"a map onto its possible range: {wide}", ""),
            "mode of the log claim": (f"asinh of its distance from the median: {wide}", ""),
            "share of a component": (f"logit, above any deductible: {wide}", shares),
        }
        shapes = TAIL_SHAPES | ({"gpd": xi_prior(self.tail_index)} if self.tail_index else {})
        w, lognormal, log_tau = (mean + _REACH * sd * np.array([-1, 1]) for mean, sd in shapes.values())
        span = "{0[0]:.2g} to {0[1]:.2g}".format
        rows["gpd tail model"] = "xi, one over the tail index", span(np.round(xi_at(w), 2) + 0.0)
        standard = span(np.round(standard_at(lognormal), 1) + 0.0)
        rows["lognormal tail model"] = "the threshold, in standard deviations above the median", standard
        rows["weibull tail model"] = "tau", span(np.exp(log_tau))
        usual, rough = (
            np.exp(mean + _REACH * sd * np.array([-1, 1])) for mean, sd in (USUAL_INDEX, ROUGHNESS)
        )
        rows["bending tail model"] = "the index to which it bends far out", span(self.tail_index or usual)
        rows["its roughness"] = "standard deviation of the log index about its trend", span(rough)
        for name, given in (("tail index", self.tail_index), ("threshold", self.threshold)):
            if given:
                rows[name] = "lognormal, as given", f"{given[0]:g} to {given[1]:g}"
        for name, (low, high) in (self.parameters or {}).items():
            rows[name] = "as given, in the models that have it", f"{low:g} to {high:g}"
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "90% range"])


def _range(name: str, given: tuple[float, float], least: float = 0.0) -> tuple[float, float]:
    try:
        low, high = map(float, () if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = np.nan
    if not least < low < high < np.inf:
        numbers = "numbers" if least else "positive numbers"
        raise InputError(f"The prior on {name} must be two {numbers}, the lower first; got {given!r:.80}.")
    return low, high


def _ranges(given: object, has_tail_index: bool) -> dict[str, tuple[float, float]] | None:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"The parameters take a dictionary such as {{'alpha': (1, 3)}}; got {given!r:.80}.")
    ranges = {str(name): _range(name, ends, -np.inf) for name, ends in (given or {}).items()}
    for name in ranges.keys() & {"tail_index", "threshold"}:
        raise InputError(f"Give the range of the {name} as Priors({name}=...), not among the parameters.")
    if has_tail_index and ranges.keys() & {"xi", "tail_xi"}:
        raise InputError("xi is one over the tail index. Give a range for one of the two.")
    return ranges or None


def normal(ends: ArrayLike) -> tuple[float, float]:
    """The mean and standard deviation of what lies between these ends with 90% probability."""
    low, high = np.asarray(ends)
    return (low + high) / 2, (high - low) / (2 * _REACH)


def log_normal(ends: ArrayLike) -> tuple[float, float]:
    """The same of its log."""
    return normal(np.log(ends))
