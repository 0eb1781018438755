"""A constrained system: its rules, its irreducible components and its finite words.

The asymptotic bounds work on the components, and the counts at one length on the word graph. An
intersection builds either only when it is first needed. __init__.py defines these terms.
"""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce, wraps
from typing import Any, TypeVar, cast

from gvlib.base.errors import InvalidInput, TooLarge, shorten
from gvlib.base.extensions import load
from gvlib.base.limits import require_states
from gvlib.base.types import Ints
from gvlib.constraints import automata
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.automata import Automaton, boundary_states
from gvlib.constraints.components import irreducible_components, maximal
from gvlib.constraints.graph import Edge, Graph
from gvlib.constraints.labels import numbered_edges

_Function = TypeVar("_Function", bound=Callable[..., Any])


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
        Its word graph; or, where that may be far larger than the components, a call to build it.
    edges, state_names
        An edge list as it was given, with the states numbered; `None` for a named family.
    components_suffice
        Whether every finite word is known to lie in a component.
    inner
        The rules of the system that was the argument, as in ``nrzi(system)``.
    average
        For a rule on an average, what extras/averages knows of it. Its graph spells every word.
    """

    name: str
    alphabet: Alphabet
    words: Graph | Callable[[], Graph] = field(compare=False)
    edges: tuple[Edge, ...] | None = None
    state_names: tuple[str, ...] | None = field(default=None, compare=False)
    components_suffice: bool = False
    inner: tuple["Rule", ...] = ()
    average: Any = None

    @property
    def family(self) -> str:
        """The name of the builder."""
        return self.name.partition("(")[0] if self.edges is None else "from_edges"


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
    _listed: bool
    # One rule comes with its components and its cover, and an intersection with what it joins.
    _given: tuple[tuple[Graph, ...], Automaton] | None = None
    _operands: tuple["System", ...] = ()

    @property
    def n_states(self) -> int:
        """The number of states of the components; within a label too, if `&` made the labels."""
        return sum(len(boundary_states(g)) if self._listed else g.n_states for g in self._kept)

    @property
    def _name(self) -> str:
        return " & ".join(rule.name for rule in self._rules)

    @cached_property
    def _cover(self) -> Automaton:
        """The cover. From one start, a product reaches only pairs that agree on the past."""
        if self._given:
            return self._given[1]
        covers = (each._cover.widened(each.alphabet, self.alphabet) for each in self._operands)
        return reduce(partial(automata.intersect, what=shorten(self._name)), covers)

    @cached_property
    def _kept(self) -> tuple[Graph, ...]:
        """The components that lie within no other, if any."""
        if self._given:
            return self._given[0]
        return maximal(irreducible_components(self._cover.graph), shorten(self._name))

    @property
    def _components(self) -> tuple[Graph, ...]:
        """`_kept`, or a refusal if there are none."""
        require_graph(self)
        if not self._kept:
            raise InvalidInput(
                f"{shorten(self._name)} has no long words: every path through its graph comes "
                "to an end, so it has no capacity and no rate"
            )
        return self._kept

    @cached_property
    def _words(self) -> Graph:
        """The minimal word graph."""
        require_graph(self)
        what = f"the graph of the finite words of {shorten(self._name)}"
        if all(isinstance(rule.words, Graph) for rule in self._rules):
            words = self._cover  # It was made from these very graphs.
        else:
            words = reduce(partial(automata.intersect, what=what), self._rule_words)
        graph, (start,) = words.minimised()
        return automata.reached_from(graph, start)

    @cached_property
    def _rule_words(self) -> list[Automaton]:
        """The word graph of each rule, over the system's alphabet."""
        graphs = ((r.words() if callable(r.words) else r.words, r.alphabet) for r in self._rules)
        return [Automaton(graph).widened(own, self.alphabet) for graph, own in graphs]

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

        return graph_png(self)


def check_system(system: object) -> System:
    """Return `system`, if it is one."""
    if not isinstance(system, System):
        hint = "; parse_system turns text into one" if isinstance(system, str) else ""
        raise InvalidInput(f"expected a System such as rll(1, 3), not {reprlib.repr(system)}{hint}")
    return system


def has_averages(system: System) -> bool:
    """Whether some rule is on an average, so that the system's graph spells too many words."""
    return any(rule.average for rule in system._rules)


def require_graph(
    system: System,
    what: str = "what needs its graph (GV-MR, a drawing, nrzi, the paper's matrices)",
    advice: str = "use gv_bound or markov_bound, or a hard rule such as subblock or window",
) -> None:
    """Raise `InvalidInput` if the system has a rule on an average, which `what` would drop."""
    if has_averages(system):
        raise InvalidInput(
            f"{shorten(system._name)} has a rule on an average, which no graph can state, so "
            f"it does not support {what}; {advice}"
        )


