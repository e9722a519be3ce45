"""Our value for each kind of figure that a paper prints, and how close counts as agreement."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.replication.published import Figure
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.checking.goodness import goodness
from bayesloss.severity.fitting.empirical import Empirical

_AT_A_POINT = {"var": "value_at_risk", "tvar": "tvar", "lev": "lev"}
# Besides the rounding of the printed figure. AIC and BIC hold twice the NLL.
_ABSOLUTE = {"k": 0.0, "rank": 0.0, "nll": 0.02, "aic": 0.04, "bic": 0.04, "ks": 0.001, "chi2": 0.16}
_ABSOLUTE |= dict.fromkeys(("ks_p", "ad_p", "chi2_p", "aic_weight", "bic_weight"), 0.01)
_RELATIVE = {"cvm": 0.015, "ad": 0.015, "se": 0.05, "average": 0.03, "empirical": 1e-9, "other": 0.005}


def tolerance(figure: Figure) -> float:
    if figure.name in _ABSOLUTE:
        return _ABSOLUTE[figure.name] + figure.rounding
    sort = (figure.name if figure.is_of_model else figure.row).partition(":")[0]
    size = abs(figure.value) if np.isfinite(figure.value) else 0.0
    return _RELATIVE.get(sort, _RELATIVE["other"]) * size + figure.rounding


def _at_a_point(name: str) -> tuple[str, float] | None:
    measure, _, point = name.partition("_")
    is_number = point.replace(".", "", 1).isdecimal()
    return (measure, float(point)) if measure in _AT_A_POINT and is_number else None


class Ours:
    """``fits`` holds every model that is named; ``candidates`` are those that share the weights."""

    def __init__(self, fits: Ranking, candidates: Ranking) -> None:
        self._fits, self._candidates, self._empirical = fits.fits, candidates, Empirical(fits.claims)
        self._named = cache(self._figures_of)

    def _figures_of(self, row: str) -> Mapping[str, float]:
        if row == "empirical":
            return self._empirical.describe().to_dict()
        fit = self._fits[row]
        figures = {name: getattr(fit, name) for name in ("k", "nll", "aic", "bic")}
        errors = fit.standard_errors
        for name, value in fit.distribution.quantities().items():
            figures |= {name: value, f"se:{name}": errors[name]}
            if name.endswith("theta"):
                with np.errstate(all="ignore"):
                    figures |= {f"1/{name}": 1 / value, f"se:1/{name}": errors[name] / value**2}
        for test, statistic, p, _ in goodness(fit.distribution, fit.claims).itertuples():
            figures |= {test: statistic, f"{test}_p": p}
        for criterion in ("aic", "bic") if fit.kind in self._candidates.scopes else ():
            weights = self._candidates.weights(fit.kind, criterion=criterion)
            figures[f"{criterion}_weight"] = weights.get(row, 0.0)
        return figures | {"phi": float(fit.distribution.phi)}

    def _average(self, figure: Figure) -> float:
        (_, scope, criterion), point = figure.row.split(":"), _at_a_point(figure.name)
        if point is None or point[0] == "lev":
            raise InputError(f"an average has figures such as var_0.99 and tvar_0.99; got {figure.name!r}.")
        weights = self._candidates.weights(scope, criterion=criterion)
        return self._candidates.point(weights, *point)

    def __call__(self, figure: Figure) -> float:
        if figure.row.startswith("average:"):
            return self._average(figure)
        if figure.is_of_model and self._fits[figure.row].status == "failed":
            return np.nan
        if point := _at_a_point(figure.name):
            if point[0] == "tvar" and not figure.is_of_model:  # The papers leave out every claim tied at VaR.
                var = self._empirical.value_at_risk(point[1])
                return float(var + self._empirical.mean_excess(np.nan_to_num(var)))
            source = self._fits[figure.row].distribution if figure.is_of_model else self._empirical
            return float(getattr(source, _AT_A_POINT[point[0]])(point[1]))
        if figure.name not in (named := self._named(figure.row)):
            known = ", ".join([*named, "var_LEVEL", "tvar_LEVEL", "lev_LIMIT"])
            raise InputError(f"{figure.row} has no figure {figure.name!r}. It has {known}.")
        return float(named[figure.name])
