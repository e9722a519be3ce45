"""The words for open and closed claims, and for yes and no."""

import re

import numpy as np
import pyarrow.compute as pc

from bayesloss.experience.columns.cells import BLANKS, Column, factorized, trimmed

CLOSED, OPEN, UNKNOWN = 0.0, 1.0, 2.0  # and NaN for a blank
YES = "1 yes y true t x censored ja j wahr oui vrai si sí sim"
NO = "0 no n false f uncensored nein nej nee falsch non faux não"
_OPEN = re.compile(r"(re)?open.*|outstanding|offen|wiedereroffnet|r?ouvert|abierto|aperto|o|op|r|ro")
_CLOSED = re.compile(
    r"(re)?closed.*|settled.*|final(i[sz]ed)?|(ab)?geschlossen|erledigt|clos|cerrado|chiuso|cwo?p|c|cl|rc"
)


def _meaning(text: str) -> float:
    word = re.sub(r"[\W_]", "", text).replace("ö", "o")
    if _OPEN.fullmatch(word):
        return OPEN
    if _CLOSED.fullmatch(word):
        return CLOSED
    return np.nan if text in BLANKS else UNKNOWN


def to_status(column: Column, yes: float | None = None) -> np.ndarray:
    """`yes` is what a yes means, where the column's name tells: Open or Closed may hold flags."""
    distinct, index = factorized(pc.utf8_lower(pc.utf8_normalize(trimmed(column), "NFKC")))
    flags = {} if yes is None else dict.fromkeys(YES.split(), yes) | dict.fromkeys(NO.split(), 1 - yes)
    words = [re.sub(r"(?<=\w)[.,]0*$", "", word) for word in distinct.to_pylist()]
    return np.array([flags.get(word, _meaning(word)) for word in words])[index]
