"""Prices of a programme of excess-of-loss layers, their burning cost, and what the cedant keeps."""
