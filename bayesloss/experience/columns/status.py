"""Open and closed claims: the words for them, and what being open says about an amount."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.experience.columns.cells import BLANKS, Column, trimmed
from bayesloss.experience.columns.origin import Origin, option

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
    text = pc.utf8_lower(pc.utf8_normalize(trimmed(column.cast(pa.large_string())), "NFKC"))
    distinct = pc.unique(text)
    flags = {} if yes is None else dict.fromkeys(YES.split(), yes) | dict.fromkeys(NO.split(), 1 - yes)
    words = [re.sub(r"(?<=\w)[.,]0*$", "", word) for word in distinct.to_pylist()]
    meanings = np.array([flags.get(word, _meaning(word)) for word in words])
    return meanings[np.asarray(pc.index_in(text, distinct))]


def unfinished(given: Mapping[str, np.ndarray], holds: str | None, origin: Origin) -> np.ndarray:
    """The claims whose amounts are only lower bounds. `holds` is "paid", "incurred", or None if unknown.

    An estimate is no bound. But an open claim with no amount is of unknown size, and never a zero.
    """
    status, amount = given["status"], given["amount" if "amount" in given else "lower"]
    undecided = given.get("censored", np.zeros(len(status))) != 1
    is_sized = (amount > 0) | (given.get("upper", amount) > 0)
    marks_open_only = (status == OPEN).any() and not (status == CLOSED).any()
    unclear = (status == UNKNOWN) | (np.isnan(status) & (not marks_open_only))
    if (unclear := unclear & undecided & ~(is_sized & (holds == "incurred"))).any():
        raise origin.error(
            f"expected Open, Closed, Reopened or their initials, but not so in {origin.some(unclear)}. "
            f"Correct them, or take every amount as final with {option('status', 'none')}.",
            "status",
        )
    is_open = (status == OPEN) & undecided
    if holds is None and (is_open & is_sized).any():
        raise origin.error(
            f"some claims are open, in {origin.some(is_open & is_sized)}, and the name of their amount does "
            f"not tell what it is. Give {option('open_amounts', 'paid')} if it is what has been paid so far, "
            "which is a lower bound, or --open-amounts incurred if it includes the reserve.",
            "status",
        )
    origin.note("open_paid" if holds == "paid" else "open_incurred", is_open & is_sized)
    return is_open if holds == "paid" else is_open & ~is_sized
