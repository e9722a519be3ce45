"""A book, split again and again into the claims that an analysis sees and those that it does not."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims, changed
from bayesloss.experience.claims.zeros import with_zero_rows, zero_rows
from bayesloss.experience.periods.calendar import calendar_of
from bayesloss.experience.periods.grain import month_of

SPLITS = ("random", "years")
_FEWEST = 20  # On either side of a split.
_USUAL_CLAIMS, _USUAL_SAMPLES = 1000, 10


class Fold(NamedTuple):
    """``seen`` and ``unseen`` are numbers of claims for each row of the book, and then of its kept zeros."""

    name: int
    seen: np.ndarray
    unseen: np.ndarray


def _counts(book: Claims) -> np.ndarray:
    return np.r_[book.count, zero_rows(book)["count"]].astype(np.int64)


def part(book: Claims, counts: np.ndarray) -> Claims:
    paid, zeros = np.split(counts.astype(float), [len(book.count)])
    return with_zero_rows(changed(book, paid > 0, count=paid), zero_rows(book) | {"count": zeros})


def _years(book: Claims, effects: Effects) -> np.ndarray:
    """NaN for a claim without a date."""
    zeros = zero_rows(book)
    if not (calendar := calendar_of(book, effects)):
        return np.full(len(book.count) + len(zeros["count"]), np.nan)
    assert book.date is not None
    # Years that name no month are moved to where the book's years start, and so must the zeros be.
    moved = (month_of(calendar.dates) - month_of(book.date))[~np.isnat(book.date)][0]
    own = zeros.get("date", np.full(len(zeros["count"]), "NaT", "M8[D]"))
    dates = np.r_[calendar.dates, (own.astype("M8[M]") + moved).astype("M8[D]")]
    return np.where(np.isnat(dates), np.nan, calendar.years(dates))


def _testable(book: Claims, effects: Effects) -> list[int]:
    years = _years(book, effects)[: len(book.count)]
    every = np.unique(years[~np.isnan(years)])
    return [
        int(y) for y in every if min(book.count[years < y].sum(), book.count[years == y].sum()) >= _FEWEST
    ]


def effects_of(fold: Fold, split: str, effects: Effects) -> tuple[Effects, Effects]:
    """For the claims that it sees, and for the others. ``effects`` are dated as the whole book is.

    A year is tested at its own prices. The claims left out need risk factors only to be moved to a profile.
    """
    effects = replace(effects, exposures=None, observed=None)
    if split == "years" and effects.moves_in_time:
        effects = replace(effects, as_at=None, ahead=fold.name)
    unseen = effects if effects.at else replace(effects, formula=None, pool=None)
    if split != "years":
        return effects, unseen
    return effects, replace(unseen, trend=False, index=None, ahead=None)


def chosen_split(
    book: Claims, effects: Effects, split: str | None, claims: int | None, samples: int | None
) -> str:
    """By years, if the dates allow two or more and no size was asked for."""
    for name, value, least in (("claims in a sample", claims, _FEWEST), ("samples", samples, 1)):
        if value is not None and (not isinstance(value, Integral) or value < least):
            raise InputError(f"The number of {name} must be a whole number, {least} or more; got {value!r}.")
    if split not in (None, *SPLITS):
        raise InputError(f"The split must be {' or '.join(SPLITS)}; got {split!r}.")
    if split == "years" and not _testable(book, effects):
        raise InputError(
            f"{book.name}: a split by years needs a year with {_FEWEST} dated claims, and as many before."
        )
    return split or ("years" if claims is None and len(_testable(book, effects)) >= 2 else "random")


def folds(
    book: Claims, split: str, claims: int | None, samples: int | None, seed: int, effects: Effects
) -> Iterator[Fold]:
    """By years, ``samples`` keeps the latest, and ``claims`` caps what is seen of those before."""
    counts = _counts(book)

    def drawn(among: np.ndarray, size: int, name: int) -> np.ndarray:
        return np.random.default_rng([seed, name]).multivariate_hypergeometric(among, min(size, among.sum()))

    if split == "years":
        years = _years(book, effects)
        for year in _testable(book, effects)[-(samples or 0) :]:
            earlier = counts * (years < year)
            seen = earlier if claims is None else drawn(earlier, claims, year)
            yield Fold(year, seen, counts * (years == year))
        return
    size = claims or max(min(_USUAL_CLAIMS, book.n // 3), _FEWEST)
    if size > book.n - _FEWEST:
        raise InputError(
            f"{book.name}: samples of {size:,} leave under {_FEWEST} of the {book.n:,} claims to test on."
        )
    for number in range(1, 1 + (samples or _USUAL_SAMPLES)):
        yield Fold(number, seen := drawn(counts, size, number), counts - seen)
