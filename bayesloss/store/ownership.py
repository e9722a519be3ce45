"""Which of a folder's files are results. A name is not enough: the user's own ``risk.csv`` may lie there."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from bayesloss.store.sections import SECTIONS, file_of

STUDY, REPORT, WORKBOOK = "study.nc", "report.html", "results.xlsx"
RECORD, STAMP = ".run.json", "stamp.json"

# The columns that each table starts with. A table gathered from segments has ``segment`` before them.
_TABLES = {
    "models.csv": "model,kind,k,",
    "risk.csv": "scope,measure,level,",
    "diagnostics.csv": "model,r_hat,",
    "coefficients.csv": "model,term,estimate,",
    **{
        f"{name}.csv": ",".join(" ".join(columns).split()[:3])
        for kind in SECTIONS
        for name, columns in kind.files.items()
    },
    "backtest.csv": "sample,claims,claims_left_out,",
    "segments.csv": "segment,claims,status,",
}
# How each file starts, in this release and in earlier ones.
_STARTS = {name: rb"(\xef\xbb\xbf)?(segment,)?" + head.encode() for name, head in _TABLES.items()} | {
    STUDY: rb"\x89HDF.*bayesloss study",
    REPORT: rb"\s*<!DOCTYPE html>.*<title>The risk of one claim",
    "backtest.png": rb"\x89PNG.*(Software\0bayesloss|IHDR\0\0\x05\x7c.*Matplotlib)",  # 1,404 pixels wide.
    **dict.fromkeys([*map(file_of, SECTIONS), RECORD], rb'\{"study": '),
    STAMP: rb'\{"inputs": \{"claims": ',
}
NAMES = tuple(dict.fromkeys([STUDY, *_TABLES, WORKBOOK, *_STARTS]))
_SEGMENT = re.compile(r"[a-z0-9-]+-[0-9a-f]{8}")
_SAMPLES = f"backtest/{'[0-9a-f]' * 16}/*.csv"  # Where an earlier release kept them.
_LOOKED_AT = 1 << 23  # Bytes.


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as part:
        sheets = set(re.findall(rb'<sheet name="([^"]*)"', part.read(_LOOKED_AT)))
    return sheets >= {b"Summary", b"Risk", b"Diagnostics", b"Columns", b"Assumptions"}


def is_result(path: Path) -> bool:
    name = "backtest.csv" if path.match(_SAMPLES) else path.name
    if name not in NAMES or not path.is_file():
        return False
    try:
        if name == WORKBOOK:
            return _is_workbook(path)
        with path.open("rb") as file:
            return bool(re.match(_STARTS[name], file.read(_LOOKED_AT), re.DOTALL))
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def segment_folders(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("segments/*/")) if _SEGMENT.fullmatch(path.name)]


def places(folder: Path) -> Iterator[Path]:
    """Wherever a result may lie."""
    yield from (each / name for each in (folder, *segment_folders(folder)) for name in NAMES)
    yield from folder.glob(_SAMPLES)


def results_in(folder: Path) -> list[str]:
    """By their paths from the folder."""
    return [path.relative_to(folder).as_posix() for path in places(folder) if is_result(path)]
