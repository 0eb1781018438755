"""The distance between two words: a sum of costs between their symbols, or an error graph's."""

import hashlib
import math
import numbers
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, islice
from typing import Any, TypeAlias

import numpy as np

from gvlib._base.checks import check_whole, did_you_mean, is_several
from gvlib._base.errors import InvalidInput, TooLarge
from gvlib._base.limits import require_edges, require_memory
from gvlib._base.types import Floats, FrozenMapping
from gvlib._constraints import error_graphs
from gvlib._constraints.alphabet import Alphabet
from gvlib._constraints.arguments import check_switch
from gvlib._constraints.edges import EMPTY_MOVE
from gvlib._constraints.error_graphs import PAUSE, Moves, NamedMove
from gvlib._constraints.rows import MOVE, in_order

Pair: TypeAlias = tuple[str, str]
# What a user passes as `metric`.
MetricLike: TypeAlias = "str | Mapping[Any, float] | Metric"

# Each name as it stands before the word "distance".
LABELS = {
    "hamming": "Hamming",
    "lee": "Lee",
    "l1": "L1",
    "edit": "edit",
    "indel": "indel",
    "shift": "shift",
    "sticky": "sticky-insertion",
}
# The names of a user's table of costs, and of a user's error graph.
TABLE, GRAPH = "table", "graph"
# A user's graph of this size is checked in under a second.
MOST_MOVES = 20_000

# Where it does not depend on the alphabet, the most that two words can differ per symbol.
_LARGEST_DELTA = {"hamming": 1.0, "edit": 1.0, "indel": 2.0}
# Names from the literature that are spelled too differently for a guess to find ours.
_OTHER_NAMES = {"levenshtein": "edit", "deletion": "indel", "lcs": "indel", "manhattan": "l1"}
# Within these, no sum or quotient of costs leaves the range of a float.
_LEAST_COST, _MOST_COST = 1e-100, 1e100
_BYTES_PER_PAIR = 24  # The table, and two steps on the way to it.
_EXAMPLE = "{('A', 'G'): 1, ('A', 'C'): 2, ...}"
_MOVE = "(source, target, first, second, cost)"
_IF_MEANT = "If it is meant as written, pass literal=True, or give the file a line '# literal'"


