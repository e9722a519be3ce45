"""Several studies and posteriors of the same claims, weighed against each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims, listing_of, with_columns
from bayesloss.experience.seen import Experience
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.caveats import check_converged
from bayesloss.severity.averaging.comparison import Score, effective_parameters, tail_cuts
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.averaging.weights import by_loo
from bayesloss.severity.custom.results import Group, PymcFit
from bayesloss.severity.fitting.pointwise import log_likelihoods, spread_over
from bayesloss.severity.fitting.tails import coarsened
from bayesloss.severity.notes import note
from bayesloss.severity.options import Options
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.regression.adjusted import Adjusted, as_recorded, effects_of, regression_of
from bayesloss.severity.regression.problem import possible
from bayesloss.severity.sampling.inference import thinned
from bayesloss.severity.sampling.loo import MOST_ROWS, Loo, smoothed
from bayesloss.severity.subject import subject_of

MOST_MEMBERS = 100
_METHODS = {"loo": "pseudo-BMA", "tail": "pseudo-BMA", "stacking": "stacking"}
_SAME = ("at", "trend", "index", "as_at", "development", "valued", "above")
_SHARED = ("exposures", "observed", "year_starts", "ahead")  # One member's serves all.


def _pool(name: str, member: object) -> Pool:
    if isinstance(member, ModelAverage):
        return member.pools["all"]
    if isinstance(member, Posterior):
        return Pool({member.model: member}, pd.Series({member.model: 1.0}))
    raise InputError(
        f"{name} must be a study or a posterior; got {type(member).__name__}. A fit has sample, and PyMC's "
        "draws go through from_pymc."
    )


def _differences(claims: Claims, common: Claims, is_listed: bool) -> Iterator[str]:
    one, two = as_recorded(claims), as_recorded(common)
    fields = {"lower": "amounts", "upper": "censoring", "deductible": "deductibles", "count": "counts"}
    fields |= {"limit": "limits", "zeros": "kept zeros"} if is_listed else {}
    yield from (what for x, what in fields.items() if not np.array_equal(getattr(one, x), getattr(two, x)))
    if is_listed and listing_of(one).is_net != listing_of(two).is_net:
        yield "net amounts"
    if one.date is not None and two.date is not None and not np.array_equal(one.date, two.date, True):
        yield "dates"


def _check_alike(name: str, claims: Claims, first: str, common: Claims, is_listed: bool) -> None:
    if what := next(_differences(claims, common, is_listed), None):
        raise InputError(
            f"{name} and {first} are of different claims ({as_recorded(claims).n:,} and "
            f"{as_recorded(common).n:,}): their {what} differ. They need the same claims in the same order. "
            "from_pymc takes those of a study as claims=."
        )


def _effects(every: Mapping[str, Claims]) -> Effects:
    """Those of the average. Where the members' risk factors differ, it has none of its own."""
    each, found = {name: effects_of(claims) for name, claims in every.items()}, {}
    for field in (*_SAME, *_SHARED):
        values = {name: getattr(effects, field) for name, effects in each.items()}
        values = {name: x for name, x in values.items() if field in _SAME or x is not None}
        first, found[field] = next(iter(values.items()), ("", None))
        for name in (name for name, value in values.items() if value != found[field]):
            raise InputError(
                f"{name} and {first} have different {field}=, so they describe different claims."
            )
    risks = {(effects.formula, effects.pool, effects.own_risks) for effects in each.values()}
    if len(risks) == 1:
        formula, pool, own_risks = risks.pop()
        return Effects(formula=formula, pool=pool, own_risks=own_risks, **found)
    if found["trend"] or found["at"]:
        raise InputError("With trend= or at=, only studies with the same formula and pool can be averaged.")
    pool = next((effects.pool for effects in each.values() if effects.pool), None)
    return Effects(pool=pool, own_risks=True, **found)


def _common(every: Mapping[str, Claims], bare: Sequence[str]) -> Claims:
    """A listing knows more than a PyMC model does, such as dates, so the fullest record is taken."""
    for name in (name for name, claims in every.items() if isinstance(claims, Group)):
        raise InputError(f"{name} is one group of its claims. Average the whole studies.")
    first = max(every, key=lambda name: (name not in bare, every[name].date is not None))
    for name, claims in every.items():
        _check_alike(name, claims, first, every[first], name not in bare)
    effects, recorded = _effects(every), as_recorded(every[first])
    if effects == effects_of(every[first]):
        return every[first]
    if regression := None if effects.own_risks else regression_of(every[first]):
        return Adjusted(Experience(recorded, effects), regression.design, regression.pilot)
    columns = {name: x for claims in every.values() for name, x in as_recorded(claims).covariates.items()}
    shifts = next(
        (x for x in (subject_of(claims).seen.shifts for claims in every.values()) if np.ndim(x)), 0.0
    )
    return Adjusted(Experience(with_columns(recorded, columns), effects, shifts=shifts))


