"""A study as one netCDF file. docs/studies.md describes the format, which every later release must read."""

from bayesloss.output.storage.reading import load
from bayesloss.output.storage.writing import save

__all__ = ["load", "save"]
