"""What a header or a cell of a side file says, whatever its brackets, currency or language."""

import re
from functools import lru_cache

from drofolio.datasets.vocabulary.fields import ASSET_HEADERS, DATE_HEADERS, PRICES, kind_of, plain

WEIGHT, SHARES, VALUE, PRICE, COST = "weight", "shares", "value", "price", "cost"
DATE, START, END, ADDED, REMOVED = "date", "start", "end", "added", "removed"
SIDE, NAME, ACCOUNT, CURRENCY, OTHER = "side", "name", "account", "currency", "other"
KIND, STATUS = "kind", "status"
DATES = (DATE, START, END)
# What a column holds if a key of `read` names it.
STATED_BY = {key: key for key in (*DATES, ADDED, REMOVED, PRICE, SHARES, VALUE, WEIGHT, CURRENCY)}
STATED_BY |= {"asset": NAME, "amount": VALUE, "kind": KIND, "side": SIDE, "status": STATUS}

# The first that is found in a header, as `plain` writes it, wins.
_MEANINGS = {
    OTHER: "change$|chng|gain|loss|profit|nreali[sz]|basis(?!p)|costprice|averagecost|avgcost|"
    "yield|"
    "notional|accrued|outstanding|dividend|(purchase|entry|buy|avg|average)price|einstand|bookvalue",
    END: "^(end|ending|to|thru|through|until|till|bis|fin|ende|out)(date|dt|datum)?$|enddt|enddate|"
    "exit|expir|lastda|validto|delist|dateto$|dateout|(removal|deletion|leave|left|close|sale|sell|"
    "sold|removed|deleted|dropped)(date|on)|date(of)?(remov|delet|left|sold|drop)|austritt|sortie|salida",
    START: "^(start|from|begin|since|von|ab|debut|inicio|in)(date|dt|datum)?$|startdt|startdate|"
    "entry|entered|firstda|validfrom|datefrom|datein$|(addition|added|inclusion|join|joined|open|"
    "purchase|buy|acquisition)(date|on)|date(of)?(first)?(add|incl|join|purch|acq)|acquired|"
    "kaufdatum|eintritt|entree|entrada",
    DATE: "date(?!d)|datum|^dato$|fecha|^asof|^effective",
    ADDED: "^(add|adds|added|additions?|join(ed|ers?|s)?|inclu(sions?|ded))(ticker|symbol)?s?$|"
    "(ticker|symbol)s?added|^(new|neu|aufnahme|zugang|ajout|alta)$",
    REMOVED: "^(remov(e|es|ed|als?)|delet(e|ed|ions?)|drop(ped|s)?|le(avers?|ft)|exclu(sions?|ded))"
    "(ticker|symbol)?s?$|(ticker|symbol)s?removed|^(old|replaced|entnahme|abgang|retrait|baja)$",
    SIDE: "^(side|action|direction|buysell|longshort|ls|bs|transaction(type)?|tradetype|"
    "richtung|sens)$",
    WEIGHT: "weight|^wgt|^wt$|gewicht|poids|peso|ponder|vaegt|vægt|vikt|weging|alloca|target|"
    "^actual|"
    "percentof|pctof|^of(acc|port|net|total|fund|nav)|^anteil$|权重|比率|вес",
    PRICE: "price|kurs(?!wert|v[aæ]e?rd|verd)|koers(?!waarde)|cours|precio|prezzo|preco",
    COST: "bps|basisp|^costs?$|spread",
    VALUE: "value|mktval|waarde|wert|valeur|valor|vaerdi|værdi|varde|amount|betrag|montant|importe|"
    "^total|balance|saldo|市值|評価額|стоимость",
    SHARES: "shares|quantit|qty|^units|aantal|antal|anzahl|stuck|stk|bestand|cantidad|titulos|"
    "quantidade|"
    "ilosc|nominal|^positions?$|^pos$|数量|股数|株数|количество",
    CURRENCY: "currency|ccy|wahrung|devise|valuta|moneda",
    ACCOUNT: "^account|^acct|konto|depot|compte|cuenta",
    KIND: "^(asset|security|instrument|holding|investment)(class|type|category)$",
    NAME: "ticker|symbo|isin|descri|product|name$|^member|constituent",
}
_SIGNS = dict.fromkeys(
    (
        "long",
        "l",
        "buy",
        "b",
        "bought",
        "bot",
        "purchase",
        "kauf",
        "achat",
        "compra",
        "koop",
        "buytocover",
        "buytoopen",
        "buytoclose",
        "cover",
    ),
    1,
)
_SIGNS |= dict.fromkeys(
    (
        "short",
        "s",
        "sell",
        "sold",
        "sld",
        "sale",
        "verkauf",
        "vente",
        "venta",
        "verkoop",
        "sellshort",
        "shortsell",
        "selltoopen",
        "selltoclose",
    ),
    -1,
)
POSITIONS = ("long", "short", "l", "s")
_CASH = re.compile(
    r"\bcash\b|money market|\bsweep\b|pending activity|liquidit|liquidez|likvid|kontant|"
    r"bargeld|guthaben|"
    r"especes|espèces|efectivo|geldmarkt|verrechnungs|margin (balance|loan)|现金|現金|^(us|u\.s\.|"
    r"canadian|australian) dollars?$|"
    r"^euros?$|"
    r"^(pound|british pound|sterling|pound sterling|japanese yen|swiss franc)$|\*\*$",
    re.IGNORECASE,
)
_CURRENCY = re.compile(
    r"USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|HKD|SGD|CNY|INR|BRL|ZAR|KRW|MXN|"
    r"CZK|HUF|ILS|TWD|THB|IDR|MYR|RON|ISK|CNH|AED|SAR|CLP|BGN|RUB"
)
_TOTAL = re.compile(
    r"(account|grand|portfolio|sub|net|positions?)? ?totals?\b.{0,30}|sum|summe|gesamt\w*|totaal|"
    r"totale|i alt|合计|合計|итого",
    re.IGNORECASE,
)


