"""The settings that can be completed only from a stored run, or from the market."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import warn
from drofolio.datasets.market.market import Market
from drofolio.datasets.settings import Sources, StoredRun
from drofolio.reports import Results, load
from drofolio.reports.store.names import File
from drofolio.studies.plan.settings import Settings


def with_stored_run(sources: Sources) -> Sources:
    """Return the sources with a results folder that is given as `weights` opened."""
    weights = sources.weights
    if isinstance(weights, str) and (Path(weights).expanduser() / File.MANIFEST).is_file():
        weights = load(weights)
    elif not isinstance(weights, StoredRun):
        return sources
    if not isinstance(weights, Results) or len(weights.summary) != 1:
        raise InputError(
            "--weights replays the results of one backtest, and these are of another kind or of "
            "several. Give the results of `run`."
        )
    return replace(sources, weights=weights)


def with_groups(settings: Settings, market: Market) -> Settings:
    """Return the settings with the assets of each limited group filled in from --groups."""
    stated: Mapping[str, Any] = settings.group_limits or {}
    unfilled = [title for title, limit in stated.items() if "assets" not in limit]
    if not unfilled and settings.max_group is None:
        return settings
    if not market.groups:
        lacking = f"Group {unfilled[0]!r}" if unfilled else "--max-group"
        raise InputError(
            f'{lacking} needs a list such as assets = ["A", "B"], or a file of each asset\'s group '
            "in --groups. Give one."
        )
    limits = {title: limit for title, limit in stated.items() if title not in unfilled}
    columns = set[str]()
    for title in unfilled:
        column, name = _group_named(title, market)
        limits[name] = {"assets": market.groups[column][name], **stated[title]}
        columns.add(column)
    if settings.max_group is not None:
        if len(market.groups) > 1:
            raise InputError(
                f"--max-group could be for any of {checks.listing(market.groups)}. Name one with "
                f'--read "groups.kind={next(iter(market.groups))}".'
            )
        ((column, groups),) = market.groups.items()
        for name, assets in groups.items():
            limits[name] = {"assets": assets, "max": settings.max_group} | limits.get(name, {})
        columns.add(column)
    for column in sorted(columns):
        grouped = {asset for assets in market.groups[column].values() for asset in assets}
        if left := [asset for asset in market.assets if asset not in grouped]:
            warn(f"--groups gives no {column} for {checks.listing(left)}, so no group holds them.")
    for name, limit in limits.items():
        if not limit["assets"] and limit.get("min", 0) > 0:
            raise InputError(
                f"The group {name!r} has a minimum, but none of its assets is in the data."
            )
    filled = {name: limit for name, limit in limits.items() if limit["assets"]}
    return replace(settings, group_limits=filled, max_group=None)


def _group_named(title: str, market: Market) -> tuple[str, str]:
    """Return the column of --groups that has this group, and the group's own spelling."""
    pairs = [(column, name) for column, groups in market.groups.items() for name in groups]
    name = checks.choice("group", title, (name for _, name in pairs))
    found = [pair for pair in pairs if pair[1] == name]
    if len({tuple(market.groups[column][name]) for column, _ in found}) > 1:
        raise InputError(
            f"The group {name!r} is in the columns {checks.listing(c for c, _ in found)} of "
            f'--groups. Name one with --read "groups.kind={found[0][0]}".'
        )
    return found[0]
