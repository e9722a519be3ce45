"""Premiums of a programme of layers, their burning cost, and what the cedant keeps."""
