"""The work on one system, wherever it runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gvlib.base.errors import GVError, InvalidInput, NotConverged, TooLarge
from gvlib.constraints.system import System
from gvlib.io.spec import parse_system
from gvlib.solver.bounds import capacity
from gvlib.tabulate import Request, tabulate

if TYPE_CHECKING:
    import pandas as pd

OK = "ok"
INVALID = "invalid"
TOO_LARGE = "too large"
CRASHED = "crashed"
_STATUS_OF = {InvalidInput: INVALID, TooLarge: TOO_LARGE, NotConverged: "not converged"}


@dataclass(frozen=True)
class Job:
    """One system of a sweep.

    Attributes
    ----------
    name
        What the table calls it.
    system
        The system or its spec. A path gives way to what was read from it, or to the error.
    variables
        The point of the grid that led to it.
    fingerprint
        A hash of what the name does not say: the edges in a file, and any order of the symbols.
    is_missing
        Whether the path leads to no file.
    has_new_meaning
        Whether release 0.3.0 answered another question under this name and these options.
    """

    name: str
    system: System | str | GVError
    variables: Mapping[str, float] = field(default_factory=dict)
    fingerprint: str = ""
    is_missing: bool = False
    has_new_meaning: bool = False


@dataclass(frozen=True)
class Answer:
    """The curves of a system, or why there are none."""

    status: str
    error: str = ""
    states: int | None = None
    capacity: float | None = None
    table: pd.DataFrame | None = None


def solve(system: System | str, request: Request) -> Answer:
    """The curves of one system. An error is returned as an answer too, so that the rest go on."""
    try:
        system = parse_system(system) if isinstance(system, str) else system
        table = tabulate(system, request)
        return Answer(OK, "", system.n_states, capacity(system), table)
    except Exception as error:
        return failure(error)


def failure(error: BaseException) -> Answer:
    """The answer that records `error`, on one line."""
    status = next((word for kind, word in _STATUS_OF.items() if isinstance(error, kind)), CRASHED)
    message = str(error) if isinstance(error, GVError) else f"{type(error).__name__}: {error}"
    return Answer(status, " ".join(message.split()))
