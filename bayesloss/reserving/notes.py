"""The words of the notes about open claims."""

from bayesloss.common.notes import Wording

_INFO = {
    "open_count": "Further payments on open claims: {claims:plural claim}",
    "open_claims": "An open claim is taken to be like any claim above the amount paid on it, whatever its "
    "age.",
}
note = Wording(_INFO, {})
