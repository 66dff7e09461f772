"""CRSP's stock files: long, with codes for what is missing and delistings in a column apart."""

import string

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.notices import notice
from drofolio.datasets import audit
from drofolio.datasets.files.shapes import long
from drofolio.datasets.files.shapes.dated import Dated
from drofolio.datasets.table import Figures
from drofolio.datasets.vocabulary import fields

_RETURNS = ("ret", "mthret", "dlyret", "retx", "mthretx", "dlyretx")
_PRICES = ("prc", "mthprc", "dlyprc", "altprc")
_CODES = (*string.ascii_uppercase, *(f".{c}" for c in string.ascii_uppercase))
_RETURN_CODES = ("-44", "-55", "-66", "-77", "-88", "-99")


def read(table: Dated) -> Figures | None:
    """Returns with any delisting return compounded in, or else prices."""
    headers = [fields.plain(name) for name in table.columns.names]
    known = [header for header in (*_RETURNS, *_PRICES) if header in headers]
    if not (known and {"permno", "lpermno", "dlret", "prc"} & set(headers)):
        return None
    chosen = fields.plain(table.settings.value_column or known[0])
    key = next((headers.index(n) for n in ("permno", "lpermno") if n in headers), None)
    key = long.asset_column(table) if key is None else key
    if chosen not in known or key is None:
        return None
    header = table.columns.names[headers.index(chosen)]
    if table.settings.value_column is None and len(known) > 1:
        notice(f"{table.name}: took CRSP's {header!r}. {audit.option('value', 'NAME')} overrides.")

    def column(name: str) -> Floats:
        if name not in headers:
            return np.full(len(table.days), np.nan)
        missing = (*_CODES, *(_RETURN_CODES if "ret" in name else ("0",)))
        return table.columns.numbers([headers.index(name)], table.settings, missing)[0][:, 0]

    delisting = column("dlretx" if chosen.endswith("x") else "dlret")
    values, ids = column(chosen), table.columns.cells(key).to_numpy()
    if chosen in _PRICES:
        values = _prices(table.name, values, column("cfacpr"))
        last = pd.Series(values).iloc[table.days.argsort(kind="stable")]
        last = last.groupby(ids[last.index]).ffill().sort_index()
        final, units = last.to_numpy() * (1 + delisting), "prices"
    else:
        final = (1 + np.nan_to_num(values)) * (1 + delisting) - 1
        units = "" if (values < -1).any() else "decimal"
    if (delisted := ~np.isnan(delisting)).any():
        values = np.where(delisted, final, values)
        notice(f"{table.name}: compounded in {delisted.sum():,} delisting returns.")
    # A stock with two distributions in a period has the same row twice.
    once = ~pd.DataFrame({"id": ids, "day": table.days, "value": values}).duplicated().to_numpy()
    names, days, wide = long.pivot(table, key, values, once)
    return Figures(days, names, wide, f"CRSP, values in {header!r}", units or None)


def _prices(name: str, written: Floats, factors: Floats) -> Floats:
    if quotes := int((written < 0).sum()):
        notice(
            f"{name}: {quotes:,} negative prices mark the mean of bid and ask, and count as such."
        )
    if np.isnan(factors).all():
        notice(f"{name}: CRSP's prices leave out splits and dividends. RET has both.")
        return np.abs(written)
    return np.abs(written) / factors
