"""The mass of one part of a posterior, by bridge sampling (Meng and Wong, 1996)."""

import numpy as np
from scipy import optimize, stats
from scipy.special import expit, logsumexp

from bayesloss.bayes.chains import Chains
from bayesloss.bayes.modes import LogDensity

_DRAWS = 2000


def log_mass(density: LogDensity, chains: Chains, generator: np.random.Generator) -> float:
    """The first half of each chain shapes the proposal, and the second half enters the estimate."""
    half, k = chains.x.shape[1] // 2, chains.x.shape[2]
    early, late = chains.x[:, :half].reshape(-1, k), chains.x[:, half:].reshape(-1, k)
    proposal = stats.multivariate_t(
        early.mean(axis=0), np.cov(early.T) + 1e-14 * np.eye(k), df=8, allow_singular=True
    )
    proposed = np.ascontiguousarray(proposal.rvs(_DRAWS, random_state=generator)).reshape(-1, k)
    at_draws = chains.statistics["logp"][:, half:].ravel() - proposal.logpdf(late)
    at_proposals = np.array([density(x)[0] for x in proposed]) - proposal.logpdf(proposed)
    if not np.isfinite(at_proposals).any():
        return float(np.log(len(late)) - logsumexp(-at_draws))

    def imbalance(mass: float) -> float:
        return float(expit(at_proposals - mass).mean() - expit(mass - at_draws).mean())

    return optimize.brentq(
        imbalance, min(at_draws.min(), at_proposals.max()) - 50, max(at_draws.max(), at_proposals.max()) + 50
    )
