"""The results of the newsvendor study."""

from typing import TYPE_CHECKING

from drofolio.reports.render.display import Display, figure, rule_name, strategy_name
from drofolio.reports.results.stored import Stored

if TYPE_CHECKING:
    from drofolio.reports.render.html.page import Page

_FIGURES = {
    "radius": ("ε", ".3g"),
    "disappointment": ("Disappointment", ".3f"),
    "disappointment_se": ("s.e.", ".3f"),
    "true_cost": ("True cost", ".2f"),
    "regret": ("Regret", ".2f"),
    "certificate": ("Certificate", ".2f"),
}


class NewsvendorResults(Stored):
    """What `newsvendor` returns: a summary row for each strategy, radius rule and sample size.

    >>> from drofolio import newsvendor
    >>> newsvendor(sizes=[10, 20], instances=10, jobs=1).summary["n"].unique().tolist()
    [10, 20]
    """

    def _displays(self, brief: bool = False) -> list[Display]:
        settings = self.manifest["settings"]
        title = (
            f"Newsvendor: {settings['instances']:,} instances; b={settings['backorder']:g}, "
            f"h={settings['holding']:g}; demand in [{', '.join(map(str, settings['support']))}]; "
            f"seed {settings['seed']}"
        )
        extras = {
            f"{settings.get('noise_covariates')} noise covariates": settings.get(
                "noise_covariates"
            ),
            "covariates move the spread": settings.get("demand") == "spread",
            "covariates selected": settings.get("select_covariates"),
            "residual centre": settings.get("centre") == "residual",
        }
        title += "".join(f"; {words}" for words, stated in extras.items() if stated)
        rows = [
            [
                strategy_name(row["strategy"]),
                rule_name(row["radius_rule"], settings),
                str(row["n"]),
                *(figure(row[name], form) for name, (_, form) in _FIGURES.items()),
            ]
            for row in self.summary.to_dict("records")
        ]
        headers = ["Strategy", "Radius", "n", *(header for header, _ in _FIGURES.values())]
        note = (
            "Disappointment is how often an order's true cost reaches its certificate. Regret is "
            f"the true cost above that of the best order, {self.manifest['least_cost']:.3f}."
        )
        return [Display(title, headers, rows, [note], labels=2)]

    def _page(self) -> "Page":
        from drofolio.reports.render.html.study_pages import newsvendor_page

        return newsvendor_page(self.summary, self.manifest["settings"], self._displays())
