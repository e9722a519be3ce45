"""Claims from a file, a data frame or a named data set."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from bayesloss.claims import datasets, files
from bayesloss.claims.body import Body, read_body
from bayesloss.claims.convert import to_arrays
from bayesloss.claims.core import Claims, assemble
from bayesloss.claims.dates import to_dates
from bayesloss.claims.decoding import GUESSED
from bayesloss.claims.frames import read_frame, read_parquet
from bayesloss.claims.meaning import Rows
from bayesloss.claims.numerals import decimal_mark, rough_values
from bayesloss.claims.origin import Origin
from bayesloss.claims.roles import TAKES_NUMBER, Roles, currency_notes
from bayesloss.claims.table import Table
from bayesloss.claims.text import read_text
from bayesloss.claims.totals import find_totals
from bayesloss.claims.workbook import read_workbook
from bayesloss.common.errors import InputError


def read_claims(
    source: Any,
    *,
    amount: str | int | None = None,
    deductible: str | float | None = None,
    limit: str | float | None = None,
    censored: str | int | None = None,
    count: str | int | None = None,
    date: str | int | None = None,
    by: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    net: bool = False,
    rounding: str | float | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    drop_invalid: bool = False,
) -> Claims:
    """Read claims. What was used, assumed or left out is in their `notes`; a doubt raises `InputError`.

    Parameters
    ----------
    source
        A path or an open file (delimited text, xlsx or Parquet), `"-"` for standard input, the name of a
        data set, or a pandas or Polars frame or Series, a dict of columns, an array or a list.
    amount, lower, upper, censored, count, date, by
        Columns, by name in any case or by number from 1. `by` fills `Claims.segment`. The amount, the
        bounds with their count, and columns called `censored` and `date` are found unasked; `"none"`
        stops that.
    deductible, limit, rounding
        A column's name, or one number for all claims. These are never taken unasked.
    net, drop_invalid
        As in `Claims`.
    sheet
        A workbook's sheet, by name or by number from 1.
    decimal
        `"."` or `","` (also `"point"` or `"comma"`), where the numbers leave it open.
    encoding
        Of a text file that is neither Unicode nor Windows-1252.
    dayfirst
        Whether 01/02/2024 is in February, where the dates leave it open.
    """
    asked = {"amount": amount, "lower": lower, "upper": upper, "deductible": deductible, "limit": limit}
    asked |= {"censored": censored, "count": count, "rounding": rounding, "date": date, "segment": by}
    asked = {role: value for role, value in asked.items() if value is not None}
    if isinstance(source, str) and source in datasets.NAMES and not net:
        asked = datasets.TERMS.get(source, {}) | asked
    decimal = decimal_mark(decimal)
    with _table(source, asked, sheet, encoding, decimal) as table:
        try:
            roles = Roles(table, asked, decimal)
            currency = roles.currency_column()
            body = read_body(table, {*roles.columns.values(), *([] if currency is None else [currency])})
            notes = table.notes
            origin = _leave_out(table, roles, body, decimal)
            if currency is not None:
                notes += currency_notes(body.columns[currency], table.columns[currency])
            given = {role: body.columns[position] for role, position in roles.columns.items()}
            dates = _unasked_dates(given, roles, origin, dayfirst, notes)
            given |= roles.constants
            arrays = dates | to_arrays(
                given, origin, notes, decimal=decimal, dayfirst=dayfirst, drop_invalid=drop_invalid
            )
        except InputError as error:
            if GUESSED in table.notes and not str(error).isascii():
                raise InputError(f"{error} {GUESSED}") from None
            raise
    del given, body
    rows = Rows(arrays, origin, net, drop_invalid)
    return assemble(rows.arrays(), table.name, [*roles.notes(), *notes, *rows.notes], rows.left_out)


@contextmanager
def _table(
    source: Any, asked: Mapping[str, Any], sheet: str | int | None, encoding: str | None, decimal: str | None
) -> Iterator[Table]:
    def refuse_options(name: str, kind: str) -> None:
        for flag, value, needs in (("sheet", sheet, "xlsx"), ("encoding", encoding, "text")):
            if value is not None and kind != needs:
                raise InputError(f"{name}: --{flag} ({flag}= in Python) applies only to {needs} files.")

    if isinstance(source, Claims):
        raise InputError(f"{source.name}: these claims are already read; use them as they are.")
    if isinstance(source, str) and source in datasets.NAMES:
        refuse_options(source, "data set")
        table = read_frame(datasets.columns(source), source)
        if os.path.isfile(source):
            table.notes.append(f"This is the named data set; for the file of that name, write ./{source}.")
        yield table
    elif not files.is_file(source):
        refuse_options("claims", "frame")
        yield read_frame(source, "claims")
    else:
        name = files.name_of(source)
        wanted = [str(v) for role, v in asked.items() if not (role in TAKES_NUMBER and str(v).isdigit())]
        with files.opened(source, name) as file:
            refuse_options(name, kind := files.kind_of(file))
            if kind == "xlsx":
                yield read_workbook(file, name, wanted, sheet)
            elif kind == "Parquet":
                yield read_parquet(file, name)
            else:
                yield read_text(file, name, wanted, encoding, decimal)


def _leave_out(table: Table, roles: Roles, body: Body, decimal: str | None) -> Origin:
    """Take empty rows and totals out of the body, and tell where each remaining row came from."""
    titles = {role: repr(table.columns[position]) for role, position in roles.columns.items()}
    origin = Origin(table.name, titles, lambda position: position + table.first_row)
    rows = np.flatnonzero(body.cells)
    gaps = body.cells == 0
    gaps[: rows[0]] = gaps[rows[-1] :] = False
    if gaps.any():
        table.notes.append(f"Skipped as empty: {origin.some(gaps)}.")
    origin = replace(origin, label=lambda position: int(rows[position]) + table.first_row)
    summed = body.columns[
        roles.columns.get("amount", roles.columns.get("count", roles.columns.get("lower", 0)))
    ]
    values = rough_values(summed, decimal)[rows]
    rows = rows[~find_totals(values, body.cells[rows], body.marks[rows], origin, table.notes)]
    if len(rows) < len(body.cells):
        keep = np.zeros(len(body.cells), bool)
        keep[rows] = True
        body.columns = {position: column.filter(keep) for position, column in body.columns.items()}
    return origin


def _unasked_dates(
    given: dict[str, Any], roles: Roles, origin: Origin, dayfirst: bool | None, notes: list[str]
) -> dict[str, np.ndarray]:
    """Severity needs no dates, so a doubt about dates that nobody asked for stops nothing."""
    if "date" not in roles.unasked:
        return {}
    try:
        return {"date": to_dates(given.pop("date"), origin, dayfirst, notes)}
    except InputError as error:
        notes.append(f"The dates are not used. {error}")
        del roles.columns["date"]
        return {}
