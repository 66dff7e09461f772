"""Result tables as parquet. They stay in that form in memory, where it is also the smallest."""

import io
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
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
_MANY_ROWS, _MANY_RUNS, _RUNS_AT_ONCE = 2**16, 5000, 256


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

    def column(self, name: str) -> dict[str, Floats]:
        """One column of numbers of every run, or nothing if the file lacks it."""
        if name not in self._file.schema_arrow.names:
            return {}
        about, parts = self._file.metadata, []
        groups = range(about.num_row_groups)
        # A few runs at a time and into small arrays, which can reuse memory that was freed.
        for first in groups[::_RUNS_AT_ONCE]:
            some = groups[first : first + _RUNS_AT_ONCE]
            values = self._file.read_row_groups(some, [name], use_threads=False)[name].to_numpy()
            ends = np.cumsum([about.row_group(group).num_rows for group in some])
            parts += [part.copy() for part in np.split(values, ends[:-1])]
        return {
            run: parts[own[0]] if len(own) == 1 else np.concatenate([parts[g] for g in own])
            for run, own in self._groups.items()
        }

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

    It may write `only` one of them. If it expects very many `runs`, it compresses them harder.
    """

    def __init__(self, only: File | None = None, runs: int = 1) -> None:
        self._only, self._table = only, partial(TableWriter, tight=runs > _MANY_RUNS)
        self._returns, self._weights = self._table(File.RETURNS), self._table(File.WEIGHTS)
        # The columns of numbers and of words that any run has had so far.
        self._figures: dict[str, None] = dict.fromkeys(_FIGURES)
        self._words: dict[str, None] = {}
        # Files of the earlier runs, which lack a column that a later run brought.
        self._narrower: list[bytes] = []
        # The dates and assets of the last block of weights, which the next run probably shares.
        self._grid: tuple[object, dict[str, Any]] = None, {}

    def add(self, run_id: str, track: Track) -> None:
        """Append one run."""
        if self._only != File.WEIGHTS:
            self._add_returns(run_id, track)
        done = 0
        for rows in track.positions if self._only != File.RETURNS else ():
            times = track.times[done : (done := done + len(rows))]
            if (key := (times.tobytes(), track.labels)) != self._grid[0]:
                self._grid = None, {}  # So that two are never held at once.
                places = np.tile(np.arange(len(track.labels), dtype=np.int32), len(rows))
                dates = _dates(times, len(track.labels))
                self._grid = key, {"date": dates, "asset": coded(places, track.labels)}
            columns = self._grid[1] | {"weight": pa.array(rows.ravel())}
            self._weights.add(_rows(run_id, columns))

    def close(self) -> dict[str, bytes]:
        """The files."""
        if not self._narrower:
            return self._returns.close() | self._weights.close()
        files = deque([*self._narrower, *self._returns.close().values()])
        whole, self._narrower = self._table(File.RETURNS), []
        while files:
            file = pq.ParquetFile(pa.BufferReader(files.popleft()))
            for group in range(file.num_row_groups):
                rows = file.read_row_group(group, use_threads=False)
                whole.add(self._widened(dict(zip(rows.column_names, rows.columns, strict=True))))
        return whole.close() | self._weights.close()

    def _add_returns(self, run_id: str, track: Track) -> None:
        figures, words = dict.fromkeys(track.figures), dict.fromkeys(track.words)
        if figures.keys() - self._figures.keys() or words.keys() - self._words.keys():
            self._narrower += self._returns.close().values()
            self._returns = self._table(File.RETURNS)
            self._figures, self._words = self._figures | figures, self._words | words
        columns = {"date": _dates(track.times), "status": pa.array(track.status, pa.string())}
        columns |= {n: pa.array(values, from_pandas=True) for n, values in track.figures.items()}
        for name, own in track.words.items():
            numbers = columns.get(name, pa.nulls(len(own)))
            columns[name] = pc.coalesce(pa.array(own, pa.string()), numbers.cast(pa.string()))
        self._returns.add(self._widened({"run_id": _repeated(run_id, len(track.times))} | columns))

    def _widened(self, columns: dict[str, Any]) -> pa.Table:
        """Return a run's rows with every column so far. One with any words holds only text."""
        rows = {name: columns[name] for name in ("run_id", "date")}
        for name in self._figures | self._words:
            kind = pa.string() if name in self._words else pa.float64()
            own = columns[name] if name in columns else pa.nulls(len(rows["date"]), kind)
            rows[name] = own if own.type == kind else own.cast(kind)
        return pa.table(rows | {"status": columns["status"]})


def _dates(times: np.ndarray, repeats: int = 1) -> Any:
    return pa.array(times.astype("M8[D]").astype(np.int32).repeat(repeats)).view(pa.date32())


def _repeated(word: str, count: int) -> Any:
    return coded(np.zeros(count, np.int32), [word])


def _rows(run_id: str, columns: dict[str, Any]) -> pa.Table:
    return pa.table({"run_id": _repeated(run_id, len(columns["date"])), **columns})


class TableWriter:
    """Adds each run's rows to one more file, which exists only if some run has rows for it."""

    def __init__(self, name: File, tight: bool = False) -> None:
        self._name, self._tight, self._sink = name, tight, io.BytesIO()
        self._writer: Any = None

    def add(self, rows: pa.Table) -> None:
        self._writer = self._writer or _writer(self._sink, rows, self._tight)
        self._writer.write_table(rows)

    def close(self) -> dict[str, bytes]:
        if self._writer is None:
            return {}
        self._writer.close()
        self._writer = None  # Its footer is large in a large sweep.
        return {self._name: self._sink.getvalue()}


def _writer(sink: io.BytesIO, first: pa.Table, tight: bool) -> Any:
    # zstd takes longer to start on a small row group than snappy takes to finish it.
    codec = "zstd" if tight or len(first) > _MANY_ROWS else "snappy"
    # Without Arrow's own schema, readers see the names as text and not as categories.
    return pq.ParquetWriter(
        sink,
        first.schema,
        compression={name: codec for name in first.column_names if name not in _MONEY},
        store_schema=False,
        use_dictionary=_REPEATED,
        write_statistics=["run_id", "date"],
        write_batch_size=_MANY_ROWS,
    )


def coded(codes: np.ndarray, words: Sequence[str]) -> Any:
    """A column of text, from its distinct words and each row's place among them."""
    return pa.DictionaryArray.from_arrays(codes, pa.array(words, pa.string()), safe=False)
