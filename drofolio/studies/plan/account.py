"""The settings of an account in money, and the flows that they describe."""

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
    """The money, and what orders cost."""

    capital: float | None = option(None, _MONEY, "AMOUNT", "Keep an account of so much.")
    min_trade: float = option(0.0, _MONEY, "AMOUNT", "Leave out smaller orders, but for exits.")
    commission: float = option(0.0, _MONEY, "AMOUNT", "The fee for each order.")
    commission_per_share: float = option(0.0, _MONEY, "AMOUNT", "And for each unit in it.")
    min_commission: float = option(0.0, _MONEY, "AMOUNT", "The least that an order pays.")
    deposit: float = option(
        0.0, bounded(checks.number, -1e15, 1e15), "AMOUNT", "A regular flow. Below 0 withdraws."
    )
    deposit_every: int | str = option(
        "monthly", _every, "N|CALENDAR", f"Every N periods, or: {', '.join(_EVERY)}."
    )
    no_sell: bool = option(False, switch, None, "Rebalance with new money alone.")
    impact: float = option(
        0.0, bounded(checks.number, 0, 1e3), "B", "An order of x costs B·σ·x^1.5/√volume. Try 1."
    )
    max_participation: float | None = option(
        None, _participation, "P", "The most of a period's volume in one order, as 0.05."
    )

    @property
    def needs_volumes(self) -> bool:
        return bool(self.impact or self.max_participation)

    def deposits(self, dates: periods.Days, frequency: str, opens: int) -> Floats:
        """Return (T + 1,) what arrives at each close after that of number `opens`.

        An account with no capital opens with a deposit.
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
