"""bt, vectorbt and cvxportfolio on the tables in a folder. It runs in an environment of its own."""

import json
import sys
import time
import warnings
from pathlib import Path

import bt
import cvxportfolio as cvx
import numpy as np
import pandas as pd
import vectorbt as vbt

CAPITAL, FEE, LARGE = 1e7, 1.0, 1e9


def timed(job, repeats=1):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        wealth = job()
        seconds.append(time.process_time() - start)
    return min(seconds), np.asarray(wealth, float).tolist()


def in_vectorbt(prices, size, **how):
    portfolio = vbt.Portfolio.from_orders(
        prices, size, init_cash=CAPITAL, fixed_fees=FEE, cash_sharing=True, group_by=True,
        call_seq="auto", size_granularity=1, **how,
    )  # fmt: skip
    return portfolio.value().iloc[-1]


def in_bt(prices, *algos):
    test = bt.Backtest(
        bt.Strategy("s", algos, list(prices)), prices, initial_capital=CAPITAL,
        commissions=lambda quantity, _: FEE * bool(quantity), progress_bar=False,
    )  # fmt: skip
    test.run()
    return test.strategy.values.iloc[-1]


def in_cvxportfolio(prices, volume, volatility):
    # It dates a period by its start, and is given our σ and V.
    returns = prices.pct_change().shift(-1)[:-1].assign(USDOLLAR=0.0)
    cost = cvx.TransactionCost(a=0.0, b=1.0, sigma=volatility)
    simulator = cvx.MarketSimulator(
        returns=returns, volumes=volume[:-1], costs=[cost], min_history=pd.Timedelta(0)
    )
    policy = cvx.FixedWeights(
        pd.Series(1 / prices.shape[1], prices.columns).reindex(returns.columns).fillna(0)
    )
    return simulator.backtest(policy, initial_value=LARGE).v.iloc[-1]


def momentum(tables):
    """The ten best of the monthly prices over a year less its last month, from the 60th close."""
    prices = tables["prices"]

    def job():
        algos = [
            bt.algos.RunAfterDate(prices.index[58]),
            bt.algos.SelectAll(),
            bt.algos.SetStat(prices.shift(1) / prices.shift(12)),
            bt.algos.SelectN(10),
            bt.algos.WeighEqually(),
            bt.algos.Rebalance(),
        ]
        strategy = bt.Strategy("s", algos, list(prices))
        test = bt.Backtest(strategy, prices, integer_positions=False, progress_bar=False)
        test.run()
        return test.strategy.values.iloc[-1] / test.initial_capital

    return {"bt": timed(job, 3)}


def momentum_grid(tables):
    """Every row of the grid as one group of columns, with each span of months ranked only once."""
    prices, grid = tables["prices"], tables["grid"]
    prices = prices[sorted(prices)]  # Ties go by name.

    def job(cells=grid):
        places, targets = {}, []
        for lookback, skip, top in cells.to_numpy():
            if (lookback, skip) not in places:
                growth = (prices.shift(skip) / prices.shift(lookback)).round(12).to_numpy()[59:]
                places[lookback, skip] = (-growth).argsort(kind="stable").argsort()
            targets.append((places[lookback, skip] < top) / top)
        portfolios = vbt.Portfolio.from_orders(
            prices[59:].vbt.tile(len(cells), keys=pd.Index(cells.index, name="cell")),
            np.hstack(targets), size_type="targetpercent", init_cash=1e6, cash_sharing=True,
            group_by="cell", call_seq="auto", freq="30D",
        )  # fmt: skip
        portfolios.sharpe_ratio()
        return (portfolios.value().iloc[-1] / 1e6).tolist()

    job(grid[:2])  # This compiles it.
    return {"vectorbt": timed(job, 2)}


def accounts(tables):
    prices, shares, saved = tables["prices"], tables["shares"], tables["saved"]
    due = shares.dropna(how="all").index
    targets = pd.DataFrame(1 / prices.shape[1], due, prices.columns).reindex(prices.index)

    def replay(target):
        if target.now in saved.index:
            row = saved.loc[target.now].dropna()
            target.adjust(row.pop("flow"))
            for asset, quantity in row.items():
                target.transact(quantity, asset)
        return True

    weekly = [bt.algos.RunOnDate(*due), bt.algos.SelectAll(), bt.algos.WeighEqually()]
    liquid = (tables[name] for name in ("last_prices", "volume", "volatility"))
    return {
        "vectorbt": timed(lambda: in_vectorbt(prices, targets, size_type="targetpercent"), 6),
        "bt": timed(lambda: in_bt(prices, *weekly, bt.algos.Rebalance())),
        "cvxportfolio": timed(lambda: in_cvxportfolio(*liquid)),
        "vectorbt, given our orders": timed(lambda: in_vectorbt(prices, shares)),
        "bt, given our orders": timed(lambda: in_bt(prices, replay)),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    read = {file.stem: pd.read_parquet(file) for file in Path(sys.argv[2]).glob("*.parquet")}
    jobs = {job.__name__: job for job in (accounts, momentum, momentum_grid)}
    print(json.dumps(jobs[sys.argv[1]](read)))
