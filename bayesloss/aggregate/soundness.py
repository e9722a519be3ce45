"""The figures of one set of totals, held against what must be true of them.

A figure that oversteps a bound by less than the numerical errors is moved onto it. One that oversteps by
more is wrong, or else its bound is, and neither is given out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayesloss.aggregate.annual import Totals
from bayesloss.severity.averaging.draws import Estimate, with_error

type Figure = tuple[str, float | None]
"""A measure and its level."""

type Found = dict[tuple[str, Figure], Estimate]
"""By part and figure."""

MEAN: Figure = ("mean", None)
BLANK = Estimate(np.nan, np.nan)


class Solved(NamedTuple):
    """The figures under one set of draws, and for each blank one the code of the note that says why."""

    totals: Totals
    found: Found
    blanks: dict[tuple[str, Figure], str]


class Bound(NamedTuple):
    """``sign`` is 1 for a bound from below, and -1 for one from above. ``rule`` is the code of a note."""

    rule: str
    sign: int
    estimate: Estimate
    source: tuple[str, Figure] | None = None


def computed(totals: Totals, levels: Sequence[float]) -> Found:
    """Always in one order, since later figures reuse the windows of earlier ones."""
    found: Found = {}
    for part, total in totals.items():
        tails = {level: (total.value_at_risk(level), total.tvar(level)) for level in reversed(levels)}
        found[part, MEAN] = with_error(total.mean)
        for i, measure in enumerate(("var", "tvar")):
            found |= {(part, (measure, level)): tails[level][i] for level in levels}
    return found


def _bounds(totals: Totals, sound: Found, part: str, figure: Figure) -> Iterator[Bound]:
    """From the figures that come before this one."""
    measure, level = figure
    for (whose, (other, at)), estimate in sound.items():
        if whose == part and other == measure:
            yield Bound("falling_figure", 1, estimate, (whose, (other, at)))
        elif whose == part and measure == "tvar" and (other, at) in (MEAN, ("var", level)):
            yield Bound("low_tvar", 1, estimate, (whose, (other, at)))
    if measure == "var" and level is not None:
        yield Bound("below_largest_claim", 1, Estimate(totals[part].floor(level)))
    if part != "gross":
        gross, rest = sound["gross", figure], totals["net" if part == "ceded" else "ceded"].most
        yield Bound("beyond_gross", 1, Estimate(gross.value - rest, gross.error), ("gross", figure))
        yield Bound("beyond_gross", -1, gross, ("gross", figure))
    yield Bound("beyond_terms", -1, Estimate(totals[part].most))


def checked(totals: Totals, found: Found) -> Solved:
    """The gross figures must come first."""
    sound: Found = {}
    broken = {}
    for key, (value, error) in found.items():
        if np.isnan(value) or (value == np.inf and key[1][0] == "var"):
            value, broken[key] = np.nan, "beyond_floats"
        moved = value
        for rule, sign, (bound, slack), source in _bounds(totals, sound, *key):
            if sign * (bound - value) > error + slack + 1e-9 * min(abs(bound), abs(value)):
                broken |= {blamed: rule for blamed in (key, source) if blamed}
            elif sign * (bound - moved) > 0:
                moved = bound
        sound[key] = BLANK if key in broken else Estimate(moved, error)
    return Solved(totals, sound | dict.fromkeys(broken, BLANK), broken)
