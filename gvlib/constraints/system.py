"""A constrained system: its rules, its irreducible components and its finite words.

The asymptotic bounds work on the components, and the counts at one length on the graph of the
finite words. An intersection builds either only when it is first needed.
"""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

from gvlib.base.errors import InvalidInput, TooLarge, warn
from gvlib.base.limits import require_states
from gvlib.base.types import Ints
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.automata import (
    Automaton,
    boundary_states,
    intersect,
    reached_from,
    side_by_side,
)
from gvlib.constraints.components import distinct, drop_contained, irreducible_components
from gvlib.constraints.graph import Edge, Graph
from gvlib.constraints.labels import numbered_edges

# A line and a half: enough for three rules, while a list of words may run to pages.
_LONGEST_NAME_SHOWN = 120


@dataclass(frozen=True)
class Rule:
    """One call of a builder. A system is the intersection of its rules.

    Attributes
    ----------
    name
        The call as a spec; for an edge list, a description.
    alphabet
        The rule's own symbols.
    words
        Gives a graph whose paths from state 0 are the rule's finite words. It may be far larger
        than the components, so it is built only on demand.
    edges, state_names
        An edge list as it was given, with the states numbered; `None` for a named family.
    components_suffice
        Whether every finite word is known to lie in a component.
    inner
        The rules of the system that was the argument, as in ``nrzi(system)``.
    """

    name: str
    alphabet: Alphabet
    words: Callable[[], Graph] = field(compare=False)
    edges: tuple[Edge, ...] | None = None
    state_names: tuple[str, ...] | None = field(default=None, compare=False)
    components_suffice: bool = False
    inner: tuple["Rule", ...] = ()

    @property
    def family(self) -> str:
        """The name of the builder."""
        return self.name.partition("(")[0] if self.edges is None else "from_edges"


class _Graphs(NamedTuple):
    """What the asymptotic bounds need of a system.

    Attributes
    ----------
    components
        Every irreducible component, one of each language.
    kept
        Those of them that lie within no other.
    cover
        Reads every word of every component, and only words of the system. Intersections are
        formed from covers: from a single start, only the pairs of states that agree on the past
        are reached.
    """

    components: tuple[Graph, ...]
    kept: tuple[Graph, ...]
    cover: Automaton


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """A constraint on words. It is immutable, and ``a & b`` holds the words that obey both.

    Build one with `rll`, `swcc`, `from_edges`, `parse_system` and the like, never directly.
    Two systems are equal if the same calls built them. ``word in system`` says whether
    `count_words` counts a string. The graph of ``a & b`` is built when it is first needed, so a
    limit on its size is met only then.

    Attributes
    ----------
    alphabet
        The symbols, as a sorted tuple that remembers the order in which they were written. A
        declared symbol stays in it even if no word holds it.
    label_length
        Symbols to an edge. Words start and end at multiples of it.
    n_states
        States of the minimal irreducible components that the bounds use.

    Examples
    --------
    >>> from gvlib import charge, max_run
    >>> max_run(3) & charge(6)
    <System max_run(3) & charge(6): 24 states, alphabet '01'>
    >>> "0001" in max_run(3), "0000" in max_run(3)
    (True, False)
    """

    alphabet: Alphabet
    label_length: int
    _rules: tuple[Rule, ...]
    # Whether labels are the unit for counting states and for the default marks.
    _listed: bool
    # A single rule comes with its graphs, and an intersection with the systems that it joins.
    _given: _Graphs | None = None
    _operands: tuple["System", ...] = ()

    @property
    def n_states(self) -> int:
        """States of the kept components; within a label too, if `&` made the labels."""
        if self._listed:
            return sum(len(boundary_states(graph)) for graph in self._kept)
        return sum(len(graph.table) for graph in self._kept)

    @property
    def _name(self) -> str:
        return " & ".join(rule.name for rule in self._rules)

    @cached_property
    def _graphs(self) -> _Graphs:
        if self._given is not None:
            return self._given
        cover = self._cover
        return _graphs_of(self._name, self.alphabet, irreducible_components(cover.graph), cover)

    @cached_property
    def _cover(self) -> Automaton:
        if self._given is not None:
            return self._given.cover
        covers = (each._cover.widened(each.alphabet, self.alphabet) for each in self._operands)
        return reduce(lambda one, other: intersect(one, other, shorten(self._name)), covers)

    @property
    def _kept(self) -> tuple[Graph, ...]:
        return self._graphs.kept

    @property
    def _components(self) -> tuple[Graph, ...]:
        if not self._kept:
            raise InvalidInput(
                f"{shorten(self._name)} has no long words: every path through its graph comes "
                f"to an end, so it has no capacity and no rate{_nrzi_hint(self._rules)}"
            )
        return self._kept

    @cached_property
    def _words(self) -> tuple[Graph, int]:
        what = f"the graph of the finite words of {shorten(self._name)}"
        if all(isinstance(rule.words, _Ready) for rule in self._rules):
            words = self._cover  # It was made from these very graphs.
        else:
            parts = (Automaton(r.words()).widened(r.alphabet, self.alphabet) for r in self._rules)
            words = reduce(lambda one, other: intersect(one, other, what), parts)
        graph, (start,) = words.minimised()
        return reached_from(graph, start), 0

    @cached_property
    def _rule_tables(self) -> list[Ints]:
        words = (Automaton(r.words()).widened(r.alphabet, self.alphabet) for r in self._rules)
        return [each.graph.table for each in words]

    def _edges(self) -> list[Edge]:
        """The whole-label edges of the kept components, with states numbered 0, 1, 2, ..."""
        union = side_by_side(self._components, len(self.alphabet), self.label_length)
        return numbered_edges(union, self.alphabet)

    def __contains__(self, word: str) -> bool:
        if not isinstance(word, str):
            raise InvalidInput(f"a word must be a string such as '0110', not {reprlib.repr(word)}")
        return not any(faults_of(self, word))

    def __and__(self, other: "System") -> "System":
        return intersection([self, other]) if isinstance(other, System) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, System):
            return NotImplemented
        is_same_order = self.alphabet.orders == other.alphabet.orders
        return is_same_order and (self._rules, self._listed) == (other._rules, other._listed)

    def __hash__(self) -> int:
        return hash(self._name)

    def __repr__(self) -> str:
        try:
            size = f"{self.n_states:,} state{'s' * (self.n_states != 1)}"
            size = size if self._kept else "no long words"
        except TooLarge:
            size = "past the limit on states"
        facts = [size, f"alphabet {reprlib.repr(self.alphabet.written)}"]
        if self.label_length > 1:
            facts.append(f"labels of {self.label_length} symbols")
        return f"<System {shorten(self._name)}: {', '.join(facts)}>"

    def _repr_png_(self) -> bytes | None:
        from gvlib.io.drawing import graph_png

        try:
            return graph_png(self._kept, self.alphabet, self._rules)
        except TooLarge:
            return None


