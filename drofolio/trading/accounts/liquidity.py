"""Market impact, and the cap that volume puts on the size of an order."""

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.engine.ledgers.exchange import Exchange

_ROWS_AT_ONCE = 128


class Liquidity:
    """Computes impact and volume caps for a block of closes at a time, to save time and memory."""

    def __init__(self, exchange: Exchange, impact: float, participation: float) -> None:
        self._exchange, self._impact, self._participation = exchange, impact, participation
        self._block = -1

    def at(self, close: int) -> tuple[Floats, Floats, bool]:
        """Return the assets' impact coefficients and order caps, and whether any cap is finite."""
        block, row = divmod(close, _ROWS_AT_ONCE)
        if block != self._block:
            self._block = block
            self._work_out(slice(block * _ROWS_AT_ONCE, (block + 1) * _ROWS_AT_ONCE))
        return self._slopes[row], self._room[row], self._bounded[row]

    def _work_out(self, rows: slice) -> None:
        exchange = self._exchange
        assert not (
            exchange.volume is None or exchange.volatility is None or exchange.active is None
        )
        volume, volatility = exchange.volume[rows], exchange.volatility[rows]
        known = (volume > 0) & ((volatility >= 0) | (not self._impact))
        volume = np.where(known, volume, 1)
        self._slopes = np.where(known, self._impact * np.fmax(volatility, 0), 0) / np.sqrt(volume)
        self._room = np.where(known & exchange.active[rows], self._participation * volume, 0)
        self._bounded: list[bool] = (self._room.min(axis=1) < np.inf).tolist()
