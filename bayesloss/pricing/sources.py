"""From a study, or one distribution, and the terms of a year to a priced programme."""

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.aggregate.figures import levels_of
from bayesloss.aggregate.layer import Programme, refuse_low_layers
from bayesloss.aggregate.losses import Losses, count_note
from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.experience.describing import about_amounts, about_claims
from bayesloss.experience.target import inflation_factor
from bayesloss.frequency.forecast import Asked, Frequency
from bayesloss.frequency.models import given
from bayesloss.pricing.burning import Record
from bayesloss.pricing.price import Priced
from bayesloss.severity.averaging.draws import BLOCKS, Draws
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.distribution.listed import scaled
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.subject import subject_of
from bayesloss.severity.thinning import Thinning


def from_study(losses: Losses, programme: Programme, scope: str, levels: ArrayLike | None) -> Priced:
    refuse_low_layers(programme, losses.target.threshold)
    basis, frequency, draws = losses.basis, losses.frequency, losses.draws(scope)
    terms, assumed = (count_note(frequency), *losses.terms()), (*losses.assumed(), *losses.inherited)
    chosen = levels_of(levels), basis.interval, basis.seed
    return Priced(programme, draws, frequency, losses.cap, *chosen, Record(losses, scope), terms, assumed)


def _frequency(asked: Asked) -> Frequency:
    if asked.claims is None and asked.frequency is None:
        raise InputError(
            "A distribution has no dates to fit a frequency to. Give the frequency or the claims."
        )
    return given(asked)


def from_fit(
    fit: Estimate,
    programme: Programme,
    asked: Asked,
    above: float,
    inflation: float,
    policy_limit: float | None,
    levels: ArrayLike | None,
) -> Priced:
    """Under the policies of its own claims."""
    subject, frequency, paid = subject_of(fit.claims), _frequency(asked), fit.distribution.paid
    target = subject.next_year(subject.seen)
    above = number(above, "amount that claims are above", zero=True)
    target = target.with_terms(above or None, inflation, policy_limit)
    refuse_low_layers(programme, target.threshold)
    thinning = Thinning(subject.seen, target, subject.laws(fit.data, fit.optimum.model, fit.optimum.x))
    claim = thinning.covered(paid if target.counts_zeros else 1.0)
    draws, assumed = Draws.known(claim).allowing(above), (*about_claims(target), *about_amounts(target))
    cap, terms = float(claim.caps[-1]), (count_note(frequency),)
    return Priced(programme, draws, frequency, cap, levels_of(levels), terms=terms, assumed=assumed)


def _draws(severity: object) -> Draws:
    if isinstance(severity, Distribution) and not severity.shape:
        return Draws.known(severity)
    average = Average([severity], [1.0]) if isinstance(severity, Distribution) else severity
    if isinstance(average, Average) and all(
        len(p.shape) == 1 and p.shape[0] >= BLOCKS for p in average.parts
    ):
        return Draws.of_average(average)
    raise InputError(
        f"Expected one distribution, or a vector or an average of at least {BLOCKS} draws; got "
        f"{severity!r:.60}."
    )


@quiet
def from_distribution(
    severity: object,
    programme: Programme,
    asked: Asked,
    above: float,
    inflation: float,
    policy_limit: float | None,
    levels: ArrayLike | None,
) -> Priced:
    frequency, above = _frequency(asked), number(above, "amount that claims are above", zero=True)
    cap = np.inf if policy_limit is None else number(policy_limit, "policy limit", infinite=True)
    draws, shift = _draws(severity).allowing(above), np.log(inflation_factor(inflation))
    laws = [scaled(law.above(above) if np.any(above > law.deductible) else law, shift) for law in draws.parts]
    refuse_low_layers(programme, min(float(np.min(law.deductible)) for law in laws))
    draws = draws.of_others([Covered.plain(law, cap) for law in laws])
    return Priced(programme, draws, frequency, cap, levels_of(levels), terms=(count_note(frequency),))
