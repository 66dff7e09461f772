import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import CircularBlockBootstrap
from helpers import monthly, rockafellar_uryasev

import drofolio
from benchmarks.rejections import paired_returns, pooled_rates, rejection_rates
from drofolio.reports.statistics import metrics, significance
from drofolio.reports.statistics.bootstrap import Bootstrap


def measures(net):
    return np.array(
        [
            net.mean() / net.std(ddof=1),
            rockafellar_uryasev(-net, 0.05),
            net.mean() - net.var(ddof=1),
        ]
    )


def test_estimates_are_the_plain_measures_and_errors_match_archs_bootstrap():
    first, second = paired_returns(np.random.default_rng(1), 600, 2).T
    ours = Bootstrap(600, 0.05).estimates(first, second).values()
    oracle = CircularBlockBootstrap(9, first, second, seed=1)

    def differences(a, b):
        return np.append(measures(a) - measures(b), np.log(measures(a)[1] / measures(b)[1]))

    spread = oracle.apply(differences, 500).std(axis=0)
    np.testing.assert_allclose([each.value for each in ours], differences(first, second))
    np.testing.assert_allclose([each.error for each in ours], spread, rtol=0.15)


def test_each_resamples_t_value_equals_one_computed_the_long_way():
    net = paired_returns(np.random.default_rng(2), 64, 1)[:, 0]
    ours = Bootstrap(64, 0.05, draws=5, seed=3).estimates(net)["sr"]
    random = np.random.default_rng(3)
    for t in ours.resampled:
        blocks = net[(random.integers(64, size=16)[:, None] + np.arange(4)) % 64]
        z = (blocks - blocks.mean()) / blocks.std()
        sr = blocks.mean() / blocks.std()
        influence = (z - sr * (z**2 - 1) / 2).mean(axis=1)
        assert t == pytest.approx(abs(sr - net.mean() / net.std()) / (influence.std() / 4))


def test_each_resamples_ecvar_t_value_equals_one_computed_the_long_way():
    net = paired_returns(np.random.default_rng(2), 64, 1)[:, 0]
    ours = Bootstrap(64, 0.05, draws=20, seed=3).estimates(net)["ecvar"]
    excess = np.maximum(np.sort(net)[3] - net, 0) / 0.05

    def variance(starts):
        return excess[(starts[:, None] + np.arange(4)) % 64].mean(axis=1).var() / 16

    random = np.random.default_rng(3)
    for t in ours.resampled:
        starts = random.integers(64, size=16)
        resample = net[(starts[:, None] + np.arange(4)) % 64].ravel()
        pooled = np.average([variance(starts), variance(np.arange(64))], weights=[3.7, 0.5])
        assert t == pytest.approx(abs(measures(resample)[1] - measures(net)[1]) / pooled**0.5)


def test_a_tail_that_is_one_crash_still_has_an_interval_of_the_size_of_its_losses():
    net = paired_returns(np.random.default_rng(6), 100, 1)[:, 0]
    net[40:45] = [-0.2, -0.25, -0.3, -0.22, -0.28]
    interval = significance.intervals({"run": net}, 0.05).iloc[0]
    assert 0.25 < interval["ecvar_high"] < 1.5


def test_a_run_is_tested_the_same_among_many_as_alone():
    baseline, *nets = paired_returns(np.random.default_rng(7), 80, 101).T
    bootstrap = Bootstrap(80, 0.05, draws=49)
    for net, among in zip(nets, bootstrap.each(nets, baseline), strict=True):
        alone = bootstrap.of_sum([net, baseline], [1, -1])
        for measure, estimate in among.items():
            np.testing.assert_allclose(estimate.resampled, alone[measure].resampled, atol=1e-8)


@pytest.mark.slow
def test_the_tests_hold_their_size_on_dependent_heavy_tailed_returns():
    # With 400 trials, a true rate of 5% falls outside these bounds about once in 500.
    single, family = rejection_rates(trials=400, runs=4, draws=199)
    assert all(0.02 <= rate <= 0.085 for rate in (*single.values(), *family.values()))


