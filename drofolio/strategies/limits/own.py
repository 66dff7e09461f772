"""A user's own limit: a function from the view to the forms that hold in its period."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import DecisionError, DrofolioError, InputError
from drofolio.engine import View
from drofolio.engine.asking import name_of
from drofolio.engine.forms import Constraint, Form, Hinges

# A form that always holds, or a function of the view that returns one, several or None.
OwnLimit = Form | Callable[[View], Form | Iterable[Form] | None]


@dataclass(frozen=True)
class Own:
    """A user's limit. Calling it returns a view's constraints, and any error names the limit."""

    limit: Any
    assets: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if not (callable(self.limit) or isinstance(self.limit, Form)):
            raise InputError(
                "`limits` takes a list of constraints, such as [Bounds(upper=0.1)], or of "
                f"functions from the view to constraints. A {type(self.limit).__name__} is neither."
            )

    def __call__(self, view: View) -> list[Constraint]:
        name = re.sub(r"\W+", "_", name_of(self.limit)).strip("_").lower() or "own"
        try:
            given = self.limit(view) if callable(self.limit) else self.limit
            forms = given if isinstance(given, Iterable) else [given]
            forms = [form for form in forms if form is not None]
            constraints = [_constraint(name, form, view) for form in forms]
            for form in forms:
                check_names(form, self.assets, "it")
            return constraints
        except DrofolioError as error:
            raise type(error)(f"The limit {name} at {view.time}: {error}") from error.__cause__
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise DecisionError(f"The limit {name} at {view.time} raised {cause}") from error


def check_names(form: Form, assets: Collection[str], subject: str) -> None:
    """Raise an error if a form names an unknown asset. The message starts with `subject`."""
    for by_name in (value for value in vars(form).values() if hasattr(value, "keys")):
        for name in sorted({str(key) for key, _ in by_name.items()}.difference(assets)):
            hint = checks.suggest(name, sorted(assets))
            raise InputError(f"{subject} names {name!r}, which is not in the data. {hint}")


def _constraint(name: str, form: Any, view: View) -> Constraint:
    if not isinstance(form, Form):
        raise InputError(f"it gave a {type(form).__name__}. Return a form such as Row or Bounds.")
    form = form.over(view.labels)
    if isinstance(form, Hinges) and form.cap is None:
        raise InputError("its Hinges have no cap. Give one.")
    on_trades = isinstance(form, Hinges) and form.of == "trades"
    return Constraint(name, f"the limit {name}", form, on_trades)
