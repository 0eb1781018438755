"""Upper bounds on the rate: the least of the closed forms and of the bounds from channels.

`_UpperBound.at` chooses the rate, for a single δ and for a curve alike.
docs/upper-bounds.md says how to use the bounds, and docs/proofs/ proves them.
"""

import math
from collections.abc import Collection, Set
from contextlib import suppress
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from gvlib.base.checks import check_whole
from gvlib.base.errors import TooLarge
from gvlib.base.progress import progress, tick
from gvlib.base.types import Floats
from gvlib.constraints.marking import mark
from gvlib.constraints.metrics import Metric, MetricLike, hamming_costs
from gvlib.constraints.system import System, components_of, overridable, rules_of, with_rules
from gvlib.extras.upper.chords import Chord, Chords, highest
from gvlib.extras.upper.closed_forms import closed_form, facts_of
from gvlib.solver.parts import is_in_use
from gvlib.solver.result import Bound, Curve, Options, check_p, check_question

# The chords find the capacity and δ_P in their own way, which may differ by this much.
_SAME_RATE = 1e-10
# As shares of the largest cost. Rounding would swamp a positive cost below the first, so it is
# raised; an eigenvalue below the second is rounding itself.
_LEAST_COST, _NOISE = 1e-6, 1e-14
# Each system of fewer rules takes a search. So many are all those of a system with four rules.
_MOST_SUBSETS = 14


class Embedding(NamedTuple):
    """No cost exceeds `scale` · |ψ − ψ′|² / 2, and no such half square exceeds 1.

    `places` has a row ψ for each symbol. `None` stands for unit vectors: the Hamming distance.
    An infinite scale says that nothing is known of the metric, so only the capacity holds.
    """

    scale: float
    places: Floats | None = None

    def shrink(self, delta: float) -> float:
        """A relative distance between the places, which any code with this `delta` has."""
        return delta / self.scale if delta < self.scale else float(delta > 0)


class Evidence(NamedTuple):
    """What `certify` needs.

    `chords` is `None` if a closed form for all words won. `rules` numbers the rules of the looser
    system that the chords are for, or is `None` if they are for `system` itself.
    """

    system: System
    options: Options
    embedding: Embedding
    chords: list[Chord] | None = None
    rules: tuple[int, ...] | None = None


@overridable
def upper_bound(
    system: System,
    delta: float,
    *,
    span: int | None = None,
    p: float | tuple[float, float] | None = None,
    marked: Collection[str] | None = None,
    metric: MetricLike = "hamming",
) -> Bound:
    """A rate that no family of codes in `system` with relative distance `delta` exceeds.

    The bound is asymptotic: n times it is no bound at length n, for which see `code_size`.

    It is the least of the capacity, the Plotkin bound for the constraint, the bounds of Elias and
    of McEliece, Rodemich, Rumsey and Welch (MRRW) for all words over the symbols in use, and the
    ladder bound. The last extends the criterion of Alrabiah and Guruswami (arXiv:2608.09347): if a
    channel lets each symbol be guessed with error below δ, the rate is at most the information
    that it carries. A search finds the channels, and may end a little elsewhere on another machine;
    whatever it finds is tested before it counts. `curves` gives the same rate at each δ.

    Parameters
    ----------
    system
        The constraint.
    delta
        The minimum distance, in `metric`, over the length.
    span
        How many labels the ladder bound looks at together. More is tighter and slower. `None`
        picks a quick one, and also tries the systems of fewer rules; 0 gives only the closed forms.
    p
        Bound the codes whose words all have this marked fraction, or one in ``(low, high)``.
    marked
        What `p` counts, as for `mr_bound`.
    metric
        As for `gv_bound`. Lee's, L1 and any table of negative type are bounded as they are, and
        another table through one of that type with larger costs. ``"edit"`` gets the Hamming
        bound, and ``"indel"`` the lesser of that at half the δ and Yasunaga's (arXiv:2107.01785).
        Any other error graph gets the capacity.

    Returns
    -------
    Bound
        Its `kind` is the bound that won: ``"capacity"``, ``"plotkin"``, ``"mrrw1"``, ``"mrrw2"``,
        ``"elias"``, ``"yasunaga"``, a ladder of ``"classical"`` or ``"pure"`` channels, or a
        ``"chord"`` from one.

    Examples
    --------
    >>> from gvlib import swcc, upper_bound
    >>> bound = upper_bound(swcc(3, 2), 0.2)
    >>> round(bound.rate, 2), bound.kind
    (0.16, 'pure')
    >>> upper_bound(swcc(3, 2), 0.2, span=0)
    <Upper bound (plotkin) at δ = 0.2: rate ≤ 0.3033047>
    """
    system, delta, metric = check_question(system, delta, metric)
    span = None if span is None else check_whole(span, "span")
    if marked is not None:
        mark(system, components_of(system)[0], marked)
    with progress("Upper bound"):
        solver = _UpperBound(system, Options(marked, check_p(p), span=span, metric=metric))
        rate, kind, evidence = solver.at(delta)
    limits, marked = evidence.options.p, evidence.options.marked
    return Bound(
        rate=rate,
        delta=delta,
        kind=kind,
        p=limits[0] if limits and limits[0] == limits[1] else limits,
        marked=marked if isinstance(marked, Set) else None,
        metric=metric.public,
        _evidence=evidence,
    )


