"""The words of the notes about counts and totals."""

from bayesloss.common.notes.wording import Wording

_TITLES = {
    "known_count": "Total of {claims:plural claim}",
    "expected_count": "Total of {mean:amount} expected claims (standard deviation {sd:amount})",
    "unreported_count": "Total of {mean:amount} unreported claims (standard deviation {sd:amount})",
    "open_count": "Further payments on open claims: {claims:plural claim}",
    "layer": "layer {limit:amount} excess of {retention:amount}",
    "unlimited_layer": "layer unlimited excess of {retention:amount}",
    "aggregate_deductible": "aggregate deductible {value:amount}",
    "aggregate_limit": "aggregate limit {value:amount}",
    "policy_limit": "policy limit {value:amount}",
    "inflation": "inflation factor {factor:g}",
}
_ASSUMPTIONS = {
    "fitted_frequency": "The frequency is fitted to {claims:,.0f} claims from {first} to {last}, dated by "
    "{grain}: {plain:amount} a year over that time.{is_constant:if  The exposure is taken as constant.}"
    "{is_complete:if  Each year is taken as fully reported.}",
    "year_ahead": "The year ahead is {period}, with {fitted:amount} claims as fitted.",
    "given_swing": "The given frequency keeps the swing from year to year, and the doubt, of the fitted one, "
    "which is {fitted:amount}. A dispersion replaces both.",
    "poisson": "The claims do not show how their number swings from year to year, so it is a Poisson. Give a "
    "dispersion for more.",
    "with_seen": "Past thresholds hid some losses that would be counted now. By the fitted models, a year's "
    "record holds as few as {least:percent} of them, and the frequency allows for that.",
    "own_prices": "Each claim is at the prices of its own year.",
    "frequency_trend": "The rate of claims changes by {rate:+.1%} a year ({low:+.1%} to {high:+.1%}), and "
    "that is carried on to the year ahead.",
    "unreported": "These are the claims of past years that will be reported, late or by growing past their "
    "threshold. Further development of the known claims is not included.",
    "off_season": "The same months have no claims in any year, so the record is taken as whole years.",
    "undated_claims": "{claims:,.0f} claims have no date. They count as lying in that period.",
    "counted_zeros": "The yearly counts are of claims that were paid. The expected number adds those closed "
    "without payment, in their share.",
    "burning_undated": "The claims have no usable dates, so the burning cost is that of years drawn from "
    "them, at the frequency of the price.",
    "burning_completed": "For {layers:list}, the record lacks some losses, or has others: censored, under a "
    "past threshold, or under other policies. The best model gives their share of the burning cost.",
    "burning_unseen": "The burning cost of {layers:list} is left blank: thresholds or limits hid most of "
    "what the record would have cost it.",
    "burning_of_profile": "The burning cost is left blank: the record's deductibles and limits hid other "
    "losses than they would under the profile.",
    "dead_layers": "The policy limit keeps every claim out of {layers:list}.",
    "nearly_finite": "The mean claim is infinite with a probability of {chances:each percent}. That is under "
    "1%, so in an unlimited figure the heaviest 1% of the draws count at its 99% point.",
    "open_claims": "An open claim is taken to be like any claim above the amount paid on it, whatever its "
    "age.",
}
_DOUBTS = {
    "burning_disagrees": "{layer}: the expected loss of {loss:amount} and the burning cost of "
    "{cost:amount}, on {claims:plural claim}, differ by more than chance. Under the models, a record this "
    "{is_low:if light}{is_high:if heavy} has a probability of {chance:percent}.",
    "over_ceded": "The layers {layers:list} cede {share:.0%} of a claim between {low:amount} and "
    "{high:amount}. Each is priced as if it stood alone, and the ceded and net totals are left blank.",
    "infinite_programme": "The tail index may be 1 or less (probability {chance:percent}), so the mean and "
    "TVaR of "
    "whatever is unlimited are infinite. Limited layers, VaR and the best estimate are not affected.",
    "few_years": "With under three years of claims, how much their number varies from year to year comes "
    "mostly from the prior.",
    "thin_period": "The period from {since} has {claims:plural claim}, where {usual:amount} are usual. "
    "It is taken as incomplete, and left out of the frequency. Give the observed period to count it.",
    "bounded_draws": "In some draws the tail ends below an amount that a claim is said to exceed. They are "
    "left out (weight {shares:each percent}).",
    "empty_years": "No claim is dated in {years} of the years, such as {year}. They count as years without "
    "claims: check the dates.",
    "count_trend": "The yearly number of claims {rises:if rises}{falls:if falls}: a straight line reaches "
    "{reaches:amount} next year, against the average of {average:amount} that is used. No trend is "
    "projected: ask for a frequency trend{is_constant:if , or give the exposures}.",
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
WORDING: Wording = {code: ("info", words) for code, words in (_TITLES | _ASSUMPTIONS).items()}
WORDING |= {code: ("doubt", words) for code, words in _DOUBTS.items()}
WORDING |= {code: ("doubt", f"{_BLANK}{words}.") for code, words in _BLANKS.items()}
