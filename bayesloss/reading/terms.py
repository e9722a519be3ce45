"""A column named as a term, a count, a status or a currency: used, of no effect, or refused."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.convert import NO_SEGMENT
from bayesloss.experience.claims.meaning import caps_payments
from bayesloss.experience.columns.currencies import are_one_currency
from bayesloss.experience.columns.origin import Origin, listed, option
from bayesloss.experience.columns.status import CLOSED, OPEN, UNKNOWN
from bayesloss.reading import names
from bayesloss.reading.roles import Roles

type Arrays = dict[str, np.ndarray]

# Net amounts are about as common below their deductible as just above it. So this many just above, and
# none below, would happen once in a thousand portfolios.
_FEWEST_NEAR = 10
_FEWEST_AT = 2  # A sum insured that fewer losses equal is only a risk factor.
_SAME = 1e-12


def _refusal(role: str, doubt: str, meaning: str, origin: Origin) -> InputError:
    title = origin.columns[role]
    return origin.error(
        f"it seems to be the {role}, but {doubt}. Give --{role} {title} {meaning}; or "
        f"{option(role, 'none')} to leave the column out.",
        role,
    )


def _is_deductible(arrays: Arrays, roles: Roles, origin: Origin) -> bool:
    net = roles.request.net
    deductible, amount = arrays["deductible"], arrays[roles.main]
    if not (deductible > 0).any():
        return net
    if net and names.is_plainly(roles.titles["deductible"], "deductible"):
        return True
    below = (amount > 0) & (amount < deductible)
    near = np.count_nonzero((amount >= deductible) & (amount < 2 * deductible))
    if not (net or below.any() or near < _FEWEST_NEAR or names.is_net(roles.titles[roles.main])):
        return True
    doubt = "nothing tells whether the amounts are net of it"
    if below.any() and not net:
        doubt = f"the amount is below it in {origin.some(below, amount)}"
    raise _refusal("deductible", doubt, "if they are ground-up, and --net too if it was taken off", origin)


def _is_limit(arrays: Arrays, roles: Roles, origin: Origin) -> bool:
    net = roles.request.net
    limit, deductible = arrays["limit"], np.nan_to_num(arrays.get("deductible", 0.0))
    loss = arrays[roles.main] + deductible * net
    if not (np.isfinite(limit) & (limit != 0)).any():
        return False
    above, reached = loss > limit * (1 + _SAME), loss >= limit * (1 - _SAME)
    if net and caps_payments(arrays[roles.main], limit, deductible):
        return True
    if names.stands_in(roles.titles["limit"], "limit") and np.count_nonzero(reached & ~above) < _FEWEST_AT:
        return False
    is_plain = names.is_plainly(roles.titles["limit"], "limit")
    if not is_plain and above.mean() > 0.5:  # such as a speed limit
        return False
    may_cap_payments = (net or "deductible" in roles.columns) and np.any(deductible)
    if not above.any() and (reached.any() or (is_plain and not may_cap_payments)):
        return True
    doubt = "no claim reaches it, so nothing tells what it caps"
    if above.any():
        doubt = f"the loss is above it in {origin.some(above, loss)}"
    meaning = "if losses are censored there (it is ground-up: the cap on the payment plus the deductible)"
    raise _refusal("limit", doubt, meaning, origin)


def _is_count(arrays: Arrays, roles: Roles, origin: Origin) -> bool:
    count, amount = arrays["count"], arrays[roles.main]
    if not (several := count > 1).any():
        return False
    steps = np.diff(amount)
    is_tally = len(roles.table.titles) == 2 and ((steps > 0).all() or (steps < 0).all())
    if is_tally and names.is_exactly(roles.titles["count"], "count"):
        return True
    doubt = f"nothing tells whether the amount is that of each claim, in {origin.some(several, count)}"
    raise _refusal("count", doubt, "if it is (a total or an average of several cannot be fitted)", origin)


def _is_flag(arrays: Arrays, roles: Roles, origin: Origin) -> bool:
    if names.is_exactly(roles.titles["censored"], "censored"):
        return True
    at_limit = arrays[roles.main] >= arrays.get("limit", np.inf)
    if not (flagged := (arrays["censored"] == 1) & ~at_limit).any():
        return False
    doubt = f"its name does not tell what a yes means, in {origin.some(flagged)}"
    raise _refusal("censored", doubt, "if those losses are at least their amounts", origin)


def unused_terms(arrays: Arrays, roles: Roles, origin: Origin) -> list[str]:
    """Of the terms that were found unasked, those that change nothing. One that is in doubt is refused."""
    checks = {"deductible": _is_deductible, "limit": _is_limit, "censored": _is_flag}
    checks |= {"count": _is_count} if roles.main == "amount" else {}
    found = [role for role in checks if role in roles.inferred]
    return [role for role in found if not checks[role](arrays, roles, origin)]


def has_currencies(arrays: Arrays, origin: Origin) -> bool:
    """Whether there are several. Each segment is fitted alone, so it may have its own, but only one."""
    currency = arrays["currency"]
    if (currency == currency[0]).all():
        return False
    segments, index = np.unique(arrays.get("segment", [""]), return_inverse=True)
    codes, places = np.unique(currency, return_inverse=True)
    held: list[list[str]] = [[] for _ in segments]
    for pair in np.unique(index * len(codes) + places).tolist():
        segment, place = divmod(pair, len(codes))
        if codes[place] != NO_SEGMENT:
            held[segment].append(str(codes[place]))
    for found in held:
        if not are_one_currency(found):
            raise origin.error(
                f"amounts in several currencies ({listed(found)}) cannot be pooled. Convert them to one, or "
                f"fit each alone with --by {origin.columns['currency']}. If they are converted already, "
                f"give {option('currency', 'none')}.",
                "currency",
            )
    return not are_one_currency(codes[codes != NO_SEGMENT])


def unfinished(arrays: Arrays, roles: Roles, origin: Origin) -> np.ndarray:
    """The claims whose amounts are only lower bounds.

    An estimate is no bound. But an open claim with no amount is of unknown size, and never a zero.
    """
    holds = roles.request.open_amounts or names.holds(roles.titles[roles.main])
    status, amount = arrays["status"], arrays[roles.main]
    undecided = arrays.get("censored", np.zeros(len(status))) != 1
    is_sized = (amount > 0) | (arrays.get("upper", amount) > 0)
    marks_open_only = (status == OPEN).any() and not (status == CLOSED).any()
    unclear = (status == UNKNOWN) | (np.isnan(status) & (not marks_open_only))
    unclear &= undecided & ~(is_sized & (holds == "incurred"))
    advice = f"Correct them, or take every amount as final with {option('status', 'none')}."
    fault = "expected Open, Closed, Reopened or their initials, but not so in {rows}. "
    origin.refuse(unclear, fault + advice, "status")
    is_open = (status == OPEN) & undecided
    if holds is None and (is_open & is_sized).any():
        raise origin.error(
            f"some claims are open, in {origin.some(is_open & is_sized)}, and the name of their amount does "
            f"not tell what it is. Give {option('open_amounts', 'paid')} if it is what has been paid so far, "
            "which is a lower bound, or --open-amounts incurred if it includes the reserve.",
            "status",
        )
    origin.note("open_paid" if holds == "paid" else "open_incurred", is_open & is_sized)
    return is_open if holds == "paid" else is_open & ~is_sized
