"""Which run of a sweep each of the others is tested against."""

from collections.abc import Container, Sequence

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.studies.plan.cell import Cell


def baseline_named(asked: str | None, cells: Sequence[Cell]) -> str:
    """Return the baseline as a portfolio's name, a strategy's, or a run id without its data set."""
    if asked is None:
        usual = next((cell for cell in cells if cell.settings.traits.is_equal_weight), cells[0])
        return usual.portfolio or usual.name
    if any(asked == cell.portfolio for cell in cells):
        return asked
    for cell in cells:
        if asked in (cell.run_id, cell.kind):
            return cell.kind
        if isinstance(cell.settings.strategy, str) and asked == cell.settings.strategy:
            return cell.name
    names = dict.fromkeys(name for cell in cells for name in (cell.portfolio, cell.name) if name)
    if asked in names:
        return asked
    if ":" in asked:
        hint = checks.suggest(asked, (cell.kind for cell in cells))
        raise InputError(f"The baseline {asked!r} is not in the grid. {hint}")
    return checks.choice("baseline", asked, names)


def paired(
    cells: Sequence[Cell], dataset: str, baseline: str, finished: Container[str]
) -> list[tuple[str, str]]:
    """Pair each run with the first of the baseline's runs that shares the most with it.

    Where the grid holds only the baseline's strategy, its first run is the baseline of the rest.
    """
    runs = [cell for cell in cells if cell.dataset == dataset]
    candidates = [cell for cell in runs if cell.portfolio == baseline]
    if not candidates:
        candidates = [cell for cell in runs if baseline in (cell.name, cell.kind)]
        candidates = [cell for cell in candidates if _given_as(baseline, cell)] or candidates
    # Several mixes, or strategies that share nothing but a name, are rivals and not one baseline.
    candidates = [cell for cell in candidates if _same_source(cell, candidates[0])]
    if len(candidates) >= sum(not cell.settings.walk_forward for cell in runs):
        candidates = candidates[:1]
    options = {cell.run_id: cell.coordinates.items() for cell in candidates}
    pairs = []
    for cell in runs if options else ():
        own = cell.coordinates.items()
        nearest = max(options, key=lambda run_id: len(own & options[run_id]))
        if cell.run_id not in options and cell.run_id in finished and nearest in finished:
            pairs.append((cell.run_id, nearest))
    return pairs


def _given_as(name: str, cell: Cell) -> bool:
    return isinstance(cell.settings.strategy, str) and cell.settings.strategy == name


def _same_source(cell: Cell, first: Cell) -> bool:
    if (cell.copy, cell.portfolio, cell.name) != (first.copy, first.portfolio, first.name):
        return False
    return cell.varied_settings.get("weights") == first.varied_settings.get("weights")
