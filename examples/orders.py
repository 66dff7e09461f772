"""From a holdings file to whole-share orders."""

from pathlib import Path

import drofolio

prices = 20 * (1 + drofolio.read_returns("sample", start="2005")).cumprod()
orders = drofolio.allocate(
    "nwdro",
    prices,
    holdings=Path(__file__).with_name("holdings.csv"),
    max_assets=5,
    cost_bps=10,
    cost_aware=True,
)
orders.show()
