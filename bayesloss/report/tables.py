"""Results as the cells of HTML tables, for the report and for notebooks."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import jinja2
import numpy as np
import pandas as pd

from bayesloss.common.text import amount, effect, figure_name, percent, risk_column, supported
from bayesloss.common.types import Value
from bayesloss.results.totalled import by_layer
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.ranking import SCOPES
from bayesloss.severity.distribution.risk import MEASURES
from bayesloss.severity.options import Options

type Format = Callable[[Value], str] | None


class Cell(NamedTuple):
    text: str
    value: str = ""  # What a number is sorted by, in JavaScript's spelling.


class Table(NamedTuple):
    """``heads`` maps each heading to whether its column holds numbers. A row is a CSS class and its cells."""

    heads: dict[str, bool]
    rows: list[tuple[str, list[Cell]]]


@cache
def templates() -> jinja2.Environment:
    """They escape every value, so text from a user's file stays text."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("bayesloss.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _cell(value: Value, style: Format) -> Cell:
    if pd.isna(value):
        return Cell("–" if style else "")
    if style is None:
        return Cell(str(value))
    if isinstance(value, str):
        return Cell(style(value))
    return Cell(style(value), f"{value:.12g}".replace("inf", "Infinity"))


def table(frame: pd.DataFrame, columns: Mapping[str, tuple[str, Format]]) -> Table:
    """``columns`` gives each one's heading, and how its numbers are written: None for text."""
    rows = [
        (row.get("css", ""), [_cell(row[name], style) for name, (_, style) in columns.items()])
        for row in frame.to_dict("records")
    ]
    return Table({head: style is not None for head, style in columns.values()}, rows)


def labelled(frame: pd.DataFrame, style: Format = amount) -> Table:
    """A frame with its index as the first column, and its own names as the headings."""
    columns = {name: (name, style if column.dtype.kind in "if" else None) for name, column in frame.items()}
    return table(frame.assign(_index=frame.index), {"_index": ("", None)} | columns)


def _interval(mass: float) -> tuple[str, Format]:
    """A column of ranges that are already written out, and are aligned as numbers are."""
    return f"{100 * mass:g}% interval", str


def _chance(share: float) -> str:
    return percent(share) if share else "0"


def _weight(share: float) -> str:
    return "0" if not share else f"{share:.3f}" if share >= 0.0005 else "<0.001"


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    """In the order of reading: by level, and VaR before TVaR."""
    frame = frame.sort_values(["level", "measure"], ascending=[True, False], kind="stable")
    return frame.assign(figure=list(map(figure_name, frame["measure"], frame["level"])))


def risk(frame: pd.DataFrame, interval: float, brief: bool = False) -> Table:
    """Of the rows of ``risk.csv``. A brief one has the scope ``all`` alone."""
    rows = _named(frame[frame["scope"] == "all"] if brief else frame)
    is_overall, doubt = rows["scope"] == "all", np.where(rows["unconverged_weight"] > 0, " *", "")
    ends = rows[["lower", "upper", "estimate"]].to_numpy()
    lower, upper, estimate = np.transpose(
        [supported(*row) if brief else list(map(amount, row)) for row in ends]
    )
    rows = rows.assign(
        figure=rows["figure"] + doubt if brief else rows["figure"].where(is_overall, ""),
        scope=rows["scope"].map(SCOPES) + doubt,
        range=np.where(rows["lower"] == np.inf, "infinite", lower + " to " + upper),
        css=np.where(is_overall & (not brief), "lead", ""),
    )
    columns: dict[str, tuple[str, Format]] = {"figure": ("Figure", None), "scope": ("Average of", None)}
    columns |= {
        "estimate": ("Estimate", dict(zip(rows["estimate"], estimate.tolist(), strict=True)).__getitem__),
        "range": _interval(interval),
    }
    columns |= {"p_infinite": ("Infinite", _chance)} if rows["p_infinite"].any() else {}
    columns |= {"predictive": ("Predictive", amount), "point": ("Point", amount)}
    columns |= {"empirical": ("Empirical", amount)}
    left_out = ("scope", "predictive", "point") if brief else ()
    return table(rows, {name: column for name, column in columns.items() if name not in left_out})


def models(frame: pd.DataFrame, options: Options, brief: bool = False) -> Table:
    """Of the rows of ``models.csv``, heaviest first."""
    rows = frame.sort_values("weight", ascending=False, kind="stable")
    rows = rows.head(10) if brief else rows.assign(css=np.where(rows["kind_weight"] > 0, "", "weightless"))
    fixed, level = "{:.2f}".format, options.levels[-1]
    columns: dict[str, tuple[str, Format]] = {"model": ("Model", None), "status": ("Status", None)}
    columns |= {"k": ("k", str), "nll": ("NLL", fixed), "aic": ("AIC", fixed), "bic": ("BIC", fixed)}
    columns |= {"weight": ("Weight", _weight)} | ({} if brief else {"kind_weight": ("In kind", _weight)})
    columns |= {risk_column(name, level): (figure_name(name, level), amount) for name in MEASURES}
    columns |= {"tail_index": ("Tail index", lambda index: "light" if index == np.inf else f"{index:.3g}")}
    return table(rows, columns)


