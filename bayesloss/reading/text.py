"""Delimited text to a table: by Arrow where the lines are regular, and by the csv module where not."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.csv

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import plural
from bayesloss.experience.columns.cells import Column
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import show
from bayesloss.reading.decoding import BLOCK, blocks
from bayesloss.reading.delimiters import NONE, SPACE, find_delimiter, split
from bayesloss.reading.table import FORMATS, HEAD, Layout, Request, Table, transposed

# No document opens with a tag of emphasis, but the name of a first column may.
_FOREIGN = re.compile(r'\s*(%PDF|<(?!(?:[biu]|em|strong)>)[?!a-zA-Z][^\n]*>|\{\s*"|\[\s*[{\[\d])')


class _Rows:
    """Reads each block of lines in turn. A quoted cell may run on into the next block."""

    def __init__(self, source: Iterator[str], name: str, notes: list[Note]) -> None:
        self.source, self.name, self.notes = source, name, notes
        self.lines: deque[str] = deque()
        self.delimiter = NONE
        self.row = 0
        self.odd: dict[str, list[int]] = {"short_rows": [], "tall_rows": []}  # by the code of their note

    def more(self) -> bool:
        self.lines.extend(io.StringIO(block := next(self.source, "")))
        return bool(block)

    def slowly(self) -> Iterator[list[str]]:
        """The rows of the lines in hand."""

        def lines() -> Iterator[str]:
            while self.lines or self.more():
                taken.append(self.lines.popleft())
                yield taken[-1]

        taken: list[str] = []
        reader = split(lines(), self.delimiter, strict=True)
        while self.lines:
            self.row += 1
            taken.clear()
            try:
                yield next(reader)
            except csv.Error as error:
                if (
                    len(taken) == 1 and taken[0].count('"') % 2 == 0
                ):  # such as "Big" fire: no row is swallowed
                    yield next(split(taken, self.delimiter))
                    continue
                raise InputError(
                    f"{self.name}, row {self.row}: a quotation mark opens a cell and does not close it "
                    f"({error}). Close it or remove it."
                ) from None

    def quickly(self, block: str, width: int) -> list[Column] | None:
        """The columns of a block in which every line is one full row."""
        last = block[block.rfind("\n", 0, -1) + 1 :]
        quoted = last.count('"') % 2 or ' "' in block or (width == 1 and '""\n' in block)
        if self.delimiter == SPACE or quoted:
            return None
        columns = list(map(str, range(width)))
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data := block.encode()),
                pyarrow.csv.ReadOptions(column_names=columns, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        return table.columns if len(table) == block.count("\n") else None

    def checked(self, rows: list[list[str]], width: int, named: int) -> list[Column]:
        for number, row in enumerate(rows, self.row - len(rows) + 1):
            text = "".join(row)
            if "\n" in text:
                self.odd["tall_rows"].append(number)
            if len(row) != named and text.strip():
                if len(row) > width or "".join(row[named:]).strip():
                    raise InputError(
                        f"{self.name}, row {number}: expected {plural(named, 'cell')}, found {len(row)}: "
                        f"{show(self.delimiter.join(row))}. A number or a text that holds "
                        f"{self.delimiter!r} must be in quotes."
                    )
                if len(row) < width:
                    self.odd["short_rows"].append(number)
            elif row == [""] and width == 1 and self.delimiter == NONE:
                row[0] = "NA"  # two quotes are a blank amount, where an empty line is no row
        return transposed(rows, named)

    def batches(self, head: list[list[str]], width: int, named: int) -> Iterator[Sequence[Column]]:
        if head:
            yield self.checked(head, width, named)
        block = "".join(self.lines) or next(self.source, "")
        self.lines.clear()
        while block:
            columns = self.quickly(block, width)
            if columns and not any("".join(extra.unique().to_pylist()).strip() for extra in columns[named:]):
                self.row += len(columns[0])
                yield columns[:named]
            else:
                self.lines.extend(io.StringIO(block))
                yield self.checked(list(self.slowly()), width, named)
            block = next(self.source, "")
        self.notes += [note(code, count=len(rows), first=rows[0]) for code, rows in self.odd.items() if rows]


def read_text(file: IO[bytes], name: str, request: Request) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), BLOCK))  # a long remark is no fault
    notes: list[Note] = []
    rows = _Rows(blocks(file, name, request.encoding, notes), name, notes)
    while len(rows.lines) < HEAD and rows.more():
        pass
    lines = list(islice(rows.lines, HEAD))
    start = "".join(lines)[:4096]
    if _FOREIGN.match(start) or len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 100:
        raise InputError(f"{name}: expected {FORMATS}, but it starts with {show(start)}.")
    for i, line in enumerate(lines):
        if line.strip(" \n") == "" or line.startswith("```"):
            lines[i] = rows.lines[i] = "\n"
    try:
        if lines and (declared := re.fullmatch(r'"?sep=([,;|\t:~])"?\s*', lines[0], re.IGNORECASE)):
            rows.delimiter, rows.lines[0] = declared[1], "\n"
        else:
            rows.delimiter = find_delimiter(lines, name, request)
    except csv.Error as error:
        raise InputError(f"{name}: expected {FORMATS}, but its lines cannot be split ({error}).") from None
    head = list(islice(rows.slowly(), HEAD))
    layout = Layout(head, name, request.wanted)
    body = head[layout.start :]
    widths = Counter(len(row) for row in body if "".join(row).strip())
    usual = max(widths, key=lambda width: (widths[width], -width), default=1)
    named = usual if layout.header is None else len(head[layout.header])
    # Every row may end in a separator that the header lacks.
    return layout.table(named, rows.batches(body, max(named, usual), named), notes)
