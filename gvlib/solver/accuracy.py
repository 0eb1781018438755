"""The main decisions that trade cost against digits. Rates and their errors are in nats.

The promises are 1e-9 bits for GV (7e-10 nats) and 1e-7 bits for GV-MR (7e-8 nats). Where solves
are cheap, the searches go on to rounding error.
"""

from typing import NamedTuple

from gvlib.solver.rate import GraphRate

# Below this δ, a rate is within 1e-12 of its value at 0, since a ball's entropy is.
NEGLIGIBLE_DELTA = 1e-14
# Where a curve starts below the entropy, its rate here is within 1e-10 of its limit at 0.
NEXT_TO_ZERO = 2 * NEGLIGIBLE_DELTA
# Vectors for this accuracy enclose the root to 1e-9, however slowly the graph mixes.
FINEST = 1e-20
# Up to this effort (1,024 states), one δ takes under a second even at the finest.
_CHEAP_EFFORT = 2**20
# The same for GV-MR on factored graphs, whose search over x takes hundreds of solves.
_CHEAP_FACTORED_EFFORT = 2**13
# Up to this effort (362 states) a solve takes milliseconds, and up to the second even at extreme x.
_QUICK_EFFORT, _TAIL_EFFORT = 2**17, 2**15
# Up to this effort (16 states) a solve takes a fraction of a millisecond.
_TINY_EFFORT = 2**8


class Accuracy(NamedTuple):
    """The errors allowed in one δ solved by itself, in a node of a curve, and between nodes.

    A rate that is known to be below `negligible` is not pursued, and is given as it stands.
    """

    point: float
    node: float
    curve: float
    negligible: float = 0.0


def for_gv(function: GraphRate) -> Accuracy:
    """The errors allowed for GV: a tenth of the promise in a node, as fitting magnifies it."""
    point = FINEST if function.effort <= _CHEAP_EFFORT else 2e-11
    return Accuracy(point, node=7e-11, curve=7e-12 if function.is_exact else 2e-10)


def for_mr(function: GraphRate) -> Accuracy:
    """The errors allowed for GV-MR, with a margin for those that the search over x adds."""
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

# How near a ceiling must come to the best rate: 5e-8 bits, or half of the promise. And the error of
# its solves, which single precision can give.
CEILING_GAP, CEILING_SOLVE = 3.5e-8, 2e-9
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


def for_following(function: GraphRate, error: float, flatness: float) -> tuple[float, float]:
    """The errors allowed in each solve and in the search, for a maximum in x at one y.

    `flatness` is the curvature in log x, relative to that at small y. The search may stop short, as
    the gain that its last slope predicts is added afterwards.
    """
    solve = error * min(max(3 * flatness, 0.1), 1)
    return solve, max(error * (4 * flatness if function.is_exact else 1), 1e-17)


def curve_checks(function: GraphRate) -> int:
    """At how many y a GV-MR curve is scanned for a second maximum in x."""
    return 24 if function.effort <= _TINY_EFFORT else 8 if function.effort <= _QUICK_EFFORT else 2
