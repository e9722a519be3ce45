"""The files that a search and an analysis leave in their folder."""

from collections.abc import Collection
from pathlib import Path

from bayesloss.common.files import write_csv
from bayesloss.output.storage import save
from bayesloss.results.records import Ranked
from bayesloss.results.study import StudyRecord

_ALL = "models.csv risk.csv diagnostics.csv study.nc report.html reserve.csv margins.csv segments.csv"


def left_over(folder: Path, written: Collection[str]) -> list[str]:
    """Results in the folder that belong to another run. They are named, never deleted."""
    return [name for name in _ALL.split() if name not in written and (folder / name).is_file()]


def write_results(result: Ranked, folder: Path) -> list[str]:
    """Gives the names of the files."""
    tables = {"models.csv": result.table}
    if isinstance(result, StudyRecord):
        tables |= {"risk.csv": result.risk, "diagnostics.csv": result.diagnostics}
    for name, table in tables.items():
        # A file that travels alone must still say that rows were left out.
        left_out = {"rows_left_out": result.claims.left_out} if result.claims.left_out else {}
        write_csv(table.assign(**left_out), folder / name)
    if not isinstance(result, StudyRecord):
        return list(tables)
    from bayesloss.output.report import write_report  # Matplotlib is slow to import.

    save(result, folder / "study.nc")
    write_report(result, folder / "report.html")
    return [*tables, "study.nc", "report.html"]
