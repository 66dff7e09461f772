"""Returns joined with what was known before them: the source that portfolio backtests stream."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import notice, warn
from drofolio.datasets import periods
from drofolio.datasets.files.side.records import Names
from drofolio.datasets.market import closures, covariates, sources
from drofolio.datasets.market.benchmark import CASH, is_cash, may_be_column, split_off
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.market.calendar import Calendar
from drofolio.datasets.market.covariates import RISK_FREE_COLUMN
from drofolio.datasets.market.currencies import Currencies
from drofolio.datasets.market.exchange import cash_flows, exchange_of
from drofolio.datasets.market.groups import Groups, read_groups
from drofolio.datasets.market.mixes import mix_returns, name_of_mix
from drofolio.datasets.market.returns import between, per_year_of, returns_table
from drofolio.datasets.market.risk_free import (
    bills_beside,
    carried_on,
    is_asset,
    may_be_asset,
    risk_free_returns,
    tell_if_bills_end,
)
from drofolio.datasets.periods import Days
from drofolio.datasets.settings import DataSettings, Sources
from drofolio.datasets.table import Origin, Table
from drofolio.engine.ledgers.context import MarketContext, Timeline
from drofolio.engine.ledgers.exchange import Exchange


@dataclass(frozen=True)
class Market:
    """Decimal returns, and beside each period the covariates that were known before it.

    Attributes
    ----------
    dates : (T,) each period's date. A month's is its last day.
    returns : (T, assets), NaN where an asset has no return.
    covariates : (T + 1, covariate_names). The last row is for the period after the data.
    risk_free : (T,) or None.
    scoring_rate : the same, or for named data without one, that of bills. No ledger sees it.
    inputs : the source, vintage and SHA-256 of everything that was read.
    context : what a ledger knows beside the returns.
    trade_dates, asset_costs : from --rebalance-dates and --asset-costs.
    groups : from --groups, the assets of each sector or class.
    last_prices : by asset, if the data are prices.
    exchange, flows : for an account, its market, and the dates and amounts of --cash-flows.
    last_rates, last_fx : by asset and by code, what one unit of a currency is worth at the end.
    base_currency, currencies : with --currencies, that of all money, and each listed asset's own.
    named : whether the returns are the sample, or a set of the French library.
    """

    name: str
    frequency: str
    dates: Days
    assets: tuple[str, ...]
    returns: Floats
    covariate_names: tuple[str, ...]
    covariates: Floats
    risk_free: Floats | None
    inputs: tuple[dict[str, Any], ...]
    periods_per_year: float
    context: MarketContext
    trade_dates: Timeline | None
    asset_costs: Mapping[str, float]
    last_prices: Mapping[str, float]
    calendar: Calendar
    scoring_rate: Floats | None
    named: bool = False
    exchange: Exchange | None = None
    flows: tuple[Days, Floats] | None = None
    last_rates: Mapping[str, float] = field(default_factory=dict)
    last_fx: Mapping[str, float] = field(default_factory=dict)
    base_currency: str = ""
    currencies: Mapping[str, str] = field(default_factory=dict)
    groups: Groups = field(default_factory=dict)

    @property
    def targets(self) -> Timeline | None:
        """The weights that the user gave, by period."""
        return self.context.given_weights

    @property
    def carried(self) -> Flags | None:
        """(T, assets): the periods that ended without a price. None if there are none."""
        return None if self.context.carried is None else self.context.carried[1:]

    def observations(self, first: int = 0) -> Iterator[tuple[Any, Floats, Floats]]:
        """Stream the periods from number `first` on, as plain tuples, which are quicker to make."""
        dates = self.dates[first:].tolist()
        return zip(dates, self.covariates[first:], self.returns[first:], strict=False)

    def spell(self, period: int) -> str:
        """A period's date, for a message. It may be the one after the data."""
        after = period == len(self.dates)
        day = periods.neighbour(self.dates, self.frequency, 1) if after else self.dates[period]
        return periods.spell(day, self.frequency)


