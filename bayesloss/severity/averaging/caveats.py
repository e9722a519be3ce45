"""The notes on a ranking or an average: how it came about, and the reasons to doubt it."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import figure_name, percent
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.describing import about_one_claim, about_prices
from bayesloss.severity.averaging.pool import MOST_UNCONVERGED, Pool
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.checking.drift import drift_of
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.fitting.optimum import shortage
from bayesloss.severity.fitting.status import USABLE
from bayesloss.severity.named import meant
from bayesloss.severity.notes import note
from bayesloss.severity.options import Options
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.adjusted import Regression
from bayesloss.severity.sampling.loo import HIGH_K
from bayesloss.severity.sampling.priors import EXCLUDED
from bayesloss.severity.sampling.summary import INFINITE
from bayesloss.severity.subject import subject_of

_POOR_FIT = 0.01  # A p-value.
_DISAGREEMENT, _FAR = 1.25, 1.5  # Ratios: between the kinds of model, and to the empirical figure.
_MOSTLY, _MOSTLY_NUTS = 0.5, 0.9
_FROM_PRIOR = 0.4  # A trend whose standard error is this share of its prior's rests on the prior.
_FEW_CLAIMS = 30


def few_claims(claims: Claims) -> Iterator[Note]:
    if (known := int(claims.count[~claims.is_censored].sum())) < _FEW_CLAIMS:
        yield note("few_claims", known=known, censored=known < claims.n)


def _about_regression(regression: Regression, effects: Effects) -> Iterator[Note]:
    if effects.formula or effects.pool:
        at, is_dated = effects.at or {}, regression.claims.date is not None
        is_one = all(len(cells) == 1 for cells in at.values())
        values = [f"{name} {labels(np.array(cells))[0]}" if is_one else name for name, cells in at.items()]
        yield note(
            "own_mix" if not at else "profile" if is_one else "given_mix", values=values, dated=is_dated
        )
    ratios = np.sqrt(regression.pilot.covariance.diagonal()) / regression.centred.prior.sd
    if np.any(ratios[regression.design.is_trend] > _FROM_PRIOR):
        yield note("weak_trend")


def about_effects(claims: Claims) -> Iterator[Note]:
    subject = subject_of(claims)
    yield from about_one_claim(subject.seen, subject.target)
    yield from about_prices(subject.seen, subject.target)
    if subject.seen.effects.own_risks and not any(each.code == "group" for each in claims.notes):
        yield note("own_mix", dated=claims.date is not None)
    if subject.seen.own_trend_ends and (calendar := subject.seen.calendar):
        years = calendar.years(calendar.dates[subject.seen.latest_rows]).ravel()
        yield note("own_trend", year=" to ".join(map(str, np.unique([years.min(), years.max()]))))
    if subject.regression:
        yield from _about_regression(subject.regression, subject.seen.effects)
    if (drift := drift_of(claims)) and (drift.slope or drift.is_uneven):
        full = drift.years[drift.years["claims"] >= drift.years["claims"].median() / 2]["rank"]
        lowest = {"low": full.min(), "low_year": int(full.idxmin())}
        highest = {"high": full.max(), "high_year": int(full.idxmax())}
        code = "drift" if drift.slope else "uneven_amounts"
        yield note(code, rises=drift.slope > 0, falls=drift.slope < 0, **lowest, **highest)


def about_fits(claims: Claims, fits: Iterable[Fit], table: pd.DataFrame, options: Options) -> Iterator[Note]:
    yield from (*claims.notes, *few_claims(claims))
    failed = [fit for fit in fits if fit.status == "failed"]
    whole = [fit for fit in failed if not fit.optimum.model.modelled_from]
    if barred := [fit for fit in whole if shortage(fit.optimum.model, prepare(claims))]:
        yield note("not_fitted", k=min(fit.k for fit in barred), count=len(barred), of=len(table))
    if beyond := [figure_name("var", p) for p in options.levels if claims.n * (1 - p) < 5]:
        yield note("extrapolated", n=claims.n, figures=beyond)
    yield from about_effects(claims)
    infinite = table.loc[(table["tail_index"] <= 1) & (table["kind_weight"] > 0), "model"]
    if len(infinite):
        yield note("infinite_point", count=len(infinite), model=infinite.iloc[0])
    if failed := [fit for fit in failed if fit not in barred]:
        first = failed[0]
        yield note("failed_fits", count=len(failed), of=len(table), model=first.model, reason=first.reason)
    best = table.loc[table["status"].isin(USABLE), "bic"].min()
    if better := int(((table["status"] == "degenerate") & (table["bic"] < best)).sum()):
        yield note("better_spikes", count=better)


def check_converged(pool: Pool) -> None:
    """Refuse an average with over 5% of its weight on chains that did not converge."""
    if not pool.is_sound:
        names = ", ".join(pool.failed[:3]) + (", ..." if len(pool.failed) > 3 else "")
        raise InputError(
            f"{percent(pool.unconverged)} of the weight lies on chains that did not converge ({names}), and "
            f"at most {MOST_UNCONVERGED:.0%} may. Analyse the claims with more --draws, with --sampler "
            "auto, or with other --models, such as 'tail:*'. If the amounts are rounded, give --rounding."
        )


def about_weights(fits: Collection[Fit], scopes: Iterable[str], pools: Mapping[str, Pool]) -> Iterator[Note]:
    """What stated ranges and failed chains have done to the averages."""
    if out := [fit for fit in fits if fit.status == EXCLUDED]:
        yield note("excluded", count=len(out), of=len(fits), model=out[0].model, reason=out[0].reason)
    if dropped := [SCOPES[scope] for scope in scopes if scope not in pools]:
        yield note("scopes_dropped", scopes=dropped, most=MOST_UNCONVERGED)
    failing = {SCOPES[scope]: pool for scope, pool in pools.items() if pool.failed}
    if models := list(dict.fromkeys(name for pool in failing.values() for name in pool.failed)):
        weights = {title: pool.unconverged for title, pool in failing.items()}
        yield note("failed_chains", models=models, weights=weights)


def about_priors(priors: Priors, pool: Pool) -> Iterator[Note]:
    """A range may be of something that the models with the weight do not have."""
    models = [posterior.fit.optimum.model for posterior in pool.posteriors]
    has = {name: [bool(meant(model, name)) for model in models] for name in priors.parameters or {}}
    has |= {"threshold": [model.is_spliced for model in models]} if priors.threshold else {}
    for name, each in has.items():
        if (weight := float(pool.model_weights @ each)) < _MOSTLY:
            yield note("idle_prior", name=name, weight=weight)


def about_figures(top: pd.DataFrame, options: Options) -> Iterator[Note]:
    """Of the rows of the risk table at its highest level."""
    level, by_tail = options.levels[-1], options.weights == "tail"
    overall = top[top["scope"] == "all"].set_index("measure")
    if (chance := overall.loc["tvar", "p_infinite"]) >= INFINITE:
        yield note("infinite_mean", chance=chance)
    top = top[top["scope"] == "all"] if by_tail else top
    for measure in ("tvar", "var"):
        kinds = top[(top["measure"] == measure) & (top["scope"] != "all")].set_index("scope")["estimate"]
        if kinds.max() > _DISAGREEMENT * kinds.min():
            yield note("kinds_disagree", figure=(measure, level), estimates=kinds.rename(SCOPES).to_dict())
            break
    columns = ["estimate", "lower", "upper", "empirical"]
    for measure, estimate, lower, upper, own in overall[columns].itertuples():
        if (estimate > _FAR * own or estimate < own / _FAR) and not (by_tail and lower <= own <= upper):
            code = "outside_interval" if by_tail else "far_from_empirical"
            yield note(code, figure=(measure, level), estimate=estimate, empirical=own)


def about_method(method: str, usable: Collection[Fit], best: Fit, pool: Pool) -> Iterator[Note]:
    """What each way of weighing models may get wrong."""
    is_shaky = [posterior.scores.pareto_k.max() > HIGH_K for posterior in pool.posteriors]
    if method in ("loo", "stacking") and (weight := pool.model_weights @ is_shaky) > 0.05:
        yield note("shaky_loo", weight=weight, k=HIGH_K)
    # Beside tail models no one model need fit the small claims.
    if method != "tail" or not any(fit.optimum.model.modelled_from for fit in usable):
        p_values = best.goodness()["p_asymptotic"].dropna()
        if failed := int((p_values < _POOR_FIT).sum()):
            yield note("poor_fit", model=best.model, failed=failed, tests=len(p_values), level=_POOR_FIT)
    # Among models of one size, BIC and AIC give the same weights.
    if method == "bic" and len({fit.k for fit in usable}) > 1:
        yield note("narrow_intervals")
    if method == "tail" and pool.nuts_weight < _MOSTLY_NUTS:
        jumped = [each.model for each in pool.posteriors if each.sample.sampler == "jumps"]
        yield note("beyond_nuts", weight=1 - pool.nuts_weight, models=jumped)
