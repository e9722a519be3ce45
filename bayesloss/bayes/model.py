"""A fit as a PyMC model, built from the expressions that the optimiser and the sampler compile."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesloss.bayes.priors import Priors, on_coordinates
from bayesloss.claims import Claims
from bayesloss.fitting.data import exact_rows, prepare
from bayesloss.fitting.graphs import tail_belief
from bayesloss.ops.likelihood import log_likelihood
from bayesloss.severity.catalogue import Model
from bayesloss.severity.coordinates import labels
from bayesloss.severity.parameters import parameters_of


def pymc_model(claims: Claims, model: Model, priors: Priors, start: np.ndarray) -> pm.Model:
    data, rows = prepare(claims), exact_rows(claims)
    coordinates, prior = data.coordinates(model), on_coordinates(priors, model, data)
    with pm.Model() as result:
        normals = zip(coordinates.names, prior.mean, prior.sd, start, strict=True)
        pieces = coordinates.pieces(
            pt.stack([pm.Normal(name, mean, sd, initval=x) for name, mean, sd, x in normals])
        )
        points, intervals = pm.Data("points", rows.points), pm.Data("intervals", rows.intervals)
        pm.Potential("claims", log_likelihood(pieces, points, intervals) - data.offset)
        if prior.index_precision:
            pm.Potential(
                "tail_belief", pt.as_tensor(tail_belief(pieces, prior.log_index, prior.index_precision))
            )
        for label, family, piece in zip(labels(model), model.families, pieces, strict=False):
            for name, value in parameters_of(family, piece, np.log(data.unit)).items():
                pm.Deterministic(label + name, value)
        if model.is_spliced:
            pm.Deterministic("threshold", data.unit * pt.exp(pieces.first.end))
        if model.kind != "single":
            pm.Deterministic("share", pt.exp(pieces.second.log_probability()))
    return result
