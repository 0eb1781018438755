"""A system or a metric from what a user types: a spec, a name or a path."""

import os
import re
import reprlib
from collections.abc import Mapping

from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import read_list
from gvlib.constraints.metrics import LABELS, Metric, check_metric
from gvlib.constraints.system import System, name_of
from gvlib.io.costs import read_metric
from gvlib.io.edge_lists import read_system
from gvlib.io.spec import FAMILIES, parse_system

_STARTS_AS_A_CALL = re.compile(r"[\s(]*(\w+)\s*\(")
_ENDS_AS_A_FILE = re.compile(r"\.[A-Za-z]\w{0,4}$")
# A name may hold spaces, and so may a spec, but not between two calls.
_BETWEEN_NAMES = "[,;]"
_BETWEEN_SPECS = r"[,;]|(?<=\))\s+(?=\w+\()"


def load_system(text: object) -> System:
    """The system of an edge list, if `text` names a file or looks like a path; else of a spec."""
    if isinstance(text, System):
        return text
    if not isinstance(text, str | os.PathLike):
        raise InvalidInput(
            "a system must be a spec such as 'rll(1,3)', the path of an edge list or a System, "
            f"not {reprlib.repr(text)}"
        )
    return parse_system(text) if isinstance(text, str) and not is_path(text) else read_system(text)


def load_metric(metric: object) -> Metric:
    """As `check_metric`, but a path leads to `read_metric`. No file can take a metric's name."""
    if isinstance(metric, os.PathLike) or (
        isinstance(metric, str) and metric.lower() not in LABELS and is_path(metric)
    ):
        return read_metric(metric)
    return check_metric(metric)


def is_path(text: str) -> bool:
    """Whether `text` is meant as the path of a file, and not as a spec or a name."""
    call = _STARTS_AS_A_CALL.match(text)
    if call and call[1] in FAMILIES and text.rstrip().endswith(")"):
        return False  # A spec means the same in every folder, whatever files lie there.
    if _ENDS_AS_A_FILE.search(text) and not (call and text.count("(") > text.count(")")):
        return True
    return os.path.exists(text) or (not call and ("/" in text or "\\" in text))


def named_systems(systems: object, names: object = None) -> dict[str, System]:
    """Load one system or several, each under its name.

    Parameters
    ----------
    systems
        A `System`, a spec or the path of an edge list; a list of those; or a mapping from names
        to those. Papermill hands over a list as text, and that is read too.
    names
        One for each system. By default, each is named by its spec or path.

    Returns
    -------
    dict
        Each name with its `System`, in the order given.

    Examples
    --------
    >>> named_systems("rll(1,3), rll(2,7)", ["MFM", "(2,7)-RLL"])["MFM"]
    <System rll(1, 3): 4 states, alphabet '01'>
    """
    if isinstance(systems, Mapping):
        systems, names = list(systems.values()), list(systems) if names is None else names
    is_file = isinstance(systems, str) and os.path.isfile(systems.strip())
    given = [str(systems).strip()] if is_file else read_list(systems, _BETWEEN_SPECS)
    if not given:
        raise InvalidInput("give at least one system, such as 'rll(1,3)'")
    if names is None or (isinstance(names, str) and names.strip() in ("", "None")):
        titles = [name_of(each) if isinstance(each, System) else str(each) for each in given]
    elif isinstance(names, str) and len(given) == 1 and not names.startswith("["):
        titles = [names]
    else:
        titles = [str(name) for name in read_list(names, _BETWEEN_NAMES)]
    if len(titles) != len(given):
        raise InvalidInput(
            f"give a name for each system: there are {len(given)}, but the names are "
            f"{reprlib.repr(titles)}"
        )
    for index, title in enumerate(titles):
        if title in titles[:index]:
            raise InvalidInput(f"two systems are called {title!r}; give each its own name")
    return dict(zip(titles, map(load_system, given), strict=True))