def check_system(system: object) -> System:
    """Return `system`, if it is one."""
    if not isinstance(system, System):
        hint = "; parse_system turns text into one" if isinstance(system, str) else ""
        raise InvalidInput(f"expected a System such as rll(1, 3), not {reprlib.repr(system)}{hint}")
    return system


def name_of(system: System) -> str:
    """The spec that built the system, with a description in place of each edge list."""
    return system._name


def rules_of(system: System) -> tuple[Rule, ...]:
    """The rules whose intersection the system is."""
    return system._rules


def with_rules(system: System, indices: Iterable[int]) -> System:
    """The system of the rules at one or more `indices` of `rules_of`, as if typed alone.

    It holds every word of `system`. Its alphabet and its labels may be smaller. As with ``&``,
    `InvalidInput` is raised unless the alphabet of one of these rules contains those of the others.
    """
    singles, waiting = {}, [system]
    for each in waiting:
        waiting += each._operands
        if not each._operands:
            singles[id(each._rules[0])] = each
    return _join([singles[id(system._rules[index])] for index in indices])


def rule_tables_of(system: System) -> list[Ints]:
    """For each rule, the table of its finite words from state 0, over the system's alphabet."""
    return system._rule_tables


def components_of(system: System, *, may_be_empty: bool = False) -> tuple[Graph, ...]:
    """The minimal irreducible components that lie within no other, the largest first."""
    return system._kept if may_be_empty else system._components


def word_graph_of(system: System) -> tuple[Graph, int]:
    """A graph and a state of it, whose paths spell each finite word of the system once."""
    return system._words


