"""Fetching an archive of the French library into the cache."""

import os
import tempfile
import threading
import time
from concurrent.futures import Future
from itertools import takewhile
from pathlib import Path

from drofolio.common.errors import DownloadError, InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import containers, french, grid
from drofolio.datasets.table import Origin

_LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp"
_CONNECT_SECONDS, _READ_SECONDS, _DEADLINE_SECONDS = 4, 20, 90
# Seconds before each further try, where the server is busy or at fault.
_PAUSES = (0.5, 1.0, 2.0)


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
        content = _get(url)
    except DownloadError as error:
        raise type(error)(f"Could not download {name}: {error}. {advice}") from None
    if not is_whole(content):
        raise DownloadError(f"The download of {name} is cut off or damaged. {advice}")

    return keep(content, cache_dir() / f"{name}_CSV.zip", name)


def keep(content: bytes, target: Path, name: str) -> Path:
    """Put a download into the cache, whole or not at all."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        with (partial := Path(scratch, target.name)).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    notice(f"Downloaded {name} to {target}.")
    return target


def is_whole(content: bytes) -> bool:
    """Whether an archive holds one of the library's files, with nothing cut off."""
    try:
        lines = list(grid.lines_of(containers.unpacked(content), "latin-1"))
        french.read_french(lines, Origin("", "", ""), None)
    except InputError:
        return False
    return content.startswith(b"PK")


def cause_of(error: OSError) -> str:
    """Return in a few words why a request failed."""
    from requests import exceptions

    causes = {
        exceptions.SSLError: "the TLS connection or its certificate failed",
        exceptions.ProxyError: "the proxy failed",
        exceptions.Timeout: "it timed out",
        exceptions.ConnectionError: "the connection failed",
    }
    found = (words for kind, words in causes.items() if isinstance(error, kind))
    return next(found, type(error).__name__)


def _get(url: str) -> bytes:
    """The archive. It is fetched in a thread, since a trickle of bytes outlasts any timeout."""
    answer: Future[bytes] = Future()
    deadline = time.monotonic() + _DEADLINE_SECONDS

    def fetch() -> None:
        try:
            answer.set_result(_with_retries(url, deadline))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    try:
        return answer.result(_DEADLINE_SECONDS)
    except TimeoutError:
        raise DownloadError(f"it was not complete after {_DEADLINE_SECONDS:g} seconds") from None


def _with_retries(url: str, deadline: float) -> bytes:
    import requests

    pauses = list(_PAUSES)
    while True:
        try:
            timeout = (_CONNECT_SECONDS, _READ_SECONDS)
            with requests.get(url, timeout=timeout, stream=True) as reply:
                if reply.status_code == 200:
                    chunks = reply.iter_content(2**16)
                    return b"".join(takewhile(lambda _: time.monotonic() < deadline, chunks))
        except OSError as error:  # The errors of requests are all of this kind.
            raise DownloadError(
                f"the library cannot be reached, or did not send the whole file ({cause_of(error)})"
            ) from None
        status = reply.status_code
        if status == 404:
            raise NoSuchFile("the library has no such file (HTTP 404)")
        if not pauses or not (status == 429 or status >= 500):
            from http.client import responses

            raise DownloadError(
                f"the library answered HTTP {status} {responses.get(status, '')}".strip()
            )
        asked = reply.headers.get("Retry-After", "")
        time.sleep(max(pauses.pop(0), min(int(asked[:6]), 10) if asked.isdecimal() else 0))
