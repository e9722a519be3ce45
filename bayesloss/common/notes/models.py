"""The words of the notes about fits, posteriors and their averages."""

from bayesloss.common.notes.wording import Wording

WORDING: Wording = {}
