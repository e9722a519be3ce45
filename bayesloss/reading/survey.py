"""What the cells of each row say about it, in every column and not only those in use."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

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


def survey(columns: Sequence[Column], summed: int) -> tuple[np.ndarray, np.ndarray]:
    """How many cells each row fills, and what its text is. `summed` is the column of amounts."""
    size = len(columns[0])
    cells, marks, prose = np.zeros(size, np.uint16), np.zeros(size, np.uint8), np.zeros(size, bool)
    errors = np.zeros(size, np.uint16)
    for position, column in enumerate(columns):
        if not is_text(column):
            cells += ~mask(pc.is_null(column, nan_is_null=True)) | (len(columns) == 1)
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
