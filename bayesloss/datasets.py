"""Named data sets. Their licences keep them out of this package, so they are fetched on first use."""

from bayesloss.reading.datasets import NAMES, load

__all__ = ["NAMES", "load"]
