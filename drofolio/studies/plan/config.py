"""Settings from a TOML file, overridden by those given directly."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.common.options import Options
from drofolio.datasets.market import sources
from drofolio.datasets.market.benchmark import MARKET, may_be_column
from drofolio.datasets.market.risk_free import may_be_asset
from drofolio.datasets.reading import overridden
from drofolio.datasets.settings import AccountSources, BookSources, FactorSettings, written_mix
from drofolio.studies.plan.account import AccountSettings
from drofolio.studies.plan.params import checked_params
from drofolio.studies.plan.settings import Output

ConfigPath = str | os.PathLike[str] | None

_PATHS = ("data_dir", "out", "holdings", "prices", *BookSources.names())
_PATHS += tuple(name for name in AccountSources.names() if name != "base_currency")
_PATHS_OR_NAMES = ("data", "covariates", "risk_free", "factors")
# A file may serve run, sweep and allocate alike, each of which passes over the others' keys.
_SHARED: tuple[str, ...] = (
    "jobs",
    "scheduler",
    "baseline",
    "portfolios",
    "keep",
    "fresh",
    "holdings",
    "prices",
    "forecast",
)
_SHARED += tuple(FactorSettings.names())


def gather(
    config: ConfigPath, given: Mapping[str, Any], *kinds: type[Options]
) -> tuple[dict[str, Any], Output]:
    """The settings of `kinds` by name, and the output settings. None means not given."""
    known = [name for kind in kinds for name in kind.names()] + Output.names()
    direct = {name: value for name, value in given.items() if value is not None}
    for name in direct.keys() - set(known):
        raise InputError(f"Unknown setting {name!r}. {checks.suggest(name, known)}")
    stated = {} if config is None else _read(Path(config).expanduser(), known)
    if direct.keys() & {"k", "radius"}:  # Either one overrides the file's choice of radius.
        stated = {name: value for name, value in stated.items() if name not in ("k", "radius")}
    if direct.get("out") is True and "out" in stated:  # The file names the folder.
        del direct["out"]
    merged = stated | direct
    if "params" in stated and "params" in direct:
        merged["params"] = checked_params("params", stated["params"])
        merged["params"] |= checked_params("params", direct["params"])
    if "read" in stated and "read" in direct:
        merged["read"] = overridden(stated["read"], direct["read"])
    if "weights" in merged:
        merged.setdefault("strategy", "weights")
    return merged, Output.taken(merged)


def setting_name(key: str) -> str:
    """Return the setting that a key of a config file stands for."""
    name = str(key).replace("-", "_").casefold()
    return "params" if name == "param" else name


def _read(path: Path, known: list[str]) -> dict[str, Any]:
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check --config.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8, as TOML must be. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it.") from None
    except RecursionError:
        raise InputError(f"{path} has brackets nested too deeply to be read. Correct it.") from None
    settings = {}
    for key, value in table.items():
        name = setting_name(key)
        if name in known:
            settings[name] = _beside(path.parent, name, value)
        elif name == "portfolios" and "strategy" in known:
            notice(f"{path}: its portfolios are for sweep, and are not run here.")
        elif name not in _SHARED:
            raise InputError(f"{path} has an unknown key {key!r}. {checks.suggest(name, known)}")
    # Beside today's holdings or prices, a capital is today's too, as it was before accounts.
    keys = set(map(setting_name, table))
    for_orders = "holdings" not in known and keys & {"holdings", "prices"}
    if for_orders and keys & {*AccountSettings.names(), "lot", "cash_flows"} == {"capital"}:
        notice(f"{path}: its capital is for allocate. To backtest an account, pass --capital.")
        settings.pop("capital", None)
    return settings


def _beside(folder: Path, name: str, value: Any) -> Any:
    """A relative path in the file starts from the file's own folder."""
    if isinstance(value, list):
        return [_beside(folder, name, item) for item in value]
    if isinstance(value, dict) and name == "portfolios":
        return {
            title: {key: _beside(folder, setting_name(key), item) for key, item in own.items()}
            if isinstance(own, dict)
            else own
            for title, own in value.items()
        }
    if isinstance(value, dict) and name == "signals":
        return {key: _beside(folder, name, item) for key, item in value.items()}
    if isinstance(value, str) and value and name in (*_PATHS, *_PATHS_OR_NAMES):
        path = folder / Path(value).expanduser()
        named = name in _PATHS_OR_NAMES and sources.is_name(value, path)
        column = name == "benchmark" and (value == MARKET or may_be_column(str(path)))
        number = name == "lot" and value.replace(".", "").isdigit()
        asset = name == "risk_free" and may_be_asset(value) and not path.exists()
        mix = name in ("weights", "benchmark") and not path.exists() and written_mix(value)
        return value if named or column or number or asset or mix or value == "none" else str(path)
    return value


def with_inputs(
    strategy: Any, returns: Any, covariates: Any, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Put the leading arguments among the settings, where `returns` goes by the name `data`."""
    if returns is not None and settings.get("data") is not None:
        raise InputError("`returns` and `data` are two names for one thing. Give one of them.")
    data = {} if returns is None else {"data": returns}
    return dict(settings) | data | {"strategy": strategy, "covariates": covariates}
