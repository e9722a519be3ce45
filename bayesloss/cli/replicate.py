"""The replicate command."""

from typing import TYPE_CHECKING, Annotated

import typer

from bayesloss.cli.options import Jobs
from bayesloss.common.errors import InputError

if TYPE_CHECKING:
    from bayesloss.replication.verdicts import Replication


def _show(result: "Replication", brief: bool) -> None:
    from bayesloss.cli.terminal import show_table, show_texts
    from bayesloss.replication.verdicts import DIFFERS

    print(f"\n{result.suite.title}")
    figures = result.figures[result.figures["verdict"] == DIFFERS] if brief else result.figures
    marks = {note: f"[{i}]" for i, note in enumerate(filter(None, figures["note"].unique()), 1)}
    for source, table in figures.groupby("source", sort=False):
        rows = []
        for _, row, figure, published, ours, verdict, note in table.itertuples(index=False):
            decimals = len(published.partition(".")[2])
            digits = 0 if figure in ("k", "n", "rank") else decimals + 1
            rows.append((row, figure, f"{verdict} {marks.get(note, '')}", published, f"{ours:.{digits}f}"))
        show_table(source, ("row", "figure", "verdict", "published", "ours"), rows, text_columns=3)
    show_texts([*result.findings, *result.suite.notes, *(f"{mark} {note}" for note, mark in marks.items())])


def replicate(
    suite: Annotated[
        str | None, typer.Argument(help="A paper's suite, or a TOML file.", show_default="every paper")
    ] = None,
    brief: Annotated[bool, typer.Option("--brief", help="List only the figures that differ.")] = False,
    jobs: Jobs = None,
) -> None:
    """Fit a paper's models from scratch, and print its figures beside ours. Exits with 1 if any differs."""
    from bayesloss.cli.terminal import show_table
    from bayesloss.common.workers import Workers
    from bayesloss.replication import verdicts
    from bayesloss.severity.suites import load_suite

    suites = verdicts.papers() if suite is None else [load_suite(suite)]
    if not (suites[0].published or suites[0].notes):
        names = ", ".join(paper.name for paper in verdicts.papers())
        raise InputError(f"The suite {suite} has no published figures. The papers' suites are {names}.")
    results = verdicts.replicate(suites, Workers(jobs, progress=True))
    rows = []
    for result in results:
        _show(result, brief)
        counts = result.figures["verdict"].value_counts()
        rows.append([result.suite.name, *(str(counts.get(verdict, 0)) for verdict in verdicts.VERDICTS)])
    show_table("Published figures", ("suite", *verdicts.VERDICTS), rows)
    if any((result.figures["verdict"] == verdicts.DIFFERS).any() for result in results):
        raise typer.Exit(1)