@overridable
def upper_curve(system: System, options: Options) -> Curve:
    """The upper bound at many δ. Its searches are kept from one call of `rates` to the next."""
    solver = _UpperBound(system, options)

    def rates(deltas: Floats) -> Floats:
        with progress("Upper bound"):
            return np.array([solver.at(delta)[0] for delta in deltas.tolist()], float)

    return Curve(solver.end, rates)


class _Source(NamedTuple):
    """The bound from channels for the system, or for one of fewer `rules`."""

    chords: Chords
    embedding: Embedding
    rules: tuple[int, ...] | None = None


class _UpperBound:
    """The upper bound of one system, as a function of δ."""

    def __init__(self, system: System, options: Options) -> None:
        self._system, self._options = system, options
        self._hamming, closer = embeddings(system, options.metric)
        self._own = _Source(Chords(system, options, closer.places), closer)
        self._claim = Options(self._own.chords.marked, self._own.chords.p)

    def at(self, delta: float) -> tuple[float, str, Evidence]:
        """The rate, its kind and its evidence."""
        tick()
        rate, kind = closed_form(self._system, self._hamming.shrink(delta), self._options.metric)
        evidence = Evidence(self._system, self._claim, self._hamming)
        for chords, embedding, rules in self._sources if rate > 0 else ():
            found = chords.at(embedding.shrink(delta))
            if (chord := highest(found)).rate < rate - _SAME_RATE:
                rate, kind = max(0.0, chord.rate), chord.kind
                evidence = Evidence(self._system, self._claim, embedding, found, rules)
        return rate, kind, evidence

    def end(self) -> float:
        """The δ at which the rate reaches 0. No ladder moves it."""
        chords, embedding, _ = self._own
        top, end, _ = facts_of(self._system)
        if not (top > 0 and end):
            return 0.0
        end *= self._hamming.scale
        if chords.p is None and embedding.places is None:
            return end
        if highest(chords.at(0.0)).rate <= _SAME_RATE:
            return 0.0
        distance = embedding.scale * chords.plotkin_distance() if end < math.inf else end
        return distance if distance < end * (1 - _SAME_RATE) else end

    @cached_property
    def _sources(self) -> list[_Source]:
        """Those that may improve on the closed forms."""
        chords, embedding, _ = self._own
        if embedding.scale == math.inf:
            return [self._own] if chords.p else []
        can_improve = chords.has_ladders or chords.p or embedding.places is not None
        # At one span, fewer rules give no better ladder; by default, they get a longer span.
        inherited = self._with_fewer_rules() if self._options.span is None else []
        return [self._own, *inherited] if can_improve else inherited

    def _with_fewer_rules(self) -> list[_Source]:
        """The systems of fewer rules that are small enough to search, the fewest rules first."""
        p, marked, metric = self._claim.p, self._claim.marked, self._options.metric
        # Marked labels, and default marks, may mean something else in another system.
        marks_symbols = isinstance(marked, frozenset) and all(len(each) == 1 for each in marked)
        options = Options(marked, p) if marks_symbols else Options()
        # The alphabet must stay, as Lee's distance depends on it.
        is_whole = [rule.alphabet == self._system.alphabet for rule in rules_of(self._system)]
        n, sources = len(is_whole), []
        subsets = (rules for size in range(1, n) for rules in combinations(range(n), size))
        for rules in islice(subsets, _MOST_SUBSETS):
            if any(is_whole[k] for k in rules):
                with suppress(TooLarge):
                    looser = with_rules(self._system, rules)
                    embedding = embeddings(looser, metric)[1]
                    chords = Chords(looser, options, embedding.places)
                    sources.append(_Source(chords, embedding, rules))
        return [source for source in sources if source.chords.has_ladders]


def embeddings(system: System, metric: Metric) -> tuple[Embedding, Embedding]:
    """The least multiple of the Hamming distance that covers `metric`, and a closer cover.

    The second is the metric itself if that has negative type. Symbols that no component uses
    occur a bounded number of times in a word, so their costs do not count.
    """
    if metric.name == "hamming":
        return Embedding(1.0), Embedding(1.0)
    if not metric.has_costs:
        return Embedding(math.inf), Embedding(math.inf)
    is_used = is_in_use(system)
    costs = metric.costs(system.alphabet)[np.ix_(is_used, is_used)]
    hamming = Embedding(float(costs.max()))
    if (costs == hamming.scale * hamming_costs(len(costs))).all():
        return hamming, hamming

    costs = np.where(costs > 0, np.maximum(costs, _LEAST_COST * hamming.scale), 0.0)
    # Classical multidimensional scaling. To drop a negative eigenvalue only parts the places more.
    centring = np.eye(len(costs)) - 1 / len(costs)
    values, vectors = np.linalg.eigh(-centring @ costs @ centring)
    is_kept = values > _NOISE * values.max()
    found = vectors[:, is_kept] * np.sqrt(values[is_kept])
    apart = np.array([((found - place) ** 2).sum(axis=1) / 2 for place in found])
    shortfall = (costs[costs > 0] / apart[costs > 0]).max()
    # A power of two, so that δ is scaled without rounding; one passed by rounding alone will do.
    scale = 2.0 ** math.ceil(math.log2(shortfall * apart.max()) - 1e-9)
    places = np.zeros((len(is_used), found.shape[1]))
    places[is_used] = found * math.sqrt(shortfall / scale)
    return hamming, Embedding(scale, places)