def diagnostics(study: StudyRecord) -> Table:
    rows = study.diagnostics
    rows = rows.assign(verdict=np.where(rows["converged"], "yes", "NO")).sort_values(
        "converged", kind="stable"
    )
    whole, fixed = "{:,.0f}".format, "{:.2f}".format
    columns: dict[str, tuple[str, Format]] = {"model": ("Model", None), "verdict": ("Converged", None)}
    columns |= {"r_hat": ("R-hat", "{:.3f}".format), "ess_bulk": ("Bulk ESS", whole)}
    columns |= {"ess_tail": ("Tail ESS", whole), "divergences": ("Divergences", whole)}
    columns |= {"elpd_loo": ("elpd", fixed), "pareto_k": ("Pareto k", fixed), "sampler": ("Sampler", None)}
    return table(rows, columns)


def goodness(frame: pd.DataFrame) -> Table:
    names = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises", "ad": "Anderson-Darling", "chi2": "χ²"}
    columns: dict[str, tuple[str, Format]] = {"name": ("Test", None), "statistic": ("Statistic", amount)}
    columns |= {"p_asymptotic": ("p", lambda p: f"{p:.3f}" if p >= 0.001 else "<0.001")}
    columns |= {"note": ("Note", None)} if frame["note"].any() else {}
    return table(frame.assign(name=frame.index.map(names)), columns)


def effects(study: StudyRecord) -> Table:
    rows = study.coefficients.query("model == 'all' and term != 'Intercept'")
    shown = [effect(*row) for row in rows[["term", "estimate", "lower", "upper"]].to_numpy()]
    rows = rows.assign(change=[text for text, _ in shown], range=[text for _, text in shown])
    columns: dict[str, tuple[str, Format]] = {"term": ("Term", None), "estimate": ("Coefficient", amount)}
    columns |= {"std_error": ("Standard error", "{:.2g}".format), "change": ("For each unit", None)}
    return table(rows, columns | {"range": _interval(study.options.interval)})


def groups(study: StudyRecord) -> Table:
    columns: dict[str, tuple[str, Format]] = {
        "group": ("Group", None),
        "claims": ("Claims", "{:,.0f}".format),
    }
    columns |= {"figure": ("Figure", None), "estimate": ("Estimate", amount)}
    return table(_named(study.groups), columns | {"lower": ("Lower", amount), "upper": ("Upper", amount)})


def _ranges(lower: pd.Series, upper: pd.Series) -> list[str]:
    return [
        "{} to {}".format(*supported(*ends)) if ends[0] >= 0 else ""
        for ends in zip(lower, upper, strict=True)
    ]


def totals(frame: pd.DataFrame, interval: float) -> Table:
    rows = frame.sort_values("measure", key=lambda name: name != "best_estimate", kind="stable")
    rows = rows.sort_values("part", key=lambda part: part.map(list(frame["part"]).index), kind="stable")
    rows = rows.assign(figure=list(map(figure_name, rows["measure"], rows["level"])))
    rows = rows.assign(
        range=_ranges(rows["lower"], rows["upper"]), css=np.where(rows["part"].duplicated(), "", "lead")
    )
    columns: dict[str, tuple[str, Format]] = {"part": ("Part", None), "figure": ("Figure", None)}
    columns |= {"value": ("Value", amount), "range": _interval(interval)}
    return table(
        rows, columns | {"numerical_error": ("Numerical error", lambda x: amount(float(f"{x:.2g}")))}
    )


def prices(frame: pd.DataFrame, interval: float) -> Table:
    rows = by_layer(frame)
    columns: dict[str, tuple[str, Format]] = {"layer": ("Layer", None), "premium": ("Premium", amount)}
    columns |= {"range": _interval(interval), "rate_on_line": ("Rate on line", _chance)}
    columns |= {"expected_loss": ("Expected loss", amount), "burning_cost": ("Burning cost", amount)}
    columns |= {"claims": ("On claims", "{:,.0f}".format), "sd": ("Std. dev.", amount)}
    columns |= {"p_attach": ("Attaches", _chance), "p_exhaust": ("Exhausts", _chance)}
    return table(rows.assign(range=_ranges(rows["lower"], rows["upper"])), columns)


def programme(frame: pd.DataFrame) -> Table:
    columns: dict[str, tuple[str, Format]] = {"layer": ("Layer", None), "limit": ("Limit", amount)}
    columns |= {"retention": ("Retention", amount), "aggregate_deductible": ("Aggregate deductible", amount)}
    return table(frame, columns | {"share": ("Share", percent), "reinstatements": ("Reinstatements", None)})


def burning(frame: pd.DataFrame) -> Table:
    """Each year's recoveries, with a column for each layer."""
    layers, rows = frame["layer"].unique(), frame.pivot(index="year", columns="layer", values="recovery")
    rows = rows[layers].set_axis(list(map(str, range(len(layers)))), axis=1).reset_index()
    heads = {str(i): (f"{name} ", amount) for i, name in enumerate(layers)}  # The space keeps any name apart.
    return table(rows.assign(year=rows["year"].astype(str)), {"year": ("Year", None), **heads})
