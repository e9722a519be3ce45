"""A model's negative log likelihood, or log posterior, as a function of its coordinates."""

from typing import NamedTuple

import numpy as np

from bayesloss.engine.kernels import optimiser
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.coordinates import Coordinates, slots_of
from bayesloss.severity.fitting.graphs import graph
from bayesloss.severity.fitting.rows import Rows, ShiftedRows

# A posterior's walls lie where the prior has no mass. Beyond them a spike would be narrower than rounding.
_REACH = 18.0


class Prior(NamedTuple):
    """Independent normals on the coordinates, times a normal factor on the log of the tail index.

    ``beliefs`` are the slots of any factors on named parameters. Those may tell a mixture's components apart.
    """

    mean: np.ndarray
    sd: np.ndarray
    log_index: float = 0.0
    index_precision: float = 0.0
    beliefs: tuple[float, ...] = ()
    is_symmetric: bool = True

    def first(self, k: int) -> "Prior":
        return self._replace(mean=self.mean[:k], sd=self.sd[:k])


class Objective:
    """Minus the log likelihood of ``rows``; with a prior, minus the log posterior up to a constant."""

    def __init__(
        self, coordinates: Coordinates, rows: Rows | ShiftedRows, prior: Prior | None = None
    ) -> None:
        """A prior that is flat in some coordinates is a penalty on the others."""
        k = len(coordinates.layout) - 1
        beliefs = prior.beliefs if prior else ()
        layout = np.hstack([coordinates.layout, np.zeros((1 + k, 2 + len(beliefs)))])
        field = np.vstack([coordinates.bounds, np.zeros((2, k))])
        if prior is not None:
            layout[0, -2 - len(beliefs) :] = prior.log_index, prior.index_precision, *beliefs
            field[2:] = prior.mean, prior.sd**-2.0
            if field[3].all():  # It is proper.
                field[:2] = field[0].clip(max=-_REACH), field[1].clip(min=_REACH)

        self.offset, address = rows.offset, graph(coordinates.model, len(beliefs))
        self._codes = np.flatnonzero([name == "code" for _, name in slots_of(coordinates.model)])
        if isinstance(rows, Rows):
            self.problem = address, layout, rows.points, rows.intervals, field
            self._scale = 1 / (rows.points[1].sum() + rows.intervals[2].clip(0).sum() + 1)
            return

        from bayesloss.engine.kernels import shifted  # It is compiled when a regression first needs it.

        terms = coordinates.terms
        leading = np.zeros((1 + k, shifted.LEADING + terms))
        leading[0, : shifted.LEADING] = address, terms, layout.shape[1]
        leading[1 + k - terms :, shifted.LEADING :] = np.eye(terms)
        layout = np.hstack([leading, layout])
        self.problem = shifted.SHIFTED.address, layout, rows.packed, np.empty((3, 0)), field
        self._scale, self._codes = 1 / (rows.claims + 1), self._codes + leading.shape[1]

    def __call__(self, xs: np.ndarray) -> np.ndarray:
        """The value at each row of ``xs``."""
        address, layout, points, intervals, field = self.problem
        layout = layout.copy()  # Without the flags that ask for costly derivatives.
        layout[0, self._codes] = v.plain_code(layout[0, self._codes])
        return _evaluated((address, layout, points, intervals, field), xs)[0] + self.offset

    def gradient(self, xs: np.ndarray) -> np.ndarray:
        values, gradients = _evaluated(self.problem, xs)
        return np.where(np.isfinite(values)[:, None], gradients, np.nan)

    def minimise(
        self, starts: np.ndarray, tolerance: float, iterations: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values and the points at which each start ends, best first."""
        count, k = (xs := _matrix(starts)).shape
        values, settings = np.empty(count), (float(self._scale), float(tolerance), iterations)
        optimiser.minimise(self.problem, xs, values, np.empty((k, k)), settings)
        order = np.argsort(values, kind="stable")
        order = order[np.isfinite(values[order])]
        return values[order] + self.offset, xs[order]

    def hessian(self, x: np.ndarray, step: float | np.ndarray = 1e-5) -> np.ndarray:
        """By central differences of the gradient."""
        steps = np.eye(len(x)) * step
        up, down = np.split(self.gradient(np.vstack([x + steps, x - steps])), 2)
        hessian = (up - down) / (2 * steps.diagonal()[:, None])
        return 0.5 * (hessian + hessian.T)


def to_fit(coordinates: Coordinates, rows: Rows | ShiftedRows) -> Objective:
    """What a fit minimises: the NLL, with any penalty of the model's own."""
    penalty = coordinates.model.penalty()
    return Objective(coordinates, rows, penalty and Prior(*penalty))


def _matrix(xs: np.ndarray) -> np.ndarray:
    return np.array(xs, dtype=float, order="C", ndmin=2)


def _evaluated(problem: optimiser.Problem, xs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, gradients = np.empty(len(xs := _matrix(xs))), np.empty(xs.shape)
    optimiser.evaluate_each(problem, xs, values, gradients)
    return values, gradients
