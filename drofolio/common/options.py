"""Declaring options. A field's check and help serve Python, TOML files and the command line."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache, partial
from typing import Any, Self

from drofolio.common import checks
from drofolio.common.errors import InputError

# Takes the option's name and a value or its text, and returns the clean value.
Check = Callable[[str, Any], Any]


def option(default: Any, check: Check, metavar: str | None, help: str) -> Any:
    """Declare a field of an `Options` class. Only a switch gets a flag without a `metavar`."""
    metadata = {"check": check, "metavar": metavar, "help": help}
    return field(default=default, metadata=metadata)


def hidden(declared: Any) -> Any:
    """Return a copy of a field whose flag works but is left out of the help and the manual."""
    return field(default=declared.default, metadata={**declared.metadata, "hidden": True})


def one_of(default: str | None, choices: Iterable[str], help: str) -> Any:
    """Declare a field whose value is one of `choices`."""
    words = tuple(choices)
    return option(default, partial(checks.choice, options=words), f"[{'|'.join(words)}]", help)


def declared_in(kind: "type[Options] | Options") -> tuple[Field[Any], ...]:
    """Return the fields of an `Options` class that are options."""
    owner: Any = kind if isinstance(kind, type) else type(kind)
    return _declared(owner)


@cache
def _declared(kind: Any) -> tuple[Field[Any], ...]:
    return tuple(each for each in fields(kind) if "check" in each.metadata)


def same_as(kind: type["Options"], name: str) -> Any:
    """Declare a field with the same default, check and help as a field of another class."""
    declared = next(declared for declared in fields(kind) if declared.name == name)
    return field(default=declared.default, metadata=declared.metadata)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The base class of frozen groups of options, whose fields are validated on construction."""

    def __post_init__(self) -> None:
        for declared in declared_in(self):
            value = getattr(self, declared.name)
            if value is declared.default:
                continue
            if value is None:
                value = declared.default
            else:
                value = declared.metadata["check"](declared.name.replace("_", "-"), value)
            object.__setattr__(self, declared.name, value)

    @classmethod
    def names(cls) -> list[str]:
        """Return the names of the options."""
        return [declared.name for declared in declared_in(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Build an instance from options by name. Raise an error if a name is unknown."""
        for name in given.keys() - set(cls.names()):
            raise InputError(f"Unknown setting {name!r}. {checks.suggest(name, cls.names())}")
        return cls(**given)

    @classmethod
    def taken(cls, given: dict[str, Any]) -> Self:
        """Build an instance from this class's options in `given`, and remove them from `given`."""
        return cls.of({name: given.pop(name) for name in cls.names() if name in given})

    def values(self) -> dict[str, Any]:
        """Return the options' values, keyed by name."""
        return {name: getattr(self, name) for name in self.names()}


def switch(name: str, value: Any) -> bool:
    """Return the value as a bool. Raise an error unless it is true or false."""
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def text(name: str, value: Any) -> str:
    """Return the value as a string. Raise an error if it is blank or a collection."""
    if isinstance(value, list | tuple | dict) or not str(value).strip():
        raise InputError(f"{name} must be one name, not {value!r}.")
    return str(value)


def words(name: str, value: Any) -> tuple[str, ...]:
    """Return a tuple of names, from a list or from comma-separated text."""
    if isinstance(value, str):
        value = value.split(",")
    items = value if isinstance(value, Iterable) else [value]
    return tuple(word for item in items if (word := str(item).strip()))


def bounded(check: Callable[..., Any], *bounds: float, **keywords: bool) -> Check:
    """Return `check`, such as `checks.number`, with its bounds fixed."""
    return lambda name, value: check(name, value, *bounds, **keywords)
