"""Deposits and withdrawals, from a plain list of them or from a broker's whole activity."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files.side import activity
from drofolio.datasets.files.side.activity import bare
from drofolio.datasets.files.side.finding import grid_of, table_in
from drofolio.datasets.files.side.records import Names, Records
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings
from drofolio.datasets.vocabulary import kinds, words
from drofolio.datasets.vocabulary.kinds import DEPOSIT, FLOWS, WITHDRAWAL
from drofolio.datasets.zones import Zone

# Schwab writes a row that was booked late as "02/18/2020 as of 02/14/2020".
_AS_OF = re.compile(r"^\S*\d\s+as of\s+(?=\d)", re.IGNORECASE)

_TIME = re.compile(r"(?<=\d\d);[\d:]{6,8}$")
_CODED = re.compile(r"(?:([A-Z]{3}) |(?=.* [A-Z]{3}$))([-+]?\d[\d.,]*)(?: ([A-Z]{3}))?")


@dataclass(frozen=True)
class Flows:
    """Each flow's date, its amount, and its currency, which is "" where the file states none."""

    days: Days
    amounts: Floats
    currencies: list[str]


def read_flows(source: Any, settings: DataSettings, zone: Zone, name: str) -> Flows:
    """Return the rows that are known to be deposits or withdrawals, and audit all the others."""
    nothing = Names(())  # An activity export need not name any asset of the data.
    table = table_in(grid_of(source, settings, nothing), nothing, settings, name, _of_flows)
    table = _without_summaries(_with_plain_cells(table))
    if not (dated := table.date_columns()):
        raise InputError(
            f"it has no column of dates that is known. Name one, as in {table.option('date', 0)}, "
            "with dates such as 2020-01-31."
        )
    table = table.without([_is_total(row, dated) for row in table.rows], "a total")
    columns = _amount_columns(table, settings.value_column)
    money = _money(table, columns)
    found = activity.kinds_of_rows(table, money, [*dated, *columns])
    is_flow = np.isin(found, (*FLOWS, activity.PLAIN))
    for kind in set(found) - {*FLOWS, activity.PLAIN}:
        table.without(np.array(found) == kind, kind)
    if not is_flow.any():
        raise InputError(
            f"it lists only trades, income, fees and the like: {_left_out(found)}. If some of them "
            f"are deposits, say how their kinds start, as in {audit.option('deposit', 'WORDS')}."
        )
    flows, own = (
        table.only(is_flow),
        [kind for kind, kept in zip(found, is_flow, strict=True) if kept],
    )
    if (empty := np.isnan(money[is_flow])).any():
        raise InputError(
            f"row {flows.lines[empty.argmax()]} has no amount. Write one, below 0 for a withdrawal."
        )
    amounts = money[is_flow] if columns[1:] else activity.signed(flows, money[is_flow], own)
    if set(own) == {DEPOSIT} and (amounts < 0).all():
        warn(f"{name}: all its deposits are below 0, so they were taken as withdrawals.")
    days = _days(table, is_flow, dated, settings, zone)
    taken = Flows(days, amounts, flows.currencies(columns[0]))
    _record(taken, flows, found)
    return taken


def _of_flows(tables: list[Records], _: Names) -> list[Records]:
    """A statement's section of deposits, or else its table of dated rows."""
    for is_better in (
        activity.is_section_of_flows,
        lambda table: _with_plain_cells(table).date_columns(),
        lambda table: any(kinds.KIND_HEADERS.fullmatch(bare(name)) for name in table.header),
        lambda table: any(kinds.kind_of(c) in FLOWS for row in table.rows[:2000] for c in row),
    ):
        tables = [table for table in tables if is_better(table)] or tables
    first, *others = sorted(tables, key=lambda table: -len(table.rows))
    for other in (other for other in others if other.date_columns() and any(other.header)):
        warn(
            f"The cash flows are those of the table from row {first.lines[0]}. The one from row "
            f"{other.lines[0]} was left out, and may hold more. To take it instead, add "
            f"{audit.option('header', other.lines[0] - 1)}."
        )
    return [first, *others]


def _with_plain_cells(table: Records) -> Records:
    """Return the table with bare dates, and with a code such as that in "USD 100" set apart."""
    rows = [[_TIME.sub("", _AS_OF.sub("", cell)) for cell in row] for row in table.rows]
    header = list(table.header)
    for j, name in enumerate(table.header):
        found = [_CODED.fullmatch(row[j]) for row in rows]
        if any(found) and all(words.is_currency(match[1] or match[3]) for match in found if match):
            header.append(f"Currency ({name})")
            for row, match in zip(rows, found, strict=True):
                row.append(match[1] or match[3] if match else "")
                row[j] = match[2] if match else row[j]
    return replace(table, header=header, rows=rows)


def _without_summaries(table: Records) -> Records:
    """Interactive Brokers may list each flow twice, in detail and as a summary."""
    for j in range(len(table.header)):
        if {"detail", "summary"} <= set(cells := [cell.casefold() for cell in table.cells(j)]):
            return table.without([cell == "summary" for cell in cells], "a summary of other rows")
    return table


