"""What the name of a column says about its content."""

import re
import unicodedata

_AMOUNT = """
loss losses amount amounts amt incurred paid payment payments payout severity cost costs indemnity
claimamount claimsize lossamount size damage damages settlement ultimate gross net betrag schaden
schadenhohe schadenbetrag schadenaufwand aufwand zahlung montant cout importe monto importo valor bedrag
belob belopp
"""
_OTHER = """
id idpol no nr num number nummer ref reference key index row rownames unnamed code zip postcode policy
year yr jahr annee month day quarter period date datum time age ratio rate pct percent share type cause
class status description name flag premium exposure insured alae ulae lae expense expenses currency
"""
# Words that make a column a likely holder of each term of a claim.
TERMS = {
    "deductible": "deductible deductibles ded excess retention sir franchise selbstbehalt attachment",
    "limit": "limit limits cap deckungssumme plafond",
    "censored": "censored censor censoring cens capped",
    "count": "count counts n nb freq frequency weight weights anzahl nclaims numclaims",
}
_COUNTS = "numberofclaims noofclaims numberoflosses numclaims"
# Whole names that leave no doubt.
EXACT = {
    "lower": "lower lowerbound lowerlimit low from",
    "upper": "upper upperbound upperlimit high to",
    "count": f"count counts claimcount n freq frequency number claims anzahl {_COUNTS}",
    "censored": "censored iscensored rightcensored",
    "date": "date datum lossdate dateofloss accidentdate occurrencedate claimdate schadendatum",
    "currency": "currency ccy currencycode wahrung devise",
}


def _unaccented(name: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))


def key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _unaccented(name).casefold())


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _unaccented(name)).casefold()
    return set(re.findall(r"[^\W\d_]+", spaced))


def _has(name: str, vocabulary: str) -> bool:
    return not {key(name), *_words(name)}.isdisjoint(vocabulary.split())


def is_exactly(name: str, role: str) -> bool:
    return key(re.sub(r"[(\[].*[)\]]", "", name)) in EXACT[role].split()


def suggests(name: str, role: str) -> bool:
    return _has(name, TERMS[role]) or (role == "count" and key(name) in _COUNTS.split())


def _stem(name: str) -> str:
    """Without what only qualifies it: "Loss (net of deductible)" is a loss."""
    return re.sub(
        r"(?i)(?<=\w)[ _]*([(\[]|[ _](net of|after|before|incl|excl|with|in|per|at|to)[ _.]).*", "", name
    )


def is_other(name: str) -> bool:
    """Whether it names something that is not the amount of a claim."""
    stem = _stem(name)
    return "#" in stem or "%" in name or _has(stem, _OTHER) or any(suggests(stem, role) for role in TERMS)


def is_amount(name: str) -> bool:
    return _has(name, _AMOUNT) and not is_other(name)


def is_plainly_amount(name: str) -> bool:
    """Whether it says nothing else, unlike "Cost centre" or "Vehicle size"."""
    return _words(_stem(name)) <= {*_AMOUNT.split(), "claim", "claims", "total", "of", "ground", "up"}


def is_rival(name: str) -> bool:
    """Whether it may be the amount even beside a column that is plainly named as one."""
    return _has(name, "total reserve reserves outstanding value") and not is_other(name)


def is_known(name: str) -> bool:
    return is_amount(name) or is_exactly(name, "lower")
