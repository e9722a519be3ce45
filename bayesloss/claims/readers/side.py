"""The small tables that go beside the claims: an index, a development pattern, exposures, a mix of risks."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from bayesloss.claims.cells import chunks
from bayesloss.claims.convert import to_covariate
from bayesloss.claims.origin import Origin, listed
from bayesloss.claims.readers import names
from bayesloss.claims.readers.book import tables_in
from bayesloss.claims.readers.files import expanded, is_file
from bayesloss.claims.readers.frames import read_frame
from bayesloss.claims.readers.table import Request, Table
from bayesloss.common.errors import InputError


def blank(values: np.ndarray) -> np.ndarray:
    return values == "" if values.dtype.kind == "U" else np.isnan(values)


class SideTable:
    """From a file of any kind that holds claims, a frame or a dictionary of columns.

    Empty rows are skipped.
    """

    def __init__(self, source: object, what: str, keys: Sequence[str] = ()) -> None:
        """``keys`` name the two columns of a Series, or of a dictionary of single values."""
        self.name = f"The {what}"
        if keys and hasattr(source, "items") and getattr(source, "ndim", 1) == 1:
            pairs = list(source.items())
            if all(np.ndim(value) == 0 for _, value in pairs):
                source = dict(zip(keys, map(list, zip(*pairs, strict=True)), strict=False))
        if not is_file(source):
            self._read(read_frame(source, self.name))
            return
        empty: list[str] = []
        try:
            for table in tables_in(expanded([source]), Request({}), empty):
                self.name += f" {table.name}"
                self._read(table)
                return
        except FileNotFoundError as error:
            raise InputError(f"{self.name} {error.filename}: there is no such file.") from None
        raise InputError(f"{self.name} has no rows: {source}.")

    def _read(self, table: Table) -> None:
        self.columns, batches = {}, list(table.batches)
        for i, title in enumerate(table.columns if batches else ()):
            column = pa.chunked_array([chunk for batch in batches for chunk in chunks(batch[i])])
            origin = Origin(self.name, {title: repr(title)}, lambda row: row + table.first_row)
            self.columns[title] = to_covariate(column, title, origin, None)
        if not np.any(filled := np.any([~blank(values) for values in self.columns.values()], axis=0)):
            raise InputError(f"{self.name} has no rows.")
        self.rows = np.flatnonzero(filled) + table.first_row
        self.columns = {title: values[filled] for title, values in self.columns.items()}

    def has(self, *titles: str) -> str | None:
        """The first column of one of these names."""
        return next((own for title in titles for own in self.columns if names.key(own) == title), None)

    def column(self, *titles: str) -> np.ndarray:
        if (own := self.has(*titles)) is None:
            found = listed(list(map(repr, self.columns)), 20)
            raise InputError(f"{self.name} needs a column {' or '.join(titles)}; it has {found}.")
        self.refuse(blank(self.columns[own]), f"the {own} is blank")
        return self.columns[own]

    def positive(self, *titles: str, zero: bool = False) -> np.ndarray:
        if (values := self.column(*titles)).dtype.kind == "U":
            raise InputError(f"{self.name}: the column {titles[0]} must hold numbers alone.")
        is_bad = ~np.isfinite(values) | (values < 0 if zero else values <= 0)
        self.refuse(is_bad, f"the {titles[0]} must be {'zero or more' if zero else 'above zero'}, but is not")
        return values

    def refuse(self, rows: np.ndarray, fault: str) -> None:
        if rows.any():
            raise InputError(f"{self.name}: {fault} in {listed([f'row {i}' for i in self.rows[rows][:6]])}.")

    def refuse_repeats(self, values: np.ndarray, title: str) -> None:
        is_first = np.zeros(len(values), bool)
        is_first[np.unique(values, return_index=True)[1]] = True
        self.refuse(~is_first, f"the {title} repeats an earlier one")
