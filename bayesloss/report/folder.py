"""What each command puts into its folder, and which of the files there may stay beside it."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from bayesloss.backtests.result import BacktestRecord
from bayesloss.common.errors import InputError
from bayesloss.common.files import as_path, folder_of, leftovers, make_folder, whole, write_bytes
from bayesloss.common.garbage import without_collecting
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.core import Claims
from bayesloss.results.records import Ranked, tables_of
from bayesloss.results.totalled import Sections, Totalled
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.options import Options
from bayesloss.severity.regression.adjusted import as_recorded
from bayesloss.store import sections
from bayesloss.store.ownership import RECORD, REPORT, STUDY, WORKBOOK, results_in
from bayesloss.store.swap import STAGE, Step, changing, check_free, locked

if TYPE_CHECKING:
    from bayesloss.report.gallery import Pictures

RESUME = ".bayesloss-resume"  # The samples of a back-test, and the finished segments of a stopped run.
BACKTEST = ("backtest.csv", "backtest.png")
_LABELS = dict.fromkeys(("scope", "group", "term"), str)


def _as_text(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value
    )


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """At full precision, and with the byte-order mark by which Excel knows UTF-8."""
    text = {name: column.map(_as_text) for name, column in table.items() if column.dtype.kind not in "biufM"}
    with whole(path) as draft:
        table.assign(**text).to_csv(draft, index=False, encoding="utf-8-sig", errors="replace")


def read_csv(path: Path) -> pd.DataFrame:
    """One of ours, in which labels such as NA and 4.10 stay text."""
    return pd.read_csv(path, dtype=_LABELS, keep_default_na=False, na_values=[""])


class Run(NamedTuple):
    """Whose results a folder holds: the study's mark, if there is one, and a digest of the amounts."""

    study: str = ""
    claims: str = ""

    @classmethod
    def of(cls, mark: str, claims: Claims) -> "Run":
        return cls(mark, hashlib.sha256(as_recorded(claims).amount.tobytes()).hexdigest())

    @classmethod
    def found_in(cls, folder: Path) -> "Run":
        with suppress(*sections.UNREADABLE):
            return cls(**json.loads(sections.start_of(folder / RECORD)))
        return cls()

    def write(self, folder: Path) -> None:
        write_bytes(json.dumps(self._asdict()).encode(), folder / RECORD)


def _files_of(section: str) -> list[str]:
    return [*(f"{table}.csv" for table in sections.TABLES[section]), sections.file_of(section)]


def run_files(options: Options, is_study: bool, is_priced: bool = False) -> list[str]:
    """What a search or an analysis will write."""
    effects, names = options.effects, [RECORD, "models.csv"]
    names += ["coefficients.csv"] if effects.formula or effects.pool or effects.trend else []
    names += [STUDY, "risk.csv", "diagnostics.csv", WORKBOOK, REPORT] if is_study else []
    return names + (_files_of("price") if is_priced else [])


def prepared(out: PathLike, names: Iterable[str]) -> Path:
    """Whatever would keep these files out of the folder is found before the work."""
    with locked(folder := make_folder(out)):
        check_free(folder, names)
    return folder


def _stage_section(step: Step, name: str, section: Totalled, mark: str) -> None:
    for table in (table for table in sections.TABLES[name] if table in section.tables):
        write_csv(section.tables[table], step.new / f"{table}.csv")
    sections.keep(section, mark, step.new / sections.file_of(name))


@without_collecting()
def _stage_pages(
    step: Step, study: StudyRecord, shown: Sections, drawn: "Callable[[], Pictures | None] | None"
) -> None:
    """``drawn`` may give the study's own pictures."""
    with step.without(WORKBOOK):
        from bayesloss.report.workbook import write_workbook  # openpyxl and Matplotlib are slow to import.

        write_workbook(study, step.new / WORKBOOK, shown)
    with step.without(REPORT):
        from bayesloss.report.page import write_report

        write_report(study, step.new / REPORT, shown, drawn() if drawn else None)


def write_run(
    result: Ranked,
    out: Path,
    drawn: "Callable[[], Pictures | None] | None" = None,
    price: Callable[[], Totalled] | None = None,
) -> Step:
    """A search or an analysis takes the folder. The study comes first, since the rest can be had from it."""
    with changing(out) as step:
        mark, shown = "", {}
        if isinstance(result, StudyRecord):
            from bayesloss.store import save  # xarray is slow to import, and a search needs none.

            save(result, step.new / STUDY)
            mark = sections.mark_of(step.new / STUDY)
        Run.of(mark, result.claims).write(step.new)
        for name, table in tables_of(result).items():
            write_csv(table, step.new / f"{name}.csv")
        if price:
            with step.without("the prices"):
                shown["price"] = price()
        for name, section in shown.items():
            _stage_section(step, name, section, mark)
        if isinstance(result, StudyRecord):
            _stage_pages(step, result, shown, drawn)
        step.swap(earlier=results_in(out))
        shutil.rmtree(out / RESUME, ignore_errors=True)
    return step


