"""Systems given by a list of labelled edges, with the labels as people draw them."""

import numbers
import re
import reprlib
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from functools import partial
from itertools import count
from typing import Any, TypeVar

from gvlib.base.errors import InvalidInput, shorten
from gvlib.base.limits import StepLimit, require_edges, require_states
from gvlib.constraints import arguments
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.arguments import check_items, check_switch
from gvlib.constraints.automata import Trie
from gvlib.constraints.components import cyclic_components, irreducible_components
from gvlib.constraints.graph import Edge, Graph
from gvlib.constraints.rows import EDGE, NamedRow, in_order
from gvlib.constraints.system import Rule, System, from_rule

_State = TypeVar("_State")

_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'|“([^”]*)”|‘([^’]*)’""")
_PIECE = r"[^\s,;|{}()\[\]]+"
_LIST = re.compile(rf"\{{\s*{_PIECE}(?: *[,;|] *{_PIECE})*\s*\}}|{_PIECE}(?: *[,;|] *{_PIECE})+")
EMPTY_MOVE = re.compile(
    r"[εϵɛλΛ]|eps|epsilon|lambda|<eps>|<epsilon>|&epsilon;|&#949;"
    r"|\$?\\(?:(?:var)?epsilon|lambda)\$?"
)
_GREEK = re.compile("[Α-ω]")
_ONE_EACH = "give each symbol an edge of its own"
_NOTHING_ELSE = "write the symbols of a word with nothing between or around them"
_EITHER = f"{_NOTHING_ELSE}, or {_ONE_EACH}"
_DOUBTS = {
    r"(?s).*\s.*": f"holds a space or a line end; {_NOTHING_ELSE}, and put commas between choices",
    r".*(?:\w[,;|]|[,;|]\w).*": f"may be a list; {_EITHER}",
    r"\w+[/:]\w+": f"may be an input and an output, or a choice; keep the output, or {_ONE_EACH}",
    r"(\w)(?:[-–+]|\.\.)(?!\1)\w": f"may be a range or a choice; {_ONE_EACH}",
    r"""[\[(<$\\"']+\w+[\])>$\\"']+""": f"may be markup or a choice; {_EITHER}",
    r"[-+−][1-9]\d*|\d+\.0+": "may be one number; write one character for it, such as + or 1",
}

_EXAMPLE = "[('a', 'b', '0'), ('b', 'a', '1')]"
_TO_KEEP = "To take every character as a symbol, pass literal=True"
_DECORATED = re.compile(r"""(?s).+\n|".+"|'.+'|\w+(?:[ ,]+\w+)+""")


def meanings(row_of: Mapping[str, int | None], remedy: str) -> dict[str, list[str]]:
    """The labels that each of a graph's typed labels stands for; ``""`` is an empty move.

    One that may mean two things is refused, with any row that it stands in, and with the `remedy`.
    """
    found = {label: _choices(label) for label in row_of}
    words = {word for choices in found.values() for word in choices}
    empty = {word for word in words if EMPTY_MOVE.fullmatch(word)}
    symbols = set("".join(words - empty))
    is_greek = any(map(_GREEK.match, symbols - set("εΣ")))
    orders: dict[frozenset[str], list[str]] = {}
    for label, choices in found.items():
        causes = [_doubt(word, word in empty, symbols, is_greek) for word in choices]
        is_reordered = orders.setdefault(frozenset(choices), choices) != choices
        if is_reordered or len(set(choices)) < len(choices):
            causes = [f"may be a word or a choice; {_EITHER}"]
        for cause in filter(None, causes):
            place = f"row {row_of[label]}: " if row_of[label] else ""
            raise InvalidInput(f"{place}the label {reprlib.repr(label)} {cause}. {remedy}")
    return {label: ["" if w in empty else w for w in found[label]] for label in found}


def without_empty_moves(
    edges: Collection[tuple[_State, _State, str]],
) -> list[tuple[_State, _State, str]]:
    """Edges that spell the same words: each state gets the edges of its ε-closure."""
    kept = [edge for edge in edges if edge[2]]
    if len(kept) == len(edges):
        return kept
    moves: dict[_State, list[_State]] = {}
    leaving: dict[_State, list[tuple[_State, str]]] = {}
    for source, target, label in edges:
        if label:
            leaving.setdefault(source, []).append((target, label))
        else:
            moves.setdefault(source, []).append(target)
    limit = StepLimit("removing the empty moves")
    for source in moves:
        reached, seen = [source], {source}
        for state in reached:
            limit.spend(1 + len(moves.get(state, ())))
            reached += [t for t in dict.fromkeys(moves.get(state, ())) if t not in seen]
            seen.update(moves.get(state, ()))
        kept += [(source, *end) for state in reached[1:] for end in leaving.get(state, ())]
        require_edges(len(kept), limit.what, at_least=True)
    return kept


def _choices(label: str) -> list[str]:
    """The labels in a typed list such as ``A,T``, or the label alone; all without quotes."""
    if label.isalnum():
        return [label]
    bare = _unquoted(label)
    is_list = _LIST.fullmatch(bare) and (bare[0] != "{" or re.search(r"[\w,;|]", bare))
    return [_unquoted(piece) for piece in re.findall(_PIECE, bare)] if is_list else [bare]


