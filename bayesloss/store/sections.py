"""A folder's reserve and prices, kept beside its report so that the next command can show them too."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import pandas as pd

from bayesloss.common.files import whole
from bayesloss.common.types import Value
from bayesloss.results.totalled import Sections, Totalled

TABLES = {
    "reserve": ("reserve", "margins"),
    "price": ("price", "burning_cost", "cedant"),
}
_LARGEST = 1 << 25
UNREADABLE = (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError)


def file_of(name: str) -> str:
    return f".{name}.json"


def mark_of(study: Path) -> str:
    """A study is known by every byte that it saves. A section is shown only with the one it came from."""
    with study.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def keep(section: Totalled, mark: str, path: Path) -> None:
    text = json.dumps({"study": mark} | vars(section), default=lambda x: {"table": x.to_dict("list")})
    with whole(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _table(stored: dict[str, Value]) -> Value:
    return pd.DataFrame(stored["table"]) if list(stored) == ["table"] else stored


def start_of(path: Path) -> str:
    """All of any file that we wrote."""
    with path.open(encoding="utf-8") as file:
        return file.read(_LARGEST)


def kept(mark: str, folder: Path) -> Sections:
    found = {}
    for name in TABLES:
        with suppress(*UNREADABLE):
            stored = json.loads(start_of(folder / file_of(name)), object_hook=_table)
            if stored.pop("study") == mark:
                found[name] = Totalled(**stored)
    return found
