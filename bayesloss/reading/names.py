"""What the name of a column says about its content."""

import re
import unicodedata

from bayesloss.experience.columns.currencies import CURRENCY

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
    "limit": "limit limits policylimit cap deckungssumme plafond",
    "censored": "censored censor censoring cens capped",
    "count": "count counts n nb freq frequency weight weights anzahl nclaims numclaims claimnb",
}
# Whole names that may hold a term, where no column is named for it.
STAND_INS = {
    "deductible": "threshold reportingthreshold largelossthreshold xs",
    "limit": "suminsured si tsi totalsuminsured insuredvalue totalinsuredvalue tiv versicherungssumme",
}
_COUNTS = "numberofclaims noofclaims numberoflosses numclaims"
# Whole names that leave no doubt.
EXACT = {
    "lower": "lower lowerbound lowerlimit low from",
    "upper": "upper upperbound upperlimit high to",
    "count": f"count counts claimcount n freq frequency number claims anzahl {_COUNTS}",
    "censored": "censored iscensored rightcensored",
    "date": "date datum lossdate dateofloss accidentdate occurrencedate claimdate schadendatum occurred",
    "currency": "currency ccy currencycode wahrung devise claimcurrency losscurrency paymentcurrency curr",
    "valued": "valued valuedat valuedon valuation valuationdate valuationyear valdate dateofvaluation "
    "evaluation evaluationdate evaluationyear evaldate asof asofdate asat asatdate valuedasof snapshot "
    "snapshotdate stichtag bewertungsdatum",
    "booked": "transactiondate transdate txndate paymentdate paydate paiddate datepaid dateofpayment "
    "postingdate bookingdate movementdate transactionyear paymentyear buchungsdatum zahlungsdatum",
    "status": "status claimstatus claimstate filestatus lossstatus currentstatus statuscode openclosed oc "
    "open isopen closed isclosed schadenstatus statut",
    "year": "year accidentyear lossyear occurrenceyear ay policyyear underwritingyear uwyear uwy jahr",
}
# Names of claim numbers, the surest first. A policy's number is none: a policy may have several claims.
_SUFFIXES = ("id", "no", "nr", "nbr", "num", "number", "ref", "reference", "key", "code")
_OTHER_IDS = """
schadennummer schadennr schadenid numerosinistre nosinistre idsinistre idclaim claim fileno filenumber
caseno casenumber caseid ref refno reference referencenumber id
"""
IDS = (
    *(thing + suffix for thing in ("claim", "clm", "loss") for suffix in _SUFFIXES),
    *_OTHER_IDS.split(),
)
_QUALIFIERS = "policy claim claims loss losses amount amt per each occurrence of no number applied flag is"
_NO_TERM = "type code id ref name date year description text pct percent rate ratio basis band class"
_PAID = "paid payment payments payout zahlung zahlungen bezahlt paye regle pagado"
_INCURRED = "incurred ultimate estimate estimated reserve reserves outstanding aufwand schadenaufwand"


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


def stands_in(name: str, role: str) -> bool:
    return key(_stem(name)) in STAND_INS.get(role, "").split()


def suggests(name: str, role: str) -> bool:
    return _has(name, TERMS[role]) or (role == "count" and key(name) in _COUNTS.split())


def may_be(name: str, role: str) -> bool:
    """Whether it may hold this term, unlike "Limit type" or "Paid net of deductible"."""
    return suggests(_stem(name), role) and "%" not in name and not _has(name, _NO_TERM)


def is_plainly(name: str, role: str) -> bool:
    """Whether it names this term and nothing else, unlike "Speed limit" or "Vehicle weight"."""
    words = {word for word in _words(_stem(name)) if not re.fullmatch(CURRENCY, word)}
    is_alone = may_be(name, role) and words <= {*TERMS[role].split(), *_QUALIFIERS.split()}
    return is_alone or (role in EXACT and is_exactly(name, role))


def may_be_status(name: str) -> bool:
    return _has(name, "status state") and not _has(name, "policy account contract payment")


def is_net(name: str) -> bool:
    return _has(name, "net after xs")


def holds(name: str) -> str | None:
    """Whether an amount is "paid" or "incurred", if its name tells. "Paid + reserve" is incurred."""
    if _has(re.sub(r"(?i)(excl|without|before).*", "", name), _INCURRED) or "incurred" in key(name):
        return "incurred"
    return "paid" if _has(name, _PAID) or re.search("(?<!un)paid", key(name)) else None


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
