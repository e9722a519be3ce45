"""What a study's answer rests on, in sentences for the terminal and the report."""

from collections.abc import Iterator

from bayesloss.common.text import amount, percent, plural
from bayesloss.results.study import StudyRecord

_METHODS = {"stacking": "stacking", "tail": "how well they predict the tail"}


def _models(study: StudyRecord) -> str:
    weights, fitted = study.weights["all"], len(study.ranking.fits)
    if len(weights) == 1:
        among = f", the only one of {fitted} to hold weight" if fitted > 1 else ""
        return f"The figures rest on one model, {study.best.model}{among}, and take it to be right."
    method = _METHODS.get(study.options.weights, study.options.weights.upper())
    return (
        f"The figures average {len(weights)} of {fitted} fitted models, weighted by {method}. "
        f"The heaviest is {study.best.model}, with {percent(weights.max())} of the weight."
    )


def grounds(study: StudyRecord) -> Iterator[str]:
    yield _models(study)
    claims, tails = study.claims, study.tails[study.tails["weight"] > 0]
    if len(tails):
        families = tails.groupby("family")["weight"].sum().sort_values(ascending=False)
        each = ", ".join(f"{name} {percent(weight)}" for name, weight in families.items())
        rest = "" if families.sum() > 0.9995 else " Models of the whole range hold the rest."
        yield f"Tail models hold {percent(min(families.sum(), 1))}: {each}.{rest}"
        levels = tails.groupby("level").agg(threshold=("threshold", "first"), weight=("weight", "sum"))
        above = [claims.count[claims.upper > x * (1 + 1e-8)].sum() for x in levels["threshold"]]
        each = ", ".join(
            f"{amount(x)} ({plural(count, 'claim')} above, {percent(weight)})"
            for (x, weight), count in zip(levels.to_numpy(), above, strict=True)
        )
        yield f"Their thresholds, with their weights: {each}."
    converged = sum(posterior.converged for posterior in study.posteriors.values())
    yield (
        f"NUTS sampled {percent(study.nuts_weight) if study.nuts_weight else 'none'} of the weight. "
        f"{converged} of {len(study.posteriors)} sampled models converged."
    )
