"""What each command puts into its folder, and which of the files there may stay beside it."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.files import make_folder, whole, write_bytes
from bayesloss.common.sections import Section
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.core import Claims
from bayesloss.pricing.section import PriceSection
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.options import Options
from bayesloss.severity.regression.adjusted import as_recorded
from bayesloss.store import sections
from bayesloss.store.ownership import RECORD, REPORT, STUDY, WORKBOOK, results_in
from bayesloss.store.reading import file_in, load
from bayesloss.store.swap import STAGE, Step, changing, check_free, locked
from bayesloss.store.writing import save

if TYPE_CHECKING:
    from bayesloss.report.gallery import Begun

RESUME = ".bayesloss-resume"  # The samples of a back-test, and the finished segments of a stopped run.
_LABELS = dict.fromkeys(("scope", "group", "term"), str)


def _as_text(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula else value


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


def _files_of(kind: type[Section]) -> list[str]:
    return [*(f"{table}.csv" for table in kind.files), sections.file_of(kind)]


def run_files(options: Options, is_study: bool, is_priced: bool = False) -> list[str]:
    """What a search or an analysis will write."""
    effects, names = options.effects, [RECORD, "models.csv"]
    names += ["coefficients.csv"] if effects.formula or effects.pool or effects.trend else []
    names += [STUDY, "risk.csv", "diagnostics.csv", WORKBOOK, REPORT] if is_study else []
    return names + (_files_of(PriceSection) if is_priced else [])


def prepared(out: PathLike, names: Iterable[str]) -> Path:
    """Whatever would keep these files out of the folder is found before the work."""
    with locked(folder := make_folder(out)):
        check_free(folder, names)
    return folder


def _stage_section(step: Step, section: Section, mark: str) -> None:
    for name in section.files:
        write_csv(section.tables[name], step.new / f"{name}.csv")
    sections.keep(section, mark, step.new / sections.file_of(type(section)))


def _stage_pages(
    step: Step, study: ModelAverage, shown: Sequence[Section], begun: "Begun | None" = None
) -> None:
    with step.without(WORKBOOK):
        from bayesloss.report.workbook import write_workbook  # openpyxl and Matplotlib are slow to import.

        write_workbook(study, step.new / WORKBOOK, shown)
    with step.without(REPORT):
        from bayesloss.report.page import write_report

        write_report(study, step.new / REPORT, shown, begun)


def write_run(
    result: Ranking | ModelAverage,
    out: Path,
    price: Callable[[], Section] | None = None,
    begun: "Begun | None" = None,
) -> Step:
    """A search or an analysis takes the folder. The study comes first, since the rest can be had from it."""
    with changing(out) as step:
        mark, shown = "", []
        if isinstance(result, ModelAverage):
            save(result, step.new / STUDY)
            mark = sections.mark_of(step.new / STUDY)
        Run.of(mark, result.claims).write(step.new)
        for name, table in result.tables().items():
            write_csv(table, step.new / f"{name}.csv")
        if price:
            with step.without("the prices"):
                shown.append(price())
        for section in shown:
            _stage_section(step, section, mark)
        if isinstance(result, ModelAverage):
            _stage_pages(step, result, shown, begun)
        step.swap(earlier=results_in(out))
        shutil.rmtree(out / RESUME, ignore_errors=True)
    return step


class Saved(NamedTuple):
    """A study, the mark of its file, and the folder that holds it."""

    study: ModelAverage
    mark: str
    home: Path


def open_saved(path: PathLike) -> Saved:
    """A folder that we do not keep, or may not write to, is only read."""
    file = file_in(path)
    home = file.parent
    is_kept = any((home / name).exists() for name in (RECORD, STAGE)) and os.access(home, os.W_OK)
    with locked(home) if is_kept else nullcontext():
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


def beside(saved: Saved, out: PathLike | None, section: type[Section] | None = None) -> Path:
    """The folder for a reserve, a price or the report alone, once it is known that it can take them."""
    names = [*_files_of(section), WORKBOOK] if section else []
    with locked(folder := make_folder(saved.home if out is None else out)):
        _strangers(saved, folder)
        check_free(folder, [RECORD, REPORT, *names])
    return folder


def _join(step: Step, saved: Saved) -> list[str]:
    """Gives the results that must leave. The study's own tables among them are written again."""
    if earlier := _strangers(saved, step.folder):
        for name, table in saved.study.tables().items():
            if f"{name}.csv" in earlier:
                write_csv(table, step.new / f"{name}.csv")
    Run.of(saved.mark, saved.study.claims).write(step.new)
    return earlier


def write_section(saved: Saved, section: Section, out: Path) -> Step:
    """Its tables, and the workbook and the report, with whatever else the folder has of this study."""
    with changing(out) as step:
        earlier = _join(step, saved)
        _stage_section(step, section, saved.mark)
        folders = [step.new] if earlier else [out, step.new]
        _stage_pages(step, saved.study, sections.kept(saved.mark, saved.study.options.interval, *folders))
        step.swap(earlier, replaced=[*_files_of(type(section)), WORKBOOK, REPORT])
    return step


def write_report_again(saved: Saved, out: Path) -> Step:
    from bayesloss.report.page import write_report
    from bayesloss.report.workbook import write_workbook

    study, mark, home = saved
    with changing(out) as step:
        earlier = _join(step, saved)
        shown = sections.kept(mark, study.options.interval, home, out)
        if WORKBOOK in earlier and (out / STUDY).exists():
            write_workbook(study, step.new / WORKBOOK, shown)
        write_report(study, step.new / REPORT, shown)
        step.swap(earlier)
    return step


def claims_in(folder: Path) -> str:
    """The study decides, since one that is saved from Python comes without a record."""
    with suppress(InputError):
        return Run.of("", load(folder / STUDY).claims).claims
    return Run.found_in(folder).claims
