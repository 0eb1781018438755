"""The builders of rules on averages, and what such a rule means for the words of one length."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gvlib.base.errors import InvalidInput, shorten
from gvlib.base.limits import require_states
from gvlib.base.numbers import exact
from gvlib.constraints import arguments
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.automata import Automaton, explore, without_broken_labels
from gvlib.constraints.graph import Graph
from gvlib.constraints.system import Rule, System, from_rule


class Average(NamedTuple):
    """The cost of each pattern, and the limits on a word's cost per symbol.

    A word is read as if it followed `before`, so that its first symbol can have a cost of its own.
    """

    costs: tuple[tuple[str, float], ...]
    low: float
    high: float
    before: str = ""

    def allows(self, word: str) -> bool:
        """Whether `word` obeys the rule exactly. Overlapping occurrences all count."""
        text = self.before + word
        total = sum(
            exact(cost) * sum(text.startswith(pattern, k) for k in range(len(text)))
            for pattern, cost in self.costs
        )
        low, high = self.totals(len(word))
        return low <= total <= high

    def totals(self, n: int) -> tuple[Fraction, Fraction]:
        """The least and the greatest cost that a word of length `n` may have."""
        most = sum(abs(cost) for _, cost in self.costs) * 2 + 1  # A limit past this is no limit.
        low, high = (exact(min(max(limit, -most), most)) * n for limit in (self.low, self.high))
        return low, high


def frequency(
    words: Iterable[str], low: float, high: float, alphabet: Iterable[str] = "01"
) -> System:
    """Occurrences of `words`, overlapping ones too, make up from `low` to `high` of the length.

    Examples
    --------
    >>> from gvlib import capacity
    >>> round(capacity(frequency(["11"], 0, 0.05)), 9)
    0.859523975
    """
    patterns = arguments.check_words(words)
    return _system("frequency", patterns, dict.fromkeys(patterns, 1), low, high, alphabet)


def mean_cost(
    costs: Mapping[str, float], low: float, high: float, alphabet: Iterable[str] = "01"
) -> System:
    """The cost per symbol is from `low` to `high`, where `costs` has that of each occurrence.

    Examples
    --------
    >>> energy = mean_cost({"1": 1, "2": 4}, 0, 2, "012")
    >>> "012" in energy, "022" in energy
    (True, False)
    """
    if not isinstance(costs, Mapping):
        raise InvalidInput(
            f"costs must be a mapping such as {{'01': 3, '1': 0.5}}, not {reprlib.repr(costs)}"
        )
    patterns = arguments.check_words(list(costs))
    checked = {each: _number(costs[each], f"the cost of {each!r}") for each in patterns}
    return _system("mean_cost", checked, checked, low, high, alphabet)


def synthesis(cycles: float, order: Iterable[str] = "ACGT") -> System:
    """Strands that take at most `cycles` cycles for each base, from a machine that repeats `order`.

    So a word of length n is a subsequence of the first ``cycles * n`` symbols of ACGTACGT...

    Examples
    --------
    >>> from gvlib import count_words
    >>> count_words(synthesis(2), 6)
    756
    """
    cycles, symbols = _number(cycles, "cycles"), arguments.check_symbols(order, "order")
    if isinstance(order, set | frozenset):
        raise InvalidInput(f"order must be a string such as 'ACGT', not {reprlib.repr(order)}")
    turns = [symbol for symbol in order if symbol in symbols]
    pairs = product(enumerate(turns), repeat=2)
    steps = {a + b: (j - i - 1) % len(turns) + 1 for (i, a), (j, b) in pairs}
    name = arguments.call("synthesis", cycles, *["".join(turns)] * (turns != list("ACGT")))
    # The machine's order says nothing of how far apart two symbols are.
    return _rule(name, Alphabet(symbols), Average(tuple(steps.items()), 0, cycles, turns[-1]))


def _system(
    family: str, shown: object, costs: dict[str, float], low: float, high: float, alphabet: object
) -> System:
    """The system of a call of `family` whose first argument is `shown`."""
    symbols = arguments.check_symbols(alphabet, "alphabet")
    low, high = _number(low, "low", is_limit=True), _number(high, "high", is_limit=True)
    if low > high:
        raise InvalidInput(f"low must be at most high, but they are {low!r} and {high!r}")
    for pattern in costs:
        arguments.check_within(pattern, symbols, "the word")
    name = arguments.call(family, shown, low, high, *arguments.alphabet_argument(symbols))
    return _rule(name, symbols, Average(tuple(costs.items()), low, high))


def _rule(name: str, alphabet: Alphabet, average: Average) -> System:
    """The system of one rule, whose graph spells every word."""
    graph = Graph.of(np.zeros((1, len(alphabet)), np.intp))
    return from_rule(Rule(name, alphabet, graph, average=average), 1, [graph], Automaton(graph))


def _number(value: Any, name: str, *, is_limit: bool = False) -> float:
    """Return a real number, as an int if it is whole. A limit may be infinite."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not (abs(value) < 1e100 or (is_limit and abs(value) == math.inf)):
        raise InvalidInput(f"{name} must be a real number below 1e100, not {reprlib.repr(value)}")
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


class Suffixes:
    """Aho and Corasick's automaton for some patterns: a state is the suffix that still matters.

    That is the longest one that starts a pattern, or else the last `memory` symbols.
    """

    def __init__(self, patterns: Iterable[str], memory: int = 0) -> None:
        self._starts = {pattern[:k] for pattern in patterns for k in range(len(pattern))}
        self._memory = memory

    def of(self, text: str) -> str:
        """The state after reading `text`."""
        suffixes = (text[k:] for k in range(len(text) + 1))
        return next(s for s in suffixes if s in self._starts or len(s) <= self._memory)


def last_cost(costs: Mapping[str, float], text: str) -> float:
    """The cost of the patterns that end where `text` does."""
    return sum(costs.get(text[k:], 0) for k in range(len(text)))


def counter(rule: Rule, n: int) -> System:
    """The hard rule whose one label of `n` symbols obeys `rule`. Its state is the cost so far."""
    average, what = rule.average, f"the counter of {shorten(rule.name)} at length {n:,}"
    require_states(n, len(rule.alphabet), what, at_least=True)
    scale = math.lcm(*(exact(cost).denominator for _, cost in average.costs))
    costs = {pattern: int(exact(cost) * scale) for pattern, cost in average.costs}
    (low, high), suffixes = (total * scale for total in average.totals(n)), Suffixes(costs)
    low, high = math.ceil(low), math.floor(high)
    steps = [0, *(last_cost(costs, pattern) for pattern in costs)]
    least, most = min(steps), max(steps)
    start: tuple[int, str, float] = n, suffixes.of(average.before), 0

    def step(state: tuple[int, str, float]) -> list[tuple[int, str, float] | None]:
        left, targets = state[0] - 1, list[tuple[int, str, float] | None]()
        for text in (state[1] + symbol for symbol in rule.alphabet):
            total = state[2] + last_cost(costs, text)
            if total + left * least > high or total + left * most < low:
                targets.append(None)
                continue
            if low <= total + left * least and total + left * most <= high:
                total = low - left * least  # Every way on is allowed, so one total stands for all.
            targets.append((left, suffixes.of(text), total) if left else start)
        return targets

    graph = explore([start], step, len(rule.alphabet), n, what)[0]
    graph = Graph(without_broken_labels(graph), graph.position, n)
    return from_rule(Rule(rule.name, rule.alphabet, graph), n, [], Automaton(graph))
