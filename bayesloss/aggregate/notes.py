"""The words of the notes about totals."""

from bayesloss.common.notes import Wording

_INFO = {
    "capped_as_seen": "Losses go with their policies' limits, so a claim is capped as often as those of its "
    "size were. A --formula with the limit in it would say more of the largest risks.",
    "known_count": "Total of {claims:plural claim}",
    "expected_count": "Total of {mean:amount} expected claims (standard deviation {sd:amount})",
    "unreported_count": "Total of {mean:amount} unreported claims (standard deviation {sd:amount})",
    "layer": "layer {limit:amount} excess of {retention:amount}",
    "unlimited_layer": "layer unlimited excess of {retention:amount}",
    "aggregate_deductible": "aggregate deductible {value:amount}",
    "aggregate_limit": "aggregate limit {value:amount}",
    "policy_limit": "policy limit {value:amount}",
    "inflation": "inflation factor {factor:g}",
    "own_prices": "Each claim is at the prices of its own year.",
    "nearly_finite": "The mean claim is infinite with a probability of {chances:each percent}. That is under "
    "1%, so in an unlimited figure the heaviest 1% of the draws count at its 99% point.",
}
_DOUBTS = {
    "bounded_draws": "In some draws the tail ends below an amount that a claim is said to exceed. They are "
    "left out (weight {shares:each percent}).",
    "infinite_total": "The tail index may be 1 or less (probability {chances:each percent}), so the mean and "
    "TVaR of an unlimited total are infinite there, and margins are taken over the median. The best estimate "
    "is finite while that probability is under a half. A policy limit makes every figure finite.",
    "imprecise_total": "The numerical error is above {bound:percent} for {rough} of {figures} figures, such "
    "as the {part} {figure:figure} for {scope}: {value:amount} ± {error:amount}. More draws or a policy "
    "limit usually help.",
    "totals_disagree": "The kinds of model disagree on the total's {figure:figure}: {values:each amount}.",
}
_BLANKS = {
    "beyond_floats": "it lies beyond the range of floating-point numbers",
    "falling_figure": "it fell as the level rose, on finer grids too",
    "low_tvar": "TVaR came out below VaR or the mean, on finer grids too",
    "below_largest_claim": "it came out below that of the largest claim alone, on finer grids too",
    "beyond_gross": "the parts came out at odds with the gross total, on finer grids too",
    "beyond_terms": "it came out above the most that the terms allow, on finer grids too",
    "impossible_claims": "the fitted tail ends below an amount that a claim is said to exceed",
}
_BLANK = "Some figures are left blank for {scopes:list}, such as the {part} {figure:figure}: "
_DOUBTS |= {code: f"{_BLANK}{words}." for code, words in _BLANKS.items()}
note = Wording(_INFO, _DOUBTS)
