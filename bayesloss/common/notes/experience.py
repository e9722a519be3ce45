"""The words of the notes about what was seen, and what is valued."""

from bayesloss.common.notes.wording import Wording

_RANKS = (
    "The average claim of {low_year} outranks {low:.0%} of all, and that of {high_year} {high:.0%}. The "
    "figures ignore that."
)
_DOUBTS = {
    "drift": f"Claims {{rises:if grow}}{{falls:if shrink}} over the years. {_RANKS} If it is inflation, give "
    "--index or --trend; if the reporting threshold moved, give each claim its --deductible.",
    "uneven_amounts": f"The years differ by more than chance. {_RANKS}",
    "weak_trend": "The amounts say little of the trend, so its interval comes largely from the prior. Above "
    "a fixed threshold, inflation shows mostly in the number of claims. An --index is safer.",
}
_INFO = {
    "claims_above": "The figures are for losses above {above:amount}, not for all losses."
    "{is_listed:if  Those are the ones that the listing holds.}",
    "listed_claims": "The figures are for the claims that the listing would hold, under its latest mix of "
    "deductibles: from {low:amount} to {high:amount}.",
    "before_limits": "Censored: {count:plural claim}. One claim's figures are for its loss before any limit. "
    "Totals and layers apply the limits.",
    "capped_by_mix": "Claims are capped by the latest mix of policy limits, {low:amount} to {high:amount}.",
    "capped_as_seen": "Losses go with their policies' limits, so a claim is capped as often as those of its "
    "size were. A --formula with the limit in it would say more of the largest risks.",
    "net_amounts": "Totals and layers take each claim net of its deductible, as it was listed.",
    "whole_amounts": "Totals and layers take each claim with no deductible taken off.",
    "stragglers": "Left out, since no other claim has a deductible under {usual:amount} or an amount so "
    "small: {rows}, counting the claims from 1.",
    "unrecorded_years": "The exposures of {first} to {last} are too large to have had no claim, so the "
    "listing is taken not to cover those years. Give the observed period to count them.",
    "index_carried_on": "The index ends on {last}, and is carried on at its last three years' rate of "
    "{rate:.1%}.",
    "price_level": "Amounts are at the price level of {when}.{cut:if  Past deductibles have moved with it.}",
    "developed": "Amounts are developed to ultimate, by the age of their year on {valued}. Years "
    "start in {month}.",
    "not_developed": "The pattern has no factor, so amounts are taken as ultimate. It was valued on "
    "{valued}.",
    "own_mix": "The figures are for the book's latest mix of risks.",
    "profile": "The figures are for risks with {values:list}, and otherwise the book's own mix.",
    "given_mix": "The figures are for the given mix of {values:list}, and otherwise the book's own.",
}
WORDING: Wording = {code: ("doubt", sentence) for code, sentence in _DOUBTS.items()}
WORDING |= {code: ("info", sentence) for code, sentence in _INFO.items()}
