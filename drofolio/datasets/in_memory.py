"""Other libraries' tables as pandas: polars, Arrow, and what pandas-datareader returns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import pandas as pd


@runtime_checkable
class ArrowTable(Protocol):
    """A table or a series of polars, pyarrow and the like."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


@dataclass(frozen=True, eq=False)
class FamaFrenchTables:
    """The tables of pandas-datareader's Fama-French reader, which are in percent."""

    name: str
    titles: list[str]
    frames: list[pd.DataFrame]


def is_fama_french(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("DESCR"), str) and 0 in value


def converted(value: Any) -> Any:
    """Such a table in the form that the readers take, and any other value as it is."""
    if is_fama_french(value):
        about, count = value["DESCR"], len(value) - 1
        titles = dict(re.findall(r"^ *(\d+) : (.*?) ?\(\d+ rows x", about, re.MULTILINE))
        return FamaFrenchTables(
            about.partition("\n")[0].replace(" ", "_") or "famafrench",
            [titles.get(str(number), "") for number in range(count)],
            [
                value[number].rename(columns=lambda name: str(name).strip())
                for number in range(count)
            ],
        )
    if type(value).__module__.partition(".")[0] in ("builtins", "pandas", "pathlib", "numpy"):
        return value
    import narwhals

    frame = narwhals.from_native(value, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    return frame.to_pandas() if isinstance(frame, narwhals.DataFrame) else value
