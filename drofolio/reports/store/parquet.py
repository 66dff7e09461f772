"""Result tables as parquet. They stay in that form in memory, where it is also the smallest."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.common.arrays import Floats
from drofolio.engine.recorder import Track
from drofolio.reports.store.names import File

_FIGURES: tuple[str, ...] = ("gross", "net", "turnover", "objective", "radius", "ess", "eligible")
_FIGURES += ("cash", "leverage", "carry", "excess")
_REPEATED = ["run_id", "date", "traded_on", "asset", "status"]
# These hardly shrink.
_MONEY = ("price", "value", "impact", "shares")
_TEXT = pa.dictionary(pa.int32(), pa.string())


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

    `details` are the extra columns that any of the runs has. It may write `only` one file.
    """

    def __init__(self, details: Sequence[str] = (), only: File | None = None) -> None:
        keys = [("run_id", _TEXT), ("date", pa.date32())]
        numbers = [(name, pa.float64()) for name in (*_FIGURES, *details)]
        self._figures = [name for name, _ in numbers]
        self._schemas = {
            File.RETURNS: pa.schema([*keys, *numbers, ("status", pa.string())]),
            File.WEIGHTS: pa.schema([*keys, ("asset", _TEXT), ("weight", pa.float64())]),
        }
        self._schemas = self._schemas if only is None else {only: self._schemas[only]}
        self._sinks = {name: io.BytesIO() for name in self._schemas}
        self._writers = {n: _writer(self._sinks[n], schema) for n, schema in self._schemas.items()}

    def add(self, run_id: str, track: Track) -> None:
        """Append one run."""
        absent, assets, done = np.full(len(track.times), np.nan), len(track.labels), 0
        if File.RETURNS in self._schemas:
            figures = [
                pa.array(track.figures.get(n, absent), from_pandas=True) for n in self._figures
            ]
            self._write(File.RETURNS, run_id, track.times, *figures, track.status)
        for rows in track.positions if File.WEIGHTS in self._schemas else ():
            names = coded(np.tile(np.arange(assets, dtype=np.int32), len(rows)), track.labels)
            dates = track.times[done : (done := done + len(rows))]
            self._write(
                File.WEIGHTS, run_id, dates.astype(np.int32).repeat(assets), names, rows.ravel()
            )

    def close(self) -> dict[str, bytes]:
        """The files."""
        for writer in self._writers.values():
            writer.close()
        return {name: sink.getvalue() for name, sink in self._sinks.items()}

    def _write(self, name: File, run_id: str, dates: np.ndarray, *columns: Any) -> None:
        ids, days = (
            coded(np.zeros(len(dates), np.int32), [run_id]),
            pa.array(dates).view(pa.date32()),
        )
        self._writers[name].write_table(pa.table([ids, days, *columns], schema=self._schemas[name]))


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


def details_of(track: Track) -> list[str]:
    """The figures of a track beyond those that every run has."""
    return [name for name in track.figures if name not in _FIGURES]


def coded(codes: np.ndarray, words: Sequence[str]) -> Any:
    """A column of text, from its distinct words and each row's place among them."""
    return pa.DictionaryArray.from_arrays(codes, pa.array(words, pa.string()), safe=False)
