"""Risk parity: Maillard, Roncalli and Teiletche (2010), solved as Spinu (2013) does."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError, SolverError
from drofolio.engine import View
from drofolio.strategies.baselines import Proportions
from drofolio.strategies.covariance import scaled_covariance

_TOLERANCE = 1e-10
_MOST_STEPS = 500


@dataclass
class RiskParity(Proportions):
    """Give each asset an equal share of the portfolio's variance, or the share in `budgets`.

    Parameters
    ----------
    budgets : each asset's share of the risk, by name or in the order of the data's assets. They
        need not sum to 1. An asset that is not named has a budget of 0, and is not held.

    >>> view = View.of([[0.01, 0.01], [0.01, -0.01], [-0.01, 0.01], [-0.01, -0.01]])
    >>> RiskParity(budgets=[9, 1]).decide(view).action.round(6)
    array([0.75, 0.25])
    """

    budgets: Mapping[str, float] | Sequence[float] | None = None
    name = "riskparity"

    def __post_init__(self) -> None:
        if self.budgets is None:
            return
        if isinstance(self.budgets, str | float | int):
            raise InputError(f"budgets must give a number for each asset, not {self.budgets!r}.")
        if hasattr(self.budgets, "items"):
            self.budgets = {str(k): checks.number("budgets", v, 0) for k, v in self.budgets.items()}
        else:
            self.budgets = tuple(checks.number("budgets", each, 0) for each in self.budgets)

    def check_assets(self, assets: Sequence[str]) -> None:
        """Raise an error if the budgets name an unknown asset, or have the wrong length."""
        if isinstance(self.budgets, Mapping):
            if unknown := [name for name in self.budgets if name not in assets]:
                hint = checks.suggest(unknown[0], assets)
                raise InputError(f"budgets names {unknown[0]!r}, which is not in the data. {hint}")
        elif self.budgets is not None and len(self.budgets) != len(assets):
            raise InputError(
                f"budgets has {len(self.budgets)} numbers, but there are {len(assets)} assets. "
                "Give one for each, or give them by name."
            )

    def shares(self, view: View) -> Floats:
        """Return y > 0 such that each y_j(Σy)_j is the asset's budget."""
        covariance, _ = scaled_covariance(view.outcomes)
        if self.budgets is None:
            return _solved(covariance, np.ones(len(covariance)))
        if isinstance(self.budgets, Mapping):
            budgets = np.array([self.budgets.get(label, 0.0) for label in view.labels])
        else:
            budgets = np.array(self.budgets)[view.columns]
        if not (held := budgets > 0).any():
            raise InputError("no eligible asset has a budget above 0. Give budgets to more assets.")
        shares = np.zeros(len(budgets))
        shares[held] = _solved(covariance[np.ix_(held, held)], budgets[held] / budgets[held].min())
        return shares


def _solved(covariance: Floats, budgets: Floats) -> Floats:
    """Minimise y'Σy / 2 - Σ b_j·log y_j by Newton's method. Every b_j is at least 1."""
    from scipy.linalg.lapack import dposv

    y: Floats = np.sqrt(budgets / covariance.diagonal())
    y *= math.sqrt(budgets.sum() / y.dot(covariance).dot(y))
    diagonal = slice(None, None, len(y) + 1)
    for _ in range(_MOST_STEPS):
        pull = budgets / y
        gradient = covariance.dot(y) - pull
        if (
            np.abs(gradient / pull).max() <= _TOLERANCE
        ):  # The relative error of each asset's risk contribution.
            return y
        hessian = covariance.copy()
        hessian.ravel()[diagonal] += pull / y
        step = dposv(hessian.T, gradient, overwrite_a=True)[1]
        # A long step is damped, which keeps y above 0 and the objective falling.
        longest = float(np.abs(step / y).max())
        y = y - (step if longest < 0.3 else step / (1 + longest))
    raise SolverError("the risk contributions did not settle. Pass --on-failure hold.")
