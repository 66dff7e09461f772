"""One portfolio decision: its certificate, and the worst case that it guards against."""

import pandas as pd

import drofolio

returns = drofolio.read_returns("sample")
factors = drofolio.read_returns("sample-factors")[["Mkt-RF", "SMB", "HML"]]

# Outside a backtest, the lag is yours to apply: each return meets the month before's factors.
view = drofolio.View.of(returns[-60:], factors.shift()[-60:], now=factors.iloc[-1])
explanation = drofolio.NWDRO(k=0.4).explain(view)

print(pd.Series(explanation.action, returns.columns).round(3).to_string())
print(f"Certificate {explanation.certificate:.4f}, of which premium {explanation.premium:.4f}")

worst = explanation.worst_case
months = pd.DataFrame(
    {
        "probability": worst.probabilities,
        "as it was": view.outcomes[worst.origins] @ explanation.action,
        "in the worst case": worst.outcomes @ explanation.action,
    },
    returns.index[-60:][worst.origins],
)
print(months.nsmallest(5, "in the worst case").round(4))
