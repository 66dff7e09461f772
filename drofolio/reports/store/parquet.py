"""Result tables as parquet. They stay in that form in memory, where it is also the smallest."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drofolio.engine.recorder import Track
from drofolio.reports.store.names import File

_FIGURES: tuple[str, ...] = ("gross", "net", "turnover", "objective", "radius", "ess", "eligible")
_FIGURES += ("cash", "leverage", "carry")
_TEXT = pa.dictionary(pa.int32(), pa.string())


def to_bytes(frame: pd.DataFrame) -> bytes:
    """A table as a parquet file, with nulls for NaN."""
    sink = io.BytesIO()
    pq.write_table(pa.Table.from_pandas(frame, preserve_index=False), sink)
    return sink.getvalue()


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

    def read(self, run_id: str, columns: Sequence[str] | None = None) -> Any:
        """The run's rows, as an Arrow table."""
        return self._file.read_row_groups(self._groups[run_id], columns, use_threads=False)


class RunWriter:
    """Adds runs to returns.parquet and weights.parquet, each in row groups of its own.

    `details` are the extra columns that any of the runs has.
    """

    def __init__(self, details: Sequence[str] = ()) -> None:
        keys = [("run_id", _TEXT), ("date", pa.date32())]
        numbers = [(name, pa.float64()) for name in (*_FIGURES, *details)]
        self._figures = [name for name, _ in numbers]
        self._schemas = {
            File.RETURNS: pa.schema([*keys, *numbers, ("status", pa.string())]),
            File.WEIGHTS: pa.schema([*keys, ("asset", _TEXT), ("weight", pa.float64())]),
        }
        self._sinks = {name: io.BytesIO() for name in self._schemas}
        # Without Arrow's own schema, readers see the names as text and not as categories.
        self._writers = {
            name: pq.ParquetWriter(
                self._sinks[name], schema, compression="zstd", store_schema=False
            )
            for name, schema in self._schemas.items()
        }

    def add(self, run_id: str, track: Track) -> None:
        """Append one run."""
        periods, assets = track.positions.shape
        absent = np.full(periods, np.nan)
        figures = [pa.array(track.figures.get(n, absent), from_pandas=True) for n in self._figures]
        self._write(File.RETURNS, run_id, track.times, *figures, track.status)
        names = _coded(np.tile(np.arange(assets), periods), track.labels)
        self._write(
            File.WEIGHTS, run_id, track.times.repeat(assets), names, track.positions.ravel()
        )

    def close(self) -> dict[str, bytes]:
        """The two files."""
        for writer in self._writers.values():
            writer.close()
        return {name: sink.getvalue() for name, sink in self._sinks.items()}

    def _write(self, name: File, run_id: str, dates: np.ndarray, *columns: Any) -> None:
        ids = _coded(np.zeros(len(dates)), [run_id])
        self._writers[name].write_table(
            pa.table([ids, dates, *columns], schema=self._schemas[name])
        )


def details_of(track: Track) -> list[str]:
    """The figures of a track beyond those that every run has."""
    return [name for name in track.figures if name not in _FIGURES]


def _coded(codes: np.ndarray, words: Sequence[str]) -> Any:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(words, pa.string()))
