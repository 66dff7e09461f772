"""Settings declared once: a field's check and help serve Python, TOML files and the command."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache, partial
from typing import Any, Self

from drofolio.common import checks
from drofolio.common.errors import InputError

# Takes the option's name and a value or its text, and returns the clean value.
Check = Callable[[str, Any], Any]


def option(default: Any, check: Check, metavar: str | None, help: str) -> Any:
    """A field of an `Options` class. One without a `metavar` has no flag, unless it is a switch."""
    metadata = {"check": check, "metavar": metavar, "help": help}
    return field(default=default, metadata=metadata)


def hidden(declared: Any) -> Any:
    """The same field, with a flag that works but is left out of the help and the manual."""
    return field(default=declared.default, metadata={**declared.metadata, "hidden": True})


def one_of(default: str | None, choices: Iterable[str], help: str) -> Any:
    """A field that takes one of a few words."""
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
    """A field that another class declares."""
    declared = next(declared for declared in fields(kind) if declared.name == name)
    return field(default=declared.default, metadata=declared.metadata)


@dataclass(frozen=True, kw_only=True)
class Options:
    """A frozen value whose fields are checked when it is made."""

    def __post_init__(self) -> None:
        for declared in declared_in(self):
            value = getattr(self, declared.name)
            if value is None:
                value = declared.default
            else:
                value = declared.metadata["check"](declared.name.replace("_", "-"), value)
            object.__setattr__(self, declared.name, value)

    @classmethod
    def names(cls) -> list[str]:
        """The names of the options."""
        return [declared.name for declared in declared_in(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Make the value from options by name, and refuse a name that is not one."""
        for name in given.keys() - set(cls.names()):
            raise InputError(f"Unknown setting {name!r}. {checks.suggest(name, cls.names())}")
        return cls(**given)

    @classmethod
    def taken(cls, given: dict[str, Any]) -> Self:
        """Make the value from those of `given` that are its options, and remove them there."""
        return cls.of({name: given.pop(name) for name in cls.names() if name in given})

    def values(self) -> dict[str, Any]:
        """The options by name."""
        return {name: getattr(self, name) for name in self.names()}


def switch(name: str, value: Any) -> bool:
    """True or false."""
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def text(name: str, value: Any) -> str:
    """Any one piece of text."""
    if isinstance(value, list | tuple | dict) or not str(value).strip():
        raise InputError(f"{name} must be one name, not {value!r}.")
    return str(value)


def words(name: str, value: Any) -> tuple[str, ...]:
    """Several names, from a list or from text with commas."""
    if isinstance(value, str):
        value = value.split(",")
    items = value if isinstance(value, Iterable) else [value]
    return tuple(word for item in items if (word := str(item).strip()))


def bounded(check: Callable[..., Any], *bounds: float, **keywords: bool) -> Check:
    """`checks.number` or `checks.whole_number`, with its bounds fixed."""
    return lambda name, value: check(name, value, *bounds, **keywords)