def test_a_planted_difference_is_found():
    _, family = rejection_rates(trials=40, runs=4, draws=199, lead=0.008)
    assert min(family["sr"], family["ceq"]) >= 0.9
    _, family = rejection_rates(trials=40, runs=4, draws=199, scale=0.7)
    assert family["ecvar"] >= 0.9


def compare(nets, families=None, **options):
    pairs = [(name, "base") for name in nets if name != "base"]
    return significance.compare(families or [pairs], nets, 0.05, **options).set_index("run_id")


def test_adjustment_is_seeded_coherent_and_no_harsher_than_bonferroni():
    returns = paired_returns(np.random.default_rng(4), 400, 6) + np.linspace(0, 0.006, 6)
    nets = dict(zip(["base", *"abcde"], returns.T, strict=True))
    table = compare(nets)
    assert table.equals(compare(nets))
    assert not table.equals(compare(nets, seed=1))
    assert table["sr_p_adjusted"].between(table["sr_p"], 5 * table["sr_p"] + 1e-12).all()
    assert ((table["sr_low"] > 0) | (table["sr_high"] < 0)).equals(table["sr_p"] <= 0.05)
    split = compare(nets, [[("e", "base")], [("d", "base")]])
    np.testing.assert_allclose(split["sr_p_adjusted"], np.minimum(2 * split["sr_p"], 1))


def test_degenerate_runs_neither_count_as_different_nor_drown_a_real_lead():
    base, other = paired_returns(np.random.default_rng(5), 600, 2).T
    once = base + 0.01 * (np.arange(600) == 7)
    nets = {
        "base": base,
        "same": base + 1e-12,
        "once": once,
        "ruined": base[:50],
        "lead": other + 0.01,
    }
    p = compare(nets)["sr_p_adjusted"]
    assert p["same"] == 1
    assert p["once"] > 0.05 > p["lead"]
    assert np.isnan(p["ruined"])


def test_measures_by_hand():
    net, turnover = np.array([-0.1, 0.2, -0.25, 0.05]), np.array([1, 0.1, 0.2, 0.3])
    found = metrics.measures(net, turnover, 0.375, 4)
    assert found["ecvar"] == pytest.approx((0.25 + 0.5 * 0.1) / 1.5)
    assert found["ceq"] == pytest.approx(-0.025 - 0.0375)
    assert found["turnover"] == pytest.approx(0.2)
    assert found["max_drawdown"] == pytest.approx(0.25)
    assert metrics.drawdown(net)[0] == pytest.approx(0.1)


def test_pooling_copies_of_one_data_set_adds_no_evidence():
    sets = {"a": monthly(120), "b": monthly(120), "c": monthly(120)}
    found = drofolio.sweep(["ew", "saa"], sets, window=24, draws=199)
    for column in ("sr_diff", "sr_low", "ecvar_high", "ceq_p"):
        assert found.pooled[column][0] == pytest.approx(found.comparison[column][0], rel=1e-6)


def test_the_pooled_difference_is_the_mean_over_sets_on_the_dates_that_they_share():
    sets = {"a": monthly(120), "b": monthly(120, seed=1, start="2002-01-31")}
    found = drofolio.sweep(["ew", "saa"], sets, window=24, draws=99)
    nets = pd.concat(map(found.series, found.summary["run_id"]), axis=1, sort=True).dropna()
    ratios = (nets.mean() / nets.std()).to_numpy()
    assert found.pooled["sr_diff"][0] == pytest.approx((ratios[1::2] - ratios[::2]).mean())
    assert found.pooled["periods"][0] == len(nets)


def test_the_pooled_test_holds_its_size_where_a_t_test_over_sets_does_not():
    ours, apart = pooled_rates(200, 99, 240, 4)["sr"]
    assert 0.01 <= ours <= 0.1 < 0.25 < apart
