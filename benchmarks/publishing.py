"""Putting a measured table into a docs page, between two comments that name it."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = (headers, ["---"] * len(headers), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Print `text`, and make it the block called `name` in docs/`page`."""
    print(text, end="\n\n", flush=True)
    path = ROOT / "docs" / page
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    updated, found = block.subn(lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"))
    if found != 1:
        raise SystemExit(f"{path} needs exactly one block called {name}.")
    path.write_text(updated, "utf-8")


def machine(*libraries: str) -> str:
    """The hardware, and the versions that matter."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()} under "
        f"{platform.system()}, with Python {platform.python_version()}, {versions}."
    )
