"""From a user's rows to a `Metric`, and from a `Metric` to its moves on one alphabet."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import Any

from gvlib.base.checks import is_several
from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.base.limits import require_edges
from gvlib.constraints.arguments import check_switch
from gvlib.constraints.edges import EMPTY_MOVE
from gvlib.constraints.metrics import GRAPH, Metric, check_number, symbol_text
from gvlib.constraints.rows import MOVE, in_order
from gvlib.extras.errors import graphs
from gvlib.extras.errors.graphs import PAUSE, Moves, NamedMove

# A user's graph of this size is checked in under a second.
MOST_MOVES = 20_000
_MOVE = "(source, target, first, second, cost)"
_IF_MEANT = "If it is meant as written, pass literal=True, or give the file a line '# literal'"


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
    checked = graphs.numbered(named)
    symbols = {symbol for move in checked for symbol in (move.first, move.second)}
    if not literal:
        _check_states(named)
        _check_pauses(symbols - {move.first for move in checked if move.first == move.second})
    graphs.require_free_copies(checked, sorted(symbols - {PAUSE}), start=named[0][0])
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
        PAUSE if not literal and EMPTY_MOVE.fullmatch(str(s)) else symbol_text(s) for s in symbols
    )
    if first is None or second is None:
        raise InvalidInput(
            f"{shown} must read one character from each word, or '' for a pause; a row is {_MOVE}"
        )
    if first == second == PAUSE:
        hint = f". {_IF_MEANT}" * any(symbols)
        raise InvalidInput(f"{shown} reads nothing; at most one of the two words may pause{hint}")
    cost = check_number(shown, value)
    # A float stands for the decimal that was typed, so that 0.1 + 0.2 costs as much as 0.3.
    exact = value if isinstance(value, Fraction | Decimal | int) else repr(cost)
    return source, target, first, second, Fraction(exact)


def check_moves(metric: Metric, alphabet: tuple[str, ...]) -> Moves:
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
        return graphs.shifts(alphabet, 1)  # Its solver chooses the cap; see shifts.py.
    else:
        has_skips = metric.name == "indel" and not metric.depth
        require_edges(2 * q**3 if has_skips else 5 * q**2, f"the {metric.label} distance's graph")
        edits = graphs.plain_edits if metric.depth else graphs.normal_edits
        if metric.is_edit:
            moves = graphs.numbered(edits(alphabet, substitutes=substitutes))
        else:
            moves = graphs.numbered(graphs.sticky_insertions(alphabet))
    if metric.depth:
        graphs.require_depth(moves, metric.depth, q)
    return moves


# Pruning may take seconds, and each bound of a curve asks again.
@lru_cache(maxsize=8)
def moves_of(metric: Metric, alphabet: tuple[str, ...]) -> Moves:
    """The moves of a metric that is not additive, on the sorted alphabet, pruned to its depth.

    Without a depth, those of ``"edit"`` and ``"indel"`` are the normal form, less its tails.
    """
    moves = check_moves(metric, alphabet)
    return graphs.pruned(moves, metric.depth) if metric.depth else moves
