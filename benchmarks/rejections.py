"""How often the significance tests reject, with no true difference and with a planted one."""

import numpy as np
from scipy.stats import ttest_1samp

from benchmarks.publishing import publish, table
from drofolio.reports.statistics import luck, significance
from drofolio.reports.statistics.metrics import MEASURES, measures

TESTS = {"sr": "SR", "ecvar_ratio": "E-CVaR ratio", "ecvar": "E-CVaR difference", "ceq": "CEQ"}


def paired_returns(random: np.random.Generator, periods: int, runs: int) -> np.ndarray:
    """Runs alike in distribution: Student's t with 5 degrees of freedom, correlated at 0.8, with
    autocorrelation 0.2 and a shared volatility that clusters."""
    burn_in = 50
    shocks = random.standard_t(5, (periods + burn_in, runs + 1)) * np.sqrt(3 / 5)
    mixed = np.sqrt(0.8) * shocks[:, :1] + np.sqrt(0.2) * shocks[:, 1:]
    returns, level = np.zeros_like(mixed), 0.0
    for t, news in enumerate(random.normal(0, 0.1, len(mixed))):
        level = 0.9 * level + news
        returns[t] = 0.2 * returns[t - 1] + 0.04 * np.exp(level) * mixed[t]
    return 0.008 + returns[burn_in:]


def rejection_rates(
    trials: int, runs: int, draws: int, periods: int = 600, lead: float = 0.0, scale: float = 1.0
) -> tuple[dict[str, float], dict[str, float]]:
    """By measure: how often the first run is rejected alone, and any run after adjustment.

    The first run has `lead` added to its returns, and its deviations multiplied by `scale`.
    """
    random = np.random.default_rng(0)
    single, family = dict.fromkeys(TESTS, 0.0), dict.fromkeys(TESTS, 0.0)
    for trial in range(trials):
        returns = paired_returns(random, periods, runs + 1)
        returns[:, 0] = 0.008 + lead + scale * (returns[:, 0] - 0.008)
        nets = {str(run): net for run, net in enumerate(returns.T)}
        pairs = [(str(run), str(runs)) for run in range(runs)]
        tests = significance.compare([pairs], nets, 0.05, draws, seed=trial)
        for measure in TESTS:
            single[measure] += (tests[f"{measure}_p"][0] <= 0.05) / trials
            family[measure] += (tests[f"{measure}_p_adjusted"].min() <= 0.05) / trials
    return single, family


def pooled_rates(trials: int, draws: int, periods: int, sets: int) -> dict[str, list[float]]:
    """By measure: how often the pooled test rejects a true null, and how often a t-test would.

    The sets share one history: much of a run's luck against its baseline is the same in all.
    """
    random, rates = np.random.default_rng(0), {measure: [0.0, 0.0] for measure in MEASURES}
    for trial in range(trials):
        series = paired_returns(random, periods, 2 + 2 * sets).T
        pairs = [tuple((series[:2] + own) / 2) for own in series[2:].reshape(sets, 2, periods)]
        test = significance.pool({("run", "baseline"): pairs}, 0.05, draws, seed=trial).iloc[0]
        found = [[measures(net, net * 0, 0.05, 12) for net in pair] for pair in pairs]
        for measure, rate in rates.items():
            apart = ttest_1samp([run[measure] - other[measure] for run, other in found], 0)
            rate[0] += (test[f"{measure}_p"] <= 0.05) / trials
            rate[1] += (apart.pvalue <= 0.05) / trials
    return rates


def coverage(trials: int, draws: int, periods: int) -> dict[str, float]:
    """By measure: how often one run's interval holds the value that a million periods give."""
    random = np.random.default_rng(0)
    endless = paired_returns(random, 1_000_000, 1)[:, 0]
    truth = measures(endless, np.zeros(len(endless)), 0.05, 12)
    nets = {str(trial): paired_returns(random, periods, 1)[:, 0] for trial in range(trials)}
    found = significance.intervals(nets, 0.05, draws)
    return {
        m: ((found[f"{m}_low"] <= truth[m]) & (truth[m] <= found[f"{m}_high"])).mean()
        for m in MEASURES
    }


def luck_rows(trials: int, runs: int = 50) -> list[list[str]]:
    """What the two measures of luck say of a sweep with no skill, and with one skilled run."""
    random, rows = np.random.default_rng(0), []
    for name, lead in (("No run is better", 0), ("One run earns 0.5% more", 0.005)):
        found = []
        for _ in range(trials):
            nets = dict(enumerate(paired_returns(random, 600, runs + 1).T))
            nets[1] = nets[1] + lead
            found.append(luck.of_the_best(nets, dict.fromkeys(range(1, runs + 1), 0)))
        zero, baseline, pbo = (np.array([f[name] for f in found]) for name in luck.COLUMNS[3:])
        shares = [
            (zero >= 0.95).mean(),
            (baseline >= 0.95).mean(),
            pbo.mean(),
            (pbo <= 0.05).mean(),
        ]
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    return rows


def publish_luck() -> None:
    headers = ["Truth", "Deflated SR ≥ 0.95 against zero", "Against the baseline"]
    publish("significance.md", "luck", table([*headers, "Mean PBO", "PBO ≤ 5%"], luck_rows(500)))


def publish_size() -> None:
    cases = {
        "No difference, 600 periods": {},
        "No difference, 120 periods": {"periods": 120},
        "One run earns 0.5% more, 600 periods": {"lead": 0.005},
        "One run is 20% less volatile, 600 periods": {"scale": 0.8},
        "One run is half as volatile, 120 periods": {"scale": 0.5, "periods": 120},
    }
    rows = []
    for name, case in cases.items():
        single, family = rejection_rates(2000, 8, 999, **case)
        rows.append([name, *(f"{single[m]:.1%} / {family[m]:.1%}" for m in TESTS)])
    publish("significance.md", "size", table(["Truth", *TESTS.values()], rows))


def main() -> None:
    publish_luck()
    publish_size()
    rows = [[n, *(f"{share:.1%}" for share in coverage(2000, 999, n).values())] for n in (600, 120)]
    publish("significance.md", "coverage", table(["Periods", *MEASURES.values()], rows))
    rows = [
        [n, *(f"{ours:.1%} / {t:.1%}" for ours, t in pooled_rates(2000, 499, n, 6).values())]
        for n in (600, 120)
    ]
    publish("significance.md", "pooled", table(["Periods", *MEASURES.values()], rows))


if __name__ == "__main__":
    main()
