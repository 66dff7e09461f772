"""The settings of an account in money, and the deposits that they describe."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.options import Options, bounded, option, switch
from drofolio.datasets import periods

_MONEY = bounded(checks.number, 0, 1e15)
_EVERY = ("daily", "weekly", "monthly", "quarterly", "annual")


def _every(name: str, value: Any) -> int | str:
    if str(value).isdigit():
        return checks.whole_number(name, value, 1)
    return checks.choice(name, "annual" if value == "yearly" else value, _EVERY)


def _participation(name: str, value: Any) -> float:
    if (share := checks.number(name, value, 0, strict=True)) > 1:
        raise InputError(f"{name} is a decimal. For {share:g}%, divide by 100.")
    return share


@dataclass(frozen=True, kw_only=True)
class AccountSettings(Options):
    """The options of an account: its capital, its deposits and the costs of its orders."""

    capital: float | None = option(
        None, _MONEY, "AMOUNT", "Simulate an account with this starting capital."
    )
    min_trade: float = option(
        0.0, _MONEY, "AMOUNT", "Skip orders worth less than this, unless they close a position."
    )
    commission: float = option(0.0, _MONEY, "AMOUNT", "A fixed fee for each order.")
    commission_per_share: float = option(0.0, _MONEY, "AMOUNT", "A fee for each share traded.")
    min_commission: float = option(0.0, _MONEY, "AMOUNT", "The minimum commission on an order.")
    deposit: float = option(
        0.0,
        bounded(checks.number, -1e15, 1e15),
        "AMOUNT",
        "A regular deposit. A negative amount is a withdrawal.",
    )
    deposit_every: int | str = option(
        "monthly", _every, "N|CALENDAR", f"Every N periods, or: {', '.join(_EVERY)}."
    )
    no_sell: bool = option(
        False, switch, None, "Rebalance by buying with new money, without selling."
    )
    impact: float = option(
        0.0,
        bounded(checks.number, 0, 1e3),
        "B",
        "Market impact: an order worth x costs B·σ·x^1.5/√volume. Try 1.",
    )
    max_participation: float | None = option(
        None, _participation, "P", "The largest share of a period's volume to trade, such as 0.05."
    )

    @property
    def needs_volumes(self) -> bool:
        return bool(self.impact or self.max_participation)

    def deposits(self, dates: periods.Days, frequency: str, opens: int) -> Floats:
        """Return the deposit at each of the T + 1 closes. Deposits start after close `opens`.

        An account with no starting capital also gets a deposit at the close at which it opens.
        """
        every, counts = self.deposit_every, np.zeros(len(dates) + 1)
        if isinstance(every, int):
            counts[opens + every :: every] = 1
        elif self.deposit:
            days = np.append(dates, periods.neighbour(dates, frequency, 1))[opens:]
            passed = np.diff(periods.period_of(days, every))
            if every == "daily":
                passed = 1 if frequency == "daily" else np.busday_count(days[:-1], days[1:])  # type: ignore[assignment]
            counts[opens + 1 :] = passed
        if self.capital == 0 and self.deposit > 0 and opens < len(counts):
            counts[opens] = 1
        return counts * self.deposit
