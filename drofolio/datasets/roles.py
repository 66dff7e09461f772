"""Each input goes through the same readers, with the settings that are meant for its role."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from drofolio.common.errors import InputError
from drofolio.common.notices import notice, withheld
from drofolio.datasets import audit
from drofolio.datasets.reading import Readings
from drofolio.datasets.settings import DataSettings

_DATA_FLAGS = re.compile(r"--(table|assets|units)\b(?: or --covariate-columns)?")
# The start of the names of a role's own settings, where that is not the role's name.
_PREFIXES = {"covariates": "covariate", "factors": "factor"}


@contextmanager
def reading_as(role: str, settings: DataSettings) -> Iterator[DataSettings]:
    """Yield the settings that reach a file in this role. Advice given inside names its flags."""
    prefix, name = _PREFIXES.get(role, role), role.replace("_", "-")
    flags = {
        "table": f"--read {name}.sheet=NAME",
        "assets": "--covariate-columns" if role == "covariates" else f"--read {name}.value=NAME",
        "units": f"--{prefix.replace('_', '-')}-units",
    }

    def reworded(message: str) -> str:
        return _DATA_FLAGS.sub(lambda found: flags[found[1]], message)

    column = "covariate_value_column" if role == "covariates" else f"{prefix}_column"
    stated = (settings.read or Readings()).get(role, {})
    own = replace(
        settings,
        role=role,
        assets=(),
        table=None,
        sheet=stated.get("sheet") or getattr(settings, f"{prefix}_sheet", None),
        value_column=getattr(settings, column, None),
        units=getattr(settings, f"{prefix}_units", "auto") if role != "risk_free" else "auto",
    )
    held: list[tuple[str, str]] = []
    try:
        with withheld() as held, audit.auditing(role):
            yield own
    except InputError as error:
        raise type(error)(reworded(str(error))) from None
    finally:
        for message, kind in held:
            notice(reworded(message), kind)
