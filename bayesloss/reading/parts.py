"""One table's share of the claims, as plain columns by role."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.convert import to_arrays, to_segments
from bayesloss.experience.claims.meaning import check_size
from bayesloss.experience.columns.cells import BLANKS, Column, is_among, is_text, matches, trimmed
from bayesloss.experience.columns.currencies import are_one_currency
from bayesloss.experience.columns.dates import to_dates
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import COVARIATE, Origin, listed, option
from bayesloss.experience.columns.status import CLOSED, OPEN, UNKNOWN, to_status
from bayesloss.reading import names
from bayesloss.reading.roles import DISPENSABLE, Roles
from bayesloss.reading.screening import NoClaimsError, Screen
from bayesloss.reading.stacks import Stack
from bayesloss.reading.table import HEAD, RawTable, Request
from bayesloss.reading.text import GUESSED

_NOT_WESTERN = r"[^\x00-\x7F]{3}"  # so many accents in a row come from another code page


@dataclass
class Part:
    """The rows of one table, or of several that are joined."""

    roles: Roles
    arrays: dict[str, np.ndarray]
    origin: Origin
    texts: dict[str, Column]  # claim numbers and risk factors as they are written, by role
    has_fiscal_valuations: bool

    @property
    def size(self) -> int:
        return len(self.arrays[self.roles.main])


def read_part(table: RawTable, request: Request, signs: set[str]) -> Part:
    """`signs` are the currencies of the amounts read so far."""
    if not table.columns:
        raise NoClaimsError(f"{table.name}: it is empty, so there are no claims.")
    check_size(len(table.columns[0]) - HEAD, table.name)
    if table.currencies and str(request.roles.get("currency", "")).lower() != "none":
        signs.update(table.currencies)
        if not are_one_currency(signs):
            raise InputError(
                f"{table.name}: expected one currency, but formats show {listed(sorted(signs))}, and in this "
                "kind of workbook it is not known in which cells. Save it as an ordinary xlsx; or give "
                f"{option('currency', 'none')} if the amounts and their terms are in one currency."
            )
    try:
        return _read(table, Roles(table, request), signs)
    except InputError as error:
        if GUESSED in table.notes:
            raise type(error)(f"{error} {GUESSED}") from None
        raise


def _read(table: RawTable, roles: Roles, signs: set[str]) -> Part:
    request, first = roles.request, table.first_row
    stack = Stack(table, roles.summed)
    titles = {role: repr(title) for role, title in roles.titles.items()}
    on_sheet = {} if table.merged is None else roles.columns
    places = {role: i for role, i in on_sheet.items() if stack.is_in_place(i)}
    origin = Origin(table.name, titles, lambda i: i + first, table.notes, table.day_zero, places, signs)
    screen = Screen(roles, stack, origin)
    table.columns.clear()  # Those not in use may be most of the memory.
    origin = origin.among(np.flatnonzero(screen.keep))
    given = {role: screen.columns[i].filter(screen.keep) for role, i in roles.columns.items()}
    if GUESSED in table.notes and "segment" in given:
        odd = matches(given["segment"], _NOT_WESTERN)
        origin.refuse(odd, "the names look garbled in {rows}.", "segment", given["segment"])
    arrays = {}
    if "date" in roles.inferred:  # severity needs no dates, so a doubt about them stops nothing
        try:
            arrays["date"] = to_dates(given.pop("date"), origin, request.dayfirst)
        except InputError as error:
            table.notes.append(note("dates_unused", cause=str(error)))
            del roles.columns["date"]
    for role in roles.inferred & {"id", "status", "year", "currency"}:
        if not _holds_labels(given[role]):
            del given[role], roles.columns[role]
    aside = replace(origin, notes=[], periods=set())
    arrays |= _about_rows(given, roles, aside)
    texts = {role: _text(given.pop(role), role, origin) for role in list(given) if role.split()[0] == "id"}
    factors = [role for role in given if role.startswith(COVARIATE) and is_text(given[role])]
    texts |= {role: _text(given[role], role, origin) for role in factors}
    try:
        arrays |= to_arrays(given | roles.constants, origin, request)
    except InputError as error:
        for role in roles.inferred.intersection(names.TERMS):
            if str(error).startswith(str(origin.error("", role))):
                raise InputError(f"{error} If it is not the {role}, give {option(role, 'none')}.") from None
        raise
    return Part(roles, arrays, origin, texts, aside.is_fiscal)


def _holds_labels(column: Column) -> bool:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)
    return is_text(column) or any(is_kind(column.type) for is_kind in kinds)


def _text(column: Column, role: str, origin: Origin) -> Column:
    try:
        return trimmed(column.cast(pa.large_string()))
    except pa.ArrowException:
        advice = f" To leave the column out, give {option(role, 'none')}." if role in DISPENSABLE else ""
        fault = f"expected one plain value in each row, got {column.type}."
        raise origin.error(fault + advice, role) from None


def _status(column: Column, roles: Roles, origin: Origin) -> np.ndarray | None:
    """None for a column that is only called a status, such as a marital one."""
    text = _text(column, "status", origin)
    title = names.key(roles.titles["status"]).removeprefix("is")
    status = to_status(text, yes={"open": OPEN, "closed": CLOSED}.get(title))
    is_known = (status == OPEN) | (status == CLOSED)
    is_spelled_out = (is_known & matches(text, "....")).any()
    is_status = is_spelled_out or (is_known.any() and not (status == UNKNOWN).any())
    return status if is_status or "status" not in roles.inferred else None


def _about_rows(given: dict[str, Column], roles: Roles, origin: Origin) -> dict[str, np.ndarray]:
    """Takes out of `given` the columns that say what a row is, and are not kept with the claims."""
    request = roles.request
    arrays = {}
    for role in given.keys() & {"valued", "booked"}:
        dated = replace(origin, columns={"date": origin.columns[role]})
        try:
            arrays[role] = to_dates(given.pop(role), dated, request.dayfirst, last=True)
        except InputError:
            # Only the order of a claim's rows needs them, and rows that repeat are refused without one.
            if role not in roles.inferred or request.repeats in ("sum", "last") or request.cutoff is not None:
                raise
            del roles.columns[role]
    if "status" in given:
        if (status := _status(given.pop("status"), roles, origin)) is None:
            del roles.columns["status"]
        else:
            arrays["status"] = status
    for role in given.keys() & {"year", "currency"}:
        text = _text(given.pop(role), role, origin)
        arrays[role] = to_segments(pc.if_else(is_among(text, BLANKS), "", text), origin)
    return arrays
