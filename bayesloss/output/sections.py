"""A folder's reserve and prices, kept beside its report so that the next command can show them too."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from bayesloss.common.files import whole
from bayesloss.common.types import Value
from bayesloss.results.study import StudyRecord
from bayesloss.results.totalled import Sections, Totalled

_NAMES = ("reserve", "price")
_LARGEST = 1 << 25
UNREADABLE = (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError)


def path_of(folder: Path, name: str) -> Path:
    return folder / f".{name}.json"


def mark(study: StudyRecord) -> str:
    """A section is shown only with the study that it came from."""
    return hashlib.sha256(study.risk[["estimate", "lower", "upper"]].to_numpy(float).tobytes()).hexdigest()


def keep(content: tuple[StudyRecord, Totalled], path: Path) -> None:
    study, section = content
    text = json.dumps({"study": mark(study)} | vars(section), default=lambda x: {"table": x.to_dict("list")})
    with whole(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _table(stored: dict[str, Value]) -> Value:
    return pd.DataFrame(stored["table"]) if list(stored) == ["table"] else stored


def start_of(path: Path) -> str:
    """All of any file that we wrote."""
    with path.open(encoding="utf-8") as file:
        return file.read(_LARGEST)


def kept(study: StudyRecord, folder: Path) -> Sections:
    found = {}
    for name in _NAMES:
        with suppress(*UNREADABLE):
            stored = json.loads(start_of(path_of(folder, name)), object_hook=_table)
            if stored.pop("study") == mark(study):
                found[name] = Totalled(**stored)
    return found
