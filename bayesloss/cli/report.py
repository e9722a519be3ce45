"""The command that makes a report from a saved study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    study: Annotated[Path, Argument(metavar="STUDY", help="A study.nc, or the folder that holds it.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the report.", show_default="the study's")
    ] = None,
) -> None:
    """Write report.html from a saved study, without fitting again."""
    from bayesloss.cli.terminal import show_previous
    from bayesloss.report.folder import beside, open_saved, write_report_again

    saved = open_saved(study)
    show_previous(step := write_report_again(saved, beside(saved, out)))
    print(f"The report is {step.folder / 'report.html'}")
