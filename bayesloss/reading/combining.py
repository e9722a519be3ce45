"""From one table or several to one set of claims."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.claims.convert import NO_SEGMENT, are_codes, labels, to_names, to_segments
from bayesloss.experience.claims.core import Claims, checked
from bayesloss.experience.claims.meaning import check_size
from bayesloss.experience.claims.patterns import FEWEST_SUMMED, check_reversals, find_summary
from bayesloss.experience.columns.cells import Column, chunks
from bayesloss.experience.columns.currencies import are_one_currency
from bayesloss.experience.columns.listing import Listing
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import Origin, listed, option
from bayesloss.reading import files, names
from bayesloss.reading.frames import read_parquet
from bayesloss.reading.parts import Part, read_part
from bayesloss.reading.repeats import Repeats
from bayesloss.reading.roles import DISPENSABLE
from bayesloss.reading.screening import NoClaimsError
from bayesloss.reading.table import RawTable, Request
from bayesloss.reading.terms import has_currencies, unfinished, unused_terms
from bayesloss.reading.text import read_text

_NO_DAY = np.datetime64("NaT", "D")
_BLANK = {"valued": _NO_DAY, "booked": _NO_DAY, "status": np.nan, "year": NO_SEGMENT, "currency": NO_SEGMENT}


def tables_in(sources: Sequence[files.File], request: Request) -> Iterator[RawTable]:
    """One at a time, to spare memory."""
    called = Counter(map(files.name_of, sources))
    kinds = set()
    for number, source in enumerate(sources, 1):
        name = files.name_of(source)
        if called[name] > 1:
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else f"file {number}"
        name = name.encode(errors="replace").decode()  # A study cannot store bytes that are no text.
        content = files.content_of(source, name)
        kind = files.kind_of(content)
        kinds.add(kind)
        if number == len(sources):
            request.check(name, kinds)
        if kind == "workbook":
            from bayesloss.reading.workbook import read_workbook  # its libraries are slow to import

            yield from read_workbook(content, name, request)
        else:
            table = read_text(content, name, request) if kind == "text" else read_parquet(content, name)
            del content  # or it would stay in memory while the table is read
            yield table


def read_tables(tables: Iterable[RawTable], request: Request) -> Claims:
    """A table that holds no claims is a fault only if no other does."""
    empty: list[str] = []
    parts: list[Part] = []
    signs: set[str] = set()
    for table in tables:
        try:
            parts.append(read_part(table, _by_name(request, parts[0]) if parts else request, signs))
        except NoClaimsError as error:
            empty.append(str(error))
        check_size(sum(part.size for part in parts), table.name)
    if not parts:
        raise InputError(empty[0])
    whole = parts[0] if len(parts) == 1 else _joined(parts, request)
    whole.origin.notes.extend(note("empty_part", cause=cause) for cause in empty)
    return _claims(whole, np.repeat(np.arange(len(parts), dtype=np.int32), [part.size for part in parts]))


def _claims(whole: Part, tables: np.ndarray) -> Claims:
    """`tables` numbers the table of each row."""
    roles, request = whole.roles, whole.roles.request
    is_mixed = "currency" in whole.arrays and has_currencies(whole.arrays, whole.origin)
    repeats = Repeats(whole, tables)
    if "amount" in whole.arrays and request.repeats != "sum" and not request.trust_rows:
        check_reversals(whole.arrays["amount"], whole.origin)
    arrays, origin = repeats.arrays, repeats.origin
    unused = unused_terms(arrays, roles, origin)
    arrays = {role: values for role, values in arrays.items() if role not in unused}
    if "status" in arrays:
        arrays["open"] = unfinished(arrays, roles, origin)
    elif request.open_amounts:
        raise origin.error(f"nothing tells which claims are open. Give {option('status', 'COLUMN')}.")
    if "id" in roles.inferred and not repeats.is_merged:
        unused.append("id")
    origin.notes.insert(0, roles.used(unused))
    # A fiscal year does not tell its last day.
    valued = None if repeats.valued is None or whole.has_fiscal_valuations else str(repeats.valued)
    said = Listing(valued=valued, decimal=request.decimal, dayfirst=request.dayfirst, has_currencies=is_mixed)
    return checked(arrays, origin, request, said)


def _by_name(request: Request, first: Part) -> Request:
    """The first table settles which columns are meant, even those that were given by their numbers."""
    named = {role: title for role, title in first.roles.titles.items() if role not in first.roles.inferred}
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
    if not are_one_currency(filter(None, units)):
        found = listed([f"{unit!r} in {name}" for unit, name in units.items() if unit])
        raise InputError(f"The amounts have different units: {found}. Convert them to one.")
    optional = set(DISPENSABLE) - set(first.request.roles)
    for part in parts[1:]:
        for role in sorted({*first.columns, *part.roles.columns} - optional):
            ours, theirs = first.titles.get(role), part.roles.titles.get(role)
            both_found = ours and theirs and role in first.inferred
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


def _joined(parts: Sequence[Part], request: Request) -> Part:
    sizes = [part.size for part in parts]
    starts = np.cumsum([0, *sizes])
    titles = [part.origin.name for part in parts]
    notes = [note("parts", parts=[f"{title} ({size:,})" for title, size in zip(titles, sizes, strict=True)])]
    for part in parts:
        for remark in part.origin.notes:
            notes.append(note(f"part_{remark.severity}", part=part.origin.name, text=remark))
    _match(parts, notes)
    if not (request.trust_rows or _are_snapshots(parts, request)):
        _check_copies(parts)

    def label(position: int) -> str:
        i = int(np.searchsorted(starts, position, side="right")) - 1
        return f"{parts[i].origin.label(position - int(starts[i]))} of {titles[i]}"

    sources = dict.fromkeys(title.rsplit(" [", 1)[0] if title.endswith("]") else title for title in titles)
    columns = {role: title for part in reversed(parts) for role, title in part.origin.columns.items()}
    origin = Origin(listed(list(sources), 3), columns, label, notes)
    texts = {role: _texts(parts, role) for role in {role for part in parts for role in part.texts}}
    arrays = {}
    for role in dict.fromkeys(role for part in parts for role in part.arrays):
        if all(role in part.texts for part in parts) and are_codes(texts[role]):
            arrays[role] = to_names(texts[role], origin)  # One table alone may not show that they are codes.
        else:
            arrays[role] = _one_column(parts, role)
    arrays |= {role: np.broadcast_to(arrays[role][:1], starts[-1:]) for role in parts[0].roles.constants}
    if "date" in arrays:
        origin.periods.update(*(part.origin.periods for part in parts))
    if "segment" in arrays:
        arrays["segment"] = to_segments(pa.array(arrays["segment"]), origin)
    return Part(parts[0].roles, arrays, origin, texts, any(part.has_fiscal_valuations for part in parts))
