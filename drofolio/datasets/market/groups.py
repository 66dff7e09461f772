"""Which assets belong to which sector, class or region, from a file that lists them."""

import re
from typing import Any

import pandas as pd

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.files import numbers
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.market.books import BookReader
from drofolio.datasets.vocabulary import words

# By the header of each column that classifies the assets, the assets of each group.
Groups = dict[str, dict[str, list[str]]]

_CLASSIFIES = re.compile("sector|class|group|industry|region|country|category|type|style|theme")


def read_groups(source: Any, book: BookReader) -> Groups:
    """Read every column that classifies the assets. The file may list other assets too."""
    with book.reading(source, "groups") as (name, own):
        table = book.table(source, own, name)
        at = table.name_column(book.names) or 0
        places = book.names.places(table.cells(at))
        if (places < 0).all():
            raise book.names.unknown(table.cells(at)[0])
        others = [j for j in range(len(table.header)) if j != at and any(table.cells(j))]
        headed = [j for j in others if _CLASSIFIES.search(table.header[j].casefold())]
        worded = [j for j in others if not table.mostly(j, is_number)]
        worded = [j for j in worded if table.meaning_of(j) != words.NAME]
        columns = table.picked(own.value_column, "kind", "value") or headed or worded or others
        if not columns:
            raise InputError("it needs a column of assets, and one headed 'sector' or 'class'.")
        found: Groups = {}
        for j in columns:
            groups = found.setdefault(
                table.label(j) if columns[1:] else table.header[j] or "group", {}
            )
            spellings: dict[str, str] = {}
            for place, title in zip(places.tolist(), table.cells(j), strict=True):
                if title.casefold() in numbers.MISSING:
                    continue
                members = groups.setdefault(spellings.setdefault(title.casefold(), title), [])
                if place >= 0 and book.names.assets[place] not in members:
                    members.append(book.names.assets[place])
        _record(found, at, columns)
        return found


def _record(found: Groups, at: int, columns: list[int]) -> None:
    for j in (at, *columns):
        audit.mark_column(j, "asset" if j == at else "group")
    by_asset = {
        column: {asset: title for title, assets in groups.items() for asset in assets}
        for column, groups in found.items()
    }
    clean = audit.current().clean = pd.DataFrame(by_asset).rename_axis("asset")
    audit.current().summary = f"the {listing(found)} of {audit.counted(len(clean), 'asset')}"
