"""Delimited text to a table. Arrow parses it, and the rows of an unusual length are put back."""

import codecs
import io
import re
from collections import Counter

import charset_normalizer
import numpy as np
import pyarrow as pa
import pyarrow.csv

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import plural
from bayesloss.experience.columns.cells import Column, matches
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import option, show
from bayesloss.reading.delimiters import NONE, SPACE, find_delimiter, split
from bayesloss.reading.table import HEAD, Layout, RawTable, Request, is_blank

GUESSED = note("guessed_encoding")
BLOCK = 1 << 22  # bytes that are parsed at a time, and so the longest row
_FORMATS = "CSV, TSV or other delimited text, a workbook (xlsx, xlsb, xls, ods) or Parquet"
# No document opens with a tag of emphasis, but the name of a first column may.
_FOREIGN = re.compile(r'\s*(%PDF|<(?!(?:[biu]|em|strong)>)[?!a-zA-Z][^\n]*>|\{\s*"|\[\s*[{\[\d])')
# A byte-order mark, or letters of two bytes.
_WIDE = re.compile(rb"^(\xff\xfe|\xfe\xff|\0\0\xfe\xff)|(\0[^\0]){3}")

type Ragged = dict[int, pyarrow.csv.InvalidRow]  # the rows of another length, by their index


def _encoding_of(content: bytes) -> str:
    """A short table is poor prose, so any encoding that fits will do, and UTF-8 never fits by chance."""
    is_wide = _WIDE.search(content[:1000])
    allowed = ["utf_32", "utf_16_le", "utf_16_be", "utf_16"] if is_wide else ["utf_8", "cp1252"]
    # Preemptively, it would believe a cell that happens to say "charset=...".
    fitting = charset_normalizer.from_bytes(
        content, cp_isolation=allowed, threshold=np.inf, preemptive_behaviour=False
    )
    return min((match.encoding for match in fitting), key=lambda name: name != "utf_8", default=allowed[-1])


def _decoded(content: bytes, name: str, encoding: str | None, notes: list[Note]) -> str:
    """With plain line ends, and without byte-order marks, padding or the end-of-file mark of DOS."""
    codec = encoding or _encoding_of(content)
    if is_guessed := not encoding and codec == "cp1252":
        notes.append(GUESSED)
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(codec, "replace" if is_guessed else "strict")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}; examples are utf-8, utf-16, cp1252, gbk.") from None
    except UnicodeError as error:
        advice = f"Give the right encoding with {option('encoding', 'NAME')}."
        raise InputError(f"{name}: it is not valid {codec} ({error}). {advice}") from None
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\0", " "), ("\x1a", " ")):
        text = text.replace(old, new)
    return text


def _plain_csv(text: str, name: str, request: Request) -> tuple[bytes, str]:
    """The text as a parser expects it, and its delimiter. Every line keeps its number."""
    start = text[:4096]
    if _FOREIGN.match(start) or len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 100:
        raise InputError(f"{name}: expected {_FORMATS}, but it starts with {show(start)}.")
    if "```" in start:  # Markdown's fence
        text = re.sub("(?m)^```.*", "", text)
    if declared := re.match(r'(?i)"?sep=([,;|\t:~])"? *(?=\n)', start):
        text = text[declared.end() :]
    lines = [line + "\n" for line in text[:BLOCK].split("\n", HEAD)[:HEAD]]
    delimiter = request.delimiter or (declared[1] if declared else find_delimiter(lines, name, request))
    if delimiter == SPACE:
        text = re.sub("(?m)^ | $", "", re.sub("[ \t]+", " ", text))
    elif ' "' in text:  # a quote opens a cell only as its first character
        text = re.sub(f'(^|[{re.escape(delimiter)}\n]) +"', r'\1"', text)
    if delimiter == NONE:  # two quotes are a blank amount, where an empty line is no row
        text = re.sub('(?m)^"" *$', "NA", text)
    # A quote that is left open in the last row swallows this empty line, and so shows in the count of rows.
    return text.encode().rstrip(b"\n") + b"\n\n", delimiter


