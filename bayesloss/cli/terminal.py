"""Results, as a terminal shows them."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayesloss.claims import described
from bayesloss.common.options import Options
from bayesloss.common.text import amount, figure_name, percent, risk_column
from bayesloss.fitting.empirical import Empirical
from bayesloss.results.ranking import RankingRecord
from bayesloss.results.records import Ranked, notes_on
from bayesloss.results.study import StudyRecord
from bayesloss.severity.risk import MEASURES, measured

_LEADING = 8


def number(value: float) -> str:
    return "-" if np.isnan(value) else "inf" if value == np.inf else amount(value)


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


def show_notes(notes: Sequence[object]) -> None:
    if notes:
        print("\nRead with care:")
    for note in notes:
        print(
            textwrap.fill(str(note), min(Console().width, 100), initial_indent="- ", subsequent_indent="  ")
        )
    print()


def _show_models(table: pd.DataFrame, options: Options) -> None:
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    level, criterion = options.levels[-1], options.criterion
    rows = [
        (
            row["model"],
            row["status"],
            str(row["k"]),
            f"{row['nll']:.2f}",
            f"{row[criterion]:.2f}",
            f"{row['weight']:.3f}",
            *(number(row[risk_column(measure, level)]) for measure in MEASURES),
        )
        for row in table.sort_values("weight", ascending=False, kind="stable")
        .head(_LEADING)
        .to_dict("records")
    ]
    headers = (
        "model",
        "status",
        "k",
        "NLL",
        criterion.upper(),
        "weight",
        *(figure_name(m, level) for m in MEASURES),
    )
    show_table(f"Leading models of {len(table)} ({counts})", headers, rows, 2)


def _show_ranking(ranking: RankingRecord) -> None:
    _show_models(ranking.table, ranking.options)
    empirical = Empirical(ranking.claims)
    rows = [
        (
            figure_name(row.measure, row.level),
            row.scope,
            str(row.models),
            number(row.point),
            number(float(measured(empirical, row.measure, row.level))),
        )
        for row in ranking.risk()
        .sort_values(["level", "measure"], ascending=[True, False], kind="stable")
        .itertuples()
    ]
    title = "Risk of one claim: weighted means of maximum-likelihood figures (analyze gives intervals)"
    show_table(title, ("figure", "scope", "models", "point", "empirical"), rows, 2)


def _show_study(study: StudyRecord) -> None:
    _show_models(study.table, study.options)
    rows = [
        (
            figure_name(row.measure, row.level) if row.scope == "all" else "",
            starred(row.scope, row.unconverged_weight),
            number(row.estimate),
            f"{number(row.lower)} to {number(row.upper)}",
            percent(row.p_infinite) if row.p_infinite else "",
            number(row.predictive),
            number(row.point),
            number(row.empirical) if row.scope == "all" else "",
        )
        for row in study.risk.sort_values(
            ["level", "measure"], ascending=[True, False], kind="stable"
        ).itertuples()
    ]
    headers = (
        "figure",
        "scope",
        "estimate",
        f"{100 * study.options.interval:g}% interval",
        "P(inf)",
        "predictive",
        "point",
        "empirical",
    )
    converged = f"{study.diagnostics['converged'].sum()} of {len(study.posteriors)} sampled models converged"
    show_table(f"Risk of one claim, with {study.options.weights} weights ({converged})", headers, rows, 2)
    if not study.diagnostics["converged"].all():
        print("* includes models that did not converge")


def show_result(result: Ranked) -> None:
    print(described(result.claims))
    _show_study(result) if isinstance(result, StudyRecord) else _show_ranking(result)
    show_notes(notes_on(result))


def show_segments(table: pd.DataFrame, options: Options, reading: Sequence[str]) -> None:
    done, level = table[table["status"] == "done"], options.levels[-1]

    def figure(row: dict[str, float], column: str) -> str:
        ends = [number(row[key]) for key in (f"{column}_lower", f"{column}_upper") if key in row]
        text = f"{number(row[column])} ({' to '.join(ends)})" if ends else number(row[column])
        return starred(text, row.get("unconverged_weight", 0))

    rows = [
        (
            row["segment"],
            row["best_model"],
            f"{row['claims']:,}",
            *(figure(row, risk_column(m, level)) for m in MEASURES),
        )
        for row in done.to_dict("records")
    ]
    headers = "segment", "best model", "claims", *(figure_name(measure, level) for measure in MEASURES)
    show_table(
        f"Risk of one claim, averaged over all models, in {len(done)} of {len(table)} segments",
        headers,
        rows,
        2,
    )
    notes = [
        f"Segment {row.segment!r} FAILED: {row.notes}"
        for row in table[table["status"] == "failed"].itertuples()
    ]
    if "unconverged_weight" in done and done["unconverged_weight"].any():
        notes.append("* includes models that did not converge.")
    if doubted := int((done["notes"] != "").sum()):
        notes.append(f"{doubted} of the segments have notes of their own, in segments.csv.")
    show_notes([*notes, *reading])
