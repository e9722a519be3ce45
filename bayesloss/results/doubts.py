"""The reasons to doubt a result, as notes."""

from collections.abc import Iterator

import numpy as np

from bayesloss.claims import Claims, notes_of
from bayesloss.common.notes import Note, note
from bayesloss.common.text import figure_name
from bayesloss.fitting.data import prepare
from bayesloss.fitting.optimum import shortage
from bayesloss.results.effects import about_effects
from bayesloss.results.ranking import SCOPES, RankingRecord
from bayesloss.results.study import StudyRecord

_FEW_CLAIMS = 30
_POOR_FIT = 0.01  # A p-value.
_DISAGREEMENT, _FAR = 1.25, 1.5  # Ratios: between the kinds of model, and to the empirical figure.
_HIGH_K = 0.7
_MOSTLY_NUTS = 0.9


def few_claims(claims: Claims) -> Iterator[Note]:
    if (known := int(claims.count[~claims.is_censored].sum())) < _FEW_CLAIMS:
        yield note("few_claims", known=known, censored=known < claims.n)


def about_ranking(ranking: RankingRecord, shows_points: bool = True) -> Iterator[Note]:
    claims, table = ranking.claims, ranking.table
    yield from (*notes_of(claims), *few_claims(claims))
    failed = [fit for fit in ranking.fits.values() if fit.status == "failed"]
    whole = [fit for fit in failed if not fit.optimum.model.modelled_from]
    if barred := [fit for fit in whole if shortage(fit.optimum.model, prepare(claims))]:
        yield note("not_fitted", k=min(fit.k for fit in barred), count=len(barred), of=len(table))
    if beyond := [figure_name("var", p) for p in ranking.options.levels if claims.n * (1 - p) < 5]:
        yield note("extrapolated", n=claims.n, figures=beyond)
    yield from about_effects(claims)
    infinite = table.loc[(table["tail_index"] <= 1) & (table["kind_weight"] > 0), "model"]
    if shows_points and len(infinite):
        yield note("infinite_point", count=len(infinite), model=infinite.iloc[0])
    if failed := [fit for fit in failed if fit not in barred]:
        yield note(
            "failed_fits", count=len(failed), of=len(table), model=failed[0].model, reason=failed[0].reason
        )
    best = table.loc[table["model"].isin(ranking.usable), "bic"].min()
    if better := int(((table["status"] == "degenerate") & (table["bic"] < best)).sum()):
        yield note("better_spikes", count=better)


def unconverged(study: StudyRecord) -> Iterator[Note]:
    if bad := [name for name, posterior in study.posteriors.items() if not posterior.converged]:
        weights = {SCOPES[scope]: pool.unconverged for scope, pool in study.pools.items() if pool.unconverged}
        counts = {"count": len(bad), "of": len(study.posteriors)}
        yield note("unconverged", **counts, models=bad, weights=weights, weightless=not weights)


def _about_figures(study: StudyRecord) -> Iterator[Note]:
    level, by_tail = study.options.levels[-1], study.options.weights == "tail"
    top = study.risk[study.risk["level"] == level]
    overall = top[top["scope"] == "all"].set_index("measure")
    # Some draw of a tail model nearly always has an infinite mean. That matters once the interval shows it.
    if (chance := overall.loc["tvar", "p_infinite"]) and (
        not by_tail or overall.loc["tvar", "upper"] == np.inf
    ):
        yield note("infinite_mean", chance=chance)
    top = top[top["scope"] == "all"] if by_tail else top
    if len(wild := top.loc[np.isfinite(top["predictive"]) & (top["predictive"] > top["upper"]), "scope"]):
        yield note("wild_predictive", scopes=[SCOPES[scope] for scope in wild.unique()])
    for measure in ("tvar", "var"):
        kinds = top[(top["measure"] == measure) & (top["scope"] != "all")].set_index("scope")["estimate"]
        if kinds.max() > _DISAGREEMENT * kinds.min():
            yield note("kinds_disagree", figure=(measure, level), estimates=kinds.rename(SCOPES).to_dict())
            break
    for measure, estimate, lower, upper, own in overall[
        ["estimate", "lower", "upper", "empirical"]
    ].itertuples():
        if (estimate > _FAR * own or estimate < own / _FAR) and not (by_tail and lower <= own <= upper):
            code = "outside_interval" if by_tail else "far_from_empirical"
            yield note(code, figure=(measure, level), estimate=estimate, empirical=own)


def about_study(study: StudyRecord) -> Iterator[Note]:
    method, p_values = study.options.weights, study.goodness["p_asymptotic"].dropna()
    yield from (*unconverged(study), *_about_figures(study))
    shaky = [name for name, posterior in study.posteriors.items() if posterior.loo.pareto_k.max() > _HIGH_K]
    if method in ("loo", "stacking") and (weight := study.weights["all"].reindex(shaky).sum()) > 0.05:
        yield note("shaky_loo", weight=weight, k=_HIGH_K)
    # Under tail weights no one model need fit the small claims.
    if (failed := int((p_values < _POOR_FIT).sum())) and (method != "tail" or not study.ranking.tails):
        yield note("poor_fit", model=study.best.model, failed=failed, tests=len(p_values), level=_POOR_FIT)
    # Among models of one size, BIC and AIC give the same weights.
    if method == "bic" and len({fit.k for fit in study.ranking.usable.values()}) > 1:
        yield note("narrow_intervals")
    if method == "tail" and study.nuts_weight < _MOSTLY_NUTS:
        jumped = [
            name for name in study.weights["all"].index if study.posteriors[name].sample.sampler != "nuts"
        ]
        yield note("beyond_nuts", weight=1 - study.nuts_weight, models=jumped)
    yield from about_ranking(study.ranking, method != "tail")
