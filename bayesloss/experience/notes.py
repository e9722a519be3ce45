"""The words of the notes about what was seen, and what is valued."""

from bayesloss.common.notes import Wording

_INFO = {
    "claims_above": "The figures are for losses above {above:amount}, not for all losses."
    "{is_listed:if  Those are the ones that the listing holds.}",
    "listed_claims": "The figures are for the claims that the listing would hold, under its latest mix of "
    "deductibles: from {low:amount} to {high:amount}.",
    "before_limits": "Censored: {count:plural claim}. One claim's figures are for its loss before any limit. "
    "Totals and layers apply the limits.",
    "capped_by_mix": "Claims are capped by the latest mix of policy limits, {low:amount} to {high:amount}.",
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
    "off_season": "The same months have no claims in any year, so the record is taken as whole years.",
}
_DOUBTS = {
    "thin_period": "The period from {since} has {claims:plural claim}, where {usual:amount} are usual. "
    "It is taken as incomplete, and left out of the frequency. Give the observed period to count it.",
}
note = Wording(_INFO, _DOUBTS)
