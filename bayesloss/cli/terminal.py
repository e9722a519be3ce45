"""Results, as a terminal shows them."""

import textwrap
from collections.abc import Collection, Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayesloss.aggregate.reserve import Reserve
from bayesloss.aggregate.section import by_part, rough, total_cells
from bayesloss.backtests.result import Backtest
from bayesloss.common.notes import Note
from bayesloss.common.sections import Section, of_severity
from bayesloss.common.tables import Formats, FormattedTable, cells, interval_column, with_figures
from bayesloss.common.text import amount, figure_name, percent, risk_column, supported
from bayesloss.experience.claims.core import described
from bayesloss.pricing.section import PriceSection, price_cells
from bayesloss.report.summary import effect_cells, methods
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.averaging.tables import in_reading_order, model_cells
from bayesloss.severity.distribution.risk import MEASURES, measured
from bayesloss.severity.options import Options
from bayesloss.severity.subject import subject_of
from bayesloss.store.ownership import NAMES
from bayesloss.store.swap import Step


def starred(text: str, unconverged_weight: float) -> str:
    return f"{text}*" if unconverged_weight > 0 else text


def show_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Never narrowed to the terminal: a number that is cut short is a wrong number."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if i < text_columns else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=400, highlight=False)
    console.print(Text(f"\n{title}", style="bold"))
    console.print(table)


def _show_list(title: str, items: Sequence[str]) -> None:
    if items:
        print(f"\n{title}")
    for item in items:
        print(textwrap.fill(item, min(Console().width, 100), initial_indent="- ", subsequent_indent="  "))


def show_cells(title: str, table: FormattedTable, without: Collection[str] = ()) -> None:
    """One of the report's tables, perhaps without some of its columns."""
    kept = {i: head for i, head in enumerate(table.heads) if head not in without}
    rows = [[row[i].text for i in kept] for _, row in table.rows]
    heads = [head.lower() if head == head.capitalize() else head for head in kept.values()]
    show_table(title, heads, rows, list(table.heads.values()).index(True))


def show_texts(doubts: Sequence[str], others: Sequence[str] = ()) -> None:
    _show_list("Read with care:", doubts)
    _show_list("For the record:", others)
    print()


def show_notes(notes: Sequence[Note]) -> None:
    """Those that only say how a result came about are set apart."""
    show_texts(of_severity(notes, "doubt"), of_severity(notes, "info"))


def show_previous(step: Step) -> None:
    if step.previous:
        print(f"The earlier results are now in {step.previous}")


def show_written(step: Step) -> None:
    show_previous(step)
    *others, last = (name for name in NAMES if name in step.names and not name.startswith("."))
    print(f"Wrote {', '.join(others)} and {step.folder / last}" if others else f"Wrote {step.folder / last}")
    step.check()


def _show_models(table: pd.DataFrame, options: Options) -> None:
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    left_out = "AIC" if options.criterion == "bic" else "BIC", "Tail index"
    leaders = model_cells(table, options, brief=True)
    show_cells(f"Leading models of {len(table)} ({counts})", leaders, without=left_out)


def _show_ranking(ranking: Ranking) -> None:
    _show_models(ranking.table, ranking.options)
    seen, rows = subject_of(ranking.claims).empirical(), in_reading_order(ranking.risk())
    rows["empirical"] = [float(measured(seen, row.measure, row.level)) for row in rows.itertuples()]
    columns: Formats = {"figure": ("figure", None), "scope": ("scope", None), "models": ("models", str)}
    columns |= {"point": ("point", amount), "empirical": ("empirical", amount)}
    title = "Risk of one claim: weighted means of maximum-likelihood figures (analyze gives intervals)"
    show_cells(title, cells(rows, columns))


def _show_study(study: ModelAverage) -> None:
    """The answer, what it rests on, and the other averages."""
    risk, scopes = in_reading_order(study.scope_risk), study.distinct_scopes
    answer, others = [], {scope: [scope] for scope in scopes[1:]}
    for row in risk[risk["scope"].isin(scopes)].itertuples():
        lower, upper, estimate, own = supported(row.lower, row.upper, row.estimate, row.empirical)
        if row.scope in others:
            others[row.scope].append(starred(estimate, row.unconverged_weight))
            continue
        chance = percent(row.p_infinite) if row.p_infinite >= 0.01 else ""
        answer.append(
            (starred(row.figure, row.unconverged_weight), estimate, f"{lower} to {upper}", own, chance)
        )
    headers = ["figure", "estimate", interval_column(study.options.interval)[0], "empirical", "P(infinite)"]
    columns = len(headers) - (not any(row[-1] for row in answer))
    show_table("Risk of one claim", headers[:columns], [row[:columns] for row in answer])
    _show_list("What it rests on:", list(methods(study)))
    if others:
        title = "Other averages" + (" (whole-range models by BIC)" if "bic" in study.scopes else "")
        show_table(title, ["scope", *risk["figure"].unique()], others.values())
    if risk["unconverged_weight"].any():
        print("* includes models that did not converge")
    if study.options.weights != "tail":
        _show_models(study.table, study.options)


