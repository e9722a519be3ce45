"""Columns of numbers, dates and flags as users write them, and where each value came from."""
