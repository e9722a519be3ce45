"""The rows of a table: the columns in use, and what the other cells of each row say about it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.claims.cells import LETTERS, Column, chunks, is_text, mask, matches, trimmed
from bayesloss.claims.meaning import check_size
from bayesloss.claims.readers.table import HEAD, Table
from bayesloss.common.errors import InputError

# What a row's text is: a remark, a word such as "total" among others, that word alone, and that in front.
PROSE, MENTION, LABEL, LEADING_LABEL = 1, 2, 3, 4
_TOTAL = (
    "(?:sub|grand)?-?total(?:s|e|es|t|en)?|totaux|totaal|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|sum|summa"
    "|somme|suma|soma|i alt|razem|celkem|toplam|yhteensä|итого|всего|合计|合計|总计|總計|합계"
    "|average|mean|avg"
)
_GAP = f"[^{LETTERS}]"
_STATISTIC = "max|min|maximum|minimum|median|count|all|rows|records"
_MENTION = f"(?:^|{_GAP})(?i:{_TOTAL})(?:{_GAP}|$)|^(?i:{_STATISTIC}){_GAP}*$"
_LABEL = (
    f"^{_GAP}*(?i:(?:(?:grand|sub|overall) )?(?:{_TOTAL})(?: (?:of )?(?:all )?(?:claims|amount))?){_GAP}*$"
)
_PROSE = f"[{LETTERS}].*(?::| .* )"  # "Claim 3" is no remark, but a claim with no amount


@dataclass
class Body:
    columns: dict[int, Column]
    cells: np.ndarray  # how many are filled in each row
    marks: np.ndarray


def _has_letters(column: Column) -> bool:
    """A quick look at the bytes, which spares columns of numbers and dates a search of each cell."""
    buffers = [chunk.buffers()[2] for chunk in chunks(column)]
    return any(data and np.frombuffer(data, np.uint8).max(initial=0) >= ord("A") for data in buffers)


def _survey(batch: Sequence[Column]) -> tuple[np.ndarray, np.ndarray]:
    size = len(batch[0])
    cells, marks, prose = np.zeros(size, np.uint16), np.zeros(size, np.uint8), np.zeros(size, bool)
    for column in batch:
        if not is_text(column):
            cells += ~mask(pc.is_null(column, nan_is_null=True)) | (len(batch) == 1)
            continue
        text = trimmed(column)
        if _has_letters(text):
            prose |= matches(text, _PROSE)
            if (found := matches(text, _MENTION)).any():
                mark = np.where(matches(text, _LABEL), np.where(cells, LABEL, LEADING_LABEL), MENTION)
                marks = np.maximum(marks, found * mark)
        cells += mask(pc.not_equal(text, ""))
    return cells, np.maximum(marks, prose & (cells == 1)).astype(np.uint8)


def read_body(table: Table, positions: Collection[int]) -> Body:
    parts: dict[int, list[Column]] = {position: [] for position in positions}
    surveys, size = [], 0
    for batch in table.batches:
        size += len(batch[0])
        check_size(size - HEAD, table.name)
        surveys.append(_survey(batch))
        for position, found in parts.items():
            found += chunks(batch[position])
    if not any(cells.any() for cells, _ in surveys):
        raise InputError(f"{table.name}: there are no claims below the header.")
    cells, marks = map(np.concatenate, zip(*surveys, strict=True))
    return Body({position: pa.chunked_array(found) for position, found in parts.items()}, cells, marks)
