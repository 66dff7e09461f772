"""Which pair of currencies a series of rates is, by the name that its publisher gives it."""

import re

from drofolio.datasets.vocabulary.words import is_currency

# A currency, and the one in which its price is quoted: ("EUR", "USD") is dollars for a euro.
Pair = tuple[str, str]

HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}
# FRED's DEXJPUS is yen for a dollar. EX and AEX in place of DEX are monthly and yearly averages.
_FRED = {
    "US": "USD",
    "EU": "EUR",
    "UK": "GBP",
    "JP": "JPY",
    "CA": "CAD",
    "SZ": "CHF",
    "CH": "CNY",
    "AL": "AUD",
    "NZ": "NZD",
    "MX": "MXN",
    "KO": "KRW",
    "IN": "INR",
    "BZ": "BRL",
    "SD": "SEK",
    "NO": "NOK",
    "DN": "DKK",
    "HK": "HKD",
    "SI": "SGD",
    "SF": "ZAR",
    "TA": "TWD",
    "TH": "THB",
    "MA": "MYR",
    "SL": "LKR",
}
# The Bank of England's XUDLJYS is yen for a pound sterling, and XUDLJYD yen for a dollar.
_BANK_OF_ENGLAND = {
    "US": "USD",
    "GB": "GBP",
    "ER": "EUR",
    "JY": "JPY",
    "SF": "CHF",
    "CD": "CAD",
    "AD": "AUD",
    "ND": "NZD",
    "SK": "SEK",
    "NK": "NOK",
    "DK": "DKK",
    "HD": "HKD",
    "SG": "SGD",
    "ZR": "ZAR",
}
_CODE = "GBp|ZAc|[A-Za-z]{3}"
_WRITTEN = re.compile(rf"({_CODE})[-/_. ]?({_CODE})(?:=[Xx]?| (?i:curncy))?")
_AT_THE_START = re.compile(rf"({_CODE})[-/_. ]?({_CODE})(?![A-Za-z])")
_AVERAGED = re.compile(r"^A?EX[A-Z]{4}$|\bXU[MQA]A[A-Z]{3}\b|\b[MQA]\.[A-Z]{3}\.EUR\.SP00\.A")


def pair_of(name: str) -> Pair | None:
    """Return the pair that a column's header or a file's name stands for, if it is known."""
    upper = (name := name.strip()).upper()
    found = re.match(r"(?:DEX|A?EX)([A-Z]{2})([A-Z]{2})\b", upper)
    if found and found[1] in _FRED and found[2] in _FRED:
        return _FRED[found[2]], _FRED[found[1]]
    found = re.search(r"\bXU[DMQA][LA]([A-Z]{2})([SD])\b", upper)
    if found and found[1] in _BANK_OF_ENGLAND:
        return "GBP" if found[2] == "S" else "USD", _BANK_OF_ENGLAND[found[1]]
    if found := re.search(r"\b([A-Z]{3})\.([A-Z]{3})\.SP00\b", upper):  # The ECB's data portal.
        return found[2], found[1]
    if found := re.match(r"([A-Z]{3})=X\b", upper):  # At Yahoo, JPY=X is yen for a dollar.
        return "USD", found[1]
    if found := _WRITTEN.fullmatch(name) or _AT_THE_START.match(name):
        first, second = code_of(found[1]), code_of(found[2])
        known = sum(map(is_currency, (first, second)))
        # Any word of six letters would pass, so at least one half must be a known currency.
        if known == 2 or (found.re is _WRITTEN and (known or name.isupper())):
            return first, second
    return None


def code_of(text: str) -> str:
    """Return a currency's code in capitals, unless its case says that it is pence or cents."""
    return text if text in HUNDREDTHS else text.upper()


def is_average(name: str) -> bool:
    """Whether a series is its publisher's average over each month, quarter or year."""
    return bool(_AVERAGED.search(name.strip().upper()))


def are_ecb_rates(file: str, names: tuple[str, ...]) -> bool:
    """Whether columns headed by bare codes are the ECB's, which are units for one euro."""
    in_its_order = names[:2] == ("USD", "JPY") and bool({"BGN", "CYP", "CZK"} & {*names[2:4]})
    return "EUR" not in names and (in_its_order or bool(re.search("eurofxref|ecb", file.lower())))
