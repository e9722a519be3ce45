"""The signs and codes that may stand beside an amount."""

import locale
import re
from collections.abc import Iterable
from functools import lru_cache

# ISO 4217, with the main currencies that the euro replaced.
_CODES = """
AED ALL AMD AOA ARS ATS AUD AZN BAM BBD BDT BEF BGN BHD BMD BND BOB BRL BSD BWP BYN CAD CDF CHF CLP CNY
COP CRC CZK DEM DKK DOP DZD EGP ESP ETB EUR FIM FJD FRF GBP GEL GHS GMD GTQ HKD HNL HRK HUF IDR IEP ILS
INR IQD IRR ISK ITL JMD JOD JPY KES KHR KRW KWD KYD KZT LBP LKR LSL LYD MAD MDL MGA MKD MMK MNT MOP MUR
MWK MXN MYR MZN NAD NGN NIO NLG NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PTE PYG QAR RON RSD RUB RWF SAR
SCR SDG SEK SGD SZL THB TND TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND XAF XCD XOF XPF ZAR ZMW ZWG
"""
# What each sign or local abbreviation may stand for.
_MEANINGS = """
$=USD,AUD,CAD,NZD,SGD,HKD,TWD,MXN,ARS,CLP,COP,BMD US$=USD A$=AUD C$=CAD R$=BRL €=EUR EURO=EUR EUROS=EUR
£=GBP,EGP ¥=JPY,CNY 円=JPY 元=CNY,TWD RMB=CNY ₩=KRW 원=KRW ₹=INR RS=INR,PKR,LKR,NPR,MUR
KR=DKK,NOK,SEK,ISK DKR=DKK NKR=NOK SKR=SEK FR=CHF SFR=CHF ZŁ=PLN KČ=CZK FT=HUF LEI=RON,MDL TL=TRY
РУБ=RUB ГРН=UAH R=ZAR RM=MYR RP=IDR KSH=KES GH₵=GHS
"""
_SIGNS = dict(meaning.split("=") for meaning in _MEANINGS.split())
_WORDS = "|".join(map(re.escape, [*_CODES.split(), *_SIGNS]))
# The letters of HK$ name a country, and those of k€ and M$ a scale.
CURRENCY = rf"(?i:(?!(?:[KMBT]|M[MND]|BN)[^A-Z])[A-Z]{{0,2}}[$¢-¥֏؋৳฿៛\u20a0-\u20c0]|(?:{_WORDS})\.?)"


def are_one_currency(signs: Iterable[str]) -> bool:
    keys = [sign.upper().rstrip(".") for sign in signs]
    return not keys or bool(set.intersection(*(set(_SIGNS.get(key, key).split(",")) for key in keys)))


def sign_among(text: str) -> str:
    """The currency in a number as it is shown, or "" if it has none."""
    return next(
        (word for word in re.findall(r"[^\s\d#?.,'()+;@-]+", text) if re.fullmatch(CURRENCY, word)), ""
    )


@lru_cache(1024)
def sign_in_format(code: str) -> str:
    """The currency that a spreadsheet's number format shows, or "" if it shows none."""
    if not (stated := re.search(r"\[\$([^]-]+)-?([^]]*)]", code)):
        return sign_among(re.sub(r'\[[^]]*]|[_*].|["\\]|(?i:general)', "", code))
    sign, language = stated.groups()  # [$$-1009] and [$$-en-CA] are Canadian dollars
    if re.fullmatch("[0-9A-Fa-f]+", language):
        language = locale.windows_locale.get(int(language, 16) & 0xFFFF, "")
    meanings = _SIGNS.get(sign.upper().rstrip("."), "").split(",")
    local = [meaning for meaning in meanings if len(meanings) > 1 and meaning[:2] == language[-2:]]
    return local[0] if local else sign_among(sign)
