"""A study as one HTML page that needs no network."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from bayesloss.claims import described, notes_of
from bayesloss.common.files import whole
from bayesloss.common.text import amount, figure_name, percent, plural, supported
from bayesloss.common.types import PathLike, Value
from bayesloss.fitting.regression.adjusted import adjustment_of
from bayesloss.output import tables
from bayesloss.output.gallery import pictures
from bayesloss.output.grounds import grounds
from bayesloss.results.effects import about_adjustment
from bayesloss.results.records import notes_on
from bayesloss.results.study import StudyRecord


def _answer(study: StudyRecord) -> Iterator[str]:
    level, interval = study.options.levels[-1], f"{100 * study.options.interval:g}% interval"
    var, tvar = study.risk.query("scope == 'all' and level == @level").itertuples()

    def with_interval(row: Value) -> str:
        lower, upper, estimate = supported(row.lower, row.upper, row.estimate)
        return f"{estimate} ({figure_name(row.measure, level)}; {interval} {lower} to {upper})"

    odds, deductible = 1 / (1 - level), study.claims.deductible.min()
    above = f" above {amount(deductible)}" if deductible else ""
    is_round = abs(odds - round(odds)) < 1e-6 * odds
    subject = (
        f"One claim in {odds:,.0f}" if is_round else f"A share of {100 * (1 - level):.6g}% of the claims"
    )
    subject = f"Of the claims{above}, {subject[0].lower()}{subject[1:]}" if above else subject
    yield (f"{subject} is expected to exceed {with_interval(var)}.")
    if tvar.estimate == np.inf:
        yield (
            f"The tail is so heavy that such claims probably have no finite average: "
            f"{figure_name('tvar', level)} is infinite with probability {percent(tvar.p_infinite)}."
        )
    else:
        yield (f"Such claims average {with_interval(tvar)}.")


def _facts(study: StudyRecord) -> dict[str, str]:
    adjustment, options = adjustment_of(study.claims), study.options
    claims = adjustment.recorded if adjustment else study.claims
    reading = " ".join(str(note) for note in notes_of(claims) if note.severity == "info")
    effects = {name: getattr(options.effects, name) for name in options.effects.in_use}
    facts = {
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
        "Page made with": f"bayesloss {version('bayesloss')}",
    }
    return {name: text for name, text in facts.items() if text}


def page(study: StudyRecord) -> str:
    options, risk, table, goodness = study.options, study.risk, study.table, study.goodness
    doubts = [str(note) for note in notes_on(study) if note.severity != "info"]
    adjusted = [str(note) for note in about_adjustment(study.claims) if note.severity == "info"]
    parameters = study.best.summary().iloc[:-3]
    parameters.columns = ["Maximum likelihood", "Standard error"]
    if posterior := study.posteriors.get(study.best.model):
        parameters["Posterior median"] = posterior.summary()["estimate"].groupby(level=0).first()
    return (
        tables.templates()
        .get_template("report.html")
        .render(
            name=study.claims.name,
            claims=plural(study.claims.n, "claim"),
            answer=list(_answer(study)),
            basis=" ".join([*adjusted, *grounds(study)]),
            doubts=doubts,
            is_starred=bool(risk["unconverged_weight"].any()),
            best=study.best,
            by_tail=options.weights == "tail",
            is_tail=study.best.model in study.ranking.tails,
            statuses=", ".join(
                f"{count} {status}" for status, count in table["status"].value_counts().items()
            ),
            converged=f"{study.diagnostics['converged'].sum()} of {len(study.posteriors)}",
            pictures=pictures(study),
            facts=_facts(study),
            tables={
                "answer": tables.risk(risk, options.interval, brief=True),
                "risk": tables.risk(risk[risk["scope"].isin(study.distinct_scopes)], options.interval),
                "effects": tables.effects(study),
                "groups": tables.groups(study),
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
