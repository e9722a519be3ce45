"""A fit as a PyMC model, built from the expressions that the optimiser and the sampler compile."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesloss.bayes.inference import highest_point
from bayesloss.bayes.priors import prior_of
from bayesloss.common.priors import Priors
from bayesloss.fitting.estimate import Estimate
from bayesloss.fitting.graphs import tail_belief
from bayesloss.fitting.tails import modelled
from bayesloss.ops.likelihood import log_likelihood
from bayesloss.severity.distribution import Distribution


def pymc_model(fit: Estimate, priors: Priors) -> pm.Model:
    model = fit.optimum.model
    _, data, rows = modelled(fit.claims, model)
    coordinates, prior, start = fit.coordinates, prior_of(fit, priors), highest_point(fit, priors)
    with pm.Model() as result:
        normals = zip(coordinates.names, prior.mean, prior.sd, start, strict=True)
        pieces = coordinates.pieces(
            x := pt.stack([pm.Normal(name, mean, sd, initval=x) for name, mean, sd, x in normals])
        )
        points, intervals = pm.Data("points", rows.points), pm.Data("intervals", rows.intervals)
        pm.Potential(
            "claims", log_likelihood(pieces, points, intervals) + coordinates.log_factor(x) - data.offset
        )
        if prior.index_precision:
            pm.Potential(
                "tail_belief", pt.as_tensor(tail_belief(pieces, prior.log_index, prior.index_precision))
            )
        distribution = Distribution(model, pieces, np.log(data.unit))
        for label, side in zip(model.labels, distribution.parameters, strict=True):
            for name, value in side.items():
                pm.Deterministic(label + name, value)
        if model.is_spliced:
            pm.Deterministic("threshold", data.unit * pt.exp(pieces.last.start))
        if model.is_spliced or len(pieces) > 1:
            pm.Deterministic("share", pt.exp(pieces.last.log_probability()))
    return result