@dataclass(frozen=True, repr=False)
class Metric:
    """A checked metric, for any alphabet.

    Attributes
    ----------
    name
        One of `LABELS`, or `TABLE` or `GRAPH`.
    entries
        A table's pairs with their costs, as they were given.
    moves
        A user's error graph in the order given, with numbered states and exact costs.
    depth
        The depth to which the error graph is pruned, if it is.
    is_literal
        Whether the moves are meant as they were written, whatever they look like.
    """

    name: str = "hamming"
    entries: tuple[tuple[Pair, float], ...] = ()
    moves: Moves = ()
    depth: int | None = None
    is_literal: bool = field(default=False, compare=False)

    @property
    def needs_order(self) -> bool:
        """Whether its costs depend on the order of the symbols."""
        return self.name in ("lee", "l1")

    @property
    def is_additive(self) -> bool:
        """Whether it is a sum over positions. Any other metric has an `error_graph`."""
        return self.name in ("hamming", "lee", "l1", TABLE)

    @property
    def is_edit(self) -> bool:
        """Whether it is ``"edit"`` or ``"indel"``, at any depth."""
        return self.name in ("edit", "indel")

    @property
    def has_costs(self) -> bool:
        """Whether a symbol may be changed into any other, at the `costs` of the two alone."""
        return self.is_additive or self.is_edit

    @property
    def label(self) -> str:
        """Its name for people, to stand before "distance"."""
        return LABELS.get(self.name, "error-graph" if self.name == GRAPH else "tabulated")

    @property
    def largest_delta(self) -> float:
        """The largest δ that may be asked for; it may be infinite."""
        return _LARGEST_DELTA.get(self.name, math.inf)

    @property
    def public(self) -> "str | Mapping[Pair, float] | Metric":
        """What `Bound.metric` holds: a name, a table, or else itself. `check_metric` takes each."""
        if self.name == GRAPH or self.depth:
            return self
        return FrozenMapping(self.entries) if self.name == TABLE else self.name

    def __str__(self) -> str:
        """Its name, a table as ``AC=2 AG=1 ...``, or ``graph`` and a digest of the moves.

        Equal tables give the same text. The depth is left out, as it does not change the distance.
        """
        if self.name == GRAPH:
            rows = ascii([(*move[:4], str(move.cost)) for move in self.moves])
            return f"{GRAPH} {hashlib.sha256(rows.encode()).hexdigest()[:12]}"
        costs = {min(a + b, b + a): cost for (a, b), cost in self.entries if a != b}
        cells = (f"{pair}={cost!r}".removesuffix(".0") for pair, cost in sorted(costs.items()))
        return " ".join(cells) or self.name

    def __repr__(self) -> str:
        size = f" with {len(self.moves):,} moves" if self.moves else ""
        return f"<metric {self}{size}{f' at depth {self.depth}' if self.depth else ''}>"

    def error_graph(self, alphabet: Sequence[str]) -> Moves:
        """The moves of a metric that is not additive, on the sorted alphabet, pruned to `depth`.

        Without a depth, those of ``"edit"`` and ``"indel"`` are the normal form, less its tails.
        """
        return _pruned_moves(self, tuple(alphabet))

    def costs(self, alphabet: Alphabet) -> Floats:
        """The cost of changing each symbol of the sorted alphabet into each other."""
        if not self.has_costs:
            raise InvalidInput(
                f"this needs a cost for changing one symbol into another, and the {self.label} "
                "distance has none"
            )
        what = f"a table of costs for {len(alphabet):,} symbols"
        require_memory(_BYTES_PER_PAIR * len(alphabet) ** 2, what)
        if self.name == TABLE:
            return self._tabulate(alphabet)
        if self.needs_order:
            return alphabet.distances(is_circle=self.name == "lee")
        return (2 if self.name == "indel" else 1) * hamming_costs(len(alphabet))

    def _tabulate(self, alphabet: Sequence[str]) -> Floats:
        known = {frozenset(pair): cost for pair, cost in self.entries}
        table = np.zeros((len(alphabet), len(alphabet)))
        for (i, a), (j, b) in combinations(enumerate(alphabet), 2):
            if frozenset(a + b) not in known:
                listed = "".join(sorted(frozenset().union(*known)))
                raise InvalidInput(
                    f"the metric has no cost for the pair {(a, b)}; it needs one for every two "
                    f"symbols of {reprlib.repr(''.join(alphabet))}, and names those of "
                    f"{reprlib.repr(listed)}"
                )
            table[i, j] = table[j, i] = known[frozenset(a + b)]
        return table


HAMMING = Metric()


def hamming_costs(n_symbols: int) -> Floats:
    """1 between different symbols, and 0 between equal ones."""
    return 1 - np.eye(n_symbols)


def error_graph(moves: Iterable[Any], *, literal: bool = False) -> Metric:
    """A metric of your own, given as a graph of errors. Pass it to a bound as `metric`.

    The distance of two words of one length is the least cost of a path from the start that spells
    them both, ending anywhere. It is infinite if there is no such path.

    Parameters
    ----------
    moves
        Up to 20,000 rows ``(source, target, first, second, cost)``. A move reads the symbol `first`
        from one word and `second` from the other; either may be a pause, ``""`` or ``"ε"``. States
        are names or numbers, and the first row's source is the start. A cost is 0 or more. Every
        word must be at distance 0 from itself, by moves that read it from both words in step.
        Rows with names are read by them, as in `from_edges`.
    literal
        Whether ``"ε"`` is a symbol, and a state is meant even if the start cannot reach it or no
        move leaves it. Otherwise such a state is refused, as it is usually misspelt.

    Returns
    -------
    Metric
        The checked graph.

    Examples
    --------
    The symbol-pair distance counts the pairs of adjacent places in which two words differ. Its
    state says whether the last symbols differed.

    >>> from gvlib import gv_bound, rll
    >>> pairs = error_graph(
    ...     (last, a != b, a, b, int(last or a != b))
    ...     for last in (False, True) for a in "01" for b in "01"
    ... )
    >>> round(gv_bound(rll(1, 3), 0.3, metric=pairs).rate, 9)
    0.139963408
    """
    if not is_several(moves) or isinstance(moves, Mapping | set | frozenset):
        raise InvalidInput(f"the moves must be a list of rows {_MOVE}, not {reprlib.repr(moves)}")
    rows = list(islice(in_order(moves, MOVE), MOST_MOVES + 1))
    if len(rows) > MOST_MOVES:
        raise TooLarge(f"an error graph may have at most {MOST_MOVES:,} moves, a fixed limit")
    if not rows:
        raise InvalidInput(f"an error graph needs at least one move {_MOVE}")
    literal = check_switch(literal, "literal")
    # A move that is listed twice would count its pairs of words twice.
    named = list(dict.fromkeys(check_move(row, literal=literal) for row in rows))
    checked = error_graphs.numbered(named)
    symbols = {symbol for move in checked for symbol in (move.first, move.second)}
    if not literal:
        _check_states(named)
        _check_pauses(symbols - {move.first for move in checked if move.first == move.second})
    error_graphs.require_free_copies(checked, sorted(symbols - {PAUSE}), start=named[0][0])
    return Metric(GRAPH, moves=checked, is_literal=literal)


