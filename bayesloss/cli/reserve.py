"""The command that turns a saved study into a reserve."""

import math
from typing import TYPE_CHECKING, Annotated

from bayesloss.cli import counting
from bayesloss.cli.counting import count, term
from bayesloss.cli.options import Beside, with_groups

if TYPE_CHECKING:
    import pandas as pd

    from bayesloss.aggregate.reserve import Reserve
    from bayesloss.common.sections import Section


def _scope(rows: "pd.DataFrame") -> str:
    return f"{rows['scope'].iloc[0]}{'*' if rows['unconverged_weight'].any() else ''}"


def _show(result: "Reserve", section: "Section") -> None:
    from bayesloss.aggregate.section import by_part
    from bayesloss.cli.terminal import number, show_notes, show_table
    from bayesloss.common.text import figure_name

    table = by_part(result.table)
    first, *others = (table[table["scope"] == scope] for scope in result.scopes if not result.repeats(scope))
    rows = []
    for row in first.itertuples():
        ends = f"{number(row.lower)} to {number(row.upper)}" if row.lower >= 0 else ""
        error = number(float(f"{row.numerical_error:.2g}"))
        rows.append((row.part, row.figure, number(row.value), ends, error, number(row.plug_in)))
    interval = f"{100 * result.severities.interval:g}% interval"
    headers = ["part", "figure", _scope(first), interval, "numerical error", "best fit alone"]
    show_table(section.title, headers, rows, 2)
    if others:
        columns = first["part"], first["figure"], *(other["value"].map(number) for other in others)
        show_table(
            "The scopes that differ", ["part", "figure", *map(_scope, others)], zip(*columns, strict=True), 2
        )
    if any(rows["unconverged_weight"].any() for rows in (first, *others)):
        print("* includes models that did not converge")
    margins, amounts = section.tables["margins"], ["best_estimate", "margin", "process", "parameter", "model"]
    sources = [
        (row.part, figure_name(row.measure, row.level), row.base, *(number(getattr(row, a)) for a in amounts))
        for row in margins[margins["scope"] == result.scopes[0]].itertuples()
    ]
    headers = ["part", "figure", "over the", "base", *amounts[1:]]
    show_table("Margins and their sources, for all models", headers, sources, 3)
    show_notes(result.notes)


@with_groups
def reserve(
    study: counting.Saved,
    *,
    out: Beside = None,
    options: counting.TotalOptions,
    unreported: Annotated[bool, count("--unreported", help="Total the claims not yet reported.")] = False,
    limit: Annotated[float, term(help="The width of a layer on each claim.")] = math.inf,
    retention: Annotated[float, term(help="Where that layer begins.")] = 0.0,
    aggregate_deductible: Annotated[float, term(help="Kept of the layer's yearly loss.")] = 0.0,
    aggregate_limit: Annotated[float, term(help="The most that the layer pays in a year.")] = math.inf,
) -> None:
    """The total of a period's claims, gross and net of a layer. Writes reserve.csv and margins.csv."""
    from bayesloss.aggregate.section import ReserveSection
    from bayesloss.cli.terminal import show_written
    from bayesloss.report.folder import beside, open_saved, write_section
    from bayesloss.study import as_study

    saved = open_saved(study)
    folder = beside(saved, out, ReserveSection)
    result = as_study(saved.study).reserve(
        **options.keywords(),
        unreported=unreported,
        limit=limit,
        retention=retention,
        aggregate_deductible=aggregate_deductible,
        aggregate_limit=aggregate_limit,
    )
    section = result.section()
    try:
        _show(result, section)
    finally:  # Showing it fails if a pipe has closed.
        step = write_section(saved, section, folder)
    show_written(step)
