"""The files that a search and an analysis leave in their folder."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.files import whole
from bayesloss.common.garbage import without_collecting
from bayesloss.common.types import PathLike
from bayesloss.output import sections
from bayesloss.results.backtest import BacktestRecord
from bayesloss.results.records import Ranked, tables_of
from bayesloss.results.study import StudyRecord
from bayesloss.results.totalled import Sections, Totalled

if TYPE_CHECKING:
    from bayesloss.output.gallery import Pictures

_ALL = "models.csv risk.csv diagnostics.csv study.nc report.html reserve.csv margins.csv segments.csv"
_ALL += " coefficients.csv results.xlsx price.csv burning_cost.csv cedant.csv"


def left_over(folder: Path, written: Collection[str]) -> list[str]:
    """Results in the folder that belong to another run. They are named, never deleted."""
    return [name for name in _ALL.split() if name not in written and (folder / name).is_file()]


def _as_text(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value
    )


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """At full precision."""
    text = {name: column.map(_as_text) for name, column in table.items() if column.dtype.kind not in "biufM"}
    with whole(path) as draft:
        table.assign(**text).to_csv(draft, index=False, encoding="utf-8")


@dataclass
class Written:
    """Writes files one by one. One that cannot be written, being open in Excel perhaps, stops no other."""

    paths: list[Path] = field(default_factory=list)
    failures: dict[Path, Exception] = field(default_factory=dict)

    def write[T](self, writer: Callable[[T, Path], None], content: T, path: Path) -> bool:
        try:
            writer(content, path)
        except Exception as error:  # It is raised by ``check``.
            self.failures[path] = error
            return False
        self.paths.append(path)
        return True

    @property
    def names(self) -> list[str]:
        return [path.name for path in self.paths]

    def check(self) -> None:
        """Raise for all that could not be written."""
        if not self.failures:
            return
        reasons = [
            str(error) if isinstance(error, InputError) else f"Cannot write {path}: {error!r}."
            for path, error in self.failures.items()
        ]
        ending = "What is there under such a name is NOT from this run. If a program has it open, close it."
        raise InputError(" ".join([*dict.fromkeys(reasons), ending])) from next(iter(self.failures.values()))


@without_collecting()
def write_pages(
    study: StudyRecord,
    shown: Sections,
    folder: Path,
    written: Written,
    drawn: "Callable[[], Pictures | None] | None" = None,
) -> None:
    """``drawn`` may give the study's own pictures."""
    from bayesloss.output.report import write_report  # Matplotlib and openpyxl are slow to import.
    from bayesloss.output.workbook import write_workbook

    def report(study: StudyRecord, path: Path) -> None:
        write_report(study, path, shown, drawn() if drawn else None)

    written.write(partial(write_workbook, sections=shown), study, folder / "results.xlsx")
    written.write(report, study, folder / "report.html")


def write_section(
    study: StudyRecord, name: str, section: Totalled, folder: Path, written: Written, home: Path | None
) -> None:
    """Its tables, and then the workbook and the report, with whatever else the folder has of this study.

    ``home`` is the folder that the study was opened from, whose report may have its pictures.
    """
    from bayesloss.output.album import taken_from

    for file, table in section.tables.items():
        if f"{file}.csv" in _ALL.split():
            written.write(write_csv, table, folder / f"{file}.csv")
    shown = {**sections.kept(study, folder), name: section}
    Written(failures=written.failures).write(sections.keep, (study, section), sections.path_of(folder, name))
    write_pages(
        study, shown, folder, written, partial(taken_from, home / "report.html", study) if home else None
    )


def write_backtest(record: BacktestRecord, folder: Path) -> Written:
    from bayesloss.output.charts.backtest import write_picture

    written = Written()
    written.write(write_csv, record.table, folder / "backtest.csv")
    written.write(write_picture, record, folder / "backtest.png")
    return written


def write_results(result: Ranked, folder: Path, has_pages: bool = True) -> Written:
    """The study comes first, since all the rest can be had from it."""
    written = Written()
    if isinstance(result, StudyRecord):
        from bayesloss.output.storage import save  # xarray is slow to import, and a search saves no study.

        written.write(save, result, folder / "study.nc")
    for name, table in tables_of(result).items():
        written.write(write_csv, table, folder / f"{name}.csv")
    if isinstance(result, StudyRecord) and has_pages:
        write_pages(result, {}, folder, written)
    return written
