"""The sample weights of Bertsimas and Kallus (2020), as alternatives to the paper's kernel."""

from dataclasses import dataclass

import numpy as np

from drofolio.common import checks
from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.engine import View
from drofolio.strategies.samples.weighting import need_covariates, stacked


@dataclass
class NearestNeighbours:
    """Equal weights on the `neighbours` samples nearest to today, in standardised covariates.

    Of samples that are equally near, the later ones are taken.

    >>> view = View.of([0.01, 0.02, 0.03], covariates=[0.0, 1.0, 5.0], now=[0.2])
    >>> NearestNeighbours(2)(view)
    array([0.5, 0.5, 0. ])
    """

    neighbours: int = 30

    def __post_init__(self) -> None:
        self.neighbours = checks.whole_number("neighbours", self.neighbours, 1)

    def __call__(self, view: View) -> Floats:
        need_covariates(view)
        if self.neighbours > (samples := len(view.outcomes)):
            raise InputError(
                f"neighbours is {self.neighbours}, but the window has {samples} samples. Lower it."
            )
        scaled = stacked(view)
        distances = np.square(scaled[:-1] - scaled[-1]).sum(axis=1)
        weights = np.zeros(samples)
        weights[np.lexsort((-np.arange(samples), distances))[: self.neighbours]] = (
            1 / self.neighbours
        )
        return weights


@dataclass
class Forest:
    """Sample weights from a random forest: each sample's mean share of the leaf today is in.

    The forest is fitted anew for each decision, to predict the outcomes from the covariates. That
    needs scikit-learn, and takes about a millisecond for each tree.

    Parameters
    ----------
    trees : how many trees are grown.
    min_leaf : the fewest samples in a leaf.
    max_features : the share of the covariates that each split may choose from.
    seed : the seed of the forest's random draws.

    >>> x = np.arange(40.0)
    >>> weights = Forest(trees=10, min_leaf=5)(View.of(x > 19, covariates=x, now=[35.0]))
    >>> bool(weights[20:].sum() > 0.9)
    True
    """

    trees: int = 100
    min_leaf: int = 10
    max_features: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        self.trees = checks.whole_number("trees", self.trees, 1)
        self.min_leaf = checks.whole_number("min_leaf", self.min_leaf, 1)
        self.max_features = checks.number("max_features", self.max_features, 1e-9, 1)
        self.seed = checks.whole_number("seed", self.seed, 0, 2**32 - 1)

    def __call__(self, view: View) -> Floats:
        try:
            from sklearn.ensemble import RandomForestRegressor
        except ImportError:
            raise InputError("Forest needs scikit-learn. Run `pip install scikit-learn`.") from None
        need_covariates(view)
        if 2 * self.min_leaf > len(view.outcomes):
            raise InputError(
                f"no tree can split {len(view.outcomes)} samples into leaves of {self.min_leaf}. "
                "Lower min_leaf, or lengthen the window."
            )
        forest = RandomForestRegressor(
            self.trees,
            min_samples_leaf=self.min_leaf,
            max_features=self.max_features,
            random_state=self.seed,
        )
        scaled = stacked(view).astype(np.float32)
        forest.fit(scaled[:-1], view.outcomes if len(view.labels) > 1 else view.outcomes[:, 0])
        leaves = np.array([tree.apply(scaled, check_input=False) for tree in forest.estimators_])
        beside_today = leaves[:, :-1] == leaves[:, -1:]
        weights: Floats = (beside_today / beside_today.sum(axis=1, keepdims=True)).mean(axis=0)
        return weights
