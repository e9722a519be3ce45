"""Models side by side, on a leave-one-out score of the same things, in the table that ArviZ gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.fitting.pointwise import some_draws
from bayesloss.severity.fitting.tails import default_levels, thresholds
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.problem import common_scale
from bayesloss.severity.sampling.inference import AnyTerms, under_draws
from bayesloss.severity.sampling.loo import HIGH_K, Loo, leave_one_out, some_rows

_TAIL = 0.95
_FEW_CLAIMS, _CLOSE = 100, 4  # ArviZ's marks of a doubtful difference.
_DRAWS = 250  # For the number of parameters.


class Score(NamedTuple):
    """``p`` is the effective number of parameters: the log likelihood's variance over the posterior."""

    loo: Loo
    p: float


def tail_cuts(claims: Claims, levels: list[float], is_regressed: bool) -> Floats:
    """The thresholds of the default levels, and of these."""
    levels = default_levels(claims) + levels
    if is_regressed:  # Or the small claims would choose the coefficients.
        levels = [level for level in levels if level >= min(_TAIL, max(levels))]
    cuts = thresholds(claims, levels or [0.5])
    return np.where(np.isnan(cuts), claims.lower.min(), cuts)


def tail_classes(ranking: Ranking) -> AnyTerms:
    """The tail score knows the claims above the highest threshold, and between which two any other lies."""
    claims = common_scale(ranking.claims)
    levels = [ranking[name].optimum.model.modelled_from for name in ranking.tails]
    cuts = tail_cuts(claims, levels, bool(regression_of(ranking.claims)))
    return next(iter(ranking.values())).problem.score_terms(cuts)


def effective_parameters(logs: Floats, counts: Floats) -> float:
    """From the log likelihood of each term, under some draws."""
    with np.errstate(invalid="ignore"):
        return float(counts @ logs.var(axis=1, ddof=1))


def score_of(posterior: Posterior, classes: Any) -> Score:
    """The tail score on these classes, or with None the score of all the claims."""
    problem, few = posterior.fit.problem, some_draws(posterior.x, _DRAWS)
    if classes is None:
        rows, counts = some_rows(problem.observed)
        return Score(posterior.loo, effective_parameters(problem.log_likelihoods(few, rows), counts))
    loo, _ = leave_one_out(under_draws(problem.data, problem.model, posterior.x), classes)
    logs = under_draws(problem.data, problem.model, few)(classes)
    return Score(loo, effective_parameters(logs, classes.count))


@np.errstate(all="ignore")
def compared(scores: Mapping[str, Score], weights: pd.Series) -> pd.DataFrame:
    """``az.compare`` would want a value for each claim, where a term stands for many."""
    ranked = sorted(scores, key=lambda name: -np.nan_to_num(scores[name].loo.elpd, nan=-np.inf))
    best, rows = scores[ranked[0]].loo, {}
    for rank, name in enumerate(ranked):
        loo, p = scores[name]
        gap, shaky = (
            loo._replace(pointwise=loo.pointwise - best.pointwise),
            loo.counts @ (loo.pareto_k > HIGH_K),
        )
        doubt = f"N < {_FEW_CLAIMS}" if loo.counts.sum() < _FEW_CLAIMS else f"|elpd_diff| < {_CLOSE}"
        rows[name] = {
            "rank": rank,
            "elpd_diff": gap.elpd,
            "dse": gap.se,
            "p_worse": ndtr(-gap.elpd / np.float64(gap.se)),
            "diag_diff": doubt if rank and (loo.counts.sum() < _FEW_CLAIMS or gap.elpd > -_CLOSE) else "",
            "diag_elpd": f"{shaky:.0f} k̂ > {HIGH_K:.2f}" if shaky else "",
            "p": p,
            "elpd": loo.elpd,
            "se": loo.se,
            "weight": weights.get(name, 0.0),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
