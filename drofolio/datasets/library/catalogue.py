"""The French library's names, and where each is found: a folder, the cache, or a download."""

import os
import re
from difflib import get_close_matches
from pathlib import Path

from drofolio.common import checks
from drofolio.common.errors import DownloadError, InputError
from drofolio.common.notices import notice
from drofolio.datasets.library.download import NoSuchFile, cache_dir, download, is_whole

SAMPLE = "sample"
SHORT_NAMES = {
    "ff6": "6_Portfolios_2x3",
    "ff10": "10_Industry_Portfolios",
    "ff25": "25_Portfolios_ME_INV_5x5",
    "ff25-bm-inv": "25_Portfolios_BEME_INV_5x5",
    "ff30": "30_Industry_Portfolios",
    "ff49": "49_Industry_Portfolios",
    "ff3": "F-F_Research_Data_Factors",
    "ff5": "F-F_Research_Data_5_Factors_2x3",
}
# The best-known names. Any other of the library's works too, spelled as it spells it.
CATALOGUE = tuple(
    dict.fromkeys(
        (
            *SHORT_NAMES.values(),
            *(f"{count}_Industry_Portfolios" for count in (5, 12, 17, 38, 48)),
            *(f"{count}_Industry_Portfolios_daily" for count in (5, 10, 12, 17, 30, 38, 48, 49)),
            "25_Portfolios_5x5",
            "100_Portfolios_10x10",
            "F-F_Momentum_Factor",
            "F-F_Research_Data_Factors_daily",
            "F-F_Research_Data_Factors_weekly",
            "F-F_Research_Data_5_Factors_2x3_daily",
        )
    )
)

_NAME = re.compile(r"\w[\w-]*", re.ASCII)


def full_name(name: str) -> str:
    """The library's spelling of a short form or of a catalogue name in any case."""
    known = {checks.plain_name(full): full for full in CATALOGUE}
    known |= {checks.plain_name(short): full for short, full in SHORT_NAMES.items()}
    return known.get(checks.plain_name(name), name)


def stored(name: str, data_dir: str | None, *, cached: bool = True) -> Path | None:
    """The file for a full name in the data folder, or else in the cache."""
    folders = [cache_dir()] if cached else []
    if given := data_dir or os.environ.get("BACKTEST_DATA_DIR"):
        folders.insert(0, Path(given).expanduser())
        if not folders[0].is_dir():
            raise InputError(f"The data folder {given} does not exist. Check --data-dir.")
    for folder in folders:
        files = {path.name.casefold(): path for path in sorted(folder.glob("*"))}
        for candidate in (f"{name}.csv", f"{name}_CSV.zip"):
            if found := files.get(candidate.casefold()):
                return found
    return None


def locate(name: str, data_dir: str | None, refresh: bool = False, mend: bool = False) -> Path:
    """The file for a full name, downloaded if there is none, or with `mend` only a damaged one."""
    if found := stored(name, data_dir, cached=not refresh):
        if not (mend and found.parent == cache_dir()) or is_whole(found.read_bytes()):
            return found
        notice(f"The cached {name} is damaged, and is fetched again.")
    if name in CATALOGUE:
        return download(name)
    hint = checks.suggest(name, (SAMPLE, *SHORT_NAMES, "derived", *CATALOGUE))
    if "_" not in name or not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is neither a file nor a known data name. {hint}")
    try:
        return download(name)
    except DownloadError as error:
        # Offline, a slip of the keys can be told from another real name only by how near it is.
        if not (isinstance(error, NoSuchFile) or get_close_matches(name, CATALOGUE, cutoff=0.9)):
            raise
        raise InputError(
            f"{name!r} is not a file or a catalogue name, and could not be downloaded. {hint} If "
            f"it is right, put {name}_CSV.zip in --data-dir."
        ) from None