def load_market(
    given: Sources,
    settings: DataSettings,
    read: sources.Read = sources.read,
    *,
    keep_end: bool = False,
    replay: bool = False,
    account: bool = False,
    liquidity: bool = False,
) -> Market:
    """Read and join the data. With `keep_end`, late periods stay even if they lack covariates.

    A `replay` of targets needs no covariates, and so loses no period for want of them. An
    `account` needs the prices, and perhaps their `liquidity`.
    """
    returns, units, others = _assets(given, settings, read, account)
    inputs = [{"role": "returns", **asdict(returns.origin), "units": units}]
    stated_currencies, benchmark_names = returns.currencies, list[str]()
    book_inputs: list[dict[str, Any]] = []
    benchmark, mixed = None, False
    against_cash = is_cash(given.benchmark, returns)
    if given.benchmark is not None and not against_cash:
        if found := split_off(given.benchmark, returns, units, settings, read):
            returns, benchmark, origin, series = found
            book_inputs.append({"role": "benchmark", **asdict(origin)})
            benchmark_names = [origin.name, series]
            others += [origin.name] if series in returns.names else benchmark_names
        mixed = found is None
    calendar = Calendar.of(returns, units)
    book = BookReader(Names(returns.names), calendar, settings, others, book_inputs)
    currencies, asked = Currencies.read(given, book, stated_currencies), between(returns, settings)
    returns = currencies.converted(returns, asked)
    if benchmark is not None:
        benchmark = currencies.of_benchmark(benchmark_names, benchmark, calendar.closes, asked)
    risk_free = known_rates = rate_origin = None
    if given.risk_free is not None:
        risk_free, known_rates, rate_origin = risk_free_returns(
            given.risk_free, returns, calendar, settings, read
        )
        currencies.tell_if_not_dollars(given.risk_free)
    if mixed:
        rates = None if risk_free is None else carried_on(risk_free)
        benchmark = mix_returns(given.benchmark, returns, book, rates)
        if isinstance(given.benchmark, Mapping):
            book_inputs[-1]["name"] = name_of_mix(given.benchmark)
    if settings.assets and (mixed or is_asset(given.risk_free, returns)):
        returns = returns.only([name for name in settings.assets if name not in others])
        book = replace(book, names=Names(returns.names))
    targets = None if given.weights is None else book.targets(given.weights)

    table, rows = None, asked
    known = np.zeros((len(returns.days) + 1, 0))
    if not (replay and given.covariates is None):
        source = covariates.covariate_source(given)
        table = covariates.covariate_table(source, returns, settings, read)
    if table is not None:
        cutoffs = covariates.cutoffs_for(table, returns, calendar, units, settings.covariate_lag)
        known = calendar.known(table, cutoffs, settings.covariate_lag, settings.allow_gaps)
        rows = _covered(returns, table, known, rows, keep_end)
        inputs.append({"role": "covariates", **asdict(table.origin), "columns": list(table.names)})
    if rate_origin is not None:
        inputs.append({"role": "risk_free", **asdict(rate_origin)})
    context = MarketContext(
        as_of=_last_known(returns, calendar).tolist(),
        periods_per_year=per_year_of(returns, settings),
        covariate_names=table.names if table else (),
        barred=closures.barred_from_holding(returns),
        carried=closures.carried_at_start(returns),
        listed=closures.listings(returns, priced=units == "prices"),
        members=None if given.universe is None else book.members(given.universe),
        signals={name: book.signal(name, each) for name, each in (given.signals or {}).items()},
        benchmark=benchmark,
        rates=None if risk_free is None else carried_on(risk_free),
        known_rates=known_rates,
        given_weights=targets,
        expected_returns=None
        if given.expected_returns is None
        else book.forecasts(given.expected_returns),
        gapless=not np.isnan(returns.values[rows].sum()),
    )
    scoring_rate = risk_free
    if risk_free is None:
        scoring_rate = bills_beside(given.data, returns, calendar, settings, read)
        tell_if_bills_end(scoring_rate, returns, rows)
    if against_cash:
        earned = np.zeros(len(returns.days)) if scoring_rate is None else carried_on(scoring_rate)
        context = replace(context, benchmark=earned)
        book_inputs.append({"role": "benchmark", **asdict(Origin(CASH, CASH, CASH))})
    _tell_unread(given, settings)
    dates = None if given.rebalance_dates is None else book.trade_dates(given.rebalance_dates)
    costs = {} if given.asset_costs is None else book.costs(given.asset_costs)
    groups = {} if given.groups is None else read_groups(given.groups, book)
    year = max(round(context.periods_per_year), 1) if liquidity else None
    exchange = exchange_of(returns, given, book, year).during(rows) if account else None
    flows = (
        None
        if given.cash_flows is None
        else cash_flows(given.cash_flows, book, given.base_currency, currencies)
    )
    return Market(
        name=returns.origin.name,
        frequency=returns.frequency,
        dates=returns.days[rows],
        assets=returns.names,
        returns=np.ascontiguousarray(returns.values[rows]),
        covariate_names=context.covariate_names,
        covariates=known[rows.start : rows.stop + 1],
        risk_free=None if risk_free is None else risk_free[rows],
        inputs=(*inputs, *book_inputs),
        periods_per_year=context.periods_per_year,
        context=context.during(rows),
        trade_dates=dates and dates.during(rows),
        asset_costs=costs,
        groups=groups,
        last_prices=returns.last_prices,
        calendar=calendar.during(rows),
        scoring_rate=None if scoring_rate is None else scoring_rate[rows],
        named=sources.name_in(given.data) is not None,
        exchange=exchange,
        flows=flows,
        last_rates={name: currencies.last(name, rows.stop) for name in currencies.of},
        last_fx={code: float(rate[rows.stop]) for code, (rate, _) in currencies.rates.items()},
        base_currency=currencies.base,
        currencies=currencies.of,
    )


