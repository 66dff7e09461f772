"""What finished runs are measured against: a reference series, and factors."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import warn, withheld
from drofolio.datasets.market.covariates import NONE
from drofolio.datasets.market.factors import Factors, is_at_hand, load_factors
from drofolio.datasets.market.market import Market
from drofolio.datasets.settings import FactorSettings
from drofolio.reports.statistics.attribution import ALPHA, can_regress, regression
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.studies.backtest.reference import reference
from drofolio.studies.plan.cell import Cell

_RUNS_AT_ONCE = 64


@dataclass(frozen=True)
class Benchmarks:
    """All are by the key of a market. `factors` were asked for, and those `named` get ff3."""

    cells: Mapping[str, Sequence[Cell]]
    markets: Mapping[str, Market]
    factors: Mapping[str, Factors]
    named: Sequence[str]

    @classmethod
    def of(
        cls, given: FactorSettings, cells: Sequence[Cell], markets: Mapping[str, Market]
    ) -> Self:
        """Read and check any factors now, so that no run is made in vain."""
        by_set = {name: [cell for cell in cells if cell.market == name] for name in markets}
        markets = {name: markets[name] for name in by_set if by_set[name]}
        if given.factors is None:
            return cls(by_set, markets, {}, [name for name in markets if markets[name].named])
        if isinstance(given.factors, str) and given.factors.casefold() == NONE:
            return cls(by_set, markets, {}, [])
        factors = {name: _checked(given, by_set[name][0], markets[name]) for name in markets}
        return cls(by_set, markets, factors, [])

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """The factors that were asked for, as run.json lists them."""
        return [{"role": "factors", **asdict(each.origin)} for each in self.factors.values()]

    @property
    def facts(self) -> dict[str, Any]:
        """For run.json: how many scored periods those factors cover, by data set."""
        firsts = [(self.cells[key][0], factors) for key, factors in self.factors.items()]
        known = {cell.dataset: len(factors.known(cell.first_trade)) for cell, factors in firsts}
        return {"factor_periods": known} if known else {}

    def files(self, nets: Mapping[str, Floats]) -> dict[str, bytes]:
        """Their tables. What nobody asked for is left out where it cannot be made."""
        references, factors = [], dict(self.factors)
        with withheld():
            every = [cell for cells in self.cells.values() for cell in cells]
            for dataset in dict.fromkeys(cell.dataset for cell in every):
                with suppress(DrofolioError):
                    own = [cell for cell in every if cell.dataset == dataset]
                    references.append(reference(own, self.markets))
            for name in self.named:
                with suppress(DrofolioError):
                    factors |= _usual(self.cells[name][0], self.markets[name])
        found = [rows for rows in references if rows is not None]
        terms = [row for name in factors for row in _terms(self.cells[name], nets, factors[name])]
        return parquet.to_files(
            {
                File.REFERENCE: pd.concat(found) if found else None,
                File.ATTRIBUTION: pd.DataFrame(terms) if terms else None,
            }
        )


def _usual(cell: Cell, market: Market) -> dict[str, Factors]:
    """ff3, if it is at hand: nobody asked for it, so it is never downloaded."""
    given, settings = FactorSettings(factors="ff3"), replace(cell.settings, refresh=False)
    if not is_at_hand(given, market, settings):
        return {}
    return {cell.market: _checked(given, replace(cell, settings=settings), market)}


def _checked(given: FactorSettings, cell: Cell, market: Market) -> Factors:
    factors = load_factors(given, market, cell.settings)
    name, scored = factors.origin.name, np.arange(cell.first_trade, len(market.dates))
    known, span = (
        factors.known(cell.first_trade),
        f"{market.spell(scored[0])} to {market.spell(-1)}",
    )
    if len(known) < len(factors.names) + 3:
        raise InputError(
            f"{name} has all its factors in only {len(known)} of the periods from {span}, too few "
            f"for {len(factors.names)} loadings and an alpha. Check its dates, or drop --factors."
        )
    if not can_regress(factors.values[known]):
        raise InputError(
            f"{name}: from {span}, one factor is constant or a mix of the others. Leave it out."
        )
    if ALPHA in factors.names:
        raise InputError(f"{name}: {ALPHA} is the name of the intercept. Rename that factor.")
    if len(lacking := np.setdiff1d(scored, known)):
        warn(
            f"{market.name}: alpha leaves out the periods that {name} lacks: {len(lacking):,} of "
            f"{len(scored):,}, first {market.spell(lacking[0])}."
        )
    return factors


def _terms(
    cells: Sequence[Cell], nets: Mapping[str, Floats], factors: Factors
) -> Iterator[dict[str, Any]]:
    """Yield each run's rows of attribution.parquet. Runs on the same dates are fitted together."""
    finished = (cell for cell in cells if cell.run_id in nets)
    for (first, periods), alike in groupby(
        finished, lambda c: (c.first_trade, len(nets[c.run_id]))
    ):
        rows, runs = factors.known(first, periods), [cell.run_id for cell in alike]
        if not can_regress(factors.values[rows]):  # They were ruined early.
            continue
        for start in range(0, len(runs), _RUNS_AT_ONCE):
            some = runs[start : start + _RUNS_AT_ONCE]
            excess = np.array([nets[run][rows - first] for run in some]) - factors.risk_free[rows]
            figures = np.stack(regression(excess, factors.values[rows]), axis=-1).tolist()
            for run, own in zip(some, figures, strict=True):
                for term, (estimate, error, t) in zip((ALPHA, *factors.names), own, strict=True):
                    yield {"run_id": run, "term": term, "estimate": estimate, "se": error, "t": t}
