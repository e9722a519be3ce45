"""A study as one HTML page that needs no network."""

from collections.abc import Iterator

import numpy as np

from bayesloss.common.files import whole
from bayesloss.common.text import amount, figure_name, legible, percent, plural, supported
from bayesloss.common.types import PathLike, Value
from bayesloss.experience.claims.core import notes_of
from bayesloss.report import album, tables
from bayesloss.report.gallery import Pictures, of_study, pictures
from bayesloss.report.summary import facts, grounds
from bayesloss.results.records import notes_on
from bayesloss.results.totalled import Sections, Totalled
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.coefficients import about_effects
from bayesloss.severity.subject import subject_of


def _answer(study: StudyRecord) -> Iterator[str]:
    level, interval = study.options.levels[-1], f"{100 * study.options.interval:g}% interval"
    var, tvar = study.risk.query("scope == 'all' and level == @level").itertuples()

    def with_interval(row: Value) -> str:
        lower, upper, estimate = supported(row.lower, row.upper, row.estimate)
        return f"{estimate} ({figure_name(row.measure, level)}; {interval} {lower} to {upper})"

    odds, deductible = 1 / (1 - level), subject_of(study.claims).target.floors.min()
    above = f" above {amount(deductible)}" if deductible else ""
    above = " that are listed" if np.ptp(subject_of(study.claims).target.floors) else above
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


def _section(section: Totalled, study: StudyRecord, shown: list[str]) -> dict[str, object]:
    interval = study.options.interval
    found: dict[str, object] = {"title": section.title, "totals": tables.totals(section.totals, interval)}
    if "price" in section.tables:
        found |= {"prices": tables.prices(section.tables["price"], interval)}
        found |= {"programme": tables.programme(section.tables["programme"])}
        found |= {"burning": tables.burning(section.tables["burning_cost"])}
    found |= {"doubts": [text for text in section.doubts if text not in shown]}
    return found | {"assumed": " ".join(section.assumptions)}


def page(study: StudyRecord, sections: Sections | None = None, drawn: Pictures | None = None) -> str:
    sections, drawn = sections or {}, drawn or of_study(study)
    options, risk, table, goodness = study.options, study.risk, study.table, study.goodness
    notes, described = notes_on(study), [x for x in about_effects(study.claims) if x.severity == "info"]
    doubts = [str(note) for note in notes if note.severity != "info"]
    elsewhere = (*described, *notes_of(study.claims))  # How the claims were read comes last, in the facts.
    rest = [note for note in notes if note.severity == "info" and note not in elsewhere]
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
            basis=" ".join(map(str, [*described, *grounds(study), *rest])),
            doubts=doubts,
            is_starred=bool(risk["unconverged_weight"].any()),
            best=study.best,
            by_tail=options.weights == "tail",
            is_tail=study.best.model in study.ranking.tails,
            statuses=", ".join(
                f"{count} {status}" for status, count in table["status"].value_counts().items()
            ),
            converged=f"{study.diagnostics['converged'].sum()} of {len(study.posteriors)}",
            pictures=pictures(study, sections, drawn),
            album=album.listed(study, drawn),
            facts=facts(study),
            sections={name: _section(section, study, doubts) for name, section in sections.items()},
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


def write_report(
    study: StudyRecord, path: PathLike, sections: Sections, drawn: Pictures | None = None
) -> None:
    """``drawn`` has the study's own pictures, where they are at hand."""
    text = legible(page(study, sections, drawn))
    with whole(path) as partial:
        partial.write_text(text, encoding="utf-8")
