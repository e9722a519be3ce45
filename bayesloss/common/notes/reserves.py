"""The words of the notes about counts and totals."""

from bayesloss.common.notes.wording import Wording

WORDING: Wording = {}
