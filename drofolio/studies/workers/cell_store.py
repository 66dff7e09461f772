"""Finished cells on disk, each named by a digest of all that could change its result."""

import json
import math
import zlib
from collections.abc import Collection
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa

from drofolio.engine.positions import Positions
from drofolio.engine.recorder import Track

_LENGTH_BYTES, _CHECKSUM_BYTES = 8, 4
# It saves more time in writing than it takes.
_CODEC = "lz4_raw"


def encode(track: Track) -> bytes:
    """A line of JSON and arrays, compressed. With no pickle in it, a folder is safe to share."""
    arrays = [track.times, np.array(list(track.figures.values()))]
    arrays += [array for block in track.positions.blocks for array in block]
    arrays += [] if track.trades is None else [track.trades]
    header = {
        "labels": track.labels,
        "figures": list(track.figures),
        "status": [(status, len(list(same))) for status, same in groupby(track.status)],
        "words": track.words,
        "remarks": track.remarks,
        "arrays": [(array.dtype.str, array.shape) for array in arrays],
        "trades": track.trades is not None,
    }
    line = json.dumps(header).encode()
    # Padded, so that the arrays can be read where they lie.
    plain = b"".join([line, b" " * (7 - len(line) % 8), b"\n", *(a.tobytes() for a in arrays)])
    content: bytes = len(plain).to_bytes(_LENGTH_BYTES) + pa.compress(plain, _CODEC, asbytes=True)
    return content + _checksum(content)


def decode(encoded: bytes) -> Track:
    """The track that `encode` was given. Its arrays are read-only."""
    length, packed = encoded[:_LENGTH_BYTES], memoryview(encoded)[_LENGTH_BYTES:-_CHECKSUM_BYTES]
    content = pa.decompress(packed, int.from_bytes(length), _CODEC, asbytes=True)
    start = content.index(b"\n") + 1
    header, arrays = json.loads(content[:start]), []
    for dtype, shape in header["arrays"]:
        arrays.append(np.frombuffer(content, dtype, math.prod(shape), start).reshape(shape))
        start += arrays[-1].nbytes
    trades = arrays.pop() if header["trades"] else None
    times, figures, *blocks = arrays
    status: list[str] = []
    for each, count in header["status"]:
        status += [each] * count
    return Track(
        times,
        tuple(header["labels"]),
        Positions(len(header["labels"]), list(zip(blocks[::2], blocks[1::2], strict=True))),
        dict(zip(header["figures"], figures, strict=True)),
        status,
        trades,
        header["words"],
        header["remarks"],
    )


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content, 1).to_bytes(_CHECKSUM_BYTES)


class CellStore:
    """A folder of encoded tracks. One that is cut off or damaged counts as absent."""

    def __init__(self, path: Path) -> None:
        self._path = path
        path.mkdir(exist_ok=True)

    def has(self, key: str) -> bool:
        """Whether a cell is stored whole."""
        try:
            content = memoryview((self._path / key).read_bytes())
        except FileNotFoundError:
            return False
        return content[-_CHECKSUM_BYTES:] == _checksum(content[:-_CHECKSUM_BYTES])

    def get(self, key: str) -> Track:
        """A cell that the store `has`, or that has just been put there."""
        return decode((self._path / key).read_bytes())

    def put(self, key: str, encoded: bytes) -> None:
        """Store a cell."""
        (self._path / key).write_bytes(encoded)

    def keep_only(self, keys: Collection[str]) -> None:
        """Delete all other cells."""
        for path in self._path.iterdir():
            if path.name not in keys:
                path.unlink()