@lru_cache(maxsize=2**12)
def meaning(header: str) -> str | None:
    """What a column holds, by its header."""
    word = plain(header)
    if word in DATE_HEADERS:
        return DATE
    if word in ASSET_HEADERS:
        return NAME
    if kind_of(header) in PRICES:
        return PRICE
    bare = plain(re.sub(r"[(\[].*?[)\]]", "", header))
    for text in (bare, word):
        if found := next(
            (kind for kind, words in _MEANINGS.items() if re.search(words, text)), None
        ):
            return found
    return WEIGHT if header.strip() == "%" else None


def in_percent(header: str) -> bool:
    return bool(re.search(r"%|percent|\bpct\b|_pct|pct_|prozent", header, re.IGNORECASE))


def multiple(header: str) -> float:
    """What one unit of a column of money is, as in "Value ($000)"."""
    if re.search(r"\bmillions?\b|\b(mn|mio)\b|[$€£] ?mm?\b", header, re.IGNORECASE):
        return 1e6
    return 1e3 if re.search(r"(?<!\d)1?,?000s?\b|thousand|[$€£] ?k\b", header, re.IGNORECASE) else 1


def sign_of(cell: str) -> int:
    """1 for a long or a purchase, -1 for a short or a sale, and otherwise 0."""
    return _SIGNS.get(plain(cell), 0)


def is_cash_summary(cell: str) -> bool:
    """Whether a row says again, or in part, what another row of cash does."""
    return bool(re.search("available|buying power|withdraw|settled|verfügbar", cell, re.IGNORECASE))


def is_cash(cell: str) -> bool:
    return bool(_CASH.search(cell))


def is_currency(cell: str) -> bool:
    return bool(_CURRENCY.fullmatch(cell))


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def currency_in(header: str) -> str | None:
    """The code of a currency that a header states, as "Amount (JPY)" does."""
    return next(filter(is_currency, re.findall("[A-Za-z]+", header)), None)


def is_symbol(header: str) -> bool:
    """Whether a column of names holds short codes, rather than descriptions."""
    return bool(re.search("symbo|ticker|isin|^asset$", plain(header)))
