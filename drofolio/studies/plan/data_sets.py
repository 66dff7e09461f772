"""The markets of a sweep. Those that differ only in a side file belong to one data set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from drofolio.datasets.market import sources
from drofolio.datasets.market.market import Market, load_market
from drofolio.datasets.settings import DataSettings, SideSettings, Sources
from drofolio.studies.plan.cell import market_key
from drofolio.studies.plan.family import Point
from drofolio.studies.plan.markets import with_stored_run

# Runs that differ only in these have the same dates and yardsticks, so they are tested together.
# Any other setting of the data, such as the frequency or the benchmark, makes a new data set.
_WITHIN_A_SET = {"weights", "universe", "signals", "groups", "asset_costs", "rebalance_dates"}
_WITHIN_A_SET |= {"expected_returns", "lot", "cash_flows", "volumes", "assets"}
_WITHIN_A_SET |= {n for n in (*Sources.names(), *DataSettings.names()) if n.startswith("covariate")}
_WITHIN_A_SET |= {n for n in SideSettings.names() if not n.startswith(("benchmark", "risk_free"))}
_OF_THE_MARKET = {*Sources.names(), *DataSettings.names()}


def makes_a_data_set(name: str) -> bool:
    """Say whether runs that differ in this setting are on different data sets."""
    return name in _OF_THE_MARKET and name not in _WITHIN_A_SET


class DataSets:
    """Loads each distinct market of some points once. `names` are the user's own for `data`."""

    def __init__(
        self, points: Sequence[Point], data: list[Any], names: list[str] | None, windowless: bool
    ) -> None:
        self._points, self._data, self._names, self._windowless = points, data, names, windowless
        self._account = any(point.settings.capital is not None for point in points)
        self._liquidity = any(point.settings.needs_volumes for point in points)
        self._readers: dict[tuple[Any, ...], sources.Read] = {}
        self.markets: dict[str, Market] = {}

    def grouped(self, named: bool) -> dict[str, list[tuple[int, int]]]:
        """Return, for each data set, the number of each of its points and of that point's market.

        `named` portfolios may have dates of their own, and are scored on those that they share.
        """
        within = _WITHIN_A_SET | ({"start", "end"} if named else set())
        sets: dict[tuple[Any, ...], dict[tuple[Any, ...], list[int]]] = {}
        for number, point in enumerate(self._points):
            varied = [(n, v) for n, v in point.varied.items() if n in _OF_THE_MARKET - {"data"}]
            outer = tuple(pair for pair in varied if pair[0] not in within)
            inner = tuple(pair for pair in varied if pair[0] in within)
            # A portfolio's own file may have the short name of another's.
            files = tuple((n, v if isinstance(v, str) else id(v)) for n, v in point.sources.items())
            key = (self._place_of(point.sources["data"]), outer)
            sets.setdefault(key, {}).setdefault((inner, files), []).append(number)

        found: dict[str, list[tuple[int, int]]] = {}
        for (place, outer), variants in sorted(sets.items(), key=lambda item: item[0][0]):
            markets = self._ending_together([self._points[own[0]] for own in variants.values()])
            base = (
                self._names[place] if self._names and place < len(self._names) else markets[0].name
            )
            name = ", ".join([base, *(f"{n}={v}" for n, v in outer if v is not None)])
            if name in found:
                if self.markets[name].inputs[0]["sha256"] == markets[0].inputs[0]["sha256"]:
                    continue
                base = name = f"{name} ({place + 1})"
            found[name] = [(n, v) for v, own in enumerate(variants.values()) for n in own]
            found[name].sort()
            for variant, market in enumerate(markets):
                inputs = (market.inputs[0] | {"name": base}, *market.inputs[1:])
                self.markets[market_key(name, variant)] = replace(market, name=name, inputs=inputs)
        return found

    def _place_of(self, data: Any) -> int:
        for place, known in enumerate(self._data):
            if known is data or (
                isinstance(known, str) and isinstance(data, str) and known == data
            ):
                return place
        self._data = [*self._data, data]
        return len(self._data) - 1

    def _ending_together(self, points: list[Point]) -> list[Market]:
        markets = [self._load(point) for point in points]
        end = min(market.dates[-1] for market in markets)
        return [
            market if market.dates[-1] == end else self._load(point, end=str(end))
            for point, market in zip(points, markets, strict=True)
        ]

    def _load(self, point: Point, **changes: Any) -> Market:
        settings = replace(point.settings, **changes) if changes else point.settings
        reading = tuple(getattr(settings, name) for name in DataSettings.names())
        return load_market(
            with_stored_run(Sources(**point.sources)),
            settings,
            self._readers.setdefault(reading, sources.reading_once()),
            replay=self._windowless,
            account=self._account,
            liquidity=self._liquidity,
        )
