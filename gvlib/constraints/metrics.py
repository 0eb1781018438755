"""The distance between two words: a sum of costs between their symbols, or an error graph's.

Of an error graph, a `Metric` holds only the name or the moves. Their meaning is in extras/errors.
"""

import hashlib
import math
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from gvlib.base.checks import check_whole, did_you_mean
from gvlib.base.errors import InvalidInput
from gvlib.base.extensions import load
from gvlib.base.limits import require_memory
from gvlib.base.types import Floats, FrozenMapping
from gvlib.constraints.alphabet import Alphabet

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

# Names from the literature that are spelled too differently for a guess to find ours.
_OTHER_NAMES = {"levenshtein": "edit", "deletion": "indel", "lcs": "indel", "manhattan": "l1"}
_EXAMPLE = "{('A', 'G'): 1, ('A', 'C'): 2, ...}"


@dataclass(frozen=True, repr=False)
class Metric:
    """A checked metric, for any alphabet.

    Attributes
    ----------
    name
        A key of `LABELS`, or `TABLE` or `GRAPH`.
    entries
        A table's pairs with their costs, as they were given.
    moves
        A user's error graph in the order given, with numbered states and exact costs.
    depth
        If given, surplus alignments of up to so many symbols are dropped; see docs/metrics.md.
    is_literal
        Whether the moves are meant as they were written, whatever they look like.
    """

    name: str = "hamming"
    entries: tuple[tuple[Pair, float], ...] = ()
    moves: tuple[Any, ...] = ()
    depth: int | None = None
    is_literal: bool = field(default=False, compare=False)

    @property
    def needs_order(self) -> bool:
        """Whether its costs depend on the order of the symbols."""
        return self.name in ("lee", "l1")

    @property
    def is_additive(self) -> bool:
        """Whether it is a sum over positions. Any other metric is left to extras/errors."""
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
        """The most that two words differ per symbol, on any alphabet; it may be infinite."""
        return {"hamming": 1.0, "edit": 1.0, "indel": 2.0}.get(self.name, math.inf)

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

    def costs(self, alphabet: Alphabet) -> Floats:
        """The cost of changing each symbol of the sorted alphabet into each other."""
        if not self.has_costs:
            raise InvalidInput(
                f"this needs a cost for changing one symbol into another, and the {self.label} "
                "distance has none"
            )
        what = f"a table of costs for {len(alphabet):,} symbols"
        require_memory(24 * len(alphabet) ** 2, what)  # The table, and two steps on the way.
        if self.name == TABLE:
            return self._tabulate(alphabet)
        if self.needs_order:
            return alphabet.distances(is_circle=self.name == "lee")
        return (2 if self.name == "indel" else 1) * hamming_costs(len(alphabet))

    def _tabulate(self, alphabet: Sequence[str]) -> Floats:
        """The `entries` as a symmetric matrix, if they cover every two symbols."""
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
    """The matrix with 1 between different symbols, and 0 between equal ones."""
    return 1 - np.eye(n_symbols)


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
        load("metric", "check")(metric, tuple(alphabet))
    return metric


def stored_metric(text: str) -> Metric:
    """A metric with the `label` and `largest_delta` of the one whose `str` is `text`."""
    return Metric(text if text in LABELS else GRAPH if text.startswith(f"{GRAPH} ") else TABLE)


def _hint(metric: object) -> str:
    """The end of the message for what is no metric."""
    if isinstance(metric, list | tuple):
        return "; to make one from a list of moves, call error_graph(moves)"
    if isinstance(metric, str) and (name := _OTHER_NAMES.get(metric.lower())):
        return f"; that distance is called {name!r} here"
    return (did_you_mean(metric, LABELS) if isinstance(metric, str) else "") or (
        f"; choose from {', '.join(LABELS)}, or give costs as in {_EXAMPLE}, an error_graph, "
        "or read_metric(path)"
    )


def _check_entries(table: Mapping[Any, Any]) -> tuple[tuple[Pair, float], ...]:
    """Return each pair of symbols with its cost, if the table is symmetric."""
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
        a, b = map(symbol_text, key)
        if a and b:
            return a, b
    raise InvalidInput(
        f"the metric's key {reprlib.repr(key)} is not a pair of symbols, as in {_EXAMPLE}"
    )


def symbol_text(value: object) -> str | None:
    """A symbol or a pause as text, or `None` if it is neither. A digit may be an integer."""
    text = str(value) if isinstance(value, str | numbers.Integral) else None
    return text if text is not None and len(text) <= 1 else None


def check_cost(pair: Pair, value: Any) -> float:
    """Return the cost of one pair as a float."""
    cost = check_number(f"the pair {pair}", value)
    if cost and pair[0] == pair[1]:
        raise InvalidInput(
            f"the cost of the pair {pair} must be 0, as its symbols are equal, not {value}"
        )
    return cost


def check_number(owner: str, value: Any) -> float:
    """Return the cost of `owner`, a pair or a move, as a float."""
    value = value.item() if isinstance(value, np.generic) else value
    is_real = isinstance(value, numbers.Real) or (isinstance(value, Decimal) and value.is_finite())
    if not is_real or not 0 <= value < math.inf:
        rule = "a finite number, 0 or more"
    elif value and not 1e-100 <= value <= 1e100:  # So that no sum or quotient overflows.
        rule = "0, or from 1e-100 to 1e+100"
    else:
        return abs(float(value))
    raise InvalidInput(f"the cost of {owner} must be {rule}, not {reprlib.repr(value)}")
