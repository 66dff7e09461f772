"""How large an input may be. 5,000 assets over 30 years of days are 38 million cells."""

import zipfile

from drofolio.common.errors import InputError

MOST_BYTES = 8 * 10**9
MOST_CELLS = 400 * 10**6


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
