"""An account's part of the page."""

from drofolio.reports.render.account_tables import by_capital, trade_list
from drofolio.reports.render.html import figures
from drofolio.reports.render.html.drawing import Drawing
from drofolio.reports.render.html.figures import DASHES, figure, titled
from drofolio.reports.render.html.page import Chart, Section


def account_section(drawing: Drawing, colours: dict[str, str]) -> Section:
    """It is empty for a run in weights."""
    lineup = drawing.lineup
    subject = lineup.subject
    if subject.capital is None:
        return Section()
    alike = [e for e in lineup.leading if e.capital == subject.capital and e.has("wealth")]
    traces = [drawing.by_date(entry, entry.periods["wealth"].to_numpy()) for entry in alike]
    paid = drawing.by_date(subject, subject.capital + subject.periods["flow"].cumsum().to_numpy())
    paid |= {"name": "Paid in", "line": {"color": figures.INK, "dash": "dot", "width": 1}}
    held = subject.periods["wealth"]
    scale = (
        {"type": "log"}
        if 0 < 50 * held.min() < held.max() and held.iloc[-1] > subject.capital
        else {}
    )
    caption = "Wealth after all costs, beside the capital and the deposits, less withdrawals."
    wealth = Chart("Wealth", caption, {"": figure([*traces, paid], y=scale)}, wide=True)
    charts = [*_capacity(drawing, colours), wealth]
    return Section("The account", charts=charts, folded=trade_list(lineup.results, subject))


def _capacity(drawing: Drawing, colours: dict[str, str]) -> list[Chart]:
    runs = drawing.lineup.runs
    if (table := by_capital(drawing.lineup.results, runs)) is None:
        return []
    lines = {
        str(kind): (
            rows["capital"],
            rows["ratio"],
            colours[rows.get("portfolio", rows["strategy"]).iloc[0]],
        )
        for kind, rows in table.groupby("kind", sort=False)
    }
    for name, rows in table.dropna(subset="rival").groupby("against"):
        lines.setdefault(str(name), (rows["capital"], rows["rival"], figures.colours(["ew"])["ew"]))
    used = [colour for *_, colour in lines.values()]
    traces = [
        figures.line(
            name, *line, DASHES[used[:n].count(line[2]) % len(DASHES)], mode="lines+markers"
        )
        for n, (name, line) in enumerate(lines.items())
    ]
    drawn = figure(traces, titled("Capital", type="log"), titled("Sharpe ratio"))
    caption = "Net of all costs. Fixed fees weigh on a small account, and impact on a large one."
    return [Chart("Sharpe ratio against capital", caption, {"": drawn}, wide=True)]
