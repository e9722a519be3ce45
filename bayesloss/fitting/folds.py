"""A book, split again and again into the claims that an analysis sees and those that it does not."""

from collections.abc import Iterator
from numbers import Integral
from typing import NamedTuple

import numpy as np

from bayesloss.claims import Claims
from bayesloss.common.errors import InputError

SPLITS = ("random", "years")
_FEWEST = 20  # On either side of a split.
_USUAL_CLAIMS, _USUAL_SAMPLES = 1000, 10


class Fold(NamedTuple):
    """``seen`` and ``unseen`` are numbers of claims for each row of the book."""

    name: int
    seen: np.ndarray
    unseen: np.ndarray


def part(book: Claims, counts: np.ndarray) -> Claims:
    columns = {name: getattr(book, name)[counts > 0] for name in ("lower", "upper", "deductible", "limit")}
    return Claims(**columns, count=counts[counts > 0], name=book.name)


def _years(book: Claims) -> np.ndarray:
    """NaN for a claim without a date."""
    if book.date is None:
        return np.full(len(book.count), np.nan)
    return np.where(np.isnat(book.date), np.nan, book.date.astype("M8[Y]").astype(int) + 1970)


def _testable(book: Claims) -> list[int]:
    years = _years(book)
    every = np.unique(years[~np.isnan(years)])
    return [
        int(y) for y in every if min(book.count[years < y].sum(), book.count[years == y].sum()) >= _FEWEST
    ]


def chosen_split(book: Claims, split: str | None, claims: int | None, samples: int | None) -> str:
    """By years, if the dates allow two or more and no size was asked for."""
    for name, value, least in (("claims in a sample", claims, _FEWEST), ("samples", samples, 1)):
        if value is not None and (not isinstance(value, Integral) or value < least):
            raise InputError(f"The number of {name} must be a whole number, {least} or more; got {value!r}.")
    if split not in (None, *SPLITS):
        raise InputError(f"The split must be {' or '.join(SPLITS)}; got {split!r}.")
    if split == "years" and not _testable(book):
        raise InputError(
            f"{book.name}: a split by years needs a year with {_FEWEST} dated claims, and as many before."
        )
    return split or ("years" if claims is None and len(_testable(book)) >= 2 else "random")


def folds(book: Claims, split: str, claims: int | None, samples: int | None, seed: int) -> Iterator[Fold]:
    """By years, ``samples`` keeps the latest, and ``claims`` caps what is seen of those before."""
    counts = book.count.astype(np.int64)

    def drawn(among: np.ndarray, size: int, name: int) -> np.ndarray:
        return np.random.default_rng([seed, name]).multivariate_hypergeometric(among, min(size, among.sum()))

    if split == "years":
        years = _years(book)
        for year in _testable(book)[-(samples or 0) :]:
            earlier = counts * (years < year)
            yield Fold(
                year, earlier if claims is None else drawn(earlier, claims, year), counts * (years == year)
            )
        return
    size = claims or max(min(_USUAL_CLAIMS, book.n // 3), _FEWEST)
    if size > book.n - _FEWEST:
        raise InputError(
            f"{book.name}: samples of {size:,} leave under {_FEWEST} of the {book.n:,} claims to test on."
        )
    for number in range(1, 1 + (samples or _USUAL_SAMPLES)):
        yield Fold(number, seen := drawn(counts, size, number), counts - seen)