def overridable(function: _Function) -> _Function:
    """Decorate a function of a system, so that one with a rule on an average goes elsewhere."""

    @wraps(function)
    def call(system: object, *arguments: object, **options: object) -> object:
        is_other = isinstance(system, System) and has_averages(system)
        chosen = getattr(load("system", "averages"), function.__name__) if is_other else function
        return chosen(system, *arguments, **options)

    return cast(_Function, call)


@overridable
def hard_rules(system: System) -> System:
    """The system without any rule on an average."""
    return system


def name_of(system: System) -> str:
    """The spec that built the system, with a description in place of each edge list."""
    return system._name


def rules_of(system: System) -> tuple[Rule, ...]:
    """The rules whose intersection the system is."""
    return system._rules


def with_rules(system: System, indices: Iterable[int]) -> System:
    """The system of the rules at one or more `indices` of `rules_of`, as if typed alone.

    It holds every word of `system`, but its alphabet and its labels may be smaller.
    """
    singles, waiting = {}, [system]
    for each in waiting:
        waiting += each._operands
        if not each._operands:
            singles[id(each._rules[0])] = each
    return join([singles[id(system._rules[index])] for index in indices])


def rule_tables_of(system: System) -> list[Ints]:
    """For each rule, the table of its word graph, over the system's alphabet."""
    return [words.graph.table for words in system._rule_words]


def components_of(system: System) -> tuple[Graph, ...]:
    """The minimal irreducible components that lie within no other, the largest first."""
    return system._components


def union_of(system: System) -> Graph:
    """The components side by side, as one graph. It is empty if there are no long words."""
    require_graph(system)
    return automata.side_by_side(system._kept, len(system.alphabet), system.label_length)


def word_graph_of(system: System) -> Graph:
    """The minimal graph whose paths from state 0 spell each finite word of the system once."""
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
    for rule, table in zip(system._rules, rule_tables_of(system), strict=True):
        state = 0
        for place, symbol in enumerate(word, start=1):
            if (state := table.item(state, columns[symbol])) < 0:
                yield f"breaks {shorten(rule.name)} at symbol {place}"
                break
        if rule.average and not rule.average.allows(word):
            yield f"breaks {shorten(rule.name)}"


def edges_of(system: System) -> list[Edge]:
    """Each ``(source, target, label)`` of the components, with states numbered 0, 1, 2, ..."""
    return numbered_edges(union_of(system), system.alphabet)


def has_listed_labels(system: System) -> bool:
    """Whether whole labels are the unit for counting states and for the default marks."""
    return system._listed or system.label_length == 1


def from_rule(
    rule: Rule,
    label_length: int,
    components: Iterable[Graph],
    cover: Automaton | None = None,
    *,
    listed: bool = False,
) -> System:
    """The system of one rule, from its canonical components, which are the default cover."""
    kept = maximal(components, shorten(rule.name))
    if cover is None:
        union = automata.side_by_side(kept, len(rule.alphabet), label_length)
        cover = Automaton(union, tuple(boundary_states(union).tolist()))
    return System(rule.alphabet, label_length, (rule,), listed, (kept, cover))


def from_word_graph(name: str, alphabet: Alphabet, graph: Graph, *, listed: bool = False) -> System:
    """The system whose words are the paths from state 0 of `graph`."""
    rule, components = Rule(name, alphabet, graph), irreducible_components(graph)
    return from_rule(rule, graph.label_length, components, Automaton(graph), listed=listed)


def intersection(systems: Sequence[System]) -> System:
    """`join`, unless a charge that is meant for the signal would leave recorded bits no rate."""
    both = join(systems)
    on_bits = " & ".join(rule.name for rule in both._rules if rule.family in ("rll", "mtr", "prml"))
    charges = " & ".join(rule.name for rule in both._rules if rule.family == "charge")
    with suppress(TooLarge):
        if on_bits and charges and not any(graph.is_growing for graph in both._kept):
            raise InvalidInput(
                f"{shorten(both._name)} has capacity 0, as charge sums the recorded bits here; for "
                f"the charge of their signal, write nrzi({shorten(on_bits)}) & {shorten(charges)}. "
                "If the bits are meant, write transitions(nrzi(...)) around their rule"
            )
    return both


def join(systems: Sequence[System]) -> System:
    """The words that obey all of `systems`, over the largest alphabet. No graph is built yet."""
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
