"""What vendors call an instrument's fields, and the columns that hold dates and assets."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

ADJUSTED, CLOSE, PRICE, OPEN, HIGH, LOW = "adjusted", "close", "price", "open", "high", "low"
QUOTE, RETURN, OTHER = "quote", "return", "other"
# The fields that can serve as the price, best first.
PRICES = (ADJUSTED, CLOSE, PRICE)
LEVELS = (*PRICES, OPEN, HIGH, LOW, QUOTE)

# English, then German, French, Spanish, Portuguese, Italian, Dutch, Polish, Russian, Chinese,
# Japanese and Korean, all as `plain` writes them.
_WORDS = {
    ADJUSTED: """adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice
        adjustedclosingprice totalreturnindex totreturnindexgrossdvds cierreajustado
        fechamentoajustado 复权收盘价 调整后收盘价 調整後終値 終値調整値 수정종가""",
    CLOSE: """close closelast closeprice closingprice closing priceclose pxlast pxclose settle
        settlement schluss schlusskurs cloture fermeture cierre fechamento chiusura slot slotkoers
        zamkniecie закрытие 收盘 收盘价 收盤 收盤價 終値 종가""",
    PRICE: """price prc last lastprice ltp nav mid midprice pxmid kurs zuletzt letzter preis cours
        dernier prix precio ultimo preco cotacao prezzo koers laatste ostatnio цена 最新价 价格
        单位净值 株価 基準価額 현재가""",
    OPEN: """open openprice opening openingprice priceopen pxopen eroffnung eroffnungskurs erster
        ouverture ouv apertura abertura otwarcie откр открытие 开盘 开盘价 開盤 開盤價 始値 시가""",
    HIGH: """high highprice pricehigh pxhigh max maximum hoch tageshoch hochst plushaut haut maximo
        maxima massimo hoog najwyzszy макс максимум 最高 最高价 最高價 高値 고가""",
    LOW: """low lowprice pricelow pxlow min minimum tief tagestief tiefst plusbas bas minimo minima
        laag najnizszy мин минимум 最低 最低价 最低價 安値 저가""",
    QUOTE: """bid ask offer pxbid pxask bidprice askprice vwap wap average avg averageprice avgprice
        weightedprice prevclose previousclose preclose adjopen adjhigh adjlow 前收盘 昨收 均价""",
    RETURN: "return returns ret totalreturn dailyreturn rendite rendement 收益率",
    OTHER: """volume vol pxvolume totalvolume adjvolume quotevolume sharestraded turnover amount
        trades tradecount nooftrades openint openinterest marketcap mktcap mcap marketvalue
        marketcapitalization sharesoutstanding shrout change chg pctchange changepct pctchg
        percentchange changepercent stocksplits volumen umsatz
        stucke stuck veranderung variation var variacion variacao variazione wolumen объем изм
        成交量 成交额 成交金额 涨跌幅 涨跌额 换手率 总市值 流通市值 出来高 売買高 売買代金 前日比
        거래량 변동""",
}

# An identifier that never changes comes before a ticker, which can.
ASSET_HEADERS = (
    *("permno", "lpermno", "asset", "ticker", "symbol", "id", "isin", "security", "name"),
    *("gvkey", "cusip", "sedol", "ric", "tic", "tscode", "code", "instrument", "stock"),
    *("股票代码", "证券代码", "代码", "銘柄コード", "コード", "名称", "銘柄名"),
)
CURRENCY_HEADERS = ("currency", "ccy", "curcd", "curcdd", "wahrung", "devise", "moneda")
DATE_HEADERS = (
    *("date", "dates", "datetime", "time", "timestamp", "period", "month", "caldt", "sasdate"),
    *("day", "quarter", "yyyymm", "yyyyq", "unix", "opentime", "tradedate", "observationdate"),
    *("mthcaldt", "dlycaldt", "datum", "dato", "fecha", "data", "дата", "日期", "日付", "날짜"),
)

_BARE_INDICATORS = (
    "ma",
    "sma",
    "ema",
    "wma",
    "rsi",
    "atr",
    "adx",
    "obv",
    "cci",
    "signal",
    "histogram",
)
_INDICATOR = re.compile(
    r"mov(ing)? ?av|\b[sew]mavg|\bmavg|bollinger|\bmacd|stochastic|gleitender|\bvolume ma\b|"
    r"\b(boll|bb) ?(upper|lower|mid|ma\b|\d)|\b(upper|lower) (band|bb)\b|"
    r"\b([sewd]?ma|rsi|atr|adx|cci) ?\d{1,3} ?d?\b|\b\d{1,3} ?(d|day|w|week)? ?[sewd]?ma\b"
)
_DIVIDENDS = (
    *("dividend", "dividends", "div", "dividende", "exdividend", "dividendamount", "divamount"),
    *("divamt", "divcash", "cashdividend", "cashdividends", "dividendpershare"),
    *("dividendspershare", "distribution", "distributions", "ausschuttung", "capitalgains"),
)
_SPLITS = ("split", "splits", "splitratio", "splitfactor", "splitcoefficient", "stocksplits")
_VOLUMES = (
    "volume",
    "vol",
    "pxvolume",
    "totalvolume",
    "sharestraded",
    "volumen",
    "stucke",
    "stuck",
    "wolumen",
    "объем",
    "成交量",
    "出来高",
    "売買高",
    "거래량",
    "adjvolume",
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_UNIT = re.compile(r"\s*[(（\[][^)）\]]*[)）\]]\s*$")


class Field(NamedTuple):
    """What a header holds, and what is left of it, which names the instrument or is empty."""

    kind: str
    instrument: str
    word: str


@lru_cache(maxsize=2**14)
def plain(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    parts = unicodedata.normalize("NFKD", header.casefold())
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))
    return re.sub(r"[\W_]", "", bare)


_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_KINDS |= dict.fromkeys((*_DIVIDENDS, *_SPLITS), OTHER)
_FOREIGN = [word for word in (*_KINDS, *DATE_HEADERS) if not word.isascii()]


@lru_cache(maxsize=2**14)
def field_of(header: str) -> Field | None:
    """The field that a header names, alone or before or after an instrument."""
    if kind := _KINDS.get(plain(header)):
        return Field(kind, "", plain(header))
    words = list(_WORD.finditer(header)) if len(header) < 100 else []
    # The longest reading wins, so that "SPY Adj Close" is not the close of "SPY Adj".
    cuts = [(header[w.start() :], header[: w.start()]) for w in words[1:]]
    cuts += [(header[: w.end()], header[w.end() :]) for w in words[:-1]]
    for field, rest in sorted(cuts, key=lambda cut: -len(plain(cut[0]))):
        if kind := _KINDS.get(plain(field)):
            # Alpha Vantage numbers its fields, as in "4. close".
            instrument = "" if re.fullmatch(r"\d[a-z]?\. ", rest) else rest.strip(" ._-:/|,()[]'")
            return Field(kind, instrument, plain(field))
    bare = _UNIT.sub("", header)
    return field_of(bare) if bare != header else None


@lru_cache(maxsize=2**14)
def kind_of(header: str) -> str | None:
    """The kind of a header that names a field and nothing else, but perhaps its unit."""
    known = _KINDS.get(plain(header)) or _KINDS.get(_word_of(header))
    return known or (OTHER if is_indicator(header) or plain(header) in _BARE_INDICATORS else None)


def is_indicator(header: str) -> bool:
    """Whether a header names a moving average or the like. MA and RSI alone may be tickers."""
    return len(header) < 100 and bool(_INDICATOR.search(re.sub(r"[\W_]+", " ", header.casefold())))


def is_dividend(header: str) -> bool:
    return _word_of(header) in _DIVIDENDS


def is_split(header: str) -> bool:
    """Whether a header names the new shares for each old one."""
    return _word_of(header) in _SPLITS


def is_volume(header: str) -> bool:
    """Whether a header names the units traded."""
    return _word_of(header) in _VOLUMES


@lru_cache(maxsize=2**14)
def _word_of(header: str) -> str:
    return plain(re.sub(r"^\d[a-z]?\. ", "", _UNIT.sub("", header)))


def knows_a_word(text: str) -> bool:
    """Whether text holds a field's name in another script than Latin."""
    text = text.casefold()
    return any(word in text for word in _FOREIGN)
