"""The words of the notes about what was seen, and what is valued."""

from bayesloss.common.notes.wording import Wording

_DEDUCTIBLES = (
    "Deductibles run from {low:amount} to {high:amount}. The figures are for ground-up losses above the "
    "lowest, which is the deductible of {lowest:,.0f} of the {n:,} claims."
)
_DOUBTS = {
    "deductible": "The figures are for ground-up losses that exceed the deductible of {low:amount}, not for "
    "all losses.",
    "deductibles": _DEDUCTIBLES,
    "thin_deductibles": _DEDUCTIBLES + " Only {below:,.0f} of the claims lie below the median deductible of "
    "{typical:amount}, so the share of small losses, and with it every figure, is an extrapolation. Consider "
    "leaving out the claims below one common deductible.",
    "censored_claims": "{count:,.0f} claims are censored. The figures are for losses with no limit, and "
    "above {largest:amount} the claims say nothing about them.",
}
_RANKS = (
    "The average claim of {low_year} outranks {low:.0%} of all, and that of {high_year} {high:.0%}. The "
    "figures ignore that."
)
_DOUBTS |= {
    "drift": f"Claims {{rises:if grow}}{{falls:if shrink}} over the years. {_RANKS} If it is inflation, give "
    "--index or --trend; if the reporting threshold moved, give each claim its --deductible.",
    "uneven_amounts": f"The years differ by more than chance. {_RANKS}",
    "weak_trend": "The amounts say little of the trend, so its interval comes largely from the prior. Above "
    "a fixed threshold, inflation shows mostly in the number of claims. An --index is safer.",
}
_INFO = {
    "price_level": "Amounts are at the price level of "
    "{when}.{cut:if  Each claim's deductible has moved with it.}",
    "developed": "Amounts are developed to ultimate, by the age of their year on {valued}.",
    "not_developed": "The pattern has no factor, so amounts are taken as ultimate. It was valued on "
    "{valued}.",
    "own_mix": "The figures are for the book's own mix of risks.",
    "profile": "The figures are for risks with {values:list}, and otherwise the book's own mix.",
    "given_mix": "The figures are for the given mix of {values:list}, and otherwise the book's own.",
}
WORDING: Wording = {code: ("doubt", sentence) for code, sentence in _DOUBTS.items()}
WORDING |= {code: ("info", sentence) for code, sentence in _INFO.items()}
