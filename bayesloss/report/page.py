"""A study as one HTML page that needs no network."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from bayesloss.common.files import write_bytes
from bayesloss.common.sections import Doubts, Gallery, Paragraph, Section, of_severity, templates
from bayesloss.common.tables import Formats, FormattedTable, cells, labelled
from bayesloss.common.text import amount, figure_name, legible, numbered, percent, plural, supported
from bayesloss.common.types import PathLike
from bayesloss.report.gallery import Begun, Drawn, drawn, of_study
from bayesloss.report.summary import effect_cells, facts, methods
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.caveats import about_effects
from bayesloss.severity.averaging.tables import in_reading_order, model_cells, risk_cells
from bayesloss.severity.custom.results import LikeliestDraw
from bayesloss.severity.subject import subject_of


def _answer(study: ModelAverage) -> Iterator[str]:
    level, interval = study.options.levels[-1], f"{100 * study.options.interval:g}% interval"
    var, tvar = (row for _, row in study.scope_risk.query("scope == 'all' and level == @level").iterrows())

    def with_interval(row: pd.Series) -> str:
        lower, upper, estimate = supported(row.lower, row.upper, row.estimate)
        return f"{estimate} ({figure_name(row.measure, level)}; {interval} {lower} to {upper})"

    odds, floors = 1 / (1 - level), subject_of(study.claims).target.floors
    above = f" above {amount(floors.min())}" if floors.min() else ""
    above = " that are listed" if np.ptp(floors) else above
    is_round = abs(odds - round(odds)) < 1e-6 * odds
    subject = (
        f"One claim in {odds:,.0f}" if is_round else f"A share of {100 * (1 - level):.6g}% of the claims"
    )
    subject = f"Of the claims{above}, {subject[0].lower()}{subject[1:]}" if above else subject
    yield f"{subject} is expected to exceed {with_interval(var)}."
    if tvar.estimate == np.inf:
        yield (
            f"The tail is so heavy that such claims probably have no finite average: "
            f"{figure_name('tvar', level)} is infinite with probability {percent(tvar.p_infinite)}."
        )
    else:
        yield f"Such claims average {with_interval(tvar)}."


def _laid_out(
    sections: Sequence[Section], doubts: Collection[str]
) -> tuple[list[dict[str, object]], set[str]]:
    """The sections for the template, and the topics of their pictures.

    A doubt of the study's is not repeated, and neither is a picture on a topic that sections share.
    """
    found: list[dict[str, object]] = []
    shared: set[Drawn] = set()
    for anchor, section in zip(numbered(each.name for each in sections), sections, strict=True):
        blocks: list[tuple[str, object]] = []
        for block in section.blocks():
            if isinstance(block, Gallery):
                pictures = [picture for picture in drawn(block.pictures) if picture not in shared]
                blocks.append(("gallery", pictures))
                shared.update(picture for picture in pictures if picture.topic)
            elif isinstance(block, Doubts):
                blocks.append(("doubts", [text for text in section.doubts if text not in doubts]))
            else:
                blocks.append((block.style, block.text) if isinstance(block, Paragraph) else ("table", block))
        blocks.append(("aside", " ".join(section.assumptions)))
        found.append({"anchor": anchor, "heading": section.heading(), "blocks": blocks})
    return found, {picture.topic for picture in shared}


def _diagnostics(study: ModelAverage) -> FormattedTable:
    rows = study.diagnostics.sort_values("converged", kind="stable")
    rows["verdict"] = np.where(rows["converged"], "yes", "NO")
    whole, fixed = "{:,.0f}".format, "{:.2f}".format
    columns: Formats = {"model": ("Model", None), "verdict": ("Converged", None)}
    columns |= {"r_hat": ("R-hat", "{:.3f}".format), "ess_bulk": ("Bulk ESS", whole)}
    columns |= {"ess_tail": ("Tail ESS", whole), "divergences": ("Divergences", whole)}
    columns |= {"elpd_loo": ("elpd", fixed), "pareto_k": ("Pareto k", fixed), "sampler": ("Sampler", None)}
    return cells(rows, columns)


def _goodness(frame: pd.DataFrame) -> FormattedTable:
    names = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises", "ad": "Anderson-Darling", "chi2": "χ²"}
    columns: Formats = {"name": ("Test", None), "statistic": ("Statistic", amount)}
    columns |= {"p_asymptotic": ("p", lambda p: f"{p:.3f}" if p >= 0.001 else "<0.001")}
    columns |= {"note": ("Note", None)} if frame["note"].any() else {}
    return cells(frame.assign(name=frame.index.map(names)), columns)


def _groups(study: ModelAverage) -> FormattedTable:
    columns: Formats = {"group": ("Group", None), "claims": ("Claims", "{:,.0f}".format)}
    columns |= {"figure": ("Figure", None)}
    columns |= {name: (name.capitalize(), amount) for name in ("estimate", "lower", "upper")}
    return cells(in_reading_order(study.group_risk), columns)


def _fitted(study: ModelAverage) -> str:
    if isinstance(study.best, LikeliestDraw):
        return "its likeliest draw"
    return "penalised likelihood" if study.best.optimum.model.penalty() else "maximum likelihood"


def _priors(study: ModelAverage) -> pd.DataFrame:
    if not study.origin:
        return study.options.priors.table()
    own = pd.Series({name.split("/")[0]: each.about_priors for name, each in study.posteriors.items()})
    return own.to_frame("priors")


def _tables(study: ModelAverage) -> dict[str, FormattedTable]:
    options, risk = study.options, study.scope_risk
    parameters = study.best.summary().iloc[:-3]
    parameters.columns = [_fitted(study).capitalize(), "Standard error"]
    if posterior := study.posteriors.get(study.best.model):
        parameters["Posterior median"] = posterior.summary()["estimate"].groupby(level=0).first()
    return {
        "answer": risk_cells(risk, options.interval, brief=True),
        "risk": risk_cells(risk[risk["scope"].isin(study.distinct_scopes)], options.interval),
        "effects": effect_cells(study),
        "groups": _groups(study),
        "parameters": labelled(parameters),
        "goodness": _goodness(study.best.goodness()),
        "models": model_cells(study.table, options),
        "diagnostics": _diagnostics(study),
        "priors": labelled(_priors(study).rename(columns=str.capitalize)),
    }


def page(study: ModelAverage, sections: Sequence[Section] = (), begun: Begun | None = None) -> str:
    doubts, described = of_severity(study.notes, "doubt"), of_severity(about_effects(study.claims), "info")
    elsewhere = (*described, *study.claims.notes)  # How the claims were read comes last, in the facts.
    rest = [note for note in of_severity(study.notes, "info") if note not in elsewhere]
    statuses = study.table["status"].value_counts()
    laid_out, topics = _laid_out(sections, doubts)
    template = templates("bayesloss.report").get_template("report.html")
    return template.render(
        name=study.claims.name,
        claims=plural(study.claims.n, "claim"),
        answer=list(_answer(study)),
        method=" ".join([*described, *methods(study), *rest]),
        doubts=doubts,
        is_starred=bool(study.scope_risk["unconverged_weight"].any()),
        best=study.best,
        fitted=_fitted(study),
        by_tail=study.options.weights == "tail",
        is_tail=study.best.model in study.ranking.tails,
        statuses=", ".join(f"{count} {status}" for status, count in statuses.items()),
        converged=f"{study.diagnostics['converged'].sum()} of {len(study.posteriors)}",
        pictures=of_study(study, topics, begun),
        facts=facts(study),
        sections=laid_out,
        tables=_tables(study),
    )


def write_report(
    study: ModelAverage, path: PathLike, sections: Sequence[Section], begun: Begun | None = None
) -> None:
    write_bytes(legible(page(study, sections, begun)).encode(), path)
