"""One table's share of a book of claims, as plain columns by role."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from bayesloss.claims.cells import is_empty, is_text, matches
from bayesloss.claims.convert import to_arrays
from bayesloss.claims.dates import to_dates
from bayesloss.claims.origin import Origin
from bayesloss.claims.readers.body import read_body
from bayesloss.claims.readers.decoding import GUESSED
from bayesloss.claims.readers.roles import Roles
from bayesloss.claims.readers.screening import Screen
from bayesloss.claims.readers.stacks import Stack
from bayesloss.claims.readers.table import Request, Table
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note

_NOT_WESTERN = r"[^\x00-\x7F]{3}"  # so many accents in a row come from another code page


@dataclass
class Part:
    roles: Roles
    arrays: dict[str, np.ndarray]
    origin: Origin
    currencies: dict[str, set[str]]  # in a column of their own, by its title


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position > 25 else "") + chr(ord("A") + position % 26)


def read_part(table: Table, request: Request, signs: set[str]) -> Part:
    """`signs` are the currencies of the amounts read so far."""
    try:
        return _read(table, Roles(table, request), request, signs)
    except InputError as error:
        if GUESSED in table.notes:
            raise type(error)(f"{error} {GUESSED}") from None
        raise


def _read(table: Table, roles: Roles, request: Request, signs: set[str]) -> Part:
    currency = roles.named("currency")[:1]
    optional = [*currency, *(roles.columns[role] for role in roles.unasked & {"date"})]
    body = read_body(table, Stack(table, {*roles.columns.values(), *currency}, roles.summed, optional))
    titles, first = {role: repr(title) for role, title in roles.titles.items()}, table.first_row
    letters = {role: _letters(i) for role, i in roles.columns.items() if table.merged and body.stack.in_place}
    origin = Origin(table.name, titles, lambda i: i + first, table.notes, table.day_zero, letters, signs)
    keep = Screen(table, roles, body, origin, request.decimal).keep
    if not keep.all():
        rows = np.flatnonzero(keep)
        origin = replace(origin, label=lambda position: int(rows[position]) + first)
        body.columns = {position: column.filter(pa.array(keep)) for position, column in body.columns.items()}
    given = {role: body.columns[position] for role, position in roles.columns.items()} | roles.constants
    if (
        GUESSED in table.notes
        and "segment" in given
        and (odd := matches(given["segment"], _NOT_WESTERN)).any()
    ):
        raise origin.error(f"the names look garbled in {origin.some(odd, given['segment'])}.", "segment")
    arrays = {}
    if "date" in roles.unasked:  # severity needs no dates, so a doubt about them stops nothing
        try:
            arrays["date"] = to_dates(given.pop("date"), origin, request.dayfirst)
        except InputError as error:
            table.notes.append(note("dates_unused", cause=str(error)))
            del roles.columns["date"]
    arrays |= to_arrays(given, origin, request.net, request.drop_invalid, request.decimal, request.dayfirst)
    currencies = {}
    for position in (i for i in currency if is_text(body.columns[i])):
        found = {cell.strip() for cell in body.columns[position].unique().drop_null().to_pylist()}
        currencies[table.columns[position]] = {c for c in found if not is_empty(c)}
    return Part(roles, arrays, origin, currencies)