def _check_states(moves: Sequence[NamedMove]) -> None:
    """Refuse a state that no long path uses: a misspelt one drops moves, and lifts the bounds."""
    targets: dict[Hashable, list[Hashable]] = {state: [] for move in moves for state in move[:2]}
    for source, target, *_ in moves:
        targets[source].append(target)
    reached, waiting = set(), [moves[0][0]]
    for state in waiting:
        waiting += [] if state in reached else targets[state]
        reached.add(state)
    for state in sorted(targets, key=lambda state: bool(targets[state])):
        if not targets[state] or state not in reached:
            cause = f"no path from the start {reprlib.repr(waiting[0])} reaches"
            raise InvalidInput(
                f"{cause if targets[state] else 'no move leaves'} the state {reprlib.repr(state)} "
                f"of the error graph; is a state misspelt? {_IF_MEANT}"
            )


def _check_pauses(strangers: set[str]) -> None:
    """Refuse a sign that people write for a pause, among symbols that no word holds."""
    for sign in sorted(strangers.intersection("-_–—−")):
        raise InvalidInput(
            f"the error graph reads {sign!r}, which is no symbol of the words; write a pause as "
            f"'' or 'ε', or in a file as an empty cell. {_IF_MEANT}"
        )


def check_metric(metric: object, alphabet: Alphabet | None = None, depth: object = None) -> Metric:
    """Return a name, a mapping of costs or an error graph as a `Metric` that suits `alphabet`.

    A `depth` replaces that of `metric`, and `None` keeps it.
    """
    if isinstance(metric, str) and metric.lower() in LABELS:
        metric = Metric(metric.lower())
    if isinstance(metric, Mapping):
        metric = Metric(TABLE, _check_entries(metric))
    if not isinstance(metric, Metric):
        raise InvalidInput(f"there is no metric {reprlib.repr(metric)}{_hint(metric)}")
    if depth is not None:
        metric = replace(metric, depth=check_whole(depth, "depth", 1))
        if metric.is_additive:
            raise InvalidInput(
                f"depth drops surplus alignments of two words, and under the {metric.label} "
                "distance they have only one; leave it out, or choose a metric such as 'edit'"
            )
    if alphabet and (metric.name == TABLE or metric.needs_order):
        metric.costs(alphabet)
    if alphabet and (metric.depth or not metric.has_costs):
        _unpruned_moves(metric, tuple(alphabet))
    return metric


def stored_metric(text: str) -> Metric:
    """A metric with the `label` and `largest_delta` of the one whose `str` is `text`."""
    return Metric(text if text in LABELS else GRAPH if text.startswith(f"{GRAPH} ") else TABLE)


def _hint(metric: object) -> str:
    if isinstance(metric, list | tuple):
        return "; to make one from a list of moves, call error_graph(moves)"
    if isinstance(metric, str) and (name := _OTHER_NAMES.get(metric.lower())):
        return f"; that distance is called {name!r} here"
    return (did_you_mean(metric, LABELS) if isinstance(metric, str) else "") or (
        f"; choose from {', '.join(LABELS)}, or give costs as in {_EXAMPLE}, or an error_graph"
    )


def _unpruned_moves(metric: Metric, alphabet: tuple[str, ...]) -> Moves:
    """The error graph on this alphabet, if it is valid there and can be pruned to its depth."""
    q, substitutes = len(alphabet), metric.name == "edit"
    if metric.name == GRAPH:
        known = {PAUSE, *alphabet}
        if not metric.is_literal:
            _check_pauses({symbol for move in metric.moves for symbol in move[2:4]} - known)
        moves = tuple(move for move in metric.moves if {move.first, move.second} <= known)
        if missing := sorted(known - {PAUSE} - {move.first for move in moves}):
            raise InvalidInput(
                f"no move of the error graph reads the system's symbol {missing[0]!r}, so that "
                "word is not at distance 0 from itself"
            )
    elif metric.name == "shift":
        return error_graphs.shifts(alphabet, 2)
    else:
        has_skips = metric.name == "indel" and not metric.depth
        require_edges(2 * q**3 if has_skips else 5 * q**2, f"the {metric.label} distance's graph")
        edits = error_graphs.plain_edits if metric.depth else error_graphs.normal_edits
        moves = error_graphs.numbered(
            edits(alphabet, substitutes=substitutes)
            if metric.is_edit
            else error_graphs.sticky_insertions(alphabet)
        )
    if metric.depth:
        error_graphs.require_depth(moves, metric.depth, q)
    return moves


