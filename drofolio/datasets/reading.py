"""The setting `read`, by which the user says what the rows and columns of any input mean."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.options import words

ROLES = (
    *("data", "covariates", "risk_free", "factors", "benchmark", "weights", "groups", "universe"),
    *("signals", "expected_returns", "asset_costs", "rebalance_dates", "holdings", "prices"),
    *("lot", "cash_flows", "volumes", "currencies", "fx"),
)
# The keys that name one column, by its header or by its position, as in "#9".
COLUMNS = (
    *("date", "asset", "price", "volume", "shares", "value", "weight", "amount", "kind"),
    *("currency", "status", "side", "start", "end", "added", "removed", "dividend", "split"),
)
# The keys that list how some rows' kinds or names start.
ROWS = ("deposit", "withdrawal", "cash", "skip", "par")
_KEYS = ("sheet", "header", *COLUMNS, *ROWS, "ignore", "rename", "base", "scale")
_ONLY_FOR = {
    "deposit": ("cash_flows",),
    "withdrawal": ("cash_flows",),
    "cash": ("holdings", "weights", "benchmark"),
    "par": ("holdings",),
    "base": ("fx",),
    "scale": ("holdings", "weights", "asset_costs", "lot", "cash_flows", "fx"),
}


class Readings(dict[str, dict[str, Any]]):
    """The keys that are stated for each input. Runs that read alike compare and hash as equal."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(json.dumps(self, sort_keys=True))


@dataclass(frozen=True)
class Reading:
    """What the user has said of one input. Whatever is not said is inferred."""

    sheet: str | None = None
    header: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    rows: Mapping[str, list[str]] = field(default_factory=dict)
    ignore: Iterable[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    base: str | None = None
    scale: float | None = None

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> Self:
        """Make the reading from one input's checked keys."""
        return cls(
            columns={key: stated[key] for key in COLUMNS if key in stated},
            rows={key: stated[key] for key in ROWS if key in stated},
            **{key: value for key, value in stated.items() if key not in (*COLUMNS, *ROWS)},
        )

    @property
    def changes_cells(self) -> bool:
        """Whether the user has said more than which sheet to read."""
        said = self.columns or self.rows or self.ignore or self.rename
        return bool(said) or self.header is not None

    def match(self, key: str, cells: Iterable[str]) -> int:
        """Return the length of the longest of a key's beginnings that a cell has, or 0."""
        if not (starts := self.rows.get(key)):
            return 0
        texts = [cell.casefold() for cell in cells]
        found = (s for s in starts if any(text.startswith(s.casefold()) for text in texts))
        return max(map(len, found), default=0)

    def renamed(self, name: str) -> str:
        """Return the name that the user gave to one of the file's names."""
        if name in self.rename:
            return self.rename[name]
        alike = (new for old, new in self.rename.items() if old.casefold() == name.casefold())
        return next(alike, name)


NOTHING_STATED = Reading()


def role_named(name: str) -> str:
    """Return the input that a name stands for, with dashes or underscores."""
    role = str(name).strip().replace("-", "_").casefold()
    if (role := "data" if role == "returns" else role) not in ROLES:
        hint = checks.suggest(role.replace("_", "-"), [each.replace("_", "-") for each in ROLES])
        raise InputError(f"There is no input called {name!r} to read. {hint}")
    return role


def checked_read(name: str, value: Any) -> Readings:
    """Check the setting, given as tables by input or as texts such as "fx.date=Day"."""
    found = Readings()
    entries = _from_tables(value) if isinstance(value, Mapping) else _from_flags(name, value)
    for written, key, stated in entries:
        role = role_named(written)
        key = checks.choice(f"key of read.{written}:", key, _KEYS)
        if role not in _ONLY_FOR.get(key, ROLES):
            roles = checks.listing(each.replace("_", "-") for each in _ONLY_FOR[key])
            raise InputError(f"The key {key} is for {roles}. Remove it from read.{written}.")
        own, clean = found.setdefault(role, {}), _checked(f"read.{written}.{key}", key, stated)
        if key == "rename":
            clean = own.get(key, {}) | clean
        elif isinstance(clean, list):
            clean = own.get(key, []) + clean
        own[key] = clean
    return found


def overridden(stated: Any, direct: Any) -> Readings:
    """Return a config file's `read`, with each key that is also given directly replaced."""
    first, second = checked_read("read", stated), checked_read("read", direct)
    return Readings({r: first.get(r, {}) | second.get(r, {}) for r in (*first, *second)})


def _from_tables(tables: Mapping[str, Any]) -> Iterable[tuple[str, str, Any]]:
    for role, keys in tables.items():
        if not isinstance(keys, Mapping):
            raise InputError(
                "read needs a table of keys for each input, as in "
                '{"cash_flows": {"date": "Run Date"}}.'
            )
        yield from ((role, str(key), value) for key, value in keys.items() if value is not None)


def _from_flags(name: str, texts: Any) -> Iterable[tuple[str, str, Any]]:
    for text in texts if isinstance(texts, list | tuple) else [texts]:
        path, equals, value = str(text).partition("=")
        role, dot, key = path.partition(".")
        if not (equals and dot):
            raise InputError(
                f'{name} must be written INPUT.KEY=VALUE, as in "cash-flows.date=Run Date", not '
                f"{text!r}."
            )
        if key.startswith("rename."):  # The file's own name may hold "=", as EURUSD=X does.
            old, _, new = f"{key.removeprefix('rename.')}={value}".rpartition("=")
            if new == "X" and "=" in old:  # So may the new one.
                old, _, new = f"{old}=X".partition("=")
            yield role, "rename", {old: new}
        else:
            yield role, key, value


def _checked(name: str, key: str, value: Any) -> Any:
    if key == "header":
        return checks.whole_number(name, value, 0, 10**6)
    if key == "scale":
        return checks.number(name, value, 0, 1e12, strict=True)
    if key == "rename":
        if not isinstance(value, Mapping) or not all(str(new).strip() for new in value.values()):
            raise InputError(f"{name} needs an old and a new name, as in fx.rename.DEXUSEU=EURUSD.")
        return {str(old).strip(): str(new).strip() for old, new in value.items()}
    if key in (*ROWS, "ignore"):
        clean: Any = list(words(name, value))
    elif key == "date" and isinstance(value, list | tuple):
        clean = ",".join(map(str, value))
    elif isinstance(value, str | int):
        clean = str(value).strip()
    else:
        raise InputError(f"{name} must be one name, not {value!r}.")
    if not clean:
        raise InputError(f"{name} is empty. Give it a value, or remove it.")
    return clean
