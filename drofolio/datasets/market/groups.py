"""Which assets belong to which sector, class or region, from a file that lists them."""

import re
from typing import Any

from drofolio.common.errors import InputError
from drofolio.datasets.files import numbers, words
from drofolio.datasets.files.side.records import is_number
from drofolio.datasets.market.books import BookReader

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
        worded = [j for j in worded if words.meaning(table.header[j]) != words.NAME]
        columns = (
            [table.named(own.value_column)] if own.value_column else headed or worded or others
        )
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
        return found