# Pruning may take seconds, and each bound of a curve asks again.
@lru_cache(maxsize=8)
def _pruned_moves(metric: Metric, alphabet: tuple[str, ...]) -> Moves:
    moves = _unpruned_moves(metric, alphabet)
    return error_graphs.pruned(moves, metric.depth) if metric.depth else moves


def _check_entries(table: Mapping[Any, Any]) -> tuple[tuple[Pair, float], ...]:
    entries: dict[Pair, float] = {}
    for key, value in table.items():
        pair = _check_pair(key)
        cost = check_cost(pair, value)
        for other in (pair, pair[::-1]):
            if entries.get(other, cost) != cost:
                raise InvalidInput(
                    f"the metric must be symmetric, but the pair {other} costs {entries[other]!r} "
                    f"and the pair {pair} costs {cost!r}"
                )
        entries[pair] = cost
    return tuple(entries.items())


def _check_pair(key: Any) -> Pair:
    """Two symbols, as in ``("A", "G")`` or ``"AG"``; a digit may be an integer."""
    if isinstance(key, str | tuple | frozenset) and len(key) == 2:
        a, b = map(_symbol_text, key)
        if a and b:
            return a, b
    raise InvalidInput(
        f"the metric's key {reprlib.repr(key)} is not a pair of symbols, as in {_EXAMPLE}"
    )


def _symbol_text(value: object) -> str | None:
    """A symbol or a pause as text, or `None` if it is neither. A digit may be an integer."""
    text = str(value) if isinstance(value, str | numbers.Integral) else None
    return text if text is not None and len(text) <= 1 else None


def check_move(row: Any, *, literal: bool) -> NamedMove:
    """Return one row of an error graph with its symbols as text, and its cost as a fraction."""
    shown = f"the move {reprlib.repr(row)}"
    cells = tuple(islice(row, 6)) if is_several(row) and not isinstance(row, Mapping) else ()
    if len(cells) != 5:
        raise InvalidInput(f"{shown} is not a row {_MOVE}")
    source, target, *symbols, value = cells
    try:
        hash((source, target))
    except TypeError:
        raise InvalidInput(f"the states of {shown} must be names, numbers or tuples") from None
    first, second = (
        PAUSE if not literal and EMPTY_MOVE.fullmatch(str(s)) else _symbol_text(s) for s in symbols
    )
    if first is None or second is None:
        raise InvalidInput(
            f"{shown} must read one character from each word, or '' for a pause; a row is {_MOVE}"
        )
    if first == second == PAUSE:
        hint = f". {_IF_MEANT}" * any(symbols)
        raise InvalidInput(f"{shown} reads nothing; at most one of the two words may pause{hint}")
    cost = _check_number(shown, value)
    # A float stands for the decimal that was typed, so that 0.1 + 0.2 costs as much as 0.3.
    exact = value if isinstance(value, Fraction | Decimal | int) else repr(cost)
    return source, target, first, second, Fraction(exact)


def check_cost(pair: Pair, value: Any) -> float:
    """Return the cost of one pair as a float."""
    cost = _check_number(f"the pair {pair}", value)
    if cost and pair[0] == pair[1]:
        raise InvalidInput(
            f"the cost of the pair {pair} must be 0, as its symbols are equal, not {value}"
        )
    return cost


def _check_number(owner: str, value: Any) -> float:
    value = value.item() if isinstance(value, np.generic) else value
    is_real = isinstance(value, numbers.Real) or (isinstance(value, Decimal) and value.is_finite())
    if not is_real or not 0 <= value < math.inf:
        rule = "a finite number, 0 or more"
    elif value and not _LEAST_COST <= value <= _MOST_COST:
        rule = f"0, or from {_LEAST_COST:g} to {_MOST_COST:g}"
    else:
        return abs(float(value))
    raise InvalidInput(f"the cost of {owner} must be {rule}, not {reprlib.repr(value)}")