def _tell_unread(given: Sources, settings: DataSettings) -> None:
    for role in (settings.read or {}).keys() & set(Sources.names()):
        if getattr(given, role) is None:
            flag = role.replace("_", "-")
            warn(f"--read {flag} has no effect without --{flag}.")


def _assets(
    given: Sources, settings: DataSettings, read: sources.Read, priced: bool
) -> tuple[Table, str, list[str]]:
    """The returns with any benchmark, their units, and the columns that are no assets."""
    if settings.assets:  # A benchmark and a fund of bills need not be among the assets.
        beside = list(given.benchmark) if isinstance(given.benchmark, Mapping) else []
        beside += (
            [given.benchmark] if may_be_column(given.benchmark) and given.benchmark != CASH else []
        )
        beside += [given.risk_free] if may_be_asset(given.risk_free) else []
        settings = replace(settings, assets=(*settings.assets, *map(str, beside)))
    returns, units = returns_table(given.data, settings, read, priced=priced)
    if not sources.same(given.risk_free, given.data) or settings.assets:
        return returns, units, []
    notice(f"{returns.origin.name}: {RISK_FREE_COLUMN} is the risk-free rate, not an asset.")
    rates = [name for name in returns.names if name.upper() == RISK_FREE_COLUMN]
    return returns.only([name for name in returns.names if name not in rates]), units, rates


def _last_known(returns: Table, calendar: Calendar) -> Days:
    """The last date whose close lies before each period, and before the one after them."""
    days = calendar.cutoffs()
    if returns.frequency == "weekly" and returns.dating == "end":
        days[1:] = returns.days
    return days


def _covered(returns: Table, table: Table, known: Floats, rows: slice, keep_end: bool) -> slice:
    """Drop the periods at either end that lack covariates. A hole in between is an error."""
    name = table.origin.name
    whole = np.flatnonzero(~np.isnan(known[rows]).any(axis=1)) + rows.start
    if not len(whole):
        raise InputError(
            f"{name} ({table.spell(0)} to {table.spell(-1)}) has no full row of covariates before "
            f"any period of {returns.origin.name} ({returns.spell(rows.start)} to "
            f"{returns.spell(rows.stop - 1)}). Check the dates and --covariate-columns."
        )
    first, stop = int(whole[0]), int(whole[-1]) + 1
    if len(whole) < stop - first:
        row, column = np.argwhere(np.isnan(known[first:stop]))[0]
        raise InputError(
            f"{name}: {table.names[column]!r} has no value for the period before "
            f"{returns.spell(first + row)}. Add it, or pass --allow-gaps to carry the last one."
        )
    stop = rows.stop if keep_end else stop
    # The very first period never has covariates when both series start together.
    if first > max(rows.start, 1) or stop < rows.stop:
        notice(
            f"{returns.origin.name}: using {returns.spell(first)} to {returns.spell(stop - 1)}, "
            f"the periods that have covariates from {name}."
        )
    return slice(first, stop)