def _is_total(row: list[str], dated: list[int]) -> bool:
    """A dated row may be about a fund whose name starts with "Total"."""
    if not any(read_date(row[j]) for j in dated):
        return any(words.is_total(cell) or cell.casefold().endswith(" total") for cell in row)
    return any(words.is_total(cell) and " " not in cell for cell in row[:2])


def _amount_columns(table: Records, header: str | None) -> list[int]:
    """The column of amounts, or one of money paid in and one of money paid out."""
    if chosen := table.picked(header, "amount", "value"):
        return chosen
    numeric = [j for j in table.number_columns() if j not in table.stated.values()]
    names = {j: bare(_heading(table, j)) for j in numeric}
    by_direction = {
        kind: [
            j
            for j in numeric
            if kinds.kind_of(re.sub("(?i)amount|[(].*", "", table.header[j])) == kind
        ]
        for kind in (DEPOSIT, WITHDRAWAL)
    }
    if all(len(each) == 1 for each in by_direction.values()):
        return [*by_direction[DEPOSIT], *by_direction[WITHDRAWAL]]
    possible = [j for j in numeric if not kinds.NO_AMOUNT_HEADERS.search(names[j])]
    for pattern in kinds.AMOUNT_HEADERS:
        if found := [j for j in possible if pattern.fullmatch(names[j])]:
            possible = found
            break
    if len(possible) == 1 or len(possible := possible or numeric) == 1:
        return possible
    if possible:
        raise table.several(possible, "amount", "the amount")
    last = len(table.header) - 1
    raise InputError(f"it has no amount. Name its column, as in {table.option('amount', last)}.")


def _heading(table: Records, j: int) -> str:
    """Degiro heads the currency of each amount, and leaves the amount beside it unheaded."""
    after_code = j > 0 and not table.header[j] and table.mostly(j - 1, words.is_currency)
    return table.header[j - 1] if after_code else table.header[j]


def _money(table: Records, columns: list[int]) -> Floats:
    found = []
    for j in columns:
        audit.mark_column(j, "amount")
        values = table.numbers(j)[0] * table.multiple(j)
        leaves = j in columns[1:] or kinds.kind_of(bare(table.header[j])) == WITHDRAWAL
        found.append(-np.abs(values) if leaves else values)
    return np.where(np.isnan(found).all(axis=0), np.nan, np.nansum(found, axis=0))


def _days(
    table: Records, is_flow: np.ndarray, dated: list[int], settings: DataSettings, zone: Zone
) -> Days:
    """The date on which each flow was booked, rather than the one on which it settled."""
    flows = table.only(is_flow)
    complete = [j for j in dated if all(flows.cells(j))] or dated
    best = [j for j in complete if not kinds.LATER_DATE_HEADERS.search(bare(table.header[j]))]
    best = best or complete
    if len({tuple(flows.cells(j)) for j in best}) > 1:
        raise table.several(best, "date", "the date")
    audit.mark_column(j := best[0], "date")
    headers = set(map(bare, table.header))
    orders = (order for known, order in kinds.DATE_ORDERS.items() if headers.issuperset(known))
    settings = replace(settings, date_order=next(orders, settings.date_order))
    # The other rows' dates help to show whether the day or the month comes first.
    telling = is_flow | np.array([bool(read_date(cell)) for cell in table.cells(j)])
    days: Days = table.only(telling).days(j, settings, zone)[is_flow[telling]]
    return days


def _record(taken: Flows, table: Records, found: list[str]) -> None:
    account, parts = audit.current(), []
    for noun, rows in ((DEPOSIT, taken.amounts >= 0), (WITHDRAWAL, taken.amounts < 0)):
        audit.mark_rows(table.only(rows).lines, f"{audit.USED}: {noun}")
        sums = pd.Series(np.abs(taken.amounts)).loc[rows].groupby(np.array(taken.currencies)[rows])
        money = [
            f"{total:,.2f}".removesuffix(".00") + f" {code}" for code, total in sums.sum().items()
        ]
        if rows.any():
            parts.append(
                f"{audit.counted(int(rows.sum()), noun)} ({', '.join(map(str.strip, money))})"
            )
    left_out = _left_out(found)
    account.summary = " and ".join(parts) + f"; {left_out} left out" * bool(left_out)
    clean = pd.DataFrame({"date": taken.days, "amount": taken.amounts})
    clean = clean.assign(currency=taken.currencies) if any(taken.currencies) else clean
    account.clean = clean.sort_values("date", kind="stable")


def _left_out(found: list[str]) -> str:
    counts = Counter(kind for kind in found if kind not in (*FLOWS, activity.PLAIN))
    *others, last = [audit.counted(count, kind) for kind, count in counts.most_common()] or [""]
    return f"{', '.join(others)} and {last}" if others else last
