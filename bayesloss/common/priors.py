"""Priors, in an actuary's terms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayesloss.common.errors import InputError

_REACH = float(ndtri(0.95))


@dataclass(frozen=True)
class Priors:
    """What is believed before the claims are seen. The defaults are weak, proper, and free of the currency.

    Parameters
    ----------
    tail_index
        ``(low, high)``, between which the tail index lies with about 90% probability. This multiplies the
        other priors by a lognormal factor. It leaves alone the models whose tail is lighter than any power.
    threshold
        ``(low, high)``, amounts between which a splice's threshold lies with 90% probability.
    shape_sd
        The standard deviation of the normal prior, about 0, on the log of each shape.
    location_sd
        The same for the other coordinates: where the modes or the threshold lie, relative to the median
        claim, the slope at the threshold, and the logit of a mixture's share of the observed claims.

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

    def __post_init__(self) -> None:
        for name in ("tail_index", "threshold"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _range(name, given))
        for name in ("shape_sd", "location_sd"):
            if not 0 < getattr(self, name) <= 5:
                raise InputError(
                    f"The prior's {name} must be above 0 and at most 5; got {getattr(self, name)!r}."
                )

    def table(self) -> pd.DataFrame:
        """The priors in words.

        Returns
        -------
        DataFrame
            Each prior, with the range that holds 90% of it.
        """
        shape, place = np.exp(_REACH * self.shape_sd), np.exp(_REACH * self.location_sd)
        wide = f"normal(0, {self.location_sd:g})"
        rows = {
            "shapes": (f"log: normal(0, {self.shape_sd:g})", f"{1 / shape:.2g} to {shape:.3g}"),
            "tail index": ("follows from the shapes", ""),
            "threshold": (
                f"log over the median claim: {wide}",
                f"{1 / place:.2g} to {place:.3g} median claims",
            ),
            "slope at the threshold": (f"a map onto its possible range: {wide}", ""),
            "mode of the log claim": (f"asinh of its distance from the median: {wide}", ""),
            "share of a component": (
                f"logit, above any deductible: {wide}",
                f"{1 / (1 + place):.1%} to {place / (1 + place):.1%}",
            ),
        }
        for name, given in (("tail index", self.tail_index), ("threshold", self.threshold)):
            if given:
                rows[name] = "lognormal, as given", f"{given[0]:g} to {given[1]:g}"
        return pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "90% range"])


def _range(name: str, given: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 < low < high < np.inf:
        raise InputError(f"The prior on {name} must be two positive numbers, the lower first; got {given!r}.")
    return low, high


def log_normal(ends: ArrayLike) -> tuple[float, float]:
    """The mean and standard deviation of the log of what lies between these ends with 90% probability."""
    low, high = np.log(ends)
    return (low + high) / 2, (high - low) / (2 * _REACH)
