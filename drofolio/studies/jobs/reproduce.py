"""`reproduce`: the paper's Table 1, under the readings that docs/reproduction.md sets out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any, Unpack

import pandas as pd

from drofolio.common.arrays import Floats
from drofolio.common.notices import collecting
from drofolio.common.options import same_as
from drofolio.common.progress import Progress
from drofolio.datasets.market import sources
from drofolio.datasets.market.market import load_market
from drofolio.datasets.settings import DataSettings, Sources
from drofolio.reports import Reproduction
from drofolio.reports.statistics import metrics, significance
from drofolio.reports.store import parquet
from drofolio.reports.store.names import File
from drofolio.studies.backtest.validation import validate
from drofolio.studies.keywords import ReproduceKeywords
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.config import ConfigPath, gather
from drofolio.studies.plan.settings import EngineSettings, Settings
from drofolio.studies.provenance.description import resolved
from drofolio.studies.provenance.manifest import describe
from drofolio.studies.workers.execution import Execution, execute

_PAPER = {"start": "1963-07", "end": "2018-12", "bandwidth": 0.1, "standardize": False}


@dataclass(frozen=True, kw_only=True)
class ReproductionSettings(Execution):
    """The few settings that the paper leaves free."""

    data_dir: str | None = same_as(DataSettings, "data_dir")
    refresh: bool = same_as(DataSettings, "refresh")
    draws: int = same_as(EngineSettings, "draws")
    seed: int = same_as(EngineSettings, "seed")


def reproduce(
    *,
    config: ConfigPath = None,
    progress: Progress | None = None,
    **settings: Unpack[ReproduceKeywords],
) -> Reproduction:
    """Run the 36 cells of the paper's Table 1, and Naive-DRO at NW-DRO's radius too.

    `settings` are the flags of `backtest reproduce`, such as `data_dir`, `jobs` and `out`.

    >>> len(reproduce(draws=99, jobs=1).table1)  # Three measures of each cell.
    108
    """
    given, output = gather(config, settings, ReproductionSettings)
    options = ReproductionSettings.of(given)
    base = Settings.of(_PAPER | {name: given[name] for name in Settings.names() if name in given})
    with resources.files(__package__).joinpath("table1.csv").open() as file:
        printed = pd.read_csv(file).to_dict("records")
    as_printed = [_cell(base, row) for row in printed]
    pairs = [
        (cell, replace(cell, settings=replace(cell.settings, strategy="naivedro")))
        for cell in as_printed
        if {"kernel", "k"} <= cell.options.keys()
    ]
    names = list(dict.fromkeys(cell.dataset for cell in as_printed))
    cells = sorted(
        [*as_printed, *(n for _, n in pairs)], key=lambda cell: names.index(cell.dataset)
    )

    def tables(nets: dict[str, Floats], excess: dict[str, Floats]) -> dict[str, bytes]:
        rows = [
            {name: row[name] for name in ("dataset", "strategy", "k")}
            | {
                "metric": metric,
                "paper": row[metric],
                "ours": ours,
                "difference": ours - row[metric],
            }
            for row, cell in zip(printed, as_printed, strict=True)
            if cell.run_id in nets
            for metric, ours in _as_the_table_measures(nets[cell.run_id], base.eta).items()
        ]
        finished = [pair for pair in pairs if all(cell.run_id in nets for cell in pair)]
        families = [[(a.run_id, b.run_id) for a, b in finished if a.dataset == n] for n in names]
        tests = significance.compare(families, nets, base.eta, base.draws, base.seed, excess)
        return {
            File.TABLE1: parquet.to_bytes(pd.DataFrame(rows)),
            File.COMPARISON: parquet.to_bytes(tests),
        }

    with collecting():
        read = sources.reading_once()
        markets = {name: load_market(Sources(data=name), base, read) for name in names}
        for cell in cells:
            validate([cell], markets[cell.dataset])
        stated = resolved(Sources(data=names[0]), base, markets[names[0]]) | {"data": names}
        for name in ("strategy", "k"):
            stated[name] = pd.DataFrame(printed)[name].dropna().unique().tolist()
        inputs = [source for market in markets.values() for source in market.inputs]
        manifest = describe("reproduce", "reproduce", stated, inputs)
        return execute(
            Reproduction,
            manifest,
            cells,
            markets,
            tables,
            execution=options,
            output=output,
            progress=progress,
        )


def _cell(base: Settings, row: Mapping[Any, Any]) -> Cell:
    radius = {"nwdro": {"k": row["k"]}, "naivedro": {"radius": row["k"] / math.sqrt(base.window)}}
    own = radius.get(row["strategy"], {})
    settings = replace(base, strategy=row["strategy"], stated=base.stated | set(own), **own)
    return Cell(settings, row["dataset"], base.window)


def _as_the_table_measures(net: Floats, eta: float) -> dict[str, float]:
    return {
        "sr": metrics.sharpe_ratio(net),
        "ecvar": metrics.worst_periods_mean(net, eta),
        "ceq": metrics.certainty_equivalent(net),
    }
