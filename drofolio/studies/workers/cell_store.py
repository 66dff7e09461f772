"""Finished cells on disk, each named by a digest of all that could change its result."""

import io
import json
import zlib
from collections.abc import Collection
from pathlib import Path

import numpy as np

from drofolio.engine.positions import Positions
from drofolio.engine.recorder import Track


def encode(track: Track) -> bytes:
    """A line of JSON, then arrays. It holds no pickle, so a folder is safe to share."""
    header: dict[str, object] = {
        "labels": track.labels,
        "figures": list(track.figures),
        "status": track.status,
        "words": track.words,
        "remarks": track.remarks,
    }
    header |= {"blocks": len(track.positions.blocks), "trades": track.trades is not None}
    sink = io.BytesIO()
    sink.write(json.dumps(header).encode() + b"\n")
    blocks = [array for block in track.positions.blocks for array in block]
    blocks += [] if track.trades is None else [track.trades]
    for array in (track.times, np.array(list(track.figures.values())), *blocks):
        np.save(sink, array, allow_pickle=False)
    # Stored as it is, since floats hardly shrink. zlib only adds the checksum.
    return zlib.compress(sink.getvalue(), level=0)


class CellStore:
    """A folder of encoded tracks. One that is cut off or damaged counts as absent."""

    def __init__(self, path: Path) -> None:
        self._path = path
        path.mkdir(exist_ok=True)

    def has(self, key: str) -> bool:
        """Whether a cell is stored whole."""
        try:
            self._open(key)
        except (FileNotFoundError, zlib.error):  # zlib checks the length and a checksum.
            return False
        return True

    def get(self, key: str) -> Track:
        """A stored cell."""
        source = self._open(key)
        header = json.loads(source.readline())
        times, figures, *blocks = (
            np.load(source, allow_pickle=False) for _ in range(2 + 2 * header["blocks"])
        )
        positions = Positions(
            len(header["labels"]), list(zip(blocks[::2], blocks[1::2], strict=True))
        )
        by_name = dict(zip(header["figures"], figures, strict=True))
        trades = np.load(source, allow_pickle=False) if header["trades"] else None
        return Track(
            times,
            tuple(header["labels"]),
            positions,
            by_name,
            header["status"],
            trades,
            header["words"],
            header["remarks"],
        )

    def put(self, key: str, encoded: bytes) -> None:
        """Store a cell."""
        (self._path / key).write_bytes(encoded)

    def keep_only(self, keys: Collection[str]) -> None:
        """Delete all other cells."""
        for path in self._path.iterdir():
            if path.name not in keys:
                path.unlink()

    def _open(self, key: str) -> io.BytesIO:
        return io.BytesIO(zlib.decompress((self._path / key).read_bytes()))
