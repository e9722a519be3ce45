"""The words of the notes about claims and how they were read."""

from bayesloss.common.notes.wording import Wording

WORDING: Wording = {}
