"""Result tables as parquet. They stay in that form in memory, where it is also the smallest."""

import io
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from drofolio.common.arrays import Floats
from drofolio.engine.recorder import Track
from drofolio.reports.store.names import File

_FIGURES: tuple[str, ...] = ("gross", "net", "turnover", "objective", "radius", "ess", "eligible")
_FIGURES += ("cash", "leverage", "carry", "excess")
_REPEATED = ["run_id", "date", "traded_on", "asset", "status"]
# These hardly shrink.
_MONEY = ("price", "value", "impact", "shares")


def to_bytes(table: pd.DataFrame | pa.Table) -> bytes:
    """A table as a parquet file, with nulls for NaN."""
    sink = io.BytesIO()
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    pq.write_table(table, sink)
    return sink.getvalue()


def to_files(tables: Mapping[File, pd.DataFrame | pa.Table | None]) -> dict[str, bytes]:
    """Each table that there is, as a parquet file."""
    return {name: to_bytes(table) for name, table in tables.items() if table is not None}


def to_frame(content: bytes) -> pd.DataFrame:
    """The whole of a parquet file."""
    frame: pd.DataFrame = pq.ParquetFile(pa.BufferReader(content)).read().to_pandas()
    return frame


class RunReader:
    """Reads one run at a time from returns.parquet or weights.parquet."""

    def __init__(self, content: bytes) -> None:
        self._file = pq.ParquetFile(pa.BufferReader(content))
        self._groups: dict[str, list[int]] = {}
        about = self._file.metadata
        for group in range(about.num_row_groups):
            run_id = about.row_group(group).column(0).statistics.min
            self._groups.setdefault(run_id, []).append(group)

    @property
    def runs(self) -> list[str]:
        return list(self._groups)

    def read(self, run_id: str, columns: Sequence[str] | None = None) -> Any:
        """The run's rows, as an Arrow table."""
        return self._file.read_row_groups(self._groups[run_id], columns, use_threads=False)

    def assets(self, run_id: str, periods: int) -> list[str]:
        """In weights.parquet, the assets that each of a run's periods lists."""
        groups = self._groups[run_id]
        count = sum(self._file.metadata.row_group(group).num_rows for group in groups) // periods
        names: list[str] = next(self._file.iter_batches(count, groups, ["asset"]))[
            "asset"
        ].to_pylist()
        return names

    def weights(self, run_id: str, assets: int) -> Iterator[Floats]:
        """In weights.parquet, a run's weights as tables of some periods at a time."""
        rest = np.zeros(0)
        for group in self._groups[run_id]:
            values = np.append(
                rest, self._file.read_row_group(group, ["weight"], use_threads=False)["weight"]
            )
            whole, rest = np.split(values, [len(values) - len(values) % assets])
            yield whole.reshape(-1, assets)


class RunWriter:
    """Adds runs to returns.parquet and weights.parquet, each in row groups of its own.

    It may write `only` one of them.
    """

    def __init__(self, only: File | None = None) -> None:
        self._only, self._weights = only, TableWriter(File.WEIGHTS)
        # Returns wait for the last run, since any run may add columns.
        self._returns: deque[tuple[str, Any, dict[str, Floats], Any]] = deque()
        self._words: dict[str, dict[str, list[str | None]]] = {}

    def add(self, run_id: str, track: Track) -> None:
        """Append one run."""
        assets, done = len(track.labels), 0
        if self._only != File.WEIGHTS:
            status = pa.array(track.status, pa.string())
            self._returns.append((run_id, track.times, track.figures, status))
            for name, words in track.words.items():
                self._words.setdefault(name, {})[run_id] = words
        for rows in track.positions if self._only != File.RETURNS else ():
            names = coded(np.tile(np.arange(assets, dtype=np.int32), len(rows)), track.labels)
            dates = track.times[done : (done := done + len(rows))].astype(np.int32).repeat(assets)
            self._weights.add(_rows(run_id, dates, {"asset": names, "weight": rows.ravel()}))

    def close(self) -> dict[str, bytes]:
        """The files."""
        names = dict.fromkeys(chain(_FIGURES, *(figures for _, _, figures, _ in self._returns)))
        returns = TableWriter(File.RETURNS)
        while self._returns:
            run_id, dates, figures, status = self._returns.popleft()
            absent = np.full(len(dates), np.nan)
            columns = {n: pa.array(figures.get(n, absent), from_pandas=True) for n in names}
            for name, by_run in self._words.items():
                numbers = pa.array(figures.get(name, absent), from_pandas=True).cast(pa.string())
                own = pa.array(by_run.get(run_id, [None] * len(dates)), pa.string())
                columns[name] = pc.coalesce(own, numbers)
            returns.add(_rows(run_id, dates, columns | {"status": status}))
        return returns.close() | self._weights.close()


def _rows(run_id: str, dates: np.ndarray, columns: dict[str, Any]) -> pa.Table:
    ids = coded(np.zeros(len(dates), np.int32), [run_id])
    return pa.table({"run_id": ids, "date": pa.array(dates).view(pa.date32()), **columns})


class TableWriter:
    """Adds each run's rows to one more file, which exists only if some run has rows for it."""

    def __init__(self, name: File) -> None:
        self._name, self._sink = name, io.BytesIO()
        self._writer: Any = None

    def add(self, rows: pa.Table) -> None:
        self._writer = self._writer or _writer(self._sink, rows.schema)
        self._writer.write_table(rows)

    def close(self) -> dict[str, bytes]:
        if self._writer is None:
            return {}
        self._writer.close()
        return {self._name: self._sink.getvalue()}


def _writer(sink: io.BytesIO, schema: pa.Schema) -> Any:
    # Without Arrow's own schema, readers see the names as text and not as categories.
    return pq.ParquetWriter(
        sink,
        schema,
        compression={name: "zstd" for name in schema.names if name not in _MONEY},
        store_schema=False,
        use_dictionary=_REPEATED,
        write_statistics=["run_id", "date"],
    )


def coded(codes: np.ndarray, words: Sequence[str]) -> Any:
    """A column of text, from its distinct words and each row's place among them."""
    return pa.DictionaryArray.from_arrays(codes, pa.array(words, pa.string()), safe=False)
