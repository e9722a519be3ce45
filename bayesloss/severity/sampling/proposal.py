"""A mixture of Student t densities that learns the shape of a posterior from weighted points."""

from typing import NamedTuple

import numpy as np

_DEGREES = 6
_INERTIA = 4.0  # A component's old covariance counts for this many points.


class Proposal(NamedTuple):
    weights: np.ndarray
    centres: np.ndarray
    covariances: np.ndarray

    def joined(self, other: "Proposal", share: float) -> "Proposal":
        weights = np.r_[(1 - share) * self.weights, share * other.weights]
        centres = np.vstack([self.centres, other.centres])
        return Proposal(weights, centres, np.vstack([self.covariances, other.covariances]))

    def draw(self, size: int, generator: np.random.Generator) -> np.ndarray:
        chosen = generator.choice(len(self.weights), size, p=self.weights)
        steps = generator.standard_normal((size, self.centres.shape[1]))
        steps *= np.sqrt(_DEGREES / generator.chisquare(_DEGREES, (size, 1)))
        roots = np.linalg.cholesky(self.covariances)[chosen]
        return self.centres[chosen] + np.einsum("nij,nj->ni", roots, steps)

    def _densities(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each weighted component's density at each x, up to one constant; and 1 + distance² / degrees."""
        k, precisions = x.shape[1], np.linalg.inv(self.covariances) / _DEGREES
        pulled = np.einsum("cij,cj->ci", precisions, self.centres)
        constants = 1 + np.sum(pulled * self.centres, 1)[:, None]
        forms = np.hstack([precisions.reshape(-1, k * k), -2 * pulled, constants])
        spread = np.maximum(_products(x) @ forms.T, 1.0)
        heights = self.weights * np.exp(-0.5 * np.linalg.slogdet(self.covariances)[1])
        return heights * _falling(spread, _DEGREES + k), spread

    def log_density(self, x: np.ndarray) -> np.ndarray:
        """Up to a constant that is the same for all proposals."""
        blocks = np.array_split(x, 1 + len(x) // 1024)
        return np.log(np.concatenate([self._densities(block)[0].sum(axis=1) for block in blocks]))

    def refitted(self, x: np.ndarray, counts: np.ndarray) -> "Proposal":
        """One step of expectation-maximisation. Components that explain next to nothing are dropped."""
        k = x.shape[1]
        densities, spread = self._densities(x)
        shares = densities * (counts / densities.sum(axis=1))[:, None]
        sums, totals = (shares / spread).T @ _products(x) * (1 + k / _DEGREES), shares.sum(axis=0)
        kept = totals > 0.5
        sums, totals, old = sums[kept], totals[kept], self.covariances[kept]
        centres = sums[:, k * k : -1] / sums[:, -1:]
        squares = sums[:, : k * k].reshape(-1, k, k)
        scatter = squares - sums[:, -1, None, None] * centres[:, None] * centres[..., None]
        covariances = (scatter + _INERTIA * old) / (totals + _INERTIA)[:, None, None] + 1e-12 * np.eye(k)
        return Proposal(totals / totals.sum(), centres, covariances)


def _falling(x: np.ndarray, halves: int) -> np.ndarray:
    """x to the power of minus so many halves. Squaring is several times as quick as a power or a log."""
    base = 1 / x
    result = np.sqrt(base) if halves % 2 else np.ones_like(base)
    while halves := halves // 2:
        if halves % 2:
            result *= base
        base *= base
    return result


def _products(x: np.ndarray) -> np.ndarray:
    """All products of two coordinates, the coordinates, and 1: every quadratic form is linear in these."""
    return np.hstack([(x[:, None] * x[..., None]).reshape(len(x), -1), x, np.ones((len(x), 1))])
