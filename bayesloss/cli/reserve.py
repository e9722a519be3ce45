"""The command that turns a saved study into a reserve."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from bayesloss.cli.options import At, Out, numbers

if TYPE_CHECKING:
    import pandas as pd

    from bayesloss.api.reserves import Reserve

_count, _term = (partial(Option, rich_help_panel=panel) for panel in ("Number of claims", "Terms"))


def _scope(rows: "pd.DataFrame") -> str:
    return f"{rows['scope'].iloc[0]}{'*' if rows['unconverged_weight'].any() else ''}"


def _show(result: "Reserve", margins: "pd.DataFrame") -> None:
    from bayesloss.cli.terminal import number, show_notes, show_table
    from bayesloss.common.notes import texts
    from bayesloss.common.text import figure_name

    record, table = result.__record__, result.table
    table = table.sort_values("measure", key=lambda name: name != "best_estimate", kind="stable")
    table = table.sort_values("part", key=lambda part: part.map(result.parts.index), kind="stable")
    first, *others = (table[table["scope"] == scope] for scope in result.scopes if not record.repeats(scope))
    names = [(row.part, figure_name(row.measure, row.level)) for row in first.itertuples()]
    rows = [
        (
            *name,
            number(row.value),
            f"{number(row.lower)} to {number(row.upper)}" if row.lower >= 0 else "",
            *map(number, (float(f"{row.numerical_error:.2g}"), row.plug_in)),
        )
        for name, row in zip(names, first.itertuples(), strict=True)
    ]
    interval = f"{100 * record.basis.interval:g}% interval"
    headers = ["part", "figure", _scope(first), interval, "numerical error", "best fit alone"]
    show_table(", ".join(texts(record.terms)), headers, rows, 2)
    if others:
        rows = [
            (*name, *(number(other["value"].iloc[i]) for other in others)) for i, name in enumerate(names)
        ]
        show_table("The scopes that differ", ["part", "figure", *map(_scope, others)], rows, 2)
    if any(rows["unconverged_weight"].any() for rows in (first, *others)):
        print("* includes models that did not converge")
    amounts = ["best_estimate", "margin", "process", "parameter", "model"]
    sources = [
        (row.part, figure_name(row.measure, row.level), row.base, *(number(getattr(row, a)) for a in amounts))
        for row in margins[margins["scope"] == result.scopes[0]].itertuples()
    ]
    headers = ["part", "figure", "over the", "base", *amounts[1:]]
    show_table("Margins and their sources, for all models", headers, sources, 3)
    show_notes(result.notes)


def reserve(
    context: Context,
    study: Annotated[Path, Argument(help="A study.nc, or the folder that holds one.")],
    out: Out = Path("results"),
    claims: Annotated[int | None, _count(help="A known number of claims.")] = None,
    frequency: Annotated[
        float | None, _count(help="An expected number.", show_default="fitted to the dates")
    ] = None,
    dispersion: Annotated[
        float | None, _count(help="Variance over mean of --frequency.", show_default="1: Poisson")
    ] = None,
    exposure: Annotated[float, _count(help="Multiplies the frequency.")] = 1.0,
    observed: Annotated[
        str | None, _count(metavar="FIRST,LAST", help="The days, months or years that the claims cover.")
    ] = None,
    above: Annotated[float | None, _count(help="Count only the claims above this amount.")] = None,
    inflation: Annotated[float, _term(help="Multiplies each claim.")] = 1.0,
    policy_limit: Annotated[float, _term(help="Caps each claim.")] = math.inf,
    limit: Annotated[float, _term(help="The width of a layer on each claim.")] = math.inf,
    retention: Annotated[float, _term(help="Where that layer begins.")] = 0.0,
    aggregate_deductible: Annotated[float, _term(help="Kept of the layer's yearly loss.")] = 0.0,
    aggregate_limit: Annotated[float, _term(help="The most that the layer pays in a year.")] = math.inf,
    levels: Annotated[
        str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.99,0.995")
    ] = None,
    exposures: Annotated[
        str | None, _count(metavar="FILE", help="A table of year and exposure, with the year ahead.")
    ] = None,
    frequency_trend: Annotated[bool, _count("--frequency-trend", help="Fit a trend to the rate.")] = False,
    unreported: Annotated[bool, _count("--unreported", help="Total the claims not yet reported.")] = False,
    at: At = None,
) -> None:
    """The total of a period's claims, gross and net of a layer. Writes reserve.csv and margins.csv."""
    from bayesloss.api.study import load
    from bayesloss.common.files import make_folder
    from bayesloss.output.folder import Written, write_csv

    terms = {name: value for name, value in context.params.items() if name not in ("study", "out")}
    terms |= {"observed": observed and observed.split(","), "levels": numbers(levels, "--levels")}
    result = load(study).reserve(**terms)
    out, margins, written = make_folder(out), result.margins(), Written()
    written.write(write_csv, result.table, out / "reserve.csv")
    written.write(write_csv, margins, out / "margins.csv")
    _show(result, margins)
    if written.paths:
        print(f"Wrote {' and '.join(written.names)} in {out}")
    written.check()
