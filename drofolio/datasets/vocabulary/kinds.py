"""What a row of a broker's activity is, by the words in which brokers describe it."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

DEPOSIT, WITHDRAWAL = "deposit", "withdrawal"
# Money that crosses the account's border, in the direction that its sign gives.
TRANSFER = "transfer"
FLOWS = (DEPOSIT, WITHDRAWAL, TRANSFER)
TRADE, DIVIDEND, INTEREST, FEE, TAX = "trade", "dividend", "interest payment", "fee", "tax payment"
INTERNAL, CANCELLED = "internal movement", "cancelled or pending row"

# A cell that is one of these and no more. Robinhood's codes are among them.
_WHOLE = {
    DEPOSIT: "in|credit|cr|haben|inflow|subscription|receipt|investment|funding|add|added|dep",
    WITHDRAWAL: "out|debit|dr|soll|outflow|redemption|removal|drawdown|wd|wdl",
    TRANSFER: "ach|rtp|dcf|xent|xent cc|flow|cash flow|cashflow",
    TRADE: "b|s|bot|sld|bto|btc|sto|stc|oexp|oasgn|oexcs",
    DIVIDEND: "cdiv|mdiv|sdiv|dvd|lcap|scap",
    INTEREST: "int|mint|slip",
    FEE: "gold|afee|dfee",
    TAX: "dtax",
    INTERNAL: "spl|spr|soff|mrgs|mrgc|sxch|cil|conv",
}
# Phrases that settle a row's kind, whatever its other words suggest.
_PHRASES = {
    WITHDRAWAL: "debit card purchase|card (debit|purchase)|bill ?pay(ment)?|cash advance|"
    "(normal|early|partial|total|ira|premature|required minimum) distr[a-z]*",
    DEPOSIT: "deposit by debit card|debit card (deposit|payment|top up)|card (payment|top up)",
    INTERNAL: "sweep|core account|reservation|money market fund conversion|geldmarktfonds|"
    "(prelievo|credito|debito) fx|de divisa|operation de change",
}
_WORDS = {
    TRADE: "buy|bought|sell|sold|sale|purchased?|trade|reinvest[a-z]*|assign(ed|ment)|exercised?|"
    "expir(ed|ation)|(ver)?kauf|(ver)?koop|achat|vente|compra|venta|acquisto|vendita",
    DIVIDEND: "div|dividend[a-z]*|cap(ital)? gains?|in lieu|(fund|income) distribution|"
    "return of capital|ausschuttung|capital return",
    INTEREST: "interest|coupon|zins[a-z]*|rente|interets?|interes(es)?|lending|cashback",
    FEE: "fees?|commissions?|charges?|costs?|[a-z]*kosten|[a-z]*gebuhr(en)?|frais|comision",
    TAX: "tax(es)?|withholding|stamp duty|[a-z]*steuer|[a-z]*belasting|impots?|nra",
    INTERNAL: "split|merger|spin ?off|(name|symbol|product|isin) change|corporate action|"
    "fx (credit|debit|withdrawal|translation)|forex|currency (conversion|exchange)|"
    "valuta (cred|deb)itering|wahrungswechsel|(full|cash) redemption|redemption payout",
    WITHDRAWAL: "withdr[a-z]*|disbursement|removal|auszahlung|entnahme|retrait|terugstorting|"
    "opname|levantamento|retirada|retiro|prelievo|uttag|direct debit|che(ck|que) "
    "paid|(cash|money|paid) out|(transfer|wire|funds?|ach|eft)( funds)? "
    "(out|sent|paid|withdrawn|outgoing)|outgoing",
    DEPOSIT: "deposit(s|ed|o)?|contributions?|top ?up|einzahlung|einlage|storting|depot|ingreso|"
    "versement|versamento|insattning|rollover|(cash|money|paid) in|incoming|"
    "(transfer|wire|funds?|ach|eft|che(ck|que))( funds)? (in|received|incoming)",
    TRANSFER: "transfers?|wire|ach|eft|moneylink|sepa|uberweisung|virement|overboeking",
}
# These may or may not cross the account's border, so only the user can say.
_DOUBTFUL = re.compile(r"\b(journal[a-z]*|internal|in kind|(security|share|stock) transfer)\b")
_VOID = (
    "cancell?ed|canceled|failed|rejected|declined|denied|void(ed)?|returned|storniert|annule|"
    "unsuccessful"
)
_DONE = re.compile(
    "(completed?|settled|executed|filled|done|success(ful)?|succeeded|processed|posted|cleared|ok|"
    "confirmed|booked|paid|received|sent|approved|finished|ausgefuhrt|gebucht|abgeschlossen)?"
)
_NOT_DONE = re.compile(f"{_VOID}|reversed|expired|pending|scheduled|processing|requested|open")

# What the headers of an activity export say, as `plain` writes them without their brackets.
KIND_HEADERS = re.compile(
    "(transaction|activity|trans|txn|entry|flow|cashflow|movement|operation)?"
    "(type|kind|code|action|activity|category|direction|typ|art)|transaction|operation|event|"
    "buchungsart|umsatzart|vorgang|inout|drcr|debitcredit|creditdebit|side"
)
DESCRIPTION_HEADERS = re.compile(
    "(transaction)?(description|details?|narrative|particulars|text)|omschrijving|beschreibung|"
    "buchungstext|descripcion|descrizione|descricao|libelle"
)
REMARK_HEADERS = re.compile(
    "(note|memo|remark|comment|reference|ref|reason|purpose|label|source|who|client|investor|payee|"
    "from|to|bank|method|tag|bemerkung|kommentar|notiz|verwendungszweck)s?|.*id|.*number|time|tijd|"
    "uhrzeit|heure|hora|instrument|security|investment.*|fund|portfolio"
)
STATUS_HEADERS = re.compile("(transaction|payment|transfer)?(status|state)")
# The best comes first.
AMOUNT_HEADERS = (
    re.compile("net(amount|cash|value|flow)?|amountnet"),
    re.compile(
        "(cash|transaction|total)?(amount|flow)|betrag|bedrag|montant|importe|importo|umsatz"
    ),
    re.compile("total|change|mutatie|anderung|variacion|variazione|mouvements|value|wert"),
)
NO_AMOUNT_HEADERS = re.compile(
    "balance|saldo|solde|price|quantity|qty|shares|units|fee|commission|tax|rate$|^fx$|accrued|"
    "id$|number|^no$|^ref|account"
)
LATER_DATE_HEADERS = re.compile("settle|process|value|valuta|post|clear|wertstellung|report")
# Brokers whose dates do not show their order, each known by some of its headers.
DATE_ORDERS = {
    ("rundate", "action"): "mdy",  # Fidelity
    ("action", "feescomm"): "mdy",  # Schwab
    ("transactiontype", "investmentname"): "mdy",  # Vanguard
    ("activitydate", "transcode"): "mdy",  # Robinhood
    ("product", "isin", "fx"): "dmy",  # Degiro
    ("produkt", "isin", "fx"): "dmy",
}


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> str | None:
    """Return what a row with this kind or description is, or None if that is not certain."""
    text = _spaced(cell)
    if whole := _first(_WHOLE, text, re.fullmatch):
        return whole
    found = {
        kind: match
        for kind, pattern in _WORDS.items()
        if (match := re.search(rf"\b({pattern})\b", text))
    }
    first = min(found, key=lambda kind: (found[kind].start(), -found[kind].end()), default=None)
    inside = first is not None and first not in FLOWS
    # What follows a trade's or a dividend's first words is the name of a security.
    if (
        inside
        and first in (TRADE, DIVIDEND)
        and text.removeprefix("you ").startswith(found[first][0])
    ):
        return None if first == DIVIDEND and WITHDRAWAL in found else first
    if phrase := _first({kind: rf"\b({p})\b" for kind, p in _PHRASES.items()}, text, re.search):
        return phrase
    if first is None or inside:
        return None if first == INTEREST and WITHDRAWAL in found else first
    return _kind_of_flow(text, found)


def _kind_of_flow(text: str, found: dict[str, re.Match[str]]) -> str | None:
    """The text starts as a flow does, as "Wire fee" and "Deposit cancelled" do too."""
    others = [kind for kind in found if kind not in FLOWS]
    for kind in others:
        if kind in (FEE, TAX, INTEREST) and found[kind].end() == len(text) and text.count(" ") < 4:
            return kind
    if others or _DOUBTFUL.search(text) or re.search(rf"\b({_VOID})\b", text):
        return None
    directions = [kind for kind in (DEPOSIT, WITHDRAWAL) if kind in found]
    return directions[0] if len(directions) == 1 else TRANSFER


def took_place(status: str) -> bool | None:
    """Return whether a row with this status moved any money, or None if that is not known."""
    if _DONE.fullmatch(text := _spaced(status)):
        return True
    return False if _NOT_DONE.match(text) else None


def _first(patterns: dict[str, str], text: str, test: Callable[[str, str], Any]) -> str | None:
    return next((kind for kind, pattern in patterns.items() if test(pattern, text)), None)


def _spaced(cell: str) -> str:
    """The words of a cell in lower case, without accents. "TransferIn" is two words."""
    cell = re.sub("(?<=[a-z])(?=(In|Out)$)", " ", cell)
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", cell.casefold()))
    return " ".join(re.findall(r"[^\W_]+", bare))


def is_doubtful(cell: str) -> bool:
    """Whether a kind says that no description beside it can settle the row."""
    return bool(_DOUBTFUL.search(_spaced(cell)))


def is_void(status: str) -> bool:
    """Whether a status says that its row was cancelled."""
    return bool(re.fullmatch(_VOID, _spaced(status)))