def _with_interval(lower: float, upper: float, estimate: float) -> str:
    return "{2} ({0} to {1})".format(*supported(lower, upper, estimate))


def _show_groups(groups: pd.DataFrame, options: Options) -> None:
    level, rows = options.levels[-1], []
    for name, own in groups[groups["level"] == level].groupby("group", sort=False):
        figures = [_with_interval(row.lower, row.upper, row.estimate) for row in own.itertuples()]
        rows.append((name, f"{own['claims'].iloc[0]:,.0f}", *figures))
    heads = [str(options.effects.pool), "claims", *(figure_name(measure, level) for measure in MEASURES)]
    show_table(f"Each group, with its {100 * options.interval:g}% interval", heads, rows)


def show_result(result: Ranking | ModelAverage) -> None:
    print(described(result.claims))
    _show_study(result) if isinstance(result, ModelAverage) else _show_ranking(result)
    if (effects := effect_cells(result)).rows:
        show_cells("Effects on a claim", effects)
    if isinstance(result, ModelAverage) and len(result.group_risk):
        _show_groups(result.group_risk, result.options)
    show_notes(result.notes)


def show_segments(table: pd.DataFrame, options: Options, reading: Sequence[str]) -> None:
    done, level = table[table["status"] == "done"], options.levels[-1]

    rows = []
    for row in done.to_dict("records"):
        figures = []
        for column in (risk_column(measure, level) for measure in MEASURES):
            ends = [row[key] for key in (f"{column}_lower", f"{column}_upper") if key in row]
            text = _with_interval(ends[0], ends[1], row[column]) if ends else amount(row[column])
            figures.append(starred(text, row.get("unconverged_weight", 0)))
        rows.append((row["segment"], row["best_model"], f"{row['claims']:,}", *figures))
    title = f"Risk of one claim, averaged over all models, in {len(done)} of {len(table)} segments"
    headers = "segment", "best model", "claims", *(figure_name(measure, level) for measure in MEASURES)
    show_table(title, headers, rows, 2)
    failed = table[table["status"] == "failed"]
    notes = [f"Segment {row.segment!r} FAILED: {row.notes}" for row in failed.itertuples()]
    if "unconverged_weight" in done and done["unconverged_weight"].any():
        notes.append("* includes models that did not converge.")
    if doubted := int((done["notes"] != "").sum()):
        notes.append(f"{doubted} of the segments have notes of their own, in segments.csv.")
    show_texts([*notes, *reading])


def show_price(section: PriceSection, shown: Collection[str] = ()) -> None:
    """After an analysis, the study's own notes have been ``shown`` already."""
    prices = price_cells(section.tables["price"], section.interval)
    _, *heads = prices.heads  # They take two tables, so that each fits a terminal.
    show_cells("Prices for the year ahead, at each layer's share", prices, without=heads[5:])
    show_cells(
        "The claims behind each burning cost, and the spread of the year ahead", prices, without=heads[:5]
    )
    show_cells(
        f"{section.title}, gross and net of the programme", total_cells(section.totals, section.interval)
    )
    show_texts(*([x for x in texts if x not in shown] for texts in (section.doubts, section.assumptions)))


def _scope(rows: pd.DataFrame) -> str:
    return starred(rows["scope"].iloc[0], rows["unconverged_weight"].max())


def show_reserve(result: Reserve, section: Section) -> None:
    table = by_part(result.table)
    first, *others = (table[table["scope"] == scope] for scope in result.scopes if not result.repeats(scope))
    names: Formats = {"part": ("part", None), "figure": ("figure", None)}
    columns = names | {"value": (_scope(first), amount), "range": interval_column(result.severities.interval)}
    columns |= {"numerical_error": ("numerical error", rough), "plug_in": ("best fit alone", amount)}
    ends = [f"{amount(x.lower)} to {amount(x.upper)}" if x.lower >= 0 else "" for x in first.itertuples()]
    show_cells(section.title, cells(first.assign(range=ends), columns))
    if others:
        values = {_scope(other): other["value"].to_numpy() for other in others}
        columns = names | {scope: (scope, amount) for scope in values}
        show_cells("The scopes that differ", cells(first.assign(**values), columns))
    if any(rows["unconverged_weight"].any() for rows in (first, *others)):
        print("* includes models that did not converge")
    margins = with_figures(section.tables["margins"])
    columns = names | {"base": ("over the", None), "best_estimate": ("base", amount)}
    columns |= {name: (name, amount) for name in ("margin", "process", "parameter", "model")}
    own = margins[margins["scope"] == result.scopes[0]]
    show_cells("Margins and their sources, for all models", cells(own, columns))
    show_notes(result.notes)


def show_backtest(result: Backtest) -> None:
    share, count = "{:.0%}".format, "{:,.0f}".format
    columns: Formats = {"figure": ("figure", None), "covered": ("interval held", share)}
    columns |= {"ratio": ("estimate / left out", "{:.2f}".format), "above": ("claims above", count)}
    columns |= {"expected": ("expected", count), "counts_in_range": ("count in range", share)}
    show_cells(result.section().title, cells(with_figures(result.summary()), columns))
    print(f"Honest intervals and ranges hold about {result.options.interval:.0%} of the time.")
    show_notes(result.notes)
