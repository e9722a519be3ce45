"""A fit as a PyMC model, built from the pieces that the optimiser and the sampler compile.

The likelihood is reached through the named parameters: each is worked out from its coordinate, given its
name, and turned back into that coordinate. So whatever takes its place acts.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.severity.constructions.handles import Handle
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.fitting.beliefs import tail_belief
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.named import Steering, values_of
from bayesloss.severity.pymc import terms
from bayesloss.severity.pymc.fitted import FittedForm
from bayesloss.severity.pymc.guards import guarded
from bayesloss.severity.pymc.stated import Stated, normal
from bayesloss.severity.pymc.variable import ClaimRV
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.sampling.inference import check_possible, highest_point
from bayesloss.severity.sampling.priors import on_coordinates
from bayesloss.severity.sampling.stated import beliefs_of

AMOUNT, SHARE_ABOVE = "amount", "share_above"
_JOIN = ("log_threshold", "slope")


class _Builder:
    def __init__(self, problem: FittingProblem, optimum: Optimum, stated: Stated) -> None:
        self.problem, self.optimum, self.stated, self.model = problem, optimum, stated, problem.model
        check_possible(problem, optimum, stated.ranges)
        self.x = optimum.x if stated.is_flat else highest_point(problem, optimum, stated.ranges)
        self.names, self.log_unit = (
            problem.coordinates.names[: self.model.k],
            float(np.log(problem.data.unit)),
        )
        self.start, fitted = dict(zip(self.names, self.x, strict=False)), problem.coordinates.pieces(self.x)
        self.prior = on_coordinates(stated.ranges, self.model, problem.data)
        self.beliefs = beliefs_of(stated.ranges, self.model, problem.data.unit)
        replacing = [belief.name for belief in self.beliefs if belief.handle]
        self.handles = self.model.handles([*stated.own, *replacing], fitted)
        self.fitted = problem.data.plain.distribution(self.model, self.x).quantities()
        self.regression = regression_of(problem.claims)
        self.is_joint = bool(self.regression and not self.model.modelled_from)
        taken = [
            *self.names,
            *self.fitted,
            AMOUNT,
            terms.COEFFICIENT,
            "claim",
            "term",
            "group",
            "group_effect",
        ]
        self.terms = terms.term_names(self.regression, taken) if self.regression and self.is_joint else []
        self._check_names()

    def _check_names(self) -> None:
        own, handles = self.stated.own, self.handles
        replaced = [handle.coordinate for handle in handles if handle.name in own]
        known = (
            [handle.name for handle in handles] + [x for x in self.names if x not in replaced] + self.terms
        )
        for name in (name for name in own if name not in known):
            fault = (
                "follows from the other parameters" if name in [*self.fitted, *replaced] else "is not there"
            )
            raise InputError(
                f"In {self.model.name}, {name} {fault}, so it takes no prior. These do: {', '.join(known)}."
            )

    def _named(self, handle: Handle, steering: Steering) -> TensorVariable:
        """The user's variable, a stated range's, or else what the coordinate makes it."""
        name = handle.name
        if name in self.stated.own:  # Only near the fit are two scales sure to have its root.
            has_root = sum(x.name in self.stated.own and x.coordinate in _JOIN for x in self.handles) > 1
            return self.stated.given(name, float(self.fitted[name]) if has_root else None)
        for _, own, mean, sd, _ in (x for x in self.beliefs if x.name == name and x.has_own_variable):
            real = normal(f"{name}_coordinate", mean, sd, own.to_real(self.fitted[name], self.log_unit))
            return pm.Deterministic(name, own.from_real(real, self.log_unit))
        return pm.Deterministic(name, pt.as_tensor(steering.value(handle)))

    def _coordinates(self) -> Mapping[str, Any]:
        stated = [*self.stated.own, *(belief.name for belief in self.beliefs if belief.has_own_variable)]
        replaced = [handle.coordinate for handle in self.handles if handle.name in stated]
        rows = zip(self.names, self.prior.mean, self.prior.sd, self.x, strict=False)
        penalty = self.model.penalty()
        kept = np.array(self.names)[np.isfinite(penalty[1])] if penalty else ()
        free = {row[0]: self.stated.free(*row, row[0] in kept) for row in rows if row[0] not in replaced}
        steering = Steering(self.problem.coordinates, self.log_unit, self.start | free, self.start)
        for handle in self.handles:
            steering.set(handle, self._named(handle, steering))
        return steering.x

    def _potentials(self, x: Mapping[str, Any], pieces: Pieces[Any]) -> None:
        if self.model.modelled_from:
            pm.Potential(SHARE_ABOVE, pt.as_tensor(self.problem.coordinates.log_factor(x)))
        if self.prior.index_precision:
            belief = tail_belief(pieces, self.prior.log_index, self.prior.index_precision)
            pm.Potential("tail_belief", pt.as_tensor(belief))
        for each in (belief for belief in self.beliefs if not belief.handle):
            pm.Potential(f"{each.name}_belief", pt.as_tensor(each.log_factor(pieces)))

    def built(self) -> pm.Model:
        problem, regression = self.problem, self.regression
        form = FittedForm(
            problem, self.optimum, problem.observed if self.is_joint else problem.modelled.claims
        )
        coords: dict[str, Sequence[object] | np.ndarray] = {"claim": np.arange(len(form.rows.amount))}
        with pm.Model(coords=coords | ({"term": regression.design.names} if regression else {})) as model:
            x = self._coordinates()
            pieces, inputs = problem.coordinates.pieces_at(x), [pt.as_tensor(x[name]) for name in self.names]
            every = values_of(self.model, pieces, self.log_unit)
            derived = {name: value for name, value in every.items() if name not in model.named_vars}
            if regression:
                start = (regression.pilot.effects + self.x[self.model.k :]) / regression.standard.scale
                if self.is_joint:
                    values = terms.coefficients(regression, self.stated, self.terms, start)
                    inputs.append(terms.shifts(regression, values, form.rows.index))
                else:
                    derived[terms.COEFFICIENT] = start
            acting = ", ".join(handle.name for handle in self.handles)
            for name, value in derived.items():
                message = f"{name} is derived, so pm.do cannot set it. These act: {acting}."
                inputs[0] = guarded(inputs[0], name, pt.as_tensor(value), message)
            amount = ClaimRV.rv_op(*inputs, form=form, size=form.rows.amount.shape)
            model.register_rv(amount, AMOUNT, observed=form.rows.amount, dims=("claim",))
            self._potentials(x, pieces)
        return model


def pymc_model(problem: FittingProblem, optimum: Optimum, priors: object) -> pm.Model:
    return _Builder(problem, optimum, Stated(priors)).built()
