"""Where observations come from: users' files, the French library and a synthetic newsvendor."""

from drofolio.datasets.market.frames import read_returns

__all__ = ["read_returns"]
