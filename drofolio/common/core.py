"""The compiled core, if this install has one. It only ever makes things faster."""

import os
from contextlib import suppress

PRESENT = False
if not os.environ.get("BACKTEST_NO_CORE"):
    with suppress(ImportError):
        from drofolio.common import _core as compiled

        PRESENT = True

NAME = "native" if PRESENT else "python"

__all__ = ["NAME", "PRESENT", "compiled"]
