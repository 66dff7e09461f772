"""Files beside the data go through the data's reader, with flags of their own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from drofolio.common.errors import InputError
from drofolio.common.notices import notice, withheld
from drofolio.datasets.settings import DataSettings

_ADVICE = re.compile(r"--(sheet|table|value-column|assets|units)\b(?: or --covariate-columns)?")
_OWN = {"sheet": "sheet", "table": "sheet", "units": "units"}
_COVARIATES = {"value-column": "value-column", "assets": "columns"}


@contextmanager
def reading_as(role: str, settings: DataSettings) -> Iterator[DataSettings]:
    """The settings that reach a file in this role. Any advice given inside names its flags."""

    def reworded(message: str) -> str:
        ends = _OWN | (_COVARIATES if role == "covariate" else {})
        flag = f"--{role.replace('_', '-')}-"
        return _ADVICE.sub(lambda found: flag + ends.get(found[1], "column"), message)

    column = "covariate_value_column" if role == "covariate" else f"{role}_column"
    own = replace(
        settings,
        assets=(),
        table=None,
        sheet=getattr(settings, f"{role}_sheet", None),
        value_column=getattr(settings, column, None),
        units=getattr(settings, f"{role}_units", "auto") if role != "risk_free" else "auto",
    )
    held: list[tuple[str, str]] = []
    try:
        with withheld() as held:
            yield own
    except InputError as error:
        raise type(error)(reworded(str(error))) from None
    finally:
        for message, kind in held:
            notice(reworded(message), kind)
