"""The words of the notes about the number of claims."""

from bayesloss.common.notes import Wording

_INFO = {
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
    "frequency_trend": "The rate of claims changes by {rate:+.1%} a year ({low:+.1%} to {high:+.1%}), and "
    "that is carried on to the year ahead.",
    "unreported": "These are the claims of past years that will be reported, late or by growing past their "
    "threshold. Further development of the known claims is not included.",
    "undated_claims": "{claims:,.0f} claims have no date. They count as lying in that period.",
    "counted_zeros": "The yearly counts are of claims that were paid. The expected number adds those closed "
    "without payment, in their share.",
}
_DOUBTS = {
    "few_years": "With under three years of claims, how much their number varies from year to year comes "
    "mostly from the prior.",
    "empty_years": "No claim is dated in {years} of the years, such as {year}. They count as years without "
    "claims: check the dates.",
    "count_trend": "The yearly number of claims {rises:if rises}{falls:if falls}: a straight line reaches "
    "{reaches:amount} next year, against the average of {average:amount} that is used. No trend is "
    "projected: ask for a frequency trend{is_constant:if , or give the exposures}.",
}
note = Wording(_INFO, _DOUBTS)
