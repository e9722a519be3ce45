"""A study as one netCDF file. docs/studies.md describes the format, which every later release must read."""

from bayesloss.storage.reading import load
from bayesloss.storage.writing import save

__all__ = ["load", "save"]
