"""The sections that commands have written to a folder, kept so that the next one's report shows them too."""

import hashlib
import json
from contextlib import suppress
from itertools import product
from pathlib import Path

import pandas as pd

from bayesloss.aggregate.section import ReserveSection, TotalSection
from bayesloss.common.files import write_bytes
from bayesloss.common.sections import Section
from bayesloss.pricing.section import PriceSection

# In the order of the report.
SECTIONS: tuple[type[Section], ...] = (PriceSection, ReserveSection)
_LARGEST = 1 << 25
UNREADABLE = (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError)


def file_of(kind: type[Section]) -> str:
    return f".{kind.name}.json"


def mark_of(study: Path) -> str:
    """A study is known by every byte that it saves. A section is shown only with the one it came from."""
    with study.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def keep(section: Section, mark: str, path: Path) -> None:
    text = json.dumps({"study": mark} | vars(section), default=lambda x: {"table": x.to_dict("list")})
    write_bytes(text.encode(), path)


def _table(stored: dict[str, object]) -> object:
    return pd.DataFrame(stored["table"]) if list(stored) == ["table"] else stored


def start_of(path: Path) -> str:
    """All of any file that we wrote."""
    with path.open(encoding="utf-8") as file:
        return file.read(_LARGEST)


def kept(mark: str, interval: float, *folders: Path) -> list[Section]:
    """Those of the study with this mark and interval. A later folder's replace an earlier one's."""
    found = {}
    for kind, folder in product(SECTIONS, folders):
        with suppress(*UNREADABLE):
            stored = json.loads(start_of(folder / file_of(kind)), object_hook=_table)
            if issubclass(kind, TotalSection) and "years" in stored:  # A folder may hold the years apart.
                stored["tables"][f"{kind.name}_years"], stored["interval"] = stored.pop("years"), interval
            if stored.pop("study") == mark:
                found[kind] = kind(**stored)
    return list(found.values())
