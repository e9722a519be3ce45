"""Named data sets. Their licences keep them out of this package, so they are fetched on first use."""

from bayesloss.reading import datasets as _datasets
from bayesloss.reading.datasets import load

__all__ = ["NAMES", "load"]

NAMES = _datasets.NAMES
"""The data sets that `load` knows."""
