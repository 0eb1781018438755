"""Every decision that trades cost against digits. Rates and their errors are in nats.

The promises are 1e-9 bits for GV (7e-10 nats) and 1e-7 bits for GV-MR (7e-8 nats). Where solves
are cheap, the searches go on to rounding error.
"""

import math
from typing import NamedTuple, Protocol

# Below this δ, a rate is within 1e-12 of its value at 0, since a ball's entropy is.
NEGLIGIBLE_DELTA = 1e-14
# Vectors for this accuracy enclose the root to 1e-9, however slowly the graph mixes.
FINEST = 1e-20
# Up to this effort (1,024 states), one δ takes under a second even at the finest.
_CHEAP_EFFORT = 2**20
# The same for GV-MR on factored graphs, whose search over x takes hundreds of solves.
_CHEAP_FACTORED_EFFORT = 2**13
# Up to this effort (362 states) a solve takes milliseconds, and up to the second even at extreme x.
_QUICK_EFFORT, _TAIL_EFFORT = 2**17, 2**15


class Solvable(Protocol):
    """What the choice of an accuracy needs to know of a rate formula."""

    @property
    def is_exact(self) -> bool:
        """Whether points are right to rounding error, whatever accuracy is asked."""

    @property
    def effort(self) -> int:
        """The work of one solve, as the number of pairs of states that take as long for Hamming."""


class Accuracy(NamedTuple):
    """The errors allowed in one δ solved by itself, in a node of a curve, and between nodes.

    A rate that is known to be below `negligible` is not pursued, and is given as it stands.
    """

    point: float
    node: float
    curve: float
    negligible: float = 0.0


def for_gv(function: Solvable) -> Accuracy:
    """A tenth of the promise for a node, since interpolation magnifies its error."""
    point = FINEST if function.effort <= _CHEAP_EFFORT else 2e-11
    return Accuracy(point, node=7e-11, curve=7e-12 if function.is_exact else 2e-10)


def for_mr(function: Solvable) -> Accuracy:
    """More margin than for GV, since the errors of the search over x add to a node's."""
    cheap = _CHEAP_FACTORED_EFFORT if function.is_exact else _CHEAP_EFFORT
    point = 1e-15 if function.effort <= cheap else 5e-10
    # Near the curve's end x is extreme and iteration is slow, which only small graphs can afford.
    negligible = 1.2e-9 if function.effort <= _TAIL_EFFORT else 1.2e-8
    if function.is_exact:
        return Accuracy(point, node=2e-11, curve=1.2e-9, negligible=negligible)
    return Accuracy(point, node=2e-9, curve=1.2e-8, negligible=negligible)


# Curves

# Interpolation takes some twenty nodes, and a δ by itself about five solves.
FEWEST_INTERPOLATED = 5
# Below this δ the best y is so small that a direct solve is quicker than more nodes.
LEAST_INTERPOLATED = 1e-6
# Across an interval of angles this narrow, tangents and chord meet even at a kink.
NARROWEST_INTERVAL = 2.0**-40
# A smooth curve needs no more nodes than this.
USUAL_NODES = 40
# So many nodes hint at two roots that nearly cross, which only far finer nodes tell apart.
SUSPICIOUS_NODES, FINER_NODES = 56, 1e-5


# The search over x


class Closeness(NamedTuple):
    """How near a ceiling must come to the best rate, and the error of its solves."""

    gap: float
    solve: float


# The gap is 5e-8 bits, or half of the promise. Single precision can give such solves.
FOR_ONE_DELTA = Closeness(gap=3.5e-8, solve=2e-9)
# At the δ where a curve is checked: 1e-4 bits. The gap above would double a curve's cost.
FOR_A_CURVE = Closeness(gap=1e-4 * math.log(2), solve=1e-6)
# x has leapt where p moves this many times as fast as on either side, and by at least so much.
LEAP_SPEED, LEAST_LEAP = 1.15, 1e-4
# In bits: a subgraph at x = 0 or ∞ must beat every finite x by more than the errors of both.
SUBGRAPH_MARGIN = 1e-8
# A search over y stops early once its ceiling has come down this share of the way from the best
# rate to its own. Stopping sooner would leave a line that rules out few other x.
LOSING_SHARE = 0.3
# Where the rate hardly changes with x, tangents take some ten thousand steps to close on it.
MOST_CUTS = 100_000
# A line that lowers the ceiling by less than this is not worth its place.
LEAST_CUT = 1e-11
# After each so many steps, one more is taken before the ceiling is worked out again.
CUTS_PER_BATCH = 200
# The planes of a whole curve, or of the last few δ. Older ones cost more to mix than they save.
KEPT_PLANES = 150
# The intercept's curvature in log x at small y, for the paper's systems: a first guess.
USUAL_CURVATURE = 0.05

# The next four are log odds of p within its range. With p within 1e-10 of an end, x is as good as
# 0 or infinite; and from a little before that, a search cannot tell the difference.
LIMIT_ODDS, REPORTED_LIMIT_ODDS = 23.0, 19.0
# Further out than this a slope may be lost in rounding, so no search starts there.
START_ODDS = 9.0
# With p within 5% of an end, the compiled solver is slow.
SLOW_ODDS = 3.0
# A slope falls exponentially along a tail, so what is left to gain is below slope times log x.
LEAST_TAIL_GAIN = 2e-9

# Neighbours on the grid of x differ by at most this Hellinger distance between their edge flows,
# unless the flows leap within the narrowest step of log x.
SHAPE_STEP, NARROWEST_STEP = 0.25, 1e-7
# Differences between mean distances: what rounding gives, and the least that can move a rate.
END_ROUNDING, LEAST_DIP = 1e-13, 1e-6


def for_following(function: Solvable, error: float, flatness: float) -> tuple[float, float]:
    """The errors allowed in each solve and in the search, for a maximum in x at one y.

    `flatness` is the curvature in log x, relative to that at small y. The search may be four times
    as far out as the result, as the gain that its last slope predicts is added afterwards.
    """
    solve = error * min(max(3 * flatness, 0.03), 1)
    return solve, max(4 * error * (flatness if function.is_exact else 1), 1e-17)


def curve_checks(function: Solvable) -> int:
    """At how many δ a GV-MR curve is held against a ceiling."""
    return 5 if function.effort <= _QUICK_EFFORT else 2