def faults_of(system: System, word: str) -> Iterator[str]:
    """Each reason why `word` is not in the system, from the graphs of the single rules."""
    if strangers := set(word).difference(system.alphabet):
        alphabet = reprlib.repr("".join(system.alphabet))
        yield f"holds {min(strangers)!r}, which is not in the alphabet {alphabet}"
        return
    if len(word) % (block := system.label_length):
        yield f"has length {len(word)}, which is not a multiple of the label length {block}"
        return
    columns = {symbol: index for index, symbol in enumerate(system.alphabet)}
    for rule, table in zip(system._rules, system._rule_tables, strict=True):
        state = 0
        for place, symbol in enumerate(word, start=1):
            if (state := table.item(state, columns[symbol])) < 0:
                yield f"breaks {shorten(rule.name)} at symbol {place}"
                break


def edges_of(system: System) -> list[Edge]:
    """The whole-label edges of the components, with the states numbered 0, 1, 2, ..."""
    return system._edges()


def has_listed_labels(system: System) -> bool:
    """Whether whole labels are the unit for counting states and for the default marks."""
    return system._listed


def from_rule(
    rule: Rule,
    label_length: int,
    components: Iterable[Graph],
    cover: Automaton | None = None,
    *,
    listed: bool = False,
) -> System:
    """The system of one rule, from its canonical components, which are the default cover."""
    graphs = _graphs_of(rule.name, rule.alphabet, components, cover, label_length)
    return System(rule.alphabet, label_length, (rule,), listed, graphs)


def from_word_graph(name: str, alphabet: Alphabet, graph: Graph, *, listed: bool = False) -> System:
    """The system whose words are the paths from state 0 of `graph`."""
    rule = Rule(name, alphabet, _Ready(graph))
    components = irreducible_components(graph)
    return from_rule(rule, graph.label_length, components, Automaton(graph), listed=listed)


def _graphs_of(
    name: str,
    alphabet: tuple[str, ...],
    components: Iterable[Graph],
    cover: Automaton | None,
    label_length: int = 1,
) -> _Graphs:
    every = distinct(components)
    kept = drop_contained(every, shorten(name))
    if cover is None:
        union = side_by_side(kept, len(alphabet), label_length)
        cover = Automaton(union, tuple(boundary_states(union).tolist()))
    return _Graphs(every, kept, cover)


def intersection(systems: Sequence[System]) -> System:
    """The words that obey all of `systems`, over the largest of their alphabets.

    No graph is built, except to warn of a charge that was probably meant for signals.
    """
    both = _join(systems)
    if len(systems) > 1 and (hint := _nrzi_hint(both._rules)):
        with suppress(TooLarge):
            if both._kept and not any(graph.is_growing for graph in both._kept):
                warn(f"{shorten(both._name)} has capacity 0{hint}")
    return both


def _join(systems: Sequence[System]) -> System:
    if len(systems) == 1:
        return systems[0]
    alphabet = max((system.alphabet for system in systems), key=len)
    for system in systems:
        if not set(system.alphabet) <= set(alphabet):
            one, other = (reprlib.repr("".join(each)) for each in (alphabet, system.alphabet))
            raise InvalidInput(
                f"cannot intersect systems over the alphabets {one} and {other}: one must contain "
                "the other; give each rule the same alphabet"
            )
    alphabet = Alphabet(alphabet, [order for system in systems for order in system.alphabet.orders])
    rules = tuple(rule for system in systems for rule in system._rules)
    label_length = math.lcm(*(system.label_length for system in systems))
    # The user's brackets decide the sizes of the products on the way, so they are kept. Opening
    # those around the most rules changes no product, and keeps a long chain of & shallow.
    largest, *others = sorted(systems, key=lambda system: -len(system._rules))
    operands = (*(largest._operands or [largest]), *others)
    both = System(alphabet, label_length, rules, _listed=False, _operands=operands)
    require_states(label_length, 1, shorten(both._name), at_least=True)
    return both


def _nrzi_hint(rules: Sequence[Rule]) -> str:
    """The end of a message, if a rule on recorded bits meets a charge that is meant for signals."""
    on_bits = " & ".join(rule.name for rule in rules if rule.family in ("rll", "mtr", "prml"))
    charges = " & ".join(rule.name for rule in rules if rule.family == "charge")
    if not on_bits or not charges:
        return ""
    meant = shorten(f"nrzi({on_bits}) & {charges}")
    return f". Here charge sums the bits themselves; for the charge of their signal, write {meant}"


def shorten(name: str) -> str:
    """A name that fits in a message."""
    return name if len(name) <= _LONGEST_NAME_SHOWN else name[: _LONGEST_NAME_SHOWN - 3] + "..."


@dataclass(frozen=True)
class _Ready:
    """A graph behind a call; unlike a lambda, it can be pickled."""

    graph: Graph

    def __call__(self) -> Graph:
        return self.graph
