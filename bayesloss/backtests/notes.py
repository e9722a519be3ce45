"""The words of the notes about back-tests."""

from bayesloss.common.notes import Wording

_INFO = {
    "untested": "The claims left out are too few, or censored too low, to test {figure:figure}.",
    "by_years": "Each year is predicted from those before it, so any inflation or change in the book that "
    "the options do not allow for counts as a miss.",
    "undated_untested": "{count:,.0f} claims have no date, and take no part.",
}
_DOUBTS = {
    "undercovered": "The interval of {figure:figure} held in only {hits} of {samples} samples, and the "
    "estimate was typically {ratio:.2f} times the figure of the claims left out. Do not rely on it here.",
    "failed_samples": "{count:plural sample} could not be analysed, such as {name}: {reason}",
}
note = Wording(_INFO, _DOUBTS)
