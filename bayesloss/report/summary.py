"""What a study's answer rests on, in the words that the terminal, the report and the workbook share."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from bayesloss.common.sections import of_severity
from bayesloss.common.tables import Formats, FormattedTable, cells, interval_column
from bayesloss.common.text import amount, effect, percent, plural
from bayesloss.experience.claims.core import described
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.regression.adjusted import as_recorded

_METHODS = {"stacking": "stacking", "tail": "how well they predict the tail"}


def _models(study: ModelAverage) -> str:
    weights, fitted = study.weights(), len(study.ranking.fits)
    if len(weights) == 1:
        among = f", the only one of {fitted} to hold weight" if fitted > 1 else ""
        return f"The figures rest on one model, {study.best.model}{among}, and take it to be right."
    method = _METHODS.get(study.options.weights, study.options.weights.upper())
    return (
        f"The figures average {len(weights)} of {fitted} fitted models, weighted by {method}. "
        f"The heaviest is {study.best.model}, with {percent(weights.max())} of the weight."
    )


def methods(study: ModelAverage) -> Iterator[str]:
    yield _models(study)
    claims, tails = study.claims, study.tails[study.tails["weight"] > 0]
    if len(tails):
        families = tails.groupby("family")["weight"].sum().sort_values(ascending=False)
        each = ", ".join(f"{name} {percent(weight)}" for name, weight in families.items())
        rest = "" if families.sum() > 0.9995 else " Models of the whole range hold the rest."
        yield f"Tail models hold {percent(min(families.sum(), 1))}: {each}.{rest}"
        levels = tails.groupby("level").agg(threshold=("threshold", "first"), weight=("weight", "sum"))
        known = np.where(claims.is_censored, claims.lower * (1 + 2e-8), claims.upper)
        above = [claims.count[known > x * (1 + 1e-8)].sum() for x in levels["threshold"]]
        each = ", ".join(
            f"{amount(x)} ({plural(count, 'claim')} above, {percent(weight)})"
            for (x, weight), count in zip(levels.to_numpy(), above, strict=True)
        )
        yield f"Their thresholds, with their weights: {each}."
    converged = sum(posterior.converged for posterior in study.posteriors.values())
    by_nuts = study.pools["all"].nuts_weight
    yield (
        f"NUTS sampled {percent(by_nuts) if by_nuts else 'none'} of the weight. "
        f"{converged} of {len(study.posteriors)} sampled models converged."
    )
    if (error := study.monte_carlo_error) > 0:
        yield f"The Monte Carlo error is at most {100 * error:.1f}% of an interval's width."


def effect_cells(study: Ranking | ModelAverage) -> FormattedTable:
    rows = study.coefficients.query("model == 'all' and term != 'Intercept'")
    shown = [effect(*row) for row in rows[["term", "estimate", "lower", "upper"]].to_numpy()]
    rows = rows.assign(change=[text for text, _ in shown], range=[text for _, text in shown])
    columns: Formats = {"term": ("Term", None), "estimate": ("Coefficient", amount)}
    columns |= {"std_error": ("Standard error", "{:.2g}".format), "change": ("For each unit", None)}
    return cells(rows, columns | {"range": interval_column(study.options.interval)})


def facts(study: ModelAverage) -> dict[str, str]:
    """All that it takes to run the analysis again."""
    claims, options = as_recorded(study.claims), study.options
    reading = " ".join(of_severity(claims.notes, "info"))
    effects = {name: getattr(options.effects, name) for name in options.effects.in_use}
    found = {
        "Claims": described(claims),
        "Reading": reading,
        "Rows left out": f"{claims.left_out:,}",
        "SHA-256 of the rows": claims.digest(),
        "Models": ", ".join(options.models) if len(options.models) <= 12 else "those in the table of models",
        "Options": (
            f"--weights {options.weights} --window {options.window:g} "
            f"--levels {','.join(map(repr, options.levels))} "
            f"--interval {options.interval!r} --draws {options.draws} --seed {options.seed} "
            f"--sampler {options.sampler}"
        ),
        "Adjustments": "; ".join(f"{name}: {value!s:.600}" for name, value in effects.items()),
        "Priors": repr(options.priors),
        "Analysed with": ", ".join(f"{name} {number}" for name, number in study.versions.items()),
        "Written by": f"bayesloss {version('bayesloss')}",
    }
    left_out = ("Options", "Priors") if study.origin else ()  # No command made it.
    return {name: text for name, text in found.items() if text and name not in left_out}
