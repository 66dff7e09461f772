"""The `data` commands: what there is, fetching it, and how a source is read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drofolio.common.errors import InputError
from drofolio.common.notices import notice, withheld
from drofolio.datasets.files import containers, french, grid, stacked
from drofolio.datasets.library import catalogue
from drofolio.datasets.library.download import cache_dir
from drofolio.datasets.market.returns import between, per_year_of, returns_table
from drofolio.datasets.reading import role_named
from drofolio.datasets.settings import DataSettings, Sources
from drofolio.reports.render.display import Display, figure
from drofolio.studies.jobs import side_files

_MOST_ASSETS = 60


def listing(data_dir: str | None) -> Display:
    """The named data sets, and where each is to be had."""
    short = {full: name for name, full in catalogue.SHORT_NAMES.items()}
    cached = [path.name.removesuffix("_CSV.zip") for path in cache_dir().glob("*_CSV.zip")]
    rows = [[catalogue.SAMPLE, "", "bundled"]]
    for name in dict.fromkeys((*catalogue.CATALOGUE, *sorted(cached))):
        path = catalogue.stored(name, data_dir)
        where = "cached" if path and path.parent == cache_dir() else "in the data folder"
        rows.append([name, short.get(name, ""), where if path else "to download"])
    notes = [
        "Any other name in the Kenneth R. French Data Library works too.",
        f"The cache is {cache_dir()}.",
    ]
    return Display("Data sets", ["Name", "Short", "Where"], rows, notes, labels=3)


def fetch(names: Iterable[str], data_dir: str | None, refresh: bool) -> list[Path]:
    """The file of each name, downloaded if it is not at hand, or in any case with `refresh`."""
    full = [catalogue.full_name(name) for name in names]
    if catalogue.SAMPLE in full:
        raise InputError("sample is bundled, so there is nothing to fetch. Name another data set.")
    return [catalogue.locate(name, data_dir, refresh, mend=True) for name in full]


def inspect_as(
    source: str, role: str, data: str | None, out: str | None, **settings: Any
) -> list[Display]:
    """Show how a source is read in a role, and write the clean table to `out` if that is given."""
    if (role := role_named(role)) == "data":
        return inspect(source, out, **settings)
    with withheld() as said:
        account = side_files.audited(source, role, data, DataSettings.of(settings))
    for message, kind in said:
        if not message.endswith(f"took {account.summary}."):
            notice(message, kind)
    if out is not None:
        side_files.write(account.clean, out, source)
    return side_files.displays(containers.as_text(source), account)


def inspect(data: str, out: str | None = None, **settings: Any) -> list[Display]:
    """Show how a source is read, and the returns that come of it."""
    checked = DataSettings.of(settings)
    table, units = returns_table(Sources(data=data).data, checked)
    table = table.rows(between(table, checked))
    if out is not None:
        clean = pd.DataFrame(table.values, pd.Index(table.days, name="date"), list(table.names))
        side_files.write(clean, out, data)
    origin, per_year = table.origin, per_year_of(table, checked)
    facts = {
        "Source": origin.source,
        "Layout": origin.layout,
        "Vintage": origin.vintage,
        "SHA-256": origin.sha256,
        "Units": units,
        "Returns": f"{len(table.days):,} {table.frequency}, {table.spell(0)} to {table.spell(-1)}",
        "Periods a year": per_year,
        "Assets": f"{len(table.names):,}",
        "Missing returns": f"{np.isnan(table.values).sum():,}",
    }
    rows = []
    for name, values in zip(table.names[:_MOST_ASSETS], table.values.T, strict=False):
        present = np.flatnonzero(~np.isnan(values))
        if len(present) < 2:
            rows.append([name, *"------"])
            continue
        known = values[present]
        numbers = (
            known.mean() * per_year,
            known.std(ddof=1) * per_year**0.5,
            known.min(),
            known.max(),
        )
        span = [table.spell(row) for row in present[[0, -1]]]
        rows.append([name, *span, *(figure(number, ".2%") for number in numbers)])
    headers = ["Asset", "First", "Last", "Mean pa", "Vol pa", "Worst", "Best"]
    more = [f"And {len(table.names) - len(rows):,} more."] * (len(table.names) > len(rows))
    lines = [f"{name}: {value}" for name, value in facts.items() if value]
    if origin.layout.startswith("French"):
        lines += [f"Table {title}" for title in _tables(origin.source)]
    return [Display(origin.name, [], [], lines), Display("As returns", headers, rows, more)]


def _tables(path: str) -> list[str]:
    content = containers.unpacked(containers.file_content(Path(path)))
    return stacked.numbered([s.title for s in french.sections(grid.lines_of(content, "latin-1"))])