def _terms(seen: Claims, posteriors: Sequence[Posterior]) -> tuple[np.ndarray, Floats]:
    """A row for each claim that any model tells from the others, and how many claims it stands for."""
    kinds = {id(kind): kind for kind in (each.fit.problem.kinds for each in posteriors) if kind.any()}
    keys = [seen.upper, seen.lower, seen.deductible, *kinds.values()]
    groups = pd.DataFrame({"row": np.arange(len(seen.count)), "count": seen.count}).groupby(keys)
    rows, counts = groups["row"].first().to_numpy(), groups["count"].sum().to_numpy()
    if len(rows) <= MOST_ROWS:
        return rows, counts
    picked, counts = spread_over(counts, MOST_ROWS // 2)
    return rows[picked], counts


def _score(posterior: Posterior, seen: Claims, rows: np.ndarray, counts: Floats) -> Score:
    problem = posterior.fit.problem
    keys = [problem.kinds[rows], seen.lower[rows], seen.upper[rows], seen.deductible[rows]]
    _, first, which = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    logs = possible(log_likelihoods(problem.of_rows(thinned(posterior.x), rows[first]), seen, rows[first]))
    pointwise, pareto_k = smoothed(logs)
    loo = Loo(np.nan_to_num(pointwise, nan=-np.inf, neginf=-np.inf)[which], pareto_k[which], counts)
    return Score(loo, effective_parameters(logs, np.bincount(which, counts)))


def _moved(posterior: Posterior, label: str, claims: Claims, options: Options) -> Posterior:
    """Under its new name. A regression keeps its own claims, unless the average's are the same regression."""
    fit, own = replace(posterior.fit, label=label), replace(posterior.options, levels=options.levels)
    is_kept = regression_of(fit.claims) and not regression_of(claims)
    return replace(posterior, fit=fit if is_kept else fit.on(claims), options=own, known={})


def averaged(members: Mapping[str, object], method: str, **given: Any) -> ModelAverage:
    """``given`` are options. Those that are None are the first member's."""
    if not isinstance(members, Mapping) or not 1 <= len(members) <= MOST_MEMBERS:
        raise InputError(f"Expected a dictionary of 1 to {MOST_MEMBERS} studies or posteriors, by name.")
    one_of(method, "weights", _METHODS)
    pools = {str(name): _pool(name, member) for name, member in members.items()}
    fits = {name: pool.posteriors[0].fit for name, pool in pools.items()}
    every = {
        str(name): x.claims if isinstance(x, ModelAverage) else fits[str(name)].claims
        for name, x in members.items()
    }
    claims = _common(
        every, [name for name, x in fits.items() if isinstance(x, PymcFit) and not x.book.is_listed]
    )
    labels = {
        name: [name] if len(pool.posteriors) == 1 else [f"{name}/{each.model}" for each in pool.posteriors]
        for name, pool in pools.items()
    }
    first = next(iter(members.values())).options  # type: ignore[attr-defined]
    chosen = {name: getattr(first, name) if value is None else value for name, value in given.items()}
    names = tuple(label for own in labels.values() for label in own)
    if len(set(names)) < len(names):
        raise InputError("Two of the models would have the same name. Use names without a slash.")
    kind = "stacking" if method == "stacking" else "loo"
    options = Options(names, kind, effects=effects_of(claims), **chosen)
    sources = [each for pool in pools.values() for each in pool.posteriors]
    posteriors = {
        label: _moved(each, label, claims, options) for label, each in zip(names, sources, strict=True)
    }

    seen = sources[0].fit.problem.observed
    levels = [level for each in sources if (level := each.fit.problem.model.modelled_from)]
    if by_tail := bool(levels) or method == "tail":
        seen = coarsened(seen, tail_cuts(seen, levels, any(each.fit.problem.kinds.any() for each in sources)))
    rows, counts = _terms(seen, sources)
    scores = {label: _score(posterior, seen, rows, counts) for label, posterior in posteriors.items()}
    pointwise = {
        name: logsumexp(
            [scores[label].loo.pointwise for label in labels[name]], 0, pool.model_weights[:, None]
        )
        for name, pool in pools.items()
    }
    shares = by_loo(pd.DataFrame(pointwise), counts, kind, options.window, options.seed)
    parts = [pd.Series(share * pools[name].model_weights, labels[name]) for name, share in shares.items()]
    weights = {
        "all": pd.concat(parts)
        .sort_values(ascending=False, kind="stable")
        .rename("weight")
        .rename_axis("model")
    }

    order = sorted(names, key=lambda label: -weights["all"].get(label, 0.0))
    ranking = Ranking(claims, options, {label: posteriors[label].fit for label in order})
    score = "the leave-one-out score of " + ("the tail" if by_tail else "all the claims")
    inherited = [
        each for x in members.values() for each in getattr(x, "origin", ()) if each.severity == "doubt"
    ]
    origin = note("averaged", members=list(pools), method=_METHODS[method], score=score), *inherited
    average = ModelAverage(ranking, posteriors, weights, weights, origin=origin, given_scores=scores)
    check_converged(average.pools["all"])
    return average
