"""Keeping the cells of a user's code from disturbing one another when they run in step.

Each cell gets its own copy of the user's objects, functions, classes and global variables. What
cannot be copied is shared, so code that reaches any of it runs one cell after another, unless the
shared part belongs to a library that is known to keep no state for its callers.
"""

import dis
import io
import pickle
import random
import sys
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from drofolio.strategies.parameters import parts_of

_WITHOUT_STATE = {"drofolio", "numpy", "pandas", "pyarrow", "scipy", "cloudpickle", "dateutil"}
_WITHOUT_STATE |= sys.stdlib_module_names - {"importlib", "pickle", "runpy"}


class Copier:
    """Pickles a user's objects so that every unpickling has classes of its own.

    After `dumps`, `can_share` says whether such copies may run in step.
    """

    def __init__(self) -> None:
        self.can_share = False

    def dumps(self, objects: Any) -> bytes:
        """Return the pickled objects."""
        pickler = _Pickler(sink := io.BytesIO(), own_classes=True)
        pickler.dump(objects)
        # A batch is made of one class, which has promised not to depend on the cells beside it.
        promised = set(map(_package, pickler.named_batch_classes))
        if pickler.copies_batch_class:
            _Pickler(sink := io.BytesIO(), own_classes=False).dump(objects)
        parts = list(parts_of(objects))
        self.can_share = pickler.shared <= _WITHOUT_STATE | promised and not any(
            getattr(part, "runs_alone", False) is True for part in parts
        )
        return sink.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, sink: io.BytesIO, own_classes: bool) -> None:
        super().__init__(sink)
        self._own_classes = own_classes
        # The packages that the pickle only names, or that its code imports as it runs.
        self.shared: set[str] = set()
        self.named_batch_classes: list[type] = []
        self.copies_batch_class = False

    def reducer_override(self, found: Any) -> Any:
        reduced = super().reducer_override(found)
        if isinstance(found, type) and "batch_decider" in vars(found):
            if reduced is NotImplemented:
                self.named_batch_classes.append(found)
            else:
                self.copies_batch_class = True
        if isinstance(found, CodeType):
            imports = (each for each in dis.get_instructions(found) if each.opname == "IMPORT_NAME")
            self.shared.update(each.argval.partition(".")[0] for each in imports)
        elif isinstance(found, ModuleType):
            if found.__name__ not in cloudpickle.list_registry_pickle_by_value():
                self.shared.add(found.__name__.partition(".")[0])
        elif reduced is NotImplemented:
            # A class or a function is pickled by its name, but a method with its object.
            is_code = callable(found) and hasattr(found, "__qualname__")
            if is_code and not hasattr(found, "__self__"):
                self.shared.add(_package(found))
        elif isinstance(found, type) and self._own_classes:
            return _untracked(reduced)
        return reduced


def _untracked(reduced: tuple[Any, ...]) -> tuple[Any, ...]:
    """Drop the id by which cloudpickle makes every copy of a class the same class."""
    make, arguments, *rest = reduced
    if not make.__name__.startswith("_make_skeleton"):
        return reduced
    return make, (*arguments[:-2], None, arguments[-1]), *rest


def _package(code: Any) -> str:
    return str(getattr(code, "__module__", None) or "builtins").partition(".")[0]


def global_generators() -> object:
    """Return the state of the global random generators of Python and NumPy, which cells share."""
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))  # noqa: NPY002
