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
    from bayesloss.api.study import load
    from bayesloss.common.files import as_path, folder_of
    from bayesloss.output.report import write_report
    from bayesloss.output.sections import kept

    folder = folder_of(study)
    path = as_path(out or folder) / "report.html"
    record = load(study).__record__
    write_report(record, path, kept(record, folder))
    print(f"The report is {path}")
