"""The paper's Table 1 beside ours, and the comparison at equal radius that it lacks."""

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from drofolio.reports.render import exports
from drofolio.reports.render.display import Display, figure, strategy_name
from drofolio.reports.results.backtests import Results
from drofolio.reports.statistics.metrics import MEASURES
from drofolio.reports.statistics.significance import SIGNIFICANT
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File

if TYPE_CHECKING:
    from drofolio.reports.render.html.page import Page


_READINGS = (
    "These readings are our inference from fitting the table, not statements by the authors: "
    "NW-DRO's radius applies to returns in percent; the bandwidth is 0.1 on unstandardised "
    "factors; the 25 portfolios are those on size and investment; E-CVaR is the mean of the 31 "
    "worst months; and Naive-DRO's radius is k / sqrt(60), 6 to 11 times NW-DRO's."
)


class Reproduction(Results):
    """What `reproduce` returns. Its `comparison` is NW-DRO against Naive-DRO at equal radius.

    >>> from drofolio import reproduce
    >>> reproduce(draws=99, jobs=1).table1["metric"].unique().tolist()
    ['sr', 'ecvar', 'ceq']
    """

    @cached_property
    def table1(self) -> pd.DataFrame:
        """One row for each cell and measure: the printed value, ours and the difference."""
        return parquet.to_frame(self._files[File.TABLE1])

    def _displays(self, brief: bool = False) -> list[Display]:
        return [self._beside_the_paper(), self._at_equal_radius()]

    def to_latex(self) -> str:
        """Return our figures beside the paper's, for the booktabs package."""
        return exports.to_latex(self._displays())

    def _opening(self) -> list[str]:
        return []

    def _page(self) -> "Page":
        from drofolio.reports.render.html.study_pages import reproduction_page

        return reproduction_page(self.table1, self._displays())

    def _beside_the_paper(self) -> Display:
        rows = []
        for _, cell in self.table1.groupby(["dataset", "strategy", "k"], sort=False, dropna=False):
            first = cell.iloc[0]
            row = [first["dataset"], strategy_name(first["strategy"]), figure(first["k"], "g")]
            for paper, ours, gap in cell[["paper", "ours", "difference"]].to_numpy():
                row += [figure(paper, ".4f"), figure(ours, ".4f"), figure(gap, "+.4f")]
            rows.append(row)
        headers = [header for name in MEASURES.values() for header in (name, "ours", "diff")]
        gaps = self.table1["difference"].abs().groupby(self.table1["metric"]).mean()
        means = ", ".join(f"{name} {gaps[measure]:.4f}" for measure, name in MEASURES.items())
        return Display(
            "Table 1 of Wang, Chen and Wang as printed, and ours: 1968-07 to 2018-12, window 60",
            ["Data", "Strategy", "k", *headers],
            rows,
            [f"Mean absolute difference: {means}.", _READINGS],
            labels=2,
        )

    def _at_equal_radius(self) -> Display:
        assert self.comparison is not None
        runs = self.summary.set_index("run_id")
        rows = []
        for pair in self.comparison.to_dict("records"):
            kernel, naive = (runs.loc[pair[side]] for side in ("run_id", "baseline_id"))
            row = [str(kernel["dataset"]), figure(kernel["k"], "g")]
            row += [figure(run["sr"], ".4f") for run in (naive, kernel)]
            for m in MEASURES:
                row.append(figure(pair[f"{m}_diff"], "+.4f"))
                row += [figure(pair[f"{m}_{p}"], ".3f") for p in ("p", "p_adjusted")]
            rows.append(row)
        printed = self.table1[self.table1["metric"] == "sr"].groupby("strategy")["paper"].mean()
        significant = int((self.comparison["sr_p_adjusted"] <= SIGNIFICANT).sum())
        note = (
            f"NW-DRO's mean SR lead over Naive-DRO is {printed['nwdro'] - printed['naivedro']:.4f} "
            f"in the printed table and {self.comparison['sr_diff'].mean():.4f} at equal radius, "
            f"where {significant} of {len(rows)} SR differences are significant at "
            f"{SIGNIFICANT:.0%} after adjustment."
        )
        tests = [header for name in MEASURES.values() for header in (f"{name} diff", "p", "adj. p")]
        headers = ["Data", "k", "Naive-DRO SR", "NW-DRO SR", *tests]
        return Display("NW-DRO against Naive-DRO at equal radius", headers, rows, [note])
