"""The `backtest` command. It is no Python API: scripts should rely on its flags and files."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from drofolio.cli.front import backtest
from drofolio.cli.messages import Notices, say
from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import logger

_RESUMING = ("sweep", "reproduce")
# Imports and large grids make many objects that last, which Python's default would scan in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Errors become one line, and exit status 2 for bad input or else 1."""
    handler = Notices(logging.WARNING)
    logger.addHandler(handler)
    for stream in (sys.stdout, sys.stderr):  # A pipe on Windows cannot hold every character.
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # A pattern such as prices/*.csv is one value, which click would expand on Windows.
        status = backtest.main(
            arguments, "backtest", standalone_mode=False, windows_expand_args=False
        )
        status = status or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        status = 0
    except click.Abort:
        resumes = (sys.argv[1:] if arguments is None else arguments)[0] in _RESUMING
        say("Interrupted." + " Run the same command again to resume." * resumes)
        status = 1
    except Exception as error:
        if os.environ.get("BACKTEST_TRACEBACK"):
            raise
        say(f"Error: {_explained(error)}")
        status = 2 if isinstance(error, InputError | click.UsageError) else 1
    finally:
        logger.removeHandler(handler)
        gc.set_threshold(*thresholds)
    gc.freeze()  # Spares the interpreter a last collection, a tenth of a short run's time.
    sys.exit(status)


def _explained(error: Exception) -> str:
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, DrofolioError):
        return str(error)
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{place}. Check the path and the free space."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer assets, dates or cells."
    return f"unexpected {type(error).__name__}: {error}. BACKTEST_TRACEBACK=1 shows where."