def _tall_rows(content: bytes, delimiter: str, name: str) -> list[int]:
    """The rows with a line break in a cell. A quote that is left open would swallow the rows below it."""
    ends = re.escape(delimiter.encode()) + b"\n"
    quoted = re.compile(rb'"(?<![^%b]")(?P<text>(?:[^"]+|"")*+)"?(?P<closed> *(?=[%b]))?' % (ends, ends))
    rows, row, counted = [], 1, 0
    for cell in quoted.finditer(content):
        if b"\n" in cell["text"]:
            row, counted = row + content.count(b"\n", counted, cell.start()), cell.end()
            if cell["closed"] is None:
                fault = "a quotation mark opens a cell and does not close it. Close it or remove it."
                raise InputError(f"{name}, row {row}: {fault}")
            rows.append(row)
    return sorted(set(rows))


def _parsed(content: bytes, delimiter: str, width: int) -> tuple[list[Column], Ragged]:
    """The columns of the rows that have this many cells, and the other rows."""
    names = list(map(str, range(width)))
    ragged: Ragged = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row
        return "skip"

    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=BLOCK),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    return table.columns, ragged


def _put_back(columns: list[Column], ragged: Ragged, delimiter: str) -> None:
    """A short row is padded with blanks. A long one is a title or is refused, so it only keeps its place."""
    lacking = [(row.text, row.expected_columns - row.actual_columns) for row in ragged.values()]
    lines = "".join(f"{text}{delimiter * count}\n" if count > 0 else "\n" for text, count in lacking)
    regular = np.delete(np.arange(len(columns[0]) + len(ragged)), list(ragged))
    order = np.argsort(np.r_[regular, list(ragged)], kind="stable")
    for i, cells in enumerate(_parsed(lines.encode(), delimiter, len(columns))[0]):
        columns[i] = pa.chunked_array(columns[i].chunks + cells.chunks).take(order)
        pa.default_memory_pool().release_unused()  # or Arrow would hold the table twice


def _short_rows(
    columns: list[Column], ragged: Ragged, named: int, start: int, delimiter: str, name: str
) -> list[int]:
    """The rows of claims that lack cells. One with too many is refused, for its columns have shifted."""
    blanks = delimiter + ' \t"'
    filled = {i: row.actual_columns for i, row in ragged.items() if i >= start and row.text.strip(blanks)}
    long = [i for i, cells in filled.items() if cells > len(columns)]
    for unnamed in columns[named:]:
        long += (start + np.flatnonzero(matches(unnamed[start:], r"\S"))).tolist()
    if long:
        i = min(long)
        text = ragged[i].text if i in ragged else delimiter.join(column[i].as_py() for column in columns)
        raise InputError(
            f"{name}, row {i + 1}: expected {plural(named, 'cell')}, found {filled.get(i, len(columns))}: "
            f"{show(text)}. A number or a text that holds {delimiter!r} must be in quotes."
        )
    return [i + 1 for i, cells in filled.items() if cells != named]


def read_text(content: bytes, name: str, request: Request) -> RawTable:
    notes: list[Note] = []
    content, delimiter = _plain_csv(_decoded(content, name, request.encoding, notes), name, request)
    head = split(io.StringIO(content[:BLOCK].decode(errors="ignore")), delimiter)
    if is_blank(head):
        return RawTable(name, [], [])
    layout = Layout(head, name, request.wanted)
    widths = Counter(len(row) for row in head[layout.start :] if "".join(row).strip())
    usual = max(widths, key=lambda width: (widths[width], -width), default=1)
    named = usual if layout.header is None else len(head[layout.header])
    try:  # Every row may end in a separator that the header lacks.
        columns, ragged = _parsed(content, delimiter, max(named, usual))
    except pa.ArrowInvalid:
        _tall_rows(content, delimiter, name)
        raise InputError(f"{name}: expected a claim on each line, but a line is megabytes long.") from None
    has_tall_rows = len(columns[0]) + len(ragged) < content.count(b"\n")
    tall = _tall_rows(content, delimiter, name) if has_tall_rows else []
    if ragged:
        _put_back(columns, ragged, delimiter)
    short = _short_rows(columns, ragged, named, layout.start, delimiter, name)
    table = layout.table([column[layout.start : -1] for column in columns[:named]], notes)
    tall = [row for row in tall if row > layout.start]
    for code, rows in (("short_rows", short), ("tall_rows", tall)):
        if rows:
            table.notes.append(note(code, count=len(rows), first=rows[0]))
    return table
