"""The notes on a result: how it came about, and the reasons to doubt it."""

from collections.abc import Iterator

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import figure_name, percent
from bayesloss.experience.claims.core import Claims, notes_of
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.coefficients import about_effects
from bayesloss.severity.averaging.pool import MOST_UNCONVERGED, Pool
from bayesloss.severity.averaging.ranking import SCOPES, RankingRecord
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.fitting.optimum import shortage
from bayesloss.severity.notes import note
from bayesloss.severity.sampling.summary import INFINITE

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


def check_converged(pool: Pool) -> None:
    """Refuse an average with over 5% of its weight on chains that did not converge."""
    if not pool.is_sound:
        names = ", ".join(pool.failed[:3]) + (", ..." if len(pool.failed) > 3 else "")
        raise InputError(
            f"{percent(pool.unconverged)} of the weight lies on chains that did not converge ({names}), and "
            f"at most {MOST_UNCONVERGED:.0%} may. Analyse the claims with more --draws, with --sampler "
            "auto, or with other --models, such as 'tail:*'. If the amounts are rounded, give --rounding."
        )


def about_weights(study: StudyRecord) -> Iterator[Note]:
    """What a stated tail index and failed chains have done to the averages."""
    if out := study.ranking.excluded:
        yield note(
            "excluded", count=len(out), of=len(study.ranking.fits), model=out[0].model, reason=out[0].reason
        )
    if dropped := [SCOPES[scope] for scope in study.weights if scope not in study.scopes]:
        yield note("scopes_dropped", scopes=dropped, most=MOST_UNCONVERGED)
    pools = {SCOPES[scope]: pool for scope, pool in study.pools.items() if pool.failed}
    if models := list(dict.fromkeys(name for pool in pools.values() for name in pool.failed)):
        weights = {title: pool.unconverged for title, pool in pools.items()}
        yield note("failed_chains", models=models, weights=weights)


def _about_figures(study: StudyRecord) -> Iterator[Note]:
    level, by_tail, top = study.options.levels[-1], study.options.weights == "tail", study.top_risk
    overall = top[top["scope"] == "all"].set_index("measure")
    if (chance := overall.loc["tvar", "p_infinite"]) >= INFINITE:
        yield note("infinite_mean", chance=chance)
    top = top[top["scope"] == "all"] if by_tail else top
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
    method = study.options.weights
    yield from (*_about_figures(study), *about_weights(study))
    shaky = [name for name, posterior in study.posteriors.items() if posterior.loo.pareto_k.max() > _HIGH_K]
    if method in ("loo", "stacking") and (weight := study.weights["all"].reindex(shaky).sum()) > 0.05:
        yield note("shaky_loo", weight=weight, k=_HIGH_K)
    # Under tail weights no one model need fit the small claims.
    if method != "tail" or not study.ranking.tails:
        p_values = study.goodness["p_asymptotic"].dropna()
        if failed := int((p_values < _POOR_FIT).sum()):
            yield note(
                "poor_fit", model=study.best.model, failed=failed, tests=len(p_values), level=_POOR_FIT
            )
    # Among models of one size, BIC and AIC give the same weights.
    if method == "bic" and len({fit.k for fit in study.ranking.usable.values()}) > 1:
        yield note("narrow_intervals")
    if method == "tail" and study.nuts_weight < _MOSTLY_NUTS:
        jumped = [
            name for name in study.weights["all"].index if study.posteriors[name].sample.sampler != "nuts"
        ]
        yield note("beyond_nuts", weight=1 - study.nuts_weight, models=jumped)
    yield from about_ranking(study.ranking, method != "tail")


def travelling(study: StudyRecord) -> tuple[Note, ...]:
    """The notes that bear on a reserve or a price: every doubt, and which claims and models it rests on."""
    grounds = (*about_effects(study.claims), *about_weights(study))
    return tuple(each for each in about_study(study) if each.severity == "doubt" or each in grounds)
