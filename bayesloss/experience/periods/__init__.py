"""Dates as periods, and the years that a record covers."""
