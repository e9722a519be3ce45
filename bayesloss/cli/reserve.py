"""The command that turns a saved study into a reserve."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from bayesloss.cli.options import Out, numbers

if TYPE_CHECKING:
    import pandas as pd

    from bayesloss.api.reserves import Reserve

_count, _term = (partial(Option, rich_help_panel=panel) for panel in ("Number of claims", "Terms"))


def _show(result: "Reserve", margins: "pd.DataFrame") -> None:
    from bayesloss.cli.terminal import number, show_notes, show_table
    from bayesloss.common.notes import texts
    from bayesloss.common.text import figure_name

    table = result.table
    rows = [
        (
            row.part,
            figure_name(row.measure, row.level),
            f"{row.scope}*" if row.unconverged_weight else row.scope,
            *map(number, (row.value, float(f"{row.numerical_error:.2g}"), row.plug_in)),
        )
        for part in result.parts
        for _, figure in table[table["part"] == part].groupby(["measure", "level"], sort=False, dropna=False)
        for row in figure.itertuples()
    ]
    headers = ["part", "figure", "scope", "value", "numerical error", "best fit alone"]
    show_table(", ".join(texts(result.__record__.terms)), headers, rows, 3)
    if table["unconverged_weight"].any():
        print("* includes models that did not converge")
    amounts = ["best_estimate", "margin", "process", "parameter", "model"]
    sources = [
        (row.part, figure_name(row.measure, row.level), row.base, *(number(getattr(row, a)) for a in amounts))
        for row in margins[margins["scope"] == "all"].itertuples()
    ]
    headers = ["part", "figure", "over the", "best estimate", *amounts[1:]]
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
        str | None, _count(metavar="FIRST,LAST", help="The days that the claims cover.")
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
) -> None:
    """The total of a period's claims, gross and net of a layer. Writes reserve.csv and margins.csv."""
    from bayesloss.api.study import load
    from bayesloss.common.files import make_folder, write_csv

    terms = {name: value for name, value in context.params.items() if name not in ("study", "out")}
    terms |= {"observed": observed and observed.split(","), "levels": numbers(levels, "--levels")}
    result = load(study).reserve(**terms)
    make_folder(out)
    margins = result.margins()
    write_csv(result.table, out / "reserve.csv")
    write_csv(margins, out / "margins.csv")
    _show(result, margins)
    print(f"Wrote reserve.csv and margins.csv in {out}")
