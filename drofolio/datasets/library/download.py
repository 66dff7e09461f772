"""Fetching an archive of the French library into the cache."""

import os
import tempfile
from pathlib import Path

from drofolio.common.errors import DownloadError, InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import french, grid, reader
from drofolio.datasets.table import Origin

_LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp"
_CONNECT_SECONDS, _READ_SECONDS = 4, 20


class NoSuchFile(DownloadError):
    """The library answered that it has no file of that name."""


def cache_dir() -> Path:
    """The user's cache of downloads, which holds the archives as they were served."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("BACKTEST_CACHE_DIR") or user_cache_path("drofolio")) / "french"


def download(name: str) -> Path:
    """Fetch an archive into the cache, which changes only once the whole of it has been read."""
    url = f"{os.environ.get('BACKTEST_FRENCH_URL', _LIBRARY).rstrip('/')}/{name}_CSV.zip"
    advice = f"Try again, or save {url} in a folder and pass that as --data-dir."
    try:
        content = _get(name, url)
    except DownloadError as error:
        raise type(error)(f"Could not download {name}: {error}. {advice}") from None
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


def _get(name: str, url: str) -> bytes:
    """The archive.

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
        if 404 in statuses:
            raise NoSuchFile("the library has no such file") from None
        raise DownloadError(
            "the library cannot be reached, or did not send the whole file"
        ) from None
    finally:
        client.close()
