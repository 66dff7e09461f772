"""How large an input may be. 5,000 assets over 30 years of days are 38 million cells."""

import zipfile
from typing import IO

from drofolio.common.errors import InputError

MOST_BYTES = 8 * 10**9
MOST_CELLS = 400 * 10**6
# A long table of those has 38 million rows.
MOST_ROWS = 100 * 10**6
MOST_COLUMNS = 200_000
_CHUNK = 2**24


def check_bytes(size: int, what: str = "it is") -> None:
    """Refuse a file, or its unpacked contents, above the limit."""
    if size > MOST_BYTES:
        raise InputError(
            f"{what} {size / 1e9:,.1f} GB, and the limit is {MOST_BYTES / 1e9:g} GB. Split it, or "
            "keep fewer assets or dates."
        )


def check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse an archive by its stated sizes, beyond which zipfile never unpacks."""
    check_bytes(sum(member.file_size for member in archive.infolist()), "it unpacks to")


def check_cells(cells: int) -> None:
    """Refuse a table above the limit."""
    if cells > MOST_CELLS:
        raise InputError(
            f"it has at least {cells:,} cells, and the limit is {MOST_CELLS:,}. Keep fewer assets "
            "or dates."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(
                f"it has at least {count:,} {what}, and the limit is {most:,}. Keep fewer assets "
                "or dates."
            )
    check_cells(rows * columns)


def check_stream(stream: IO[bytes], what: str) -> None:
    """Refuse text that is beyond the limits, in one pass that keeps none of it."""
    size = rows = line = cells = 0
    while chunk := stream.read(_CHUNK):
        if not size and b"\0" in chunk[:4096] and not chunk.startswith((b"\xff\xfe", b"\xfe\xff")):
            rows = -MOST_BYTES  # A binary format, whose reader checks its shape.
        ends = chunk.count(b"\n") or chunk.count(b"\r")
        if not size and rows == 0 and ends > 10**6 and len(set(chunk[: 2**20].splitlines())) < 20:
            raise InputError(
                f"it repeats a few rows over a million times. Remove the repeats: the limit is "
                f"{MOST_ROWS:,} rows."
            )
        size, rows, line = size + len(chunk), rows + ends, 0 if ends else line + len(chunk)
        check_bytes(size, what)
        check_shape(max(rows, 0), 1)
        if rows >= 0:
            if size == len(chunk):
                delimiter = max((b",", b";", b"\t", b"|"), key=chunk.count)
            check_cells(cells := cells + ends + chunk.count(delimiter))
        if rows >= 0 and line > 4 * _CHUNK:
            raise InputError(
                f"a row is over {line // 10**6} MB long, and the limit is {MOST_COLUMNS:,} "
                f"columns. Keep fewer assets."
            )
