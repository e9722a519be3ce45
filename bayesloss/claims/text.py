"""Delimited text to a table: by Arrow where the lines are regular, and by the csv module where not."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Collection, Iterator, Sequence
from typing import IO, Any

import pyarrow as pa
import pyarrow.csv

from bayesloss.claims.decoding import blocks
from bayesloss.claims.delimiters import NONE, SPACE, find_delimiter, split
from bayesloss.claims.origin import show
from bayesloss.claims.table import HEAD, Layout, Table, transposed
from bayesloss.common.errors import InputError
from bayesloss.common.text import plural

FORMATS = "CSV, TSV or other delimited text, xlsx or Parquet"
# No document opens with a tag of emphasis, but the name of a first column may.
_FOREIGN = re.compile(r'\s*(%PDF|<(?!(?:[biu]|em|strong)>)[?!a-zA-Z][^\n]*>|\{\s*"|\[\s*[{\[\d])')


class _Rows:
    """Reads each block of lines in turn. A quoted cell may run on into the next block."""

    def __init__(self, source: Iterator[str], name: str, notes: list[str]) -> None:
        self.source, self.name, self.notes = source, name, notes
        self.lines: deque[str] = deque()
        self.delimiter = NONE
        self.row = 0
        self.short: list[int] = []
        self.tall: list[int] = []

    def more(self) -> bool:
        self.lines.extend(io.StringIO(block := next(self.source, "")))
        return bool(block)

    def slowly(self) -> Iterator[list[str]]:
        """The rows of the lines in hand."""

        def lines() -> Iterator[str]:
            while self.lines or self.more():
                yield self.lines.popleft()

        reader = split(lines(), self.delimiter, strict=True)
        while self.lines:
            self.row += 1
            try:
                yield next(reader)
            except csv.Error as error:
                raise InputError(
                    f"{self.name}, row {self.row}: a quotation mark opens a cell and does not close it "
                    f"({error}). Close it or remove it."
                ) from None

    def quickly(self, block: str, width: int) -> list[Any] | None:
        """The columns of a block in which every line is one full row."""
        last = block[block.rfind("\n", 0, -1) + 1 :]
        if self.delimiter == SPACE or last.count('"') % 2 or ' "' in block or '""\n' in block * (width == 1):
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

    def checked(self, rows: list[list[str]], width: int, named: int) -> list[Any]:
        for number, row in enumerate(rows, self.row - len(rows) + 1):
            text = "".join(row)
            if "\n" in text:
                self.tall.append(number)
            if len(row) != named and text.strip():
                if len(row) > width or "".join(row[named:]).strip():
                    raise InputError(
                        f"{self.name}, row {number}: expected {plural(named, 'cell')}, found {len(row)}: "
                        f"{show(self.delimiter.join(row))}. A number or a text that holds "
                        f"{self.delimiter!r} must be in quotes."
                    )
                if len(row) < width:
                    self.short.append(number)
            elif row == [""] and width == 1 and self.delimiter == NONE:
                row[0] = "NA"  # two quotes are a blank amount, where an empty line is no row
        return transposed(rows, named)

    def batches(self, head: list[list[str]], width: int, named: int) -> Iterator[Sequence[Any]]:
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
        for rows, what in (
            (self.short, "Cells missing from the end of a row are read as blank"),
            (self.tall, "A cell in quotes runs over several lines, which count as one row"),
        ):
            if rows:
                self.notes.append(f"{what}: {plural(len(rows), 'row')}, first row {rows[0]}.")


def read_text(
    file: IO[bytes], name: str, wanted: Collection[str], encoding: str | None, decimal: str | None
) -> Table:
    notes: list[str] = []
    rows = _Rows(blocks(file, name, encoding, notes), name, notes)
    while len(rows.lines) < HEAD and rows.more():
        pass
    lines = [rows.lines[i] for i in range(min(HEAD, len(rows.lines)))]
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
            rows.delimiter = find_delimiter(lines, name, decimal, wanted)
    except csv.Error as error:
        raise InputError(f"{name}: expected {FORMATS}, but its lines cannot be split ({error}).") from None
    head = []
    for row in rows.slowly():
        head.append(row)
        if len(head) == HEAD:
            break
    layout = Layout(head, name, wanted)
    body = head[layout.start :]
    widths = Counter(len(row) for row in body if "".join(row).strip())
    usual = max(widths, key=lambda width: (widths[width], -width), default=1)
    named = usual if layout.header is None else len(head[layout.header])
    # Every row may end in a separator that the header lacks.
    return layout.table(named, lambda: rows.batches(body, max(named, usual), named), notes)
