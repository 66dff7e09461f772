"""What this copy of drofolio offers to programs. Run it to print the list for a new release."""

import importlib
import inspect
import json
from dataclasses import fields, is_dataclass

import click

from drofolio.cli.front import backtest

PACKAGES = ("", ".engine", ".strategies", ".datasets", ".reports", ".studies")


def arguments(function):
    """Each as its name, with * if it is keyword-only or variadic, and = if it has a default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    return [
        marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty) for p in parameters
    ]


def members(kind):
    found = {field.name: [] for field in fields(kind)} if is_dataclass(kind) else {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("drofolio"):
            for name in (*getattr(base, "__annotations__", ()), *vars(base)):
                if not name.startswith("_") or name == "__call__":
                    member = getattr(kind, name, None)
                    found[name] = arguments(member) if inspect.isroutine(member) else []
    return found


def names():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"drofolio{package}")
        for name in module.__all__:
            offered, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(offered)
            if inspect.isclass(offered):
                found |= {f"{path}.{member}": taken for member, taken in members(offered).items()}
    return found


def flags(command=backtest, path="backtest"):
    options = (p for p in command.params if isinstance(p, click.Option))
    found = {path: sorted(flag for p in options for flag in (*p.opts, *p.secondary_opts))}
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        found |= flags(command.get_command(None, name), f"{path} {name}")
    return found


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags()}))
