"""Digests of code, data and users' strategies, which change whenever a result could."""

import hashlib
import re
import secrets
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from drofolio.common import core
from drofolio.common.errors import InputError
from drofolio.datasets.market.market import Market
from drofolio.engine.asking import name_of
from drofolio.strategies.adapters import Estimator, Function
from drofolio.strategies.parameters import parts_of

_PACKAGE = Path(__file__).resolve().parents[2]
# cloudpickle tags each class that it copies with a random id of 32 hexadecimal digits.
_CLASS_ID = re.compile(rb"\x8c [0-9a-f]{32}(?=\x94?N)")


@cache
def code_fingerprint() -> str:
    """Of this package's Python, since a version number misses edits to a checkout."""
    return _of_files(_PACKAGE.rglob("*.py"))


@cache
def core_fingerprint() -> str:
    """Of the compiled core, if there is one."""
    return _of_files([Path(str(core.compiled.__file__))] if core.PRESENT else [])


def market_fingerprint(market: Market) -> str:
    """Of all that a strategy or a ledger can see."""
    digest = hashlib.sha256()

    def add(value: Any) -> None:
        if is_dataclass(value):
            for declared in fields(value):
                add(None if declared.name in ("name", "inputs") else getattr(value, declared.name))
        elif isinstance(value, Mapping):
            for key, item in value.items():
                add(key)
                add(item)
        elif isinstance(value, np.ndarray):
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        else:
            digest.update(repr(value).encode())

    add(market)
    return digest.hexdigest()


def pack(strategy: Any, dumps: Callable[[Any], bytes] | None = None) -> tuple[bytes, str]:
    """A user's strategy as bytes that include the user's own code, and a digest of them.

    Each cell unpacks a fresh copy, so none inherits another's state, and no worker needs the file.
    `dumps` takes the place of cloudpickle's.
    """
    import cloudpickle

    packages = set(map(_package_of, parts_of(strategy)))
    own = [module for module in list(sys.modules.values()) if _is_users(module, packages)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed: bytes = (dumps or cloudpickle.dumps)(strategy)
    except Exception as error:
        raise InputError(
            f"{name_of(strategy)} cannot be copied for each cell: {error}. Open files and "
            "connections inside its methods, or use `run`."
        ) from error
    finally:
        for module in {module.__name__: module for module in own}.values():
            cloudpickle.unregister_pickle_by_value(module)
    return packed, hashlib.sha256(_CLASS_ID.sub(b"", packed)).hexdigest()


def pack_all(parts: list[Any], dumps: Callable[[Any], bytes]) -> tuple[bytes, str]:
    """`pack` for a list, with a digest that covers the code near each of them too."""
    packed, digest = pack(parts, dumps)
    packages = set(map(_package_of, parts_of(parts))) - {"builtins", _PACKAGE.name}
    return packed, digest + "".join(map(nearby_code_fingerprint, sorted(packages)))


def strategy_fingerprint(strategy: Any) -> str:
    """Of a user's strategy with its parameters. One that cannot be packed is unlike any other."""
    try:
        return pack(strategy)[1]
    except InputError:
        return secrets.token_hex(32)


def nearby_code_fingerprint(package: str) -> str:
    """Of the code that `pack` can miss: an installed strategy's, and imports inside functions."""
    module = sys.modules.get(package)
    files = [*Path.cwd().glob("*.py")]
    for folder in (
        *getattr(module, "__path__", ()),
        *(f.parent for f in Path.cwd().glob("*/__init__.py")),
    ):
        files += Path(folder).rglob("*.py")
    if (file := getattr(module, "__file__", None)) and Path(file).is_file():
        files.append(Path(file))
    return _of_files(files)


def _package_of(strategy: Any) -> str:
    inner = strategy.estimator if isinstance(strategy, Estimator) else strategy
    if isinstance(inner, Function):
        inner = inner.decide
    inner = inner.func if isinstance(inner, partial) else inner
    return str(getattr(inner, "__module__", "builtins")).partition(".")[0]


def _of_files(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(files, key=Path.as_posix):
        with suppress(OSError):  # What cannot be read cannot be imported either.
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _is_users(module: Any, packages: set[str]) -> bool:
    """Whether a module is the strategy's own or in the current folder, and is not installed."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not (isinstance(file, str) and file.endswith(".py") and module.__name__ in sys.modules):
        return False
    if "-packages" in file or file.startswith((str(_PACKAGE), sysconfig.get_path("stdlib"))):
        return False
    return module.__name__.partition(".")[0] in packages or Path(file).is_relative_to(Path.cwd())