class Saved(NamedTuple):
    """A study, the mark of its file, and the folder that holds it."""

    study: StudyRecord
    mark: str
    home: Path


def open_saved(path: PathLike) -> Saved:
    """A folder that we do not keep, or may not write to, is only read."""
    from bayesloss.store import load

    home = folder_of(path)
    is_kept = any((home / name).exists() for name in (RECORD, STAGE)) and os.access(home, os.W_OK)
    with locked(home) if is_kept else nullcontext():
        file = home / STUDY if as_path(path).is_dir() else as_path(path)
        return Saved(load(file), sections.mark_of(file), home)


def _strangers(saved: Saved, folder: Path) -> list[str]:
    """The results there that are not known to be this study's. Another analysis is never displaced."""
    found, is_recorded = results_in(folder), Run.found_in(folder).study == saved.mark
    if STUDY in found:
        is_another = sections.mark_of(folder / STUDY) != saved.mark
    else:
        is_another = "models.csv" in found and not is_recorded
    if is_another:
        raise InputError(f"{folder} holds the results of another study or search. Give another --out.")
    return [] if is_recorded else [name for name in found if name != STUDY]


def beside(saved: Saved, out: PathLike | None, section: str | None = None) -> Path:
    """The folder for a reserve, a price or the report alone, once it is known that it can take them."""
    names = [*_files_of(section), WORKBOOK] if section else []
    with locked(folder := make_folder(saved.home if out is None else out)):
        _strangers(saved, folder)
        check_free(folder, [RECORD, REPORT, *names])
    return folder


def _join(step: Step, saved: Saved) -> list[str]:
    """Gives the results that must leave. The study's own tables among them are written again."""
    if earlier := _strangers(saved, step.folder):
        for name, table in tables_of(saved.study).items():
            if f"{name}.csv" in earlier:
                write_csv(table, step.new / f"{name}.csv")
    Run.of(saved.mark, saved.study.claims).write(step.new)
    return earlier


def write_section(saved: Saved, name: str, section: Totalled, out: Path) -> Step:
    """Its tables, and the workbook and the report, with whatever else the folder has of this study."""
    from bayesloss.report.album import taken_from

    study, mark, home = saved
    with changing(out) as step:
        earlier = _join(step, saved)
        _stage_section(step, name, section, mark)
        shown = {**({} if earlier else sections.kept(mark, out)), name: section}
        is_drawn = Run.found_in(home).study == mark
        _stage_pages(step, study, shown, partial(taken_from, home / REPORT, study) if is_drawn else None)
        step.swap(earlier, replaced=[*_files_of(name), WORKBOOK, REPORT])
    return step


def write_report_again(saved: Saved, out: Path) -> Step:
    from bayesloss.report.page import write_report
    from bayesloss.report.workbook import write_workbook

    study, mark, home = saved
    with changing(out) as step:
        earlier = _join(step, saved)
        shown = {**sections.kept(mark, home), **sections.kept(mark, out)}
        if WORKBOOK in earlier and (out / STUDY).exists():
            write_workbook(study, step.new / WORKBOOK, shown)
        write_report(study, step.new / REPORT, shown)
        step.swap(earlier)
    return step


def _claims_in(folder: Path) -> str:
    """The study decides, since one that is saved from Python comes without a record."""
    from bayesloss.store import load

    with suppress(InputError):
        return Run.of("", load(folder / STUDY).claims).claims
    return Run.found_in(folder).claims


def write_backtest(record: BacktestRecord, out: Path) -> Step:
    """It joins the results of the same claims, and takes the folder from those of any others."""
    from bayesloss.report.charts.backtest import write_picture

    table, picture = BACKTEST
    with changing(out) as step:
        write_csv(record.table, step.new / table)
        with step.without(picture):
            write_picture(record, step.new / picture)
        if (run := Run.of("", record.claims)).claims == _claims_in(out):
            step.swap(replaced=BACKTEST)
        else:
            run.write(step.new)
            step.swap(earlier=results_in(out))
        for path in (path for kept in out.glob(f"{RESUME}/*/") for path in leftovers(kept, ["*.csv"])):
            path.unlink(missing_ok=True)
    return step