def _unquoted(text: str) -> str:
    """The text without any one pair of quotes around it."""
    quoted = _QUOTED.fullmatch(text)
    return quoted[quoted.lastindex or 0] if quoted else text


def _doubt(word: str, is_empty: bool, symbols: set[str], is_greek: bool) -> str | None:
    """Why a label may mean something else, beside the `symbols` of the others; or `None`."""
    if is_empty:
        is_symbols = is_greek if len(word) == 1 else word.isalpha() and symbols >= set(word)
        return "may be an empty move or symbols; for the move, write <eps>" if is_symbols else None
    if "ε" in word and not is_greek:
        return "may use ε for no symbol; all labels need one length, so give each symbol an edge"
    if word in ("Σ", "*") and not is_greek and "".join(symbols - {word}).isalnum():
        return f"may stand for any symbol; {_ONE_EACH}"
    if not word.isalnum():
        return next((cause for doubt, cause in _DOUBTS.items() if re.fullmatch(doubt, word)), None)
    return None


def from_edges(edges: Iterable[Any], *, literal: bool = False) -> System:
    """The words spelled along the paths of a labelled graph, from any state.

    Parameters
    ----------
    edges
        ``(source, target, label)`` triples; or a DataFrame, named rows or a directed networkx
        graph, which are read by those names. The graph need not be deterministic or connected.
        States are any hashable values. Labels are strings of one length; a digit from 0 to 9 may
        be given as a number. Quotes around a label are dropped, ``"A,T"`` is an edge for each
        symbol, and ``"ε"`` is an empty move.
    literal
        Whether every character of a label is a symbol, whatever it looks like.

    Returns
    -------
    System
        Its alphabet is the symbols in the labels, and its label length is theirs.

    Examples
    --------
    >>> from_edges([("free", "free", "0"), ("free", "wait", "1"), ("wait", "free", "0")])
    <System graph of 3 edges: 2 states, alphabet '01'>
    """
    rows = check_items(in_order(edges, EDGE), "edges", _EXAMPLE)
    _refuse_unlabelled(rows)
    if check_switch(literal, "literal"):
        return from_triples(rows)
    typed = list(map(_checked_edge, rows))
    meant = meanings({label: None for _, _, label in typed}, _TO_KEEP)
    require_edges(sum(len(meant[label]) for _, _, label in typed), "the list of edges")
    plain = without_empty_moves([(s, t, word) for s, t, label in typed for word in meant[label]])
    return from_triples(plain)


def codebook(words: Iterable[str], *, literal: bool = False) -> System:
    """Any concatenation of `words`, which are strings of one length.

    Parameters
    ----------
    words
        One or more strings of one length.
    literal
        Whether every character is a symbol. Otherwise words that all have quotes, separators or
        a line end are refused.

    Returns
    -------
    System
        It has one state, with a loop for each word.

    Examples
    --------
    >>> codebook(["01", "10"])
    <System codebook(['01', '10']): 1 state, alphabet '01', labels of 2 symbols>
    """
    listed = arguments.check_words(words)
    if not listed:
        raise InvalidInput("a codebook needs at least one word; with none it has no long words")
    is_decorated = all(map(_DECORATED.fullmatch, listed))
    if not check_switch(literal, "literal") and is_decorated:
        raise InvalidInput(
            f"words such as {reprlib.repr(listed[0])} hold quotes, separators or a line end; "
            f"write their symbols alone. {_TO_KEEP}"
        )
    _check_lengths(listed, "word")
    edges = tuple((0, 0, word) for word in listed)
    name = arguments.call("codebook", listed, literal=is_decorated)
    alphabet = Alphabet("".join(listed))
    rule = Rule(name, alphabet, partial(_word_graph, edges, alphabet, name))
    return from_rule(rule, len(listed[0]), _components(edges, alphabet, name), listed=True)


def from_triples(
    given: object, name: str | None = None, *, listed: bool = True, orders: Iterable[object] = ()
) -> System:
    """The system of ``(source, target, label)`` triples, with every character as a symbol.

    States are numbered as first mentioned. `orders` list the symbols from lowest to highest.
    """
    if not (triples := list(map(_checked_edge, check_items(given, "edges", _EXAMPLE)))):
        raise InvalidInput("the graph has no edges with a symbol, so it has no long words")
    states = dict.fromkeys(state for triple in triples for state in triple[:2])
    number = {state: index for index, state in enumerate(states)}
    edges = tuple(dict.fromkeys((number[s], number[t], label) for s, t, label in triples))
    _check_lengths([label for _, _, label in edges], "label")
    name = name or f"graph of {len(edges):,} edge{'s' * (len(edges) != 1)}"
    symbols = Alphabet("".join(label for _, _, label in edges))
    written = [arguments.check_symbols(order, "the alphabet").written for order in orders]
    arguments.check_within("".join(written), symbols, "the stated alphabet")
    alphabet = Alphabet(symbols, written)
    require_states(len(number), len(alphabet), name, at_least=True)
    words = partial(_word_graph, edges, alphabet, name)
    rule = Rule(name, alphabet, words, edges, tuple(map(str, number)))
    length = len(edges[0][2])
    return from_rule(rule, length, _components(edges, alphabet, name), listed=listed or length == 1)


