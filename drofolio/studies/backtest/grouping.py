"""Which cells can advance together, and the group in which they do."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from drofolio.datasets.market.market import Market
from drofolio.engine import Strategy, Window
from drofolio.engine.batches import offers_batch
from drofolio.engine.ledgers.eligibility import Eligibility
from drofolio.engine.ledgers.outlook import Outlook
from drofolio.engine.loop import Group
from drofolio.engine.parts import Parts
from drofolio.studies.backtest.assembly import (
    history_for_eligibility,
    longest_window,
    memory_of,
    part_settings,
    strategy_of,
    terms_of,
)
from drofolio.studies.plan.calendar import due_from, targets_of
from drofolio.studies.plan.cell import Cell
from drofolio.trading.ledger import PortfolioLedger
from drofolio.trading.trader import Terms


class Timing(NamedTuple):
    """When a cell decides, and what it then sees of its market. A group's cells share all this.

    Attributes
    ----------
    first : the number of the period of the first decision.
    longest : the most periods in a view, or None for all of the past.
    history : how many returns make an asset eligible, or None for all in the window.
    shortest : a view longer than this drops the early periods in which most of its assets were not
        listed.
    schedule : the settings that say in which periods a decision is due.
    """

    first: int
    longest: int | None
    history: int | None
    shortest: int | None
    schedule: tuple[object, ...]
    delay: int

    @classmethod
    def of(cls, cell: Cell, market: Market) -> Self:
        """Return a cell's timing on its market."""
        settings = cell.settings
        # A long memory asks no more of an asset than the window does.
        shortest = (memory := memory_of(settings, market)) and min(settings.window, memory)
        follows_table = targets_of(settings, market) is not None
        return cls(
            cell.warm_up,
            longest_window(settings, market),
            history_for_eligibility(settings, market),
            shortest,
            (settings.rebalance, follows_table, follows_table and not settings.band),
            settings.delay,
        )


@dataclass(frozen=True)
class Member:
    """A cell that is ready to run, with its strategy, its terms, and a member for each part."""

    cell: Cell
    strategy: Strategy
    terms: Terms
    timing: Timing
    parts: Sequence["Member"]

    @classmethod
    def of(cls, cell: Cell, market: Market, in_use: set[int] | None = None) -> "Member":
        """Assemble a cell. `in_use` has the ids of the parts that run already, which are copied."""
        settings, parts = cell.settings, []
        in_use = set() if in_use is None else in_use
        for part in settings.traits.parts:
            own = part_settings(settings, copy.deepcopy(part) if id(part) in in_use else part)
            in_use.add(id(part))
            parts.append(cls.of(Cell(own, cell.dataset, cell.warm_up), market, in_use))
        strategy, terms = strategy_of(cell, market), terms_of(cell, market)
        return cls(cell, strategy, terms, Timing.of(cell, market), parts)

    @property
    def kind(self) -> tuple[object, ...]:
        """What the members of one group have in common.

        How a run is decided and traded is among this, so it is the same in any group or alone.
        """
        terms = self.terms
        batch = type(self.strategy) if terms.can_stack and offers_batch(self.strategy) else None
        trading = terms.direct, terms.carries_over, terms.account is None, terms.hold_on_failure
        return self.timing, terms.limits.states_exposure, batch, len(self.parts), trading


def groups_of(members: Sequence[Member], market: Market) -> Iterator[tuple[list[int], Group]]:
    """Yield each group that the members form, with its window full, and its members' places."""
    places: dict[tuple[object, ...], list[int]] = {}
    for place, member in enumerate(members):
        places.setdefault(member.kind, []).append(place)
    for own in places.values():
        yield own, _group([members[place] for place in own], market)


def _group(members: Sequence[Member], market: Market) -> Group:
    leader, context = members[0], market.context
    timing, assets = leader.timing, market.assets
    if not leader.terms.limits.states_exposure:
        context = replace(context, rates=None, known_rates=None)
    eligibility = Eligibility(context, len(assets), timing.history, timing.shortest)
    ledger = PortfolioLedger(
        Outlook(assets, context, eligibility, timing.first),
        # The last decision is that of `allocate`.
        [*due_from(timing.first, leader.cell.settings, market).tolist(), True],
        [member.terms for member in members],
        market.exchange,
    )
    return Group(
        [member.strategy for member in members],
        ledger,
        _full_window(timing, market),
        hold_on_failure=leader.terms.hold_on_failure,
        parts=_parts(members, market) if leader.parts else None,
    )


def _full_window(timing: Timing, market: Market) -> Window:
    length, covariates = min(timing.longest or timing.first, timing.first), market.covariate_names
    window = Window(length, market.assets, len(covariates), expanding=True, longest=timing.longest)
    past = slice(timing.first - length, timing.first)
    window.extend(market.dates[past].astype(object), market.covariates[past], market.returns[past])
    return window


def _parts(members: Sequence[Member], market: Market) -> Parts:
    """Return the parts of all these members, which advance in groups of their own."""
    parts = [part for member in members for part in member.parts]
    places, groups = zip(*groups_of(parts, market), strict=True)
    numbers = np.concatenate(places).argsort().reshape(len(members), -1)
    leader, rate = members[0].cell, market.scoring_rate
    return Parts(
        groups,
        numbers.tolist(),
        [each.cell.settings.score_eta or each.cell.settings.eta for each in members],
        leader.settings.delay,
        None if rate is None else np.nan_to_num(rate[leader.first_trade :]),
    )
