"""The rows of a table: the columns in use, and what the other cells of each row say about it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.experience.claims.meaning import check_size
from bayesloss.experience.columns.cells import (
    ERROR,
    LETTERS,
    Column,
    has_letters,
    is_text,
    mask,
    matches,
    trimmed,
)
from bayesloss.reading.stacks import Stack
from bayesloss.reading.table import HEAD, NoClaimsError, Table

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
    stack: Stack


def _survey(batch: Sequence[Column], summed: int) -> tuple[np.ndarray, np.ndarray]:
    size = len(batch[0])
    cells, marks, prose = np.zeros(size, np.uint16), np.zeros(size, np.uint8), np.zeros(size, bool)
    errors = np.zeros(size, np.uint16)
    for position, column in enumerate(batch):
        if not is_text(column):
            cells += ~mask(pc.is_null(column, nan_is_null=True)) | (len(batch) == 1)
            continue
        text = trimmed(column)
        if has_letters(text):
            if position != summed and pc.any(pc.starts_with(text, "#")).as_py():
                errors += matches(text, f"^{ERROR.pattern}")
            prose |= matches(text, _PROSE)
            if (found := matches(text, _MENTION)).any():
                mark = np.where(matches(text, _LABEL), np.where(cells, LABEL, LEADING_LABEL), MENTION)
                marks = np.maximum(marks, found * mark)
        cells += mask(pc.not_equal(text, ""))
    cells[cells == errors] = 0  # formulas that were copied down beyond the claims
    return cells, np.maximum(marks, prose & (cells == 1)).astype(np.uint8)


def read_body(table: Table, stack: Stack) -> Body:
    surveys = []
    for batch in table.batches:
        check_size(stack.size + len(batch[0]) - HEAD, table.name)
        surveys.append(_survey(batch, stack.summed))
        stack.add(batch)
    if not any(cells.any() for cells, _ in surveys):
        raise NoClaimsError(f"{table.name}: there are no claims below the header.")
    cells, marks = map(np.concatenate, zip(*surveys, strict=True))
    columns = {position: pa.chunked_array(found) for position, found in stack.parts.items()}
    stack.parts.clear()
    return Body(columns, cells, marks, stack)