def _refuse_unlabelled(rows: list[Any]) -> None:
    """Refuse plain rows of numbers that are likely a matrix, or a multigraph's keys for labels."""
    if not rows or any(isinstance(r, NamedRow) or not isinstance(r, Collection) for r in rows):
        return
    advice = f"list the edges with their labels as strings, as in {_EXAMPLE}"
    if all(len(r) == len(rows) and all(isinstance(c, numbers.Real) for c in r) for r in rows):
        # Three tuples of digits are edges, unless as a matrix they give every state a way out.
        is_tuples = len(rows) == 3 and all(type(row) is tuple for row in rows)
        if not is_tuples or all(max(row) == 1 for row in rows):
            raise InvalidInput(f"this looks like an adjacency matrix, with no labels; {advice}")
    if all(type(row) is tuple and len(row) == 3 and type(row[2]) is int for row in rows):
        # networkx counts the edges between two states from 0, so a 0 leads to every target.
        counts: dict[tuple[str, str], Iterator[int]] = defaultdict(count)
        is_keys = all(key == next(counts[str(s), str(t)]) for s, t, key in rows)
        if is_keys and len(counts) > len({source for source, _ in counts}):
            raise InvalidInput(
                "these labels look like the keys of a networkx multigraph; pass G itself, or "
                f'G.edges(data="label"), or else {advice}'
            )


def _checked_edge(edge: Any) -> tuple[Hashable, Hashable, str]:
    """Return the source, the target and, as text, the label."""
    try:
        if not isinstance(edge, tuple | list) and isinstance(edge, str | bytes | Set | Mapping):
            raise TypeError  # It might unpack into three things that mean nothing.
        source, target, label = edge
    except (TypeError, ValueError):
        raise InvalidInput(
            f"each edge must be (source, target, label), not {reprlib.repr(edge)}; "
            'from networkx, pass G itself or G.edges(data="label")'
        ) from None
    is_whole = isinstance(label, numbers.Integral) and not isinstance(label, bool)
    # A number of several digits might have lost its leading zeros.
    if not (label if isinstance(label, str) else is_whole and label in range(10)):
        raise InvalidInput(
            f"the label of the edge {reprlib.repr(edge)} must be a non-empty string such as "
            f"'011', or 'ε' for an empty move, not {reprlib.repr(label)}"
        )
    try:
        # NaN stands for a missing value, and is not equal even to itself.
        if source != source or target != target:
            raise TypeError
        hash((source, target))
        return source, target, str(label)
    except (TypeError, ValueError):
        raise InvalidInput(
            f"the states of the edge {reprlib.repr(edge)} must be hashable values, such as "
            "strings, numbers or tuples, and not missing values"
        ) from None


def _check_lengths(labels: Sequence[str], noun: str) -> None:
    """Raise unless all `labels`, which the message calls by `noun`, have one length."""
    for label in labels:
        if len(label) != len(labels[0]):
            raise InvalidInput(
                f"all {noun}s must have one length, but {reprlib.repr(labels[0])} has "
                f"{len(labels[0])} symbols and {reprlib.repr(label)} has {len(label)}"
            )


def _components(edges: Sequence[Edge], alphabet: tuple[str, ...], name: str) -> Iterator[Graph]:
    """The `canonical` form of each irreducible component of an edge list.

    Splitting before the subset construction keeps the same languages, and the subsets small.
    """
    successors: list[list[int]] = [[] for _ in range(1 + max(max(e[:2]) for e in edges))]
    for source, target, _ in edges:
        successors[source].append(target)
    components = list(cyclic_components(successors))
    index_of = {state: index for index, states in enumerate(components) for state in states}
    inner = [edge for edge in edges if index_of.get(edge[0], -1) == index_of.get(edge[1])]
    trie = Trie(inner, len(successors), len(alphabet), f"spelling the labels of {shorten(name)}")
    limit = StepLimit(f"determinising {shorten(name)}")
    seen: set[bytes] = set()
    n_states = 0
    for states in components:
        graph = trie.determinised([min(states)], alphabet, len(edges[0][2]), limit)
        n_states += len(graph.table)
        require_states(n_states, len(alphabet), limit.what, at_least=True)
        if (key := graph.table.tobytes()) not in seen:
            seen.add(key)
            # Every word can still be reached from any subset, so a component with no way out
            # has them all.
            yield next(irreducible_components(graph))


def _word_graph(edges: Sequence[Edge], alphabet: tuple[str, ...], name: str) -> Graph:
    """The word graph of the paths from every state, by the subset construction."""
    n_states = 1 + max(max(edge[:2]) for edge in edges)
    limit = StepLimit(f"determinising the finite words of {shorten(name)}")
    trie = Trie(edges, n_states, len(alphabet), f"spelling the labels of {shorten(name)}")
    return trie.determinised(range(n_states), alphabet, len(edges[0][2]), limit)
