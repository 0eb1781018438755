"""A spec with variables, such as ``swcc(L, w)``, at every point of a grid."""

import re
from collections.abc import Collection, Mapping, Sequence

from gvlib.base.errors import InvalidInput, TooLarge, shorten
from gvlib.io.load import is_path
from gvlib.run.sweep.job import Job
from gvlib.run.sweep.results_file import COLUMNS
from gvlib.solver.result import BOUNDS

_NAME = r"[A-Za-z_]\w*"
# Quoted text is matched only so as to be skipped; a variable is a whole argument.
_ARGUMENT = re.compile(rf"""'[^']*'|"[^"]*"|([(,=]\s*)({_NAME})(?=\s*[,)])""")
_LIMIT = re.compile(rf"({_NAME})([-+][0-9]{{1,18}})?|(-?[0-9]{{1,18}})")
_DECIMAL = re.compile(r"-?[0-9]{0,15}\.[0-9]+")
_CONSTANTS = ("none", "true", "false", "inf", "infinity")  # In any case.
_FORM = "write ranges such as L=2..12, w=1..L or k=d+1..10, or lists such as h=0,0.05,0.1"


def points(ranges: Sequence[str], taken: Collection[str] = ()) -> list[dict[str, float]]:
    """The values of the variables at each point. Later ranges may use earlier variables.

    No variable may have a name that is `taken`.
    """
    grid: list[dict[str, float]] = [{}]
    for text in " ".join(ranges).split():
        name, _, values = text.partition("=")
        if not re.fullmatch(_NAME, name) or not values:
            raise InvalidInput(f"{text!r} is not a range; {_FORM}")
        if name in taken or name in grid[0]:
            raise InvalidInput(f"the name {name!r} is taken; call that variable something else")
        if not (grid := _extend(grid, name, values)):
            raise InvalidInput(f"the grid {' '.join(ranges)} is empty")
    return grid


def expand(templates: Sequence[str], ranges: Sequence[str]) -> list[Job]:
    """A job for each template at each of the `points` of these ranges."""
    grid = points(ranges, (*COLUMNS, *BOUNDS))
    names = list(grid[0])
    used = [{m[2] for m in _ARGUMENT.finditer(template) if m[2]} for template in templates]
    for name in names:
        if not any(name in arguments for arguments in used):
            raise InvalidInput(f"no spec has an argument {name}, as in 'rll(1,{name})'")
    unset = [{a for a in each - set(names) if a.lower() not in _CONSTANTS} for each in used]
    # Refuse a forgotten range now: a table without its column would bar the mended command.
    if templates and all(unset) and not any(map(is_path, templates)):
        name = min(unset[0])
        raise InvalidInput(
            f"{name} in {shorten(templates[0])!r} has no values; add a range, as in "
            f"--grid {name}=1..5, or for text write {name!r}"
        )
    _check_size(len(grid) * len(templates))
    jobs = []
    for template, arguments in zip(templates, used, strict=True):
        for point in grid:
            spec = _fill(template, point)
            jobs.append(Job(spec, spec, {n: point[n] for n in names if n in arguments}))
    return jobs


def _extend(grid: list[dict[str, float]], name: str, values: str) -> list[dict[str, float]]:
    """Each point, with each of the `values` of one more variable."""
    longer: list[dict[str, float]] = []
    for point in grid:
        for part in values.split(","):
            first, dots, last = part.partition("..")
            listed: Sequence[float]
            if _DECIMAL.fullmatch(part):
                listed = [float(part)]
            else:
                listed = range(_limit(first, point), _limit(last if dots else first, point) + 1)
            _check_size(len(longer) + len(listed))
            longer += [{**point, name: value} for value in listed]
    return longer


def _limit(text: str, point: Mapping[str, float]) -> int:
    """The value at `point` of an end of a range, such as ``7``, ``L`` or ``d+1``."""
    match = _LIMIT.fullmatch(text)
    if not match or not isinstance(start := point.get(match[1]) if match[1] else 0, int):
        raise InvalidInput(f"{text!r} is no whole number, nor an earlier variable of such; {_FORM}")
    return start + int(match[2] or match[3] or 0)


def _fill(template: str, point: Mapping[str, float]) -> str:
    return _ARGUMENT.sub(lambda m: f"{m[1]}{point[m[2]]}" if m[2] in point else m[0], template)


def _check_size(count: int) -> None:
    # The jobs and their rows are held in memory, and a slip in a range should start no long run.
    if count > 100_000:
        raise TooLarge(
            f"the grid has {count:,} systems or more, and the limit is 100,000; "
            "for more, run it in parts or call gvlib.sweep"
        )
