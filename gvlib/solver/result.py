"""What a bound is asked, and what it answers: its kinds, its options and its result."""

import reprlib
from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import InitVar, dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple

from gvlib.base.checks import check_delta, check_fraction, did_you_mean, is_several
from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import decimal_text
from gvlib.base.types import Floats
from gvlib.constraints.graph import Edge
from gvlib.constraints.metrics import HAMMING, Metric, Pair, check_metric
from gvlib.constraints.system import System, check_system


class Kind(NamedTuple):
    """A bound's name for people, its side, its converged decimals, and its line in a figure."""

    label: str
    side: Literal["lower", "upper"]
    digits: int
    color: str
    linestyle: Any
    needs_pairs: bool = False


# Each lower bound is a special case of the next. Colour-blind readers can tell the colours apart,
# and the dashes do the same in greyscale.
KINDS = {
    "simple": Kind("simple", "lower", 9, "#666666", ":"),
    "gv": Kind("GV", "lower", 9, "#0072B2", "-", needs_pairs=True),
    "mr": Kind("GV-MR", "lower", 7, "#D55E00", "--", needs_pairs=True),
    "markov": Kind("Markov", "lower", 7, "#009E73", "-.", needs_pairs=True),
    "upper": Kind("upper", "upper", 9, "#000000", (0, (7, 2, 1, 2, 1, 2))),
}
BOUNDS = tuple(KINDS)
LOWER_BOUNDS = tuple(name for name, kind in KINDS.items() if kind.side == "lower")
DEFAULT_BOUNDS = ("simple", "gv", "mr")


def check_name(name: object) -> str:
    """Return `name`, if a bound has it."""
    if isinstance(name, str) and name in KINDS:
        return name
    hint = did_you_mean(name, KINDS) or f"; the bounds are {', '.join(KINDS)}"
    raise InvalidInput(f"there is no bound called {reprlib.repr(name)}{hint}")


@dataclass(frozen=True)
class Options:
    """Checked options. Each bound reads those that concern it.

    Attributes
    ----------
    marked
        The marked symbols or labels, or `None` for the default.
    p
        The least and the greatest marked fraction that a codeword may have, or `None` for any.
    memory
        Of the Markov bound.
    span
        Of the upper bound.
    metric
        The distance that δ measures.
    """

    marked: Collection[str] | None = None
    p: tuple[float, float] | None = None
    memory: int = 0
    span: int | None = None
    metric: Metric = HAMMING


def check_question(
    system: object, delta: object, metric: object, depth: object = None
) -> tuple[System, float, Metric]:
    """Return the system, δ and the metric at its depth, or raise `InvalidInput`."""
    system = check_system(system)
    metric = check_metric(metric, system.alphabet, depth)
    return system, check_delta(delta, metric.largest_delta), metric


def check_p(p: Any) -> tuple[float, float] | None:
    """Return a marked fraction, or a pair ``(low, high)`` of them, as a range."""
    if p is None:
        return None
    ends = [check_fraction(end, "p") for end in (islice(p, 3) if is_several(p) else (p, p))]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InvalidInput(
            f"p must be one number, or a range (low, high) with low ≤ high, not {reprlib.repr(p)}"
        )
    return ends[0], ends[1]


@dataclass(frozen=True, kw_only=True, repr=False)
class Bound:
    """A bound on the asymptotic rate at one relative distance. What does not apply is `None`.

    Attributes
    ----------
    rate
        Bits per symbol.
    delta
        The minimum distance, in `metric`, over the length.
    kind
        ``"simple"``, ``"gv"``, ``"mr"`` or ``"markov"``; for an upper bound, the one that won.
    x
        The best weight of a marked symbol or label; may be 0 or infinite.
    y
        The best weight of a unit of distance.
    p
        The marked fraction; for an upper bound, the range of it that was asked for.
    marked
        The marked symbols or labels.
    memory
        The memory of a Markov bound.
    weights
        For a Markov bound, the weight of each path of ``memory + 1`` edges
        ``(source, target, label)``. The weights of the ways to continue a path sum to 1.
    metric
        The name of the distance or its table of costs; else the error graph, pruned to its depth.
    """

    rate: float
    delta: float
    kind: str
    x: float | None = None
    y: float | None = None
    p: float | tuple[float, float] | None = None
    marked: Set[str] | None = field(default=None, hash=False)
    memory: int | None = None
    weights: Mapping[tuple[Edge, ...], float] | None = field(default=None, repr=False, hash=False)
    metric: str | Mapping[Pair, float] | Metric = field(default="hamming", hash=False)
    # Where the search ended, which spares `certify` a second one. As it is no field, it is left
    # out of comparisons and of `asdict`, and a changed copy has none.
    _evidence: InitVar[object] = None

    def __post_init__(self, _evidence: object) -> None:
        object.__setattr__(self, "_given_evidence", _evidence)

    def __repr__(self) -> str:
        kind = KINDS.get(self.kind)
        name = f"{kind.label} bound" if kind else f"Upper bound ({self.kind})"
        rate = decimal_text(self.rate, 7, "lower" if kind else "upper").rstrip("0").rstrip(".")
        given = {"x": self.x, "y": self.y, "p": self.p, "memory": self.memory}
        shown = [
            f", {key} = {value if isinstance(value, tuple) else format(value, '.4g')}"
            for key, value in given.items()
            if value is not None
        ]
        if self.metric != "hamming":
            name += f" for {check_metric(self.metric).label} distance"
        sign = "≥" if kind else "≤"
        return f"<{name} at δ = {self.delta:.10g}: rate {sign} {rate}{''.join(shown)}>"


def evidence_of(bound: Bound) -> Any:
    """The `_evidence` that `bound` was made with, or `None`."""
    return getattr(bound, "_given_evidence", None)


class Curve(NamedTuple):
    """One bound of one system: the δ at which it reaches 0, and its rates in bits at many δ."""

    end: Callable[[], float]
    rates: Callable[[Floats], Floats]
