"""Files that are written whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bayesloss.common.errors import InputError
from bayesloss.common.types import PathLike


def make_folder(path: PathLike) -> Path:
    """Also checks that it can be written, so that a long run does not fail at its end."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder for results: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot use {folder} as a folder for results: it is not writable.")
    return folder


@contextmanager
def whole(path: PathLike) -> Iterator[Path]:
    """A temporary path beside ``path``, which takes its place once the block has ended well."""
    target = Path(path)
    partial = make_folder(target.parent) / f".{target.name}.{uuid.uuid4().hex[:8]}.partial"
    try:
        yield partial
        partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def _as_text(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value
    )


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """At full precision."""
    text = {name: column.map(_as_text) for name, column in table.items() if column.dtype.kind not in "biufM"}
    with whole(path) as partial:
        table.assign(**text).to_csv(partial, index=False, encoding="utf-8")
