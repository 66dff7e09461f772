"""A market-neutral momentum book from signals, with fees and a delay."""

import drofolio

returns = drofolio.read_returns("sample", start="1980")
# Each row is known at the close of its own date. The engine lags it.
momentum = returns.rolling(12).sum()


def long_short(view):
    ranks = view.signals["momentum"][-1].argsort().argsort()
    centred = ranks - ranks.mean()
    return 2 * centred / abs(centred).sum()


result = drofolio.run(
    long_short,
    returns,
    signals={"momentum": momentum},
    window=12,
    min_exposure=0,
    max_exposure=0,
    max_leverage=2,
    cost_bps=10,
    short_bps=50,
    delay=1,
    risk_free="sample-factors",
)
print(result.summary[["annual_return", "annual_excess_sr", "turnover"]].to_string(index=False))
print(result.returns[["cash", "leverage", "carry"]].mean().to_string())
