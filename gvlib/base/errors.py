"""Every error that gvlib raises, and its warnings."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class GVError(Exception):
    """Base class of every error that gvlib raises."""

    def _render_traceback_(self) -> list[str]:
        """Jupyter shows this in place of a traceback: the message names the cause."""
        return [f"{type(self).__name__}: {self}"]


class InvalidInput(GVError, ValueError):
    """An argument or a file is not valid; the message names the value and the cause."""


class TooLarge(GVError):
    """The job is past a stated limit; the message gives its size and the limit."""


class NotConverged(GVError):
    """A solver did not reach its accuracy, so it gives no number."""


# A traceback then shows the public name.
for _error in (GVError, InvalidInput, TooLarge, NotConverged):
    _error.__module__ = "gvlib"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place`, such as a file or a row, before the message of any `InvalidInput`."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(f"{place}: {error}") from None


@contextmanager
def trying_to(action: str, path: object) -> Iterator[None]:
    """Turn an `OSError` into an `InvalidInput` such as ``cannot write 'a.csv': Disk full``."""
    try:
        yield
    except OSError as error:
        raise InvalidInput(f"cannot {action} {str(path)!r}: {error.strerror}") from error


def warn(message: str) -> None:
    """Warn at the first line outside gvlib, so that each such line gets its own warning."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("gvlib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def shorten(name: str) -> str:
    """A name that fits in a message: three rules do, while a list of words may run to pages."""
    return name if len(name) <= 120 else name[:117] + "..."
