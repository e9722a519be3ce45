"""A study as one HTML page that needs no network."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from bayesloss.claims import described, notes_of
from bayesloss.common.files import whole
from bayesloss.common.text import amount, figure_name, percent, plural
from bayesloss.common.types import PathLike
from bayesloss.output import tables
from bayesloss.output.gallery import pictures
from bayesloss.results.records import notes_on
from bayesloss.results.study import StudyRecord


def _answer(study: StudyRecord) -> Iterator[str]:
    level, interval = study.options.levels[-1], f"{100 * study.options.interval:g}% interval"
    var, tvar = study.risk.query("scope == 'all' and level == @level").itertuples()
    odds, deductible = 1 / (1 - level), study.claims.deductible.min()
    above = f" above {amount(deductible)}" if deductible else ""
    is_round = abs(odds - round(odds)) < 1e-6 * odds
    subject = (
        f"One claim in {odds:,.0f}" if is_round else f"A share of {100 * (1 - level):.6g}% of the claims"
    )
    subject = f"Of the claims{above}, {subject[0].lower()}{subject[1:]}" if above else subject
    yield (
        f"{subject} is expected to exceed {amount(var.estimate)} "
        f"({figure_name('var', level)}; {interval} {amount(var.lower)} to {amount(var.upper)})."
    )
    if tvar.estimate == np.inf:
        yield (
            f"The tail is so heavy that such claims probably have no finite average: "
            f"{figure_name('tvar', level)} is infinite with probability {percent(tvar.p_infinite)}."
        )
    else:
        yield (
            f"Such claims average {amount(tvar.estimate)} "
            f"({figure_name('tvar', level)}; {interval} {amount(tvar.lower)} to {amount(tvar.upper)})."
        )


def _basis(study: StudyRecord) -> str:
    weights, fitted = study.weights["all"], len(study.ranking.fits)
    if len(weights) == 1:
        among = f", the only one of {fitted} to hold weight" if fitted > 1 else ""
        return f"The figures rest on one model, {study.best.model}{among}, and take it to be right."
    method = {"stacking": "stacking"}.get(study.options.weights, study.options.weights.upper())
    return (
        f"The figures average {len(weights)} of {fitted} fitted models, weighted by {method}. "
        f"The heaviest is {study.best.model}, with {percent(weights.max())} of the weight."
    )


def _facts(study: StudyRecord) -> dict[str, str]:
    claims, options = study.claims, study.options
    reading = " ".join(str(note) for note in notes_of(claims) if note.severity == "info")
    facts = {
        "Claims": described(claims),
        "Reading": reading,
        "Rows left out": f"{claims.left_out:,}",
        "SHA-256 of the rows": claims.digest(),
        "Models": ", ".join(options.models) if len(options.models) <= 12 else "those in the table of models",
        "Options": (
            f"--weights {options.weights} --window {options.window:g} "
            f"--levels {','.join(map(repr, options.levels))} "
            f"--interval {options.interval!r} --draws {options.draws} --seed {options.seed}"
        ),
        "Priors": repr(options.priors),
        "Analysed with": ", ".join(f"{name} {number}" for name, number in study.versions.items()),
        "Page made with": f"bayesloss {version('bayesloss')}",
    }
    return {name: text for name, text in facts.items() if text}


def page(study: StudyRecord) -> str:
    options, risk, table, goodness = study.options, study.risk, study.table, study.goodness
    doubts = [str(note) for note in notes_on(study) if note.severity != "info"]
    parameters = study.best.summary().drop(["nll", "aic", "bic"])
    parameters.columns = ["Maximum likelihood", "Standard error"]
    if posterior := study.posteriors.get(study.best.model):
        parameters["Posterior median"] = posterior.summary()["estimate"]
    return (
        tables.templates()
        .get_template("report.html")
        .render(
            name=study.claims.name,
            claims=plural(study.claims.n, "claim"),
            answer=list(_answer(study)),
            basis=_basis(study),
            doubts=doubts,
            is_starred=bool(risk["unconverged_weight"].any()),
            best=study.best,
            statuses=", ".join(
                f"{count} {status}" for status, count in table["status"].value_counts().items()
            ),
            converged=f"{study.diagnostics['converged'].sum()} of {len(study.posteriors)}",
            pictures=pictures(study),
            facts=_facts(study),
            tables={
                "answer": tables.risk(risk, options.interval, brief=True),
                "risk": tables.risk(risk, options.interval),
                "parameters": tables.labelled(parameters),
                "goodness": tables.goodness(goodness),
                "models": tables.models(table, options),
                "diagnostics": tables.diagnostics(study),
                "priors": tables.labelled(options.priors.table().rename(columns=str.capitalize)),
            },
        )
    )


def write_report(study: StudyRecord, path: PathLike) -> None:
    text = page(study)
    with whole(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")
