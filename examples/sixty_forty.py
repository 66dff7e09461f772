"""A 60/40 mix with bands, against its benchmark. Utilities stand in for bonds."""

import drofolio

result = drofolio.run(
    weights={"BusEq": 0.6, "Utils": 0.4},
    band=0.05,
    cost_bps=10,
    benchmark="market",
    start="1985",
)
row = result.summary.iloc[0]
print(f"Trades in {(result.returns['turnover'] > 0).sum()} of {row['periods']} months")
print(row[["active_return", "tracking_error", "information_ratio", "beta"]].to_string())
