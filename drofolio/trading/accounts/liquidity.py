"""Market impact, and the cap that volume puts on the size of an order."""

from collections.abc import Sequence

import numpy as np

from drofolio.common.arrays import Flags, Floats
from drofolio.common.errors import InputError
from drofolio.engine.events import OK
from drofolio.engine.ledgers.exchange import Exchange
from drofolio.trading.accounts.orders import Ticket

VOLUME_CAPPED, NO_VOLUME = "volume_capped", "no_volume"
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

    def check(
        self, ticket: Floats, close: int, room: Floats, assets: Sequence[str], dates: np.ndarray
    ) -> None:
        """Raise an error if an asset that is held or wanted has no known volume."""
        assert self._exchange.volume is not None
        lacking = np.isnan(self._exchange.volume[close]) & (room == 0)
        if (lacking := lacking & ((ticket[Ticket.TARGET] != 0) | (ticket[Ticket.HELD] != 0))).any():
            raise InputError(
                f"{assets[lacking.argmax()]} has no volume in the year to {dates[close]}, which "
                "--impact and --max-participation need. Give it in the price files or with "
                "--volumes, or pass a later --start."
            )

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


def unfinished(
    ticket: Floats, wealth: float, room: Floats, asked: Flags, limited: bool
) -> tuple[Floats | None, str]:
    """Return the unfilled part of each order if volume stopped any, and a status.

    `asked` has masks of the assets that could be bought and sold, but for their `room`. `limited`
    says that a limit moved the orders.
    """
    prices = ticket[Ticket.PRICE]
    left = max(wealth - float(ticket[Ticket.SPREAD :].sum()), 0)
    rest = ticket[Ticket.TARGET] * left - ticket[Ticket.HELD] * prices
    least = np.maximum(ticket[Ticket.LOT] * prices, ticket[Ticket.SMALLEST].clip(min=1e-9 * left))
    rest *= np.where(rest > 0, *asked) & ((np.abs(rest) >= least) | (ticket[Ticket.TARGET] == 0))
    stopped = (rest != 0) & (np.abs(rest + ticket[Ticket.UNITS] * prices) > room)
    if not stopped.any():
        return None, OK
    # A purchase may be waiting for the money of a slow sale, and any order for room in a limit.
    working = rest * (stopped | limited | ((rest > 0) & (rest[stopped] < 0).any()))
    return working, VOLUME_CAPPED if room[stopped].all() else NO_VOLUME
