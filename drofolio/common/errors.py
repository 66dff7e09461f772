"""Errors whose message, one line that names the cause and the fix, is meant for the user."""


class DrofolioError(Exception):
    """The base class of every error that drofolio raises on purpose.

    >>> from drofolio import run
    >>> try:
    ...     run("no-such-strategy")
    ... except DrofolioError:
    ...     print("refused")
    refused
    """


class InputError(DrofolioError, ValueError):
    """An argument or a file is wrong or ambiguous.

    >>> from drofolio import run
    >>> try:
    ...     run(window=1)
    ... except InputError:
    ...     print("refused")
    refused
    """


class LimitsError(InputError):
    """No portfolio meets the stated limits.

    >>> from drofolio import run
    >>> try:
    ...     run(max_weight=0.01)
    ... except LimitsError:
    ...     print("refused")
    refused
    """


class DownloadError(DrofolioError):
    """A data set could not be downloaded completely.

    >>> issubclass(DownloadError, InputError)  # The input may be right, and the network down.
    False
    """


class DecisionError(DrofolioError):
    """A strategy raised an exception or returned something that is not a valid decision.

    >>> from drofolio import run
    >>> try:
    ...     run(lambda view: None)
    ... except DecisionError:
    ...     print("refused")
    refused
    """


class SolverError(DecisionError):
    """Every solver failed on one decision.

    >>> from drofolio import run
    >>> def fragile(view):
    ...     raise SolverError("singular")
    >>> set(run(fragile, on_failure="hold").returns["status"])
    {'solver_failed_held'}
    """
