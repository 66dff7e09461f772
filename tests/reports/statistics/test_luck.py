"""The deflated Sharpe ratio and the probability of backtest overfitting."""

from itertools import combinations

import numpy as np
import pytest
from helpers import monthly
from scipy import stats

import drofolio
from drofolio.reports.statistics import luck


def test_the_best_of_noise_is_near_the_mean_of_simulated_maxima():
    draws = np.random.default_rng(0).standard_normal((4000, 100))
    assert luck.best_of_noise(100) == pytest.approx(draws.max(axis=1).mean(), abs=0.04)


def test_the_deflated_sharpe_ratio_is_that_of_the_papers_formula():
    nets = np.random.default_rng(1).standard_t(5, (30, 200)) * 0.04 + 0.005
    ratios = nets.mean(axis=1) / nets.std(axis=1, ddof=1)
    best, sr, euler = nets[ratios.argmax()], ratios.max(), 0.5772156649
    quantiles = stats.norm.isf([1 / 30, 1 / (30 * np.e)])
    hurdle = ratios.std(ddof=1) * quantiles @ [1 - euler, euler]
    variance = 1 - stats.skew(best) * sr + (stats.kurtosis(best) + 2) / 4 * sr**2
    expected = stats.norm.cdf((sr - hurdle) * np.sqrt(199 / variance))
    assert luck.deflated_sharpe_ratio(best, list(nets)) == pytest.approx(expected)


def test_overfitting_is_what_trying_every_split_gives():
    nets = np.random.default_rng(2).normal(0.01, 0.04, (6, 48))
    blocks, logits = np.arange(48) // 6, []
    for half in combinations(range(8), 4):
        inside, outside = (nets[:, np.isin(blocks, half) == side] for side in (True, False))
        best = (inside.mean(axis=1) / inside.std(axis=1)).argmax()
        rank = stats.rankdata(outside.mean(axis=1) / outside.std(axis=1))[best] / 7
        logits.append(np.log(rank / (1 - rank)))
    assert luck.overfitting(nets) == pytest.approx(np.mean(np.array(logits) < 0))


def contest(seed, skill=0.0):
    """Runs that share a rising market, so that all have an SR well above zero."""
    random = np.random.default_rng(seed)
    nets = random.normal(0.01, 0.04, 400) + random.normal(0, 0.015, (21, 400))
    nets[7] += skill
    named = {str(number): net for number, net in enumerate(nets)}
    return luck.of_the_best(named, dict.fromkeys(list(named)[1:], "0"))


def test_both_call_noise_luck():
    found = [contest(seed) for seed in range(30)]
    assert 0.4 < np.mean([each["pbo"] for each in found]) < 0.6
    assert np.mean([each["deflated_lead"] >= 0.95 for each in found]) <= 0.1


def test_both_find_planted_skill():
    found = contest(0, skill=0.008)
    assert (found["run_id"], found["deflated_lead"] > 0.95, found["pbo"] < 0.05) == (
        "7",
        True,
        True,
    )


def test_copies_of_one_run_are_a_toss_up():
    assert luck.overfitting(np.tile(monthly()["A0"].to_numpy(), (4, 1))) == 0.5


def test_a_sweep_of_random_weights_says_so():
    def coin(seed):
        random = np.random.default_rng(seed)
        return lambda view: random.dirichlet(np.ones(len(view.labels)))

    result = drofolio.sweep(["ew", *map(coin, range(20))], monthly(300, 8), jobs=1, draws=199)
    assert "There is no evidence" in result.verdict[0]
    assert "no more than luck" in " ".join(result.verdict)
    assert "no more than luck" in result.to_markdown()
    assert result.luck["trials"].tolist() == [21]
