"""The words of the notes about prices."""

from bayesloss.aggregate.notes import note as totals
from bayesloss.common.notes import Wording

_INFO = {
    "book": "The price is of the whole book of {groups:,} groups, each with its share of the claims."
    "{swings:if  The dispersion is that of the book's count, and all the groups swing together.}",
    "burning_completed": "For {layers:list}, the record lacks some losses, or has others: censored, under a "
    "past threshold, or under other policies. The best model gives their share of the burning cost.",
    "burning_unseen": "The burning cost of {layers:list} is left blank: thresholds or limits hid most of "
    "what the record would have cost it.",
    "burning_of_profile": "The burning cost is left blank: the record's deductibles and limits hid other "
    "losses than they would under the profile.",
    "burning_undated": "The claims have no usable dates, so the burning cost is that of years drawn from "
    "them, at the frequency of the price.",
    "dead_layers": "The policy limit keeps every claim out of {layers:list}.",
}
_DOUBTS = {
    "book_of_known_claims": "Only the book's number of claims is held fixed, and each claim falls in a "
    "group by those shares. The expected loss to a layer without annual terms is exact, but the spread "
    "is wider than with each group's own number fixed, which moves every other figure.",
    "burning_disagrees": "{layer}: the expected loss of {loss:amount} and the burning cost of "
    "{cost:amount}, on {claims:plural claim}, differ by more than chance. Under the models, a record this "
    "{is_low:if light}{is_high:if heavy} has a probability of {chance:percent}.",
    "over_ceded": "The layers {layers:list} cede {share:.0%} of a claim between {low:amount} and "
    "{high:amount}. Each is priced as if it stood alone, and the ceded and net totals are left blank.",
    "infinite_programme": "The tail index may be 1 or less (probability {chance:percent}), so the mean and "
    "TVaR of "
    "whatever is unlimited are infinite. Limited layers, VaR and the best estimate are not affected.",
}
note = Wording(totals.info | _INFO, totals.doubts | _DOUBTS)
