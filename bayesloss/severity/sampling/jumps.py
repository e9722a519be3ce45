"""Metropolis chains that jump across the whole posterior, for the shapes that defeat NUTS.

A model with a part that the claims barely need has a compact optimum joined to a vast, thin, curved sheet on
which that part is idle. No one step size or metric suits both. In so few dimensions a mixture can be fitted
to the whole, by adaptive importance sampling, and then serve as a fixed, independent proposal.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from bayesloss.severity.sampling.chains import CHAINS, Chains, diagnose
from bayesloss.severity.sampling.modes import Landscape, Mode, laplace
from bayesloss.severity.sampling.proposal import Proposal

_BATCH = 2000
_ADDED = 5  # Components, in each round, at the points that the proposal most neglects.
_MOST_COMPONENTS = 120


def _of_modes(modes: Sequence[Mode]) -> Proposal:
    centres, covariances, masses = map(np.array, zip(*modes, strict=True))
    return Proposal(softmax(masses), centres, covariances)


class Jumper:
    def __init__(self, landscape: Landscape, generator: np.random.Generator) -> None:
        self.landscape, self.generator = landscape, generator
        flattened = [peak._replace(log_mass=peak.log_mass / 3) for peak in landscape.peaks]
        self.fitted = self.seeds = _of_modes(flattened)
        self.points, self.log_weights = np.empty((0, landscape.k)), np.empty(0)

    def _proposal(self) -> Proposal:
        """The fitted mixture, guarded by its even-handed, wider copy and by the optima that it began with."""
        weights = np.sqrt(self.fitted.weights)
        wide = Proposal(weights / weights.sum(), self.fitted.centres, 2.5 * self.fitted.covariances)
        return self.fitted.joined(wide, 0.3).joined(self.seeds, 0.04)

    def _propose(self, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        proposal = self._proposal()
        x = proposal.draw(size, self.generator)
        logs = self.landscape.log_density(x)
        log_weights = logs - proposal.log_density(x)
        kept = -max(4 * _BATCH, size)
        self.points = np.vstack([self.points, x])[kept:]
        self.log_weights = np.r_[self.log_weights, log_weights][kept:]
        return x, logs, log_weights

    def _grow(self, neglected: np.ndarray) -> None:
        if len(self.fitted.weights) < _MOST_COMPONENTS:
            objective, prior = self.landscape.objective, self.landscape.prior
            added = _of_modes([laplace(objective, prior, 0.0, x)._replace(log_mass=0.0) for x in neglected])
            self.fitted = self.fitted.joined(added, 0.1)

    def _refit(self) -> None:
        # So that a few points cannot take over.
        ceiling = np.sort(self.log_weights[np.isfinite(self.log_weights)])[-25:][0]
        weights = np.exp(np.minimum(self.log_weights - ceiling, 0.0))
        worth = weights.sum() ** 2 / (weights @ weights)
        picked = np.searchsorted(np.cumsum(weights), (np.arange(_BATCH) + 0.5) * weights.sum() / _BATCH)
        picked, times = np.unique(picked, return_counts=True)
        for _ in range(2):
            self.fitted = self.fitted.refitted(self.points[picked], times * min(worth / _BATCH, 1.0))

    def masses(self) -> np.ndarray:
        """Each mode's share of the posterior, by importance sampling from the latest proposals."""
        return softmax(self.log_weights) @ self.landscape.shares(self.points)

    def learn(self, rounds: int) -> None:
        for _ in range(rounds):
            x, _, log_weights = self._propose(_BATCH)
            self._grow(x[np.argsort(log_weights)[-_ADDED:]])
            self._refit()

    def run(self, draws: int, thin: int) -> Chains:
        """Chains under the proposal as it now stands. Their worst points then teach it, for any later run."""
        warm = 200
        x, logs, log_weights = self._propose(CHAINS * (warm + draws * thin))
        states = np.arange(len(x)).reshape(CHAINS, -1)
        hurdles = (log_weights + self.generator.standard_exponential(len(x))).tolist()
        weights = log_weights.tolist()
        for chain in states:
            current, path = int(chain[0]), []
            for i in chain.tolist():
                current = i if hurdles[i] > weights[current] else current
                path.append(current)
            chain[:] = path
        states = states[:, warm::thin]
        statistics = {"logp": logs[states], "diverging": np.zeros(states.shape, bool)}
        chains = Chains(x[states], statistics, diagnose(x[states], statistics))
        if not chains.diagnostics.converged:
            self._grow(x[np.argsort(log_weights)[-3 * _ADDED :]])
            self._refit()
        return chains
