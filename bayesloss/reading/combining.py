"""From one table or several to one set of claims."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.claims.convert import NO_SEGMENT, labels, to_names, to_segments
from bayesloss.experience.claims.core import Claims, assemble
from bayesloss.experience.claims.meaning import Rows, check_size
from bayesloss.experience.claims.patterns import FEWEST_SUMMED, check_reversals, find_summary
from bayesloss.experience.columns.cells import Column, chunks
from bayesloss.experience.columns.codes import are_codes
from bayesloss.experience.columns.currencies import are_one_currency
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import COVARIATE, Origin, listed, option
from bayesloss.experience.columns.status import unfinished
from bayesloss.reading import files, names
from bayesloss.reading.frames import read_parquet
from bayesloss.reading.parts import Part, read_part
from bayesloss.reading.repeats import Repeats
from bayesloss.reading.roles import DISPENSABLE
from bayesloss.reading.table import HEAD, NoClaimsError, RawTable, Request
from bayesloss.reading.terms import has_currencies, unused_terms
from bayesloss.reading.text import read_text

_NO_DAY = np.datetime64("NaT", "D")
_BLANK = {"valued": _NO_DAY, "booked": _NO_DAY, "status": np.nan, "year": NO_SEGMENT, "currency": NO_SEGMENT}


def tables_in(sources: Sequence[files.File], request: Request) -> Iterator[RawTable | NoClaimsError]:
    """One at a time, to spare memory. An empty file gives its refusal, for it may be one of several."""
    called, kinds = Counter(map(files.name_of, sources)), set()
    for number, source in enumerate(sources, 1):
        if called[name := files.name_of(source)] > 1:
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else f"file {number}"
        name = name.encode(errors="replace").decode()  # A study cannot store bytes that are no text.
        content = files.content_of(source, name)
        kinds.add(kind := files.kind_of(content))
        if number == len(sources):
            request.check(name, kinds)
        try:
            if kind == "workbook":
                from bayesloss.reading.workbook import read_workbook  # its libraries are slow to import

                yield from read_workbook(content, name, request)
            else:
                table = read_text(content, name, request) if kind == "text" else read_parquet(content, name)
                del content  # or it would stay in memory while the table is read
                yield table
        except NoClaimsError as error:
            yield error


def read_tables(tables: Iterable[RawTable | NoClaimsError], request: Request) -> Claims:
    """A table that holds no claims is a fault only if no other does."""
    empty: list[str] = []
    parts: list[Part] = []
    signs: set[str] = set()
    size = 0
    for table in tables:
        try:
            if isinstance(table, NoClaimsError):
                raise table
            check_size(len(table.columns[0]) - HEAD, table.name)
            parts.append(read_part(table, _by_name(request, parts[0]) if parts else request, signs))
        except NoClaimsError as error:
            empty.append(str(error))
        else:
            check_size(size := size + parts[-1].size, table.name)
    if not parts:
        raise InputError(empty[0])
    arrays, origin = (parts[0].arrays, parts[0].origin) if len(parts) == 1 else _joined(parts, request)
    origin.notes.extend(note("empty_part", cause=cause) for cause in empty)
    return _claims(parts, arrays, origin, request)


def _claims(parts: Sequence[Part], arrays: dict[str, np.ndarray], origin: Origin, request: Request) -> Claims:
    roles = parts[0].roles
    is_mixed = "currency" in arrays and has_currencies(arrays, origin)
    id_roles = sorted({role for part in parts for role in part.texts if not role.startswith(COVARIATE)})
    tables = np.repeat(np.arange(len(parts), dtype=np.int32), [part.size for part in parts])
    repeats = Repeats(arrays, [_texts(parts, role) for role in id_roles], tables, roles, origin, request)
    if "amount" in arrays and request.repeats != "sum" and not request.trust_rows:
        check_reversals(arrays["amount"], origin)
    arrays, origin = repeats.arrays, repeats.origin
    for role in (unused := unused_terms(arrays, roles, origin, request.net)):
        del arrays[role]
    if "status" in arrays:
        holds = request.open_amounts or names.holds(roles.titles[roles.main])
        arrays["open"] = unfinished(arrays, holds, origin)
    elif request.open_amounts:
        raise origin.error(f"nothing tells which claims are open. Give {option('status', 'COLUMN')}.")
    rows = Rows(arrays, origin, request.net, request.drop_invalid, request.zeros)
    kept = rows.arrays()
    # A fiscal year does not tell its last day.
    is_dated = repeats.valued is not None and not any(part.has_fiscal_valuations for part in parts)
    listing = origin.listing(request.net)._replace(
        valued=str(repeats.valued) if is_dated else None,
        decimal=request.decimal,
        dayfirst=request.dayfirst,
        has_currencies=is_mixed,
    )
    notes = [roles.used(unused + ["id"] * ("id" in roles.unasked and not repeats.is_merged)), *origin.notes]
    return assemble(kept, origin.name, notes, rows.left_out, rows.zeros, listing)


def _by_name(request: Request, first: Part) -> Request:
    """The first table settles which columns are meant, even those that were given by their numbers."""
    named = {role: title for role, title in first.roles.titles.items() if role not in first.roles.unasked}
    return replace(request, roles={**request.roles, **named}, like=first.origin.name)


def _match(parts: Sequence[Part], notes: list[Note]) -> None:
    if lacking := [part.origin.name for part in parts if "date" not in part.arrays]:
        if len(lacking) < len(parts):
            notes.append(note("dates_lacking", parts=listed(lacking)))
        for part in parts:
            part.arrays.pop("date", None)
            part.roles.columns.pop("date", None)
    first = parts[0].roles
    units = {part.roles.table.unit(part.roles.summed): part.origin.name for part in parts}
    if not are_one_currency(stated := [unit for unit in units if unit]):
        found = listed([f"{unit!r} in {units[unit]}" for unit in stated])
        raise InputError(f"The amounts have different units: {found}. Convert them to one.")
    for part in parts[1:]:
        for role in sorted({*first.columns, *part.roles.columns} - (set(DISPENSABLE) - set(first.asked))):
            ours, theirs = (roles.titles.get(role) for roles in (first, part.roles))
            both_found = ours and theirs and role in first.unasked
            if not both_found and names.key(ours or "") != names.key(theirs or ""):
                raise InputError(
                    f"Columns are matched by name, but for the {role}, {parts[0].origin.name} has "
                    f"{repr(ours) if ours else 'none'} and {part.origin.name} has "
                    f"{repr(theirs) if theirs else 'none'}. Give them the same columns."
                )


def _check_copies(parts: Sequence[Part]) -> None:
    amounts = [part.arrays[part.roles.summed_role] for part in parts]
    seen: dict[bytes, Part] = {}
    for part, values in zip(parts, amounts, strict=True):
        twin = seen.setdefault(np.sort(values).tobytes(), part)
        if twin is not part and len(values) > 1 and not _are_apart(part, twin):
            raise InputError(
                f"{twin.origin.name} and {part.origin.name} hold the same amounts. If they are the same "
                f"claims, leave one out; if not, give {option('trust_rows')}."
            )
    alike = len({frozenset(map(names.key, part.roles.table.titles)) for part in parts}) == 1
    if (len(parts) > 2 or not alike) and (summary := find_summary(amounts)) is not None:
        raise parts[summary].origin.error(
            "its amounts add up to those of all the others, so it seems to repeat them or to sum them up. "
            f"Name only the sheets and files that hold the claims once, or give {option('trust_rows')}."
        )


def _are_apart(part: Part, twin: Part) -> bool:
    """A few equal amounts may be chance, if the rows differ in another way."""
    if len(np.unique(part.arrays[part.roles.summed_role])) > FEWEST_SUMMED:
        return False
    roles = part.arrays.keys() & twin.arrays.keys() & {"date", "segment", "lower"}
    return any(np.sort(part.arrays[role]).tobytes() != np.sort(twin.arrays[role]).tobytes() for role in roles)


def _are_snapshots(parts: Sequence[Part], request: Request) -> bool:
    """Whether later tables replace the rows of earlier ones, and so may well repeat them."""
    are_histories = all({"id", "valued"} <= part.roles.columns.keys() for part in parts)
    if request.repeats in ("last", "keep") or not are_histories:
        return request.repeats == "last"
    return len({str(np.fmax.reduce(part.arrays["valued"])) for part in parts}) == len(parts)


def _texts(parts: Sequence[Part], role: str) -> Column:
    blank = pa.scalar("", pa.large_string())
    found = [part.texts[role] if role in part.texts else pa.repeat(blank, part.size) for part in parts]
    return pa.chunked_array([chunk for column in found for chunk in chunks(column)])


def _one_column(parts: Sequence[Part], role: str) -> np.ndarray:
    """A covariate may hold names in one table, and only numbers in another."""
    columns = [p.arrays[role] if role in p.arrays else np.full(p.size, _BLANK[role]) for p in parts]
    has_names = any(column.dtype.kind == "U" for column in columns)
    return np.concatenate([labels(column) if has_names else column for column in columns])


def _joined(parts: Sequence[Part], request: Request) -> tuple[dict[str, np.ndarray], Origin]:
    sizes = [part.size for part in parts]
    starts, titles = np.cumsum([0, *sizes]), [part.origin.name for part in parts]
    notes = [note("parts", parts=[f"{title} ({size:,})" for title, size in zip(titles, sizes, strict=True)])]
    for part in parts:
        for remark in part.origin.notes:
            notes.append(note(f"part_{remark.severity}", part=part.origin.name, text=str(remark)))
    _match(parts, notes)
    if not (request.trust_rows or _are_snapshots(parts, request)):
        _check_copies(parts)

    def label(position: int) -> str:
        i = int(np.searchsorted(starts, position, side="right")) - 1
        return f"{parts[i].origin.label(position - int(starts[i]))} of {titles[i]}"

    sources = dict.fromkeys(title.rsplit(" [", 1)[0] if title.endswith("]") else title for title in titles)
    columns = {role: title for part in reversed(parts) for role, title in part.origin.columns.items()}
    origin = Origin(listed(list(sources), 3), columns, label, notes)
    arrays = {}
    for role in dict.fromkeys(role for part in parts for role in part.arrays):
        if all(role in part.texts for part in parts) and are_codes(texts := _texts(parts, role)):
            arrays[role] = to_names(texts, origin)  # One table alone may not show that they are codes.
        else:
            arrays[role] = _one_column(parts, role)
    arrays |= {role: np.broadcast_to(arrays[role][:1], starts[-1:]) for role in parts[0].roles.constants}
    if "date" in arrays:
        origin.periods.update(*(part.origin.periods for part in parts))
    if "segment" in arrays:
        arrays["segment"] = to_segments(pa.array(arrays["segment"]), origin)
    return arrays, origin
