"""The French library's names, and where each is found: a folder, the cache, or a download."""

import os
import re
import tempfile
from difflib import get_close_matches
from pathlib import Path

from drofolio.datasets.files import french, grid, reader
from drofolio.datasets.table import Origin
from drofolio.engine import DownloadError, InputError, checks
from drofolio.engine.notices import notice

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

_LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp"
_NAME = re.compile(r"\w[\w-]*", re.ASCII)
_NOT_THERE = "the library has no such file"
_CONNECT_SECONDS, _READ_SECONDS = 4, 20


def full_name(name: str) -> str:
    """The library's spelling of a short form or of a catalogue name in any case."""
    known = {checks.plain_name(full): full for full in CATALOGUE}
    known |= {checks.plain_name(short): full for short, full in SHORT_NAMES.items()}
    return known.get(checks.plain_name(name), name)


def cache_dir() -> Path:
    """The user's cache of downloads, which holds the archives as they were served."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("BACKTEST_CACHE_DIR") or user_cache_path("drofolio")) / "french"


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


def locate(name: str, data_dir: str | None, refresh: bool = False) -> Path:
    """The file for a full name, which is downloaded if there is none."""
    if found := stored(name, data_dir, cached=not refresh):
        return found
    if name in CATALOGUE:
        return download(name)
    hint = checks.suggest(name, (SAMPLE, *SHORT_NAMES, "derived", *CATALOGUE))
    if "_" not in name or not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is neither a file nor a known data name. {hint}")
    try:
        return download(name)
    except DownloadError as error:
        # Offline, a slip of the keys can be told from another real name only by how near it is.
        if _NOT_THERE not in str(error) and not get_close_matches(name, CATALOGUE, cutoff=0.9):
            raise
        raise InputError(
            f"{name!r} is not a file or a catalogue name, and could not be downloaded. {hint} If "
            f"it is right, put {name}_CSV.zip in --data-dir."
        ) from None


def download(name: str) -> Path:
    """Fetch an archive into the cache, which changes only once the whole of it has been read."""
    url = f"{os.environ.get('BACKTEST_FRENCH_URL', _LIBRARY).rstrip('/')}/{name}_CSV.zip"
    advice = f"Try again, or save {url} in a folder and pass that as --data-dir."
    content = _get(name, url)
    if isinstance(content, str):
        raise DownloadError(f"Could not download {name}: {content}. {advice}")
    try:
        lines = list(grid.lines_of(reader.unpacked(content), "latin-1"))
        if not (content.startswith(b"PK") and any(french.sections(lines))):
            raise InputError("no table")
        french.read_french(lines, Origin(name, url, ""), None)
    except InputError:
        raise DownloadError(f"The download of {name} is cut off or damaged. {advice}") from None

    target = cache_dir() / f"{name}_CSV.zip"
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        with (partial := Path(scratch, target.name)).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    notice(f"Downloaded {name} to {target}.")
    return target


def _get(name: str, url: str) -> bytes | str:
    """The archive, or the reason why it did not come.

    The reader's own `read` would use plain http, keep only five years, and lose the vintage. So
    only its request is used.
    """
    from pandas_datareader.famafrench import FamaFrenchReader

    client = FamaFrenchReader(name, retry_count=0, pause=0)
    client.timeout = (_CONNECT_SECONDS, _READ_SECONDS)
    statuses: list[int] = []
    client.session.hooks["response"].append(lambda answer, **_: statuses.append(answer.status_code))
    try:
        return bytes(client._get_response(url).content)
    except OSError:  # Its errors and those of requests are all of this kind.
        return (
            _NOT_THERE
            if 404 in statuses
            else "the library cannot be reached, or did not send the whole file"
        )
    finally:
        client.close()
