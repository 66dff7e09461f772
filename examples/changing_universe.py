"""A universe that changes, with an invented late listing and an invented delisting."""

import pandas as pd

import drofolio

returns = drofolio.read_returns("sample", start="1990")[["NoDur", "Durbl", "Hlth", "Utils"]]
returns.loc[:"1999-12", "Hlth"] = None
returns.loc["2008-11", "Durbl"] = -0.6  # What its holders got on delisting belongs in the data.
returns.loc["2008-12":, "Durbl"] = None
members = pd.DataFrame(
    [
        ["NoDur", None, None],
        ["Durbl", None, "2008-11-30"],
        ["Hlth", "2001-06-30", None],
        ["Utils", None, "2012-12-31"],
    ],
    columns=["asset", "start", "end"],
)

result = drofolio.run("naivedro", returns, universe=members, min_history=12, cost_bps=20)
print(result.weights_by_date().resample("3YE").last().round(2))
