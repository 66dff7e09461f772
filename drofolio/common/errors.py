"""Errors whose message, one line that names the cause and the fix, is meant for the user."""


class DrofolioError(Exception):
    """Base of every error that drofolio raises on purpose."""


class InputError(DrofolioError, ValueError):
    """An argument or a file is wrong or ambiguous."""


class LimitsError(InputError):
    """No portfolio meets the stated limits."""


class DownloadError(DrofolioError):
    """A data set could not be fetched whole."""


class DecisionError(DrofolioError):
    """A strategy raised an exception or returned something that is not a valid decision."""


class SolverError(DecisionError):
    """Every solver failed on one decision."""
