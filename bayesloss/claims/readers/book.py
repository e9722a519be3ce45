"""From a table to claims."""

from dataclasses import replace

import numpy as np

from bayesloss.claims.convert import to_arrays
from bayesloss.claims.core import Claims, assemble
from bayesloss.claims.dates import to_dates
from bayesloss.claims.meaning import Rows
from bayesloss.claims.numerals import rough_values
from bayesloss.claims.origin import Origin
from bayesloss.claims.readers import files
from bayesloss.claims.readers.body import Body, read_body
from bayesloss.claims.readers.decoding import GUESSED
from bayesloss.claims.readers.frames import read_parquet
from bayesloss.claims.readers.roles import Roles, currency_notes
from bayesloss.claims.readers.table import Request, Table
from bayesloss.claims.readers.text import read_text
from bayesloss.claims.readers.totals import find_totals
from bayesloss.claims.readers.workbook import read_workbook
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note

_READERS = {"text": read_text, "xlsx": read_workbook, "Parquet": read_parquet}


def read_file(source: files.File, request: Request) -> Claims:
    name = files.name_of(source)
    with files.opened(source, name) as file:
        request.check(name, kind := files.kind_of(file))
        return read_table(_READERS[kind](file, name, request), request)


def read_table(table: Table, request: Request) -> Claims:
    try:
        roles = Roles(table, request)
        arrays, origin = _arrays(table, roles, request)
    except InputError as error:
        if GUESSED in table.notes:
            raise InputError(f"{error} {GUESSED}") from None
        raise
    rows = Rows(arrays, origin, request.net, request.drop_invalid)
    return assemble(rows.arrays(), table.name, [*roles.notes(), *origin.notes], rows.left_out)


def _arrays(table: Table, roles: Roles, request: Request) -> tuple[dict[str, np.ndarray], Origin]:
    currency = roles.named("currency")[:1]
    body = read_body(table, {*roles.columns.values(), *currency})
    origin = _leave_out(table, roles, body, request.decimal)
    for position in currency:
        table.notes += currency_notes(body.columns[position], table.columns[position])
    given = {role: body.columns[position] for role, position in roles.columns.items()} | roles.constants
    arrays = {}
    if "date" in roles.unasked:  # severity needs no dates, so a doubt about them stops nothing
        try:
            arrays["date"] = to_dates(given.pop("date"), origin, request.dayfirst)
        except InputError as error:
            table.notes.append(note("dates_unused", cause=str(error)))
            del roles.columns["date"]
    return arrays | to_arrays(given, origin, request.drop_invalid, request.decimal, request.dayfirst), origin


def _leave_out(table: Table, roles: Roles, body: Body, decimal: str | None) -> Origin:
    """Take empty rows and totals out of the body, and tell where each remaining row came from."""
    titles = {role: repr(table.columns[position]) for role, position in roles.columns.items()}
    first = table.first_row
    origin = Origin(table.name, titles, lambda position: position + first, table.notes)
    keep = body.cells > 0
    rows, gaps = np.flatnonzero(keep), ~keep
    gaps[: rows[0]] = gaps[rows[-1] :] = False
    origin.note("empty_rows", gaps)
    origin = replace(origin, label=lambda position: int(rows[position]) + first)
    summed = next(roles.columns[role] for role in ("amount", "count", "lower") if role in roles.columns)
    values = rough_values(body.columns[summed], decimal)[rows]
    keep[rows] = ~find_totals(values, body.cells[rows], body.marks[rows], origin)
    if not keep.all():
        rows = np.flatnonzero(keep)
        body.columns = {position: column.filter(keep) for position, column in body.columns.items()}
    return origin
