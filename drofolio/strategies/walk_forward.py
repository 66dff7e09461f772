"""Choosing a strategy's parameters as time goes by, from what each choice has earned so far."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.common.tail import cvar
from drofolio.engine import Decision, Part, Strategy, View
from drofolio.engine.asking import name_of
from drofolio.strategies.adapters import as_strategy, parts_in
from drofolio.strategies.blend import blended, cost_model_of
from drofolio.strategies.configuration import configure
from drofolio.strategies.parameters import as_scalar, shown, values_of
from drofolio.strategies.traits import Traits, periods_in

SCORES = ("sr", "ceq", "ecvar")
MOST_CANDIDATES = 20_000


@dataclass
class WalkForward:
    """Run every combination of `params` side by side, and follow the one that has done best.

    For the first `every` months the strategy holds an equal blend of the candidates. After that it
    switches, every `every` months, to the candidate with the best score on its own net returns. A
    tie goes to the first candidate.

    Parameters
    ----------
    strategy : any strategy, or its name.
    params : the values to try for each of its parameters.
    every : the months between two choices.
    lookback : the months of returns that are scored. By default, all so far.
    score : "sr" (over the risk-free rate, where one is known), "ceq", "ecvar", or a function of the
        net returns that is higher for better ones. A non-portfolio model is scored by its mean
        cost, and its `every` and `lookback` are in periods.

    >>> from drofolio import run
    >>> result = run(WalkForward("momentum", {"lookback": [6, 12]}))
    >>> sorted(result.returns["chosen_lookback"].dropna().unique().tolist())
    [6.0, 12.0]
    """

    strategy: Any
    params: Mapping[str, Sequence[Any]]
    every: float = 12
    lookback: float | None = None
    score: str | Callable[[Floats], float] = "sr"

    def __post_init__(self) -> None:
        if not isinstance(self.params, Mapping) or not self.params:
            raise InputError("params must give the values to try, as in {'lookback': [6, 12]}.")
        self.params = {name.replace("__", "."): values_of(v) for name, v in self.params.items()}
        if not 0 < (count := math.prod(map(len, self.params.values()))) <= MOST_CANDIDATES:
            raise InputError(f"params span {count:,} candidates. Give 1 to {MOST_CANDIDATES:,}.")
        self.every = checks.months("every", self.every)
        if self.lookback is not None:
            self.lookback = checks.months("lookback", self.lookback)
        if not callable(self.score):
            self.score = checks.choice("score", self.score, SCORES)
        if isinstance(self.strategy, str):
            self.strategy = as_strategy(self.strategy)
        self._candidates = [self._candidate(values) for values in product(*self.params.values())]
        self.name = f"walk-forward {name_of(self._candidates[0])}"
        self.reset()

    @cached_property
    def traits(self) -> Traits:
        """The traits, which list the candidates as parts so that their needs are inherited."""
        return Traits(parts=self._candidates, shorts=False, uses=(), reads_history=False)

    @property
    def model(self) -> Any:
        """The candidates' cost model, or None if they choose portfolios."""
        return cost_model_of(self._candidates[0])

    def unused_params(self) -> list[str]:
        """Return the parameters of `strategy` whose own values the candidates replace."""
        return [f"strategy.{name}" for name in self.params]

    def reset(self) -> None:
        """Forget any earlier run."""
        self._round, self._chosen = 0, 0

    def decide(self, view: View) -> Decision:
        """Return what the chosen candidate proposes, and record its parameters."""
        parts = parts_in(view, self._candidates)
        this_round = parts[0].periods // max(periods_in(self.every, view.periods_per_year), 1)
        if this_round == 0:
            return blended(parts)
        if this_round != self._round:
            span = self.lookback and max(periods_in(self.lookback, view.periods_per_year), 1)
            scores = [self._score(part, slice(-int(span or 0), None)) for part in parts]
            if all(map(math.isnan, scores)):
                raise InputError("its score is NaN for every candidate. Let it return a number.")
            self._round, self._chosen = this_round, _first_best(scores)
        part = parts[self._chosen]
        return Decision(part.weights, status=part.status, details=self._details[self._chosen])

    def remarks(self, parts: Sequence[Part], periods_per_year: float) -> dict[str, Any]:
        """Return columns for the summary: the candidate with the best Sharpe ratio in hindsight."""
        if self._round == 0:
            warn(
                f"{self.name} never made a choice, and held the equal blend of its candidates. It "
                f"first chooses at a rebalancing after {self.every:g} months. Lower its parameter "
                "every, or rebalance more often."
            )
        best = _first_best([_sharpe_ratio(part.excess) for part in parts])
        choice = self._details[best].items()
        growth = float(np.prod(1 + parts[best].returns))
        return {
            "hindsight_choice": " ".join(f"{n.removeprefix('chosen_')}={v}" for n, v in choice),
            "hindsight_annual_sr": _sharpe_ratio(parts[best].excess) * math.sqrt(periods_per_year),
            "hindsight_annual_return": growth ** (periods_per_year / parts[best].periods) - 1,
        }

    def _candidate(self, values: Sequence[Any]) -> Strategy:
        stated = dict(zip(self.params, values, strict=True))
        configured = configure(self.strategy, stated, {})
        for name in stated.keys() - configured.taken.keys():
            known = configured.parameters
            hint = checks.suggest(name, known) if known else "It has none."
            raise InputError(f"{name_of(configured.strategy)} has no parameter {name!r}. {hint}")
        return copy.deepcopy(configured.strategy)  # No two candidates may share any state.

    @cached_property
    def _details(self) -> list[dict[str, Any]]:
        """Each candidate's parameter values by column name. A column is all numbers or all text."""
        columns = []
        for values in self.params.values():
            numbers = all(isinstance(as_scalar(value), int | float) for value in values)
            columns.append([each if numbers else str(each) for each in shown(values)])
        names = [f"chosen_{name}" for name in self.params]
        return [dict(zip(names, values, strict=True)) for values in product(*columns)]

    def _score(self, part: Part, recent: slice) -> float:
        returns = part.returns[recent]
        if part.is_portfolio and part.returns.min() <= -1:
            return -math.inf
        if callable(self.score):
            return float(self.score(returns))
        if not part.is_portfolio:
            return float(returns.mean())
        if self.score == "ecvar":
            return -cvar(-returns, part.tail)
        if self.score == "ceq":
            return float(returns.mean() - (returns.var(ddof=1) if len(returns) > 1 else 0))
        return _sharpe_ratio(part.excess[recent])


def _sharpe_ratio(excess: Floats) -> float:
    """Return the Sharpe ratio. With no variation in the returns, it ranks by the mean."""
    deviation = float(excess.std(ddof=1)) if len(excess) > 1 else 0.0
    return float(excess.mean()) / max(deviation, 1e-9)


def _first_best(scores: Sequence[float]) -> int:
    """Return the index of the first best score. Scores within rounding error are tied."""
    known = np.nan_to_num(scores, nan=-math.inf, posinf=math.inf, neginf=-math.inf)
    return int(np.isclose(known, known.max(), rtol=1e-9, atol=1e-12).argmax())
