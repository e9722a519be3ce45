"""The number of claims, fitted to the record's yearly counts."""

from dataclasses import replace

from bayesloss.common.errors import InputError
from bayesloss.experience.seen import Experience
from bayesloss.frequency.forecast import CountModel, CountOptions, Evidence, Frequency
from bayesloss.frequency.notes import note
from bayesloss.frequency.yearly import YearlyFit


class FittedCount(CountModel):
    """Of the year ahead, or of the claims that are not yet reported."""

    def applies(self, options: CountOptions) -> bool:
        return options.claims is None and options.frequency is None

    def forecast(self, evidence: Evidence, options: CountOptions) -> Frequency:
        _refuse_profile(evidence.seen)
        return from_record(evidence, options)

    def check(self, seen: Experience, options: CountOptions) -> None:
        _refuse_profile(seen)
        seen.check_years(with_ahead=True)


def _refuse_profile(seen: Experience) -> None:
    if seen.effects.at:
        raise InputError(
            "The yearly counts are those of the whole book, and the figures are for the profile of --at. "
            "Give its number of claims or its frequency."
        )


def from_record(evidence: Evidence, options: CountOptions) -> Frequency:
    seen, target, severities = evidence
    if options.unreported and "reported" not in (seen.effects.development or {}):
        raise InputError("Unreported claims need a study whose --development has the share reported.")
    fit = YearlyFit(evidence, options.frequency_trend)
    if options.unreported:
        return fit.unreported(severities.interval)
    paid_claims = fit.next_year(options.exposure, severities.interval)
    if not (seen.claims.zeros and target.counts_zeros):
        return paid_claims
    # This is under one, if some claims may yet be zeros.
    settled = seen.paid_share * (1 + seen.claims.zeros / seen.claims.n)
    share = severities.subject.paid.share
    found = paid_claims.times(settled / share)
    return replace(found, notes=(*found.notes, note("counted_zeros")), paid=share)
