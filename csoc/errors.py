"""The errors that a user can cause and mend. Anything else is a bug and keeps its traceback."""

import sys


class CsocError(Exception):
    """Base class: the message names the cause and is meant to be read without a traceback."""


class InputError(CsocError, ValueError):
    """A config, an argument or an expression is not allowed."""


class StoreError(CsocError):
    """Stored data is missing, damaged, of a newer format, or cannot be written."""


class BackendError(CsocError):
    """A Dask scheduler, a queue or a worker cannot be used."""


def explain(error: Exception) -> int:
    """Print an error for a command's user, and give the exit code: 2 for bad input, or else 1."""
    print(f"csoc: error: {error}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1
