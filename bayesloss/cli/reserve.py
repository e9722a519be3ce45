"""The command that turns a saved study into a reserve."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bayesloss.cli.options import Out, numbers

if TYPE_CHECKING:
    import pandas as pd

    from bayesloss.reserving.reserve import Reserve

_COUNT, _TERMS = "Number of claims", "Terms"


def _show(result: "Reserve", margins: "pd.DataFrame") -> None:
    from bayesloss.cli.terminal import number, show_notes, show_table
    from bayesloss.common.text import figure_name

    table = result.table
    rows = [
        (
            row.part,
            "mean" if row.measure == "mean" else figure_name(row.measure, row.level),
            row.scope + "*" * (row.unconverged_weight > 0),
            *map(number, (row.value, float(f"{row.numerical_error:.2g}"), row.plug_in)),
        )
        for part in result.parts
        for _, figure in table[table["part"] == part].groupby(["measure", "level"], sort=False, dropna=False)
        for row in figure.itertuples()
    ]
    show_table(
        result._title, ("part", "figure", "scope", "value", "numerical error", "best fit alone"), rows, 3
    )
    if table["unconverged_weight"].any():
        print("* includes models that did not converge")
    amounts = ["best_estimate", "margin", "process", "parameter", "model"]
    sources = [
        (
            row["part"],
            figure_name(row["measure"], row["level"]),
            row["base"],
            *(number(row[a]) for a in amounts),
        )
        for row in margins[margins["scope"] == "all"].to_dict("records")
    ]
    headers = ("part", "figure", "over the", "best estimate", *amounts[1:])
    show_table("Margins and their sources, for all models", headers, sources, 3)
    show_notes(result.notes)


def reserve(
    study: Annotated[Path, Argument(help="A study.nc, or the folder that holds one.")],
    out: Out = Path("results"),
    claims: Annotated[int | None, Option(help="A known number of claims.", rich_help_panel=_COUNT)] = None,
    frequency: Annotated[
        float | None,
        Option(help="An expected number.", show_default="fitted to the dates", rich_help_panel=_COUNT),
    ] = None,
    dispersion: Annotated[
        float | None,
        Option(help="Variance over mean of --frequency.", show_default="1: Poisson", rich_help_panel=_COUNT),
    ] = None,
    exposure: Annotated[float, Option(help="Multiplies the frequency.", rich_help_panel=_COUNT)] = 1.0,
    observed: Annotated[
        str | None,
        Option(metavar="FIRST,LAST", help="The days that the claims cover.", rich_help_panel=_COUNT),
    ] = None,
    above: Annotated[
        float | None, Option(help="Count only the claims above this amount.", rich_help_panel=_COUNT)
    ] = None,
    inflation: Annotated[float, Option(help="Multiplies each claim.", rich_help_panel=_TERMS)] = 1.0,
    policy_limit: Annotated[float, Option(help="Caps each claim.", rich_help_panel=_TERMS)] = math.inf,
    limit: Annotated[
        float, Option(help="The width of a layer on each claim.", rich_help_panel=_TERMS)
    ] = math.inf,
    retention: Annotated[float, Option(help="Where that layer begins.", rich_help_panel=_TERMS)] = 0.0,
    aggregate_deductible: Annotated[
        float, Option(help="Kept of the layer's yearly loss.", rich_help_panel=_TERMS)
    ] = 0.0,
    aggregate_limit: Annotated[
        float, Option(help="The most that the layer pays in a year.", rich_help_panel=_TERMS)
    ] = math.inf,
    levels: Annotated[
        str | None, Option(metavar="P,P", help="The levels of VaR and TVaR.", show_default="0.99,0.995")
    ] = None,
) -> None:
    """The total of a period's claims, gross and net of a layer. Writes reserve.csv and margins.csv."""
    from bayesloss.common.files import make_folder, write_csv
    from bayesloss.output.storage import load

    result = load(study).reserve(
        claims=claims,
        frequency=frequency,
        dispersion=dispersion,
        exposure=exposure,
        observed=None if observed is None else observed.split(","),
        above=above,
        inflation=inflation,
        policy_limit=policy_limit,
        limit=limit,
        retention=retention,
        aggregate_deductible=aggregate_deductible,
        aggregate_limit=aggregate_limit,
        levels=numbers(levels, "--levels"),
    )
    make_folder(out)
    margins = result.margins()
    write_csv(result.table, out / "reserve.csv")
    write_csv(margins, out / "margins.csv")
    _show(result, margins)
    print(f"Wrote reserve.csv and margins.csv in {out}")
