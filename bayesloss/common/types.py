"""The names of the kinds of value that the layers pass to each other."""

import os

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]  # A result of no dimensions is NumPy's scalar, which has the same methods.
type Numbers = float | Floats
type Seed = int | np.random.Generator | None
type Axis = int | slice | NDArray[np.integer] | NDArray[np.bool_] | None
type Index = Axis | tuple[Axis, ...]
type PathLike = str | os.PathLike[str]
