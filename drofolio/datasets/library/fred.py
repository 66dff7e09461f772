"""Series of the St. Louis Fed's FRED, fetched by pandas-datareader and kept in the cache."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

from drofolio.common.errors import DownloadError, InputError
from drofolio.datasets.library.download import cache_dir, cause_of, keep

_PREFIX = "fred:"
_SERIES = re.compile(r"[A-Z0-9_]{1,64}")
_SECONDS = 20


def series_in(source: Any) -> list[str]:
    """The ids in "fred:DGS10,UNRATE". None in any other source."""
    if not (isinstance(source, str) and source.casefold().startswith(_PREFIX)):
        return []
    names = [
        name.strip().upper().removeprefix(_PREFIX.upper())
        for name in source[len(_PREFIX) :].split(",")
    ]
    if not all(map(_SERIES.fullmatch, names)):
        raise InputError(
            f"{source!r} does not name series of FRED. Write it like fred:DGS10,UNRATE."
        )
    return list(dict.fromkeys(names))


def locate(series: str, refresh: bool) -> Path:
    """The series' file in the cache, which is downloaded if there is none."""
    path = cache_dir().with_name("fred") / f"{series}.csv"
    if refresh or not path.exists():
        keep(_fetched(series), path, f"fred:{series}")
    return path


def _fetched(series: str) -> bytes:
    import requests
    from pandas_datareader.fred import FredReader

    class Reader(FredReader):  # type: ignore[misc]
        @property
        def url(self) -> str:
            return str(os.environ.get("BACKTEST_FRED_URL") or super().url)

    # pandas-datareader's own error leaves out the status, so each answer is noted.
    session, statuses = requests.Session(), list[int]()
    session.hooks["response"].append(lambda reply, **_: statuses.append(reply.status_code))
    cause = "FRED sent no table of that series"
    try:
        with warnings.catch_warnings(action="ignore"):
            # Without a start, it would keep the last five years alone.
            frame = Reader(
                series, start="1700-01-01", retry_count=1, timeout=_SECONDS, session=session
            ).read()
        if (
            frame.index.dtype.kind == "M"
            and frame[series].dtype.kind in "fi"
            and frame[series].count()
        ):
            return str(frame.to_csv(lineterminator="\n")).encode()
    except requests.RequestException as error:
        cause = f"FRED cannot be reached ({cause_of(error)})"
    except Exception:  # A page in place of the table ends in whatever pandas makes of it.
        if statuses and statuses[-1] != 200:
            cause = f"FRED answered HTTP {statuses[-1]}"
    raise DownloadError(
        f"Could not download fred:{series}: {cause}. Check the name, try again, "
        "or save its CSV and give that file."
    )
