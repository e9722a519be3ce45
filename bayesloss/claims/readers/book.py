"""From one table or several to one book of claims."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bayesloss.claims.convert import labels, to_segments
from bayesloss.claims.core import Claims, assemble
from bayesloss.claims.currencies import are_one_currency
from bayesloss.claims.meaning import Rows, check_size
from bayesloss.claims.origin import Origin, listed
from bayesloss.claims.patterns import find_summary
from bayesloss.claims.readers import files, names
from bayesloss.claims.readers.frames import read_parquet
from bayesloss.claims.readers.parts import Part, read_part
from bayesloss.claims.readers.table import NoClaimsError, Request, Table
from bayesloss.claims.readers.text import read_text
from bayesloss.claims.readers.workbook import read_workbook
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note


def tables_in(sources: Sequence[files.File], request: Request, empty: list[str]) -> Iterator[Table]:
    """Each must be read before the next is asked for, which closes its file."""
    called, kinds = Counter(map(files.name_of, sources)), set()
    for number, source in enumerate(sources, 1):
        if called[name := files.name_of(source)] > 1:
            name = os.fspath(source) if isinstance(source, str | os.PathLike) else f"file {number}"
        name = name.encode(errors="replace").decode()  # A study cannot store bytes that are no text.
        with files.opened(source, name) as file:
            kinds.add(kind := files.kind_of(file))
            if number == len(sources):
                request.check(name, kinds)
            try:
                if kind == "workbook":
                    yield from read_workbook(file, name, request)
                else:
                    yield read_parquet(file, name) if kind == "Parquet" else read_text(file, name, request)
            except NoClaimsError as error:
                empty.append(str(error))


def read_files(sources: Sequence[files.File], request: Request) -> Claims:
    empty: list[str] = []
    return read_tables(tables_in(sources, request, empty), request, empty)


def read_tables(tables: Iterable[Table], request: Request, empty: list[str]) -> Claims:
    """`empty` gathers the refusals of tables that hold no claims, which count only if no other does."""
    parts: list[Part] = []
    signs: set[str] = set()
    size = 0
    for table in tables:
        try:
            parts.append(read_part(table, _by_name(request, parts[0]) if parts else request, signs))
        except NoClaimsError as error:
            empty.append(str(error))
        else:
            check_size(size := size + len(parts[-1].arrays[parts[-1].roles.main]), table.name)
    if not parts:
        raise InputError(empty[0])
    arrays, origin = (parts[0].arrays, parts[0].origin) if len(parts) == 1 else _joined(parts)
    origin.notes.extend(note("empty_part", cause=cause) for cause in empty)
    if titles := [title for part in parts for title in part.currencies]:
        found = sorted({code for part in parts for codes in part.currencies.values() for code in codes})
        if not are_one_currency(found):
            origin.notes.append(note("currency_column", column=titles[0], found=found[:6]))
    about_columns = {
        str(remark): remark for part in parts for remark in part.roles.notes()[part is not parts[0] :]
    }
    rows = Rows(arrays, origin, request.net, request.drop_invalid, request.zeros)
    listing = origin.listing(request.net)._replace(decimal=request.decimal, dayfirst=request.dayfirst)
    return assemble(
        rows.arrays(),
        origin.name,
        [*about_columns.values(), *origin.notes],
        rows.left_out,
        rows.zeros,
        listing,
    )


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
        for role in sorted({*first.columns, *part.roles.columns} - (first.unasked & {"date"})):
            ours, theirs = (roles.titles.get(role) for roles in (first, part.roles))
            if names.key(ours or "") != names.key(theirs or "") and not (
                ours and theirs and role in first.unasked
            ):
                raise InputError(
                    f"Columns are matched by name, but for the {role}, {parts[0].origin.name} has "
                    f"{repr(ours) if ours else 'none'} and {part.origin.name} has "
                    f"{repr(theirs) if theirs else 'none'}. Give them the same columns."
                )


def _check_repeats(parts: Sequence[Part], notes: list[Note]) -> None:
    amounts = [part.arrays[part.roles.summed_role] for part in parts]
    alike = len({frozenset(map(names.key, part.roles.table.columns)) for part in parts}) == 1
    if (len(parts) > 2 or not alike) and (summary := find_summary(amounts)) is not None:
        raise parts[summary].origin.error(
            "its amounts add up to those of all the others, so it seems to repeat them or to sum them up. "
            "Name only the sheets and files that hold the claims once."
        )
    seen: dict[bytes, str] = {}
    for part, values in zip(parts, amounts, strict=True):
        if (
            len(values) > 1
            and (twin := seen.setdefault(values.tobytes(), part.origin.name)) != part.origin.name
        ):
            notes.append(note("twin_parts", first=twin, second=part.origin.name))


def _one_column(columns: Sequence[np.ndarray]) -> np.ndarray:
    """A covariate may hold names in one table, and only numbers in another."""
    has_names = any(column.dtype.kind == "U" for column in columns)
    return np.concatenate([labels(column) if has_names else column for column in columns])


def _joined(parts: Sequence[Part]) -> tuple[dict[str, np.ndarray], Origin]:
    sizes = [len(part.arrays[part.roles.main]) for part in parts]
    starts, titles = np.cumsum([0, *sizes]), [part.origin.name for part in parts]
    notes = [note("parts", parts=[f"{title} ({size:,})" for title, size in zip(titles, sizes, strict=True)])]
    for part in parts:
        for remark in part.origin.notes:
            notes.append(note(f"part_{remark.severity}", part=part.origin.name, text=str(remark)))
    _match(parts, notes)
    _check_repeats(parts, notes)

    def label(position: int) -> str:
        i = int(np.searchsorted(starts, position, side="right")) - 1
        return f"{parts[i].origin.label(position - int(starts[i]))} of {titles[i]}"

    books = list(
        dict.fromkeys(title.rsplit(" [", 1)[0] if title.endswith("]") else title for title in titles)
    )
    origin = Origin(listed(books, 3), parts[0].origin.columns, label, notes)
    arrays = {role: _one_column([part.arrays[role] for part in parts]) for role in parts[0].arrays}
    arrays |= {role: np.broadcast_to(arrays[role][:1], starts[-1:]) for role in parts[0].roles.constants}
    if "date" in arrays:
        origin.periods.update(*(part.origin.periods for part in parts))
    if "segment" in arrays:
        arrays["segment"] = to_segments(pa.array(arrays["segment"]), origin)
    return arrays, origin
