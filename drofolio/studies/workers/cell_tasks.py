"""A cell as a task: packed for a worker, named for the store, and with a guess of its cost."""

import pickle
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from drofolio.common import core
from drofolio.datasets.market.market import Market
from drofolio.strategies.parameters import Scalar, is_import_path
from drofolio.strategies.registry import REGISTRY, loaded
from drofolio.strategies.tuning import AUTO, BANDWIDTH_GRID, RADIUS_GRID
from drofolio.studies.backtest.assembly import memory_of
from drofolio.studies.backtest.grouping import Timing
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.book import BookSettings, LimitSettings
from drofolio.studies.plan.cell import Cell
from drofolio.studies.plan.settings import EngineSettings
from drofolio.studies.provenance import fingerprint
from drofolio.studies.provenance.manifest import digest, versions
from drofolio.studies.workers.isolation import Copier

_TRADING = [name for name in EngineSettings.names() if name not in ("draws", "seed", "score_eta")]
_TRADING += [
    *LimitSettings.names(),
    *BookSettings.names(),
    *AccountSettings.names(),
    "walk_forward",
]
_CODE = ("strategy", "limits", "costs", "risk_model")
_TRADES_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1, "never": 0}


@dataclass(frozen=True)
class Task:
    """A cell for a worker. Those of its settings that hold code or objects travel in `packed`.

    Attributes
    ----------
    key : a digest of all that could change its result.
    kind : cells of one kind are likely to advance together, and to take about as long.
    seconds, size : guesses of how long it takes alone, and of the bytes that it needs meanwhile.
    runs_alone : its code may share state with other cells, so it must not run in step with any.
    """

    key: str
    cell: Cell
    packed: bytes | None
    kind: Hashable
    seconds: float
    size: int
    runs_alone: bool

    def unpacked(self) -> Cell:
        """Return the cell with a strategy of its own."""
        settings = self.cell.settings
        if self.packed is None:
            return replace(self.cell, settings=settings.unchecked())
        (own,) = pickle.loads(self.packed)
        params = {name[1:]: own.pop(name) for name in list(own) if name.startswith("=")}
        settings = replace(settings, params={**(settings.params or {}), **params}, **own)
        return replace(self.cell, settings=settings)


def tasks_of(cells: Sequence[Cell], markets: Mapping[str, Market]) -> list[Task]:
    """Return a task for each cell."""
    data = {name: fingerprint.market_fingerprint(market) for name, market in markets.items()}
    code = [fingerprint.code_fingerprint(), fingerprint.core_fingerprint(), versions()]
    packs: dict[str, tuple[bytes, str, bool]] = {}
    tasks = []
    for cell in cells:
        settings, market = cell.settings, markets[cell.market]
        kind = cell.market, cell.name, Timing.of(cell, market), settings.solver
        seconds, size = _guess_seconds(cell, market), _guess_size(cell, market)
        params = {n: v for n, v in (settings.params or {}).items() if not _holds_code(v)}
        own = {name: value for name in _CODE if _is_given(value := getattr(settings, name))}
        if isinstance(settings.strategy, str) and settings.strategy in REGISTRY:
            del own["strategy"]
        own |= {f"={n}": v for n, v in (settings.params or {}).items() if n not in params}
        packed, identity, alone = None, settings.strategy, False
        if own:
            # Many cells share their code, which is packed once.
            key = repr(
                [(n, [*map(id, v)] if isinstance(v, tuple) else id(v)) for n, v in own.items()]
            )
            if key not in packs:
                packs[key] = _packed({name: _loaded(name, value) for name, value in own.items()})
            packed, identity, alone = packs[key]
            bare = dict.fromkeys(own.keys() & set(_CODE))
            cell = replace(cell, settings=settings.unchecked(params=params, **bare))
        trading = {name: getattr(settings, name) for name in _TRADING if name not in _CODE}
        trading["score_eta"] = settings.risk_budget and (settings.score_eta or settings.eta)
        taken = {n: v for n, v in settings.configured.taken.items() if f"={n}" not in own}
        name = None if "strategy" in own else settings.strategy
        key = digest([code, data[cell.market], name, identity, taken, trading, cell.warm_up])
        size += len(packed or b"")
        tasks.append(Task(key, cell, packed, (*kind, packed is None, alone), seconds, size, alone))
    return tasks


def _packed(own: dict[str, Any]) -> tuple[bytes, str, bool]:
    """Return a cell's code and objects as bytes, their digest, and whether it must run alone."""
    copier = Copier()
    packed, identity = fingerprint.pack_all([own], copier.dumps)
    return packed, identity, not copier.can_share


def _is_given(value: Any) -> bool:
    return bool(value) if isinstance(value, tuple) else value is not None


def _holds_code(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_code, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_holds_code, value))
    # The member of an enumeration must travel with the code that has its class.
    return is_import_path(value) or isinstance(value, Enum) or not isinstance(value, Scalar | None)


def _loaded(name: str, value: Any) -> Any:
    if name in ("limits", "costs"):
        return [loaded(each) for each in value]
    if isinstance(value, list):  # The values among which a walk-forward chooses.
        return [_loaded(name, each) for each in value]
    return loaded(value) if name in _CODE or is_import_path(value) else value


def _guess_seconds(cell: Cell, market: Market) -> float:
    """Guess roughly how long a cell takes, which serves until cells of its kind are timed."""
    settings, options, traits = cell.settings, cell.options, cell.settings.traits
    cells = settings.window * len(market.assets)
    decision = 1e-5 + 5e-9 * cells if core.PRESENT else 3e-4 + 5e-8 * cells
    decision = decision if options else 1e-5
    if memory := memory_of(settings, market):
        decision = 1e-4 + 2e-8 * min(len(market.dates), memory) * len(market.assets)
    if options.get("centre") == "residual" or options.get("select_covariates"):
        decision += 1e-4 + 2e-8 * settings.window**2
    through_cvxpy = settings.solver in ("ecos", "clarabel") or settings.norm == 2
    counts = settings.max_assets or settings.min_position
    unknown = traits.shorts is None  # It states nothing about itself, and may well be slow.
    if unknown or through_cvxpy or counts:
        decision = max(decision, 2e-2 if counts else 3e-3)
    elif not options and (traits.optimises or settings.stated_limits):
        decision = 3e-4 + 5e-8 * cells
    decision += 5e-5 * len(traits.parts)
    for name, candidates in (("k", RADIUS_GRID), ("bandwidth", BANDWIDTH_GRID)):
        decision *= len(candidates) if options.get(name) == AUTO else 1
    if isinstance(settings.rebalance, int):
        share = 1 / settings.rebalance
    else:
        share = min(_TRADES_A_YEAR.get(settings.rebalance, 365) / market.periods_per_year, 1)
    return (len(market.dates) - cell.warm_up) * (2e-5 + share * decision)


def _guess_size(cell: Cell, market: Market) -> int:
    """Guess the bytes of a cell's record, which an account's orders make several times larger."""
    assets = len(market.assets) * (2 if cell.settings.capital is None else 16)
    periods, parts = len(market.dates) - cell.warm_up, len(cell.settings.traits.parts)
    windows = 16 * (1 + parts) * cell.warm_up * len(market.assets)  # Each solver keeps a copy.
    return 8 * periods * (assets + 20 + parts) + windows
