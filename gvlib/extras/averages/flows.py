"""The flows that rules on averages allow, on a graph where each cost belongs to an edge.

A flow f says how often a long word takes each edge. The rules ask that ``rows @ f >= 0``.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import spsolve

from gvlib.base.errors import InvalidInput, NotConverged, shorten
from gvlib.base.types import Bools, Floats
from gvlib.constraints.automata import explore
from gvlib.constraints.components import cyclic_components
from gvlib.constraints.graph import Graph
from gvlib.constraints.patterns import forbid
from gvlib.constraints.system import System, components_of, join, name_of, rules_of, with_rules
from gvlib.extras.averages.multipliers import least
from gvlib.extras.averages.rules import Suffixes, last_cost
from gvlib.solver.perron import Chain, SingleGraph

# The linear programs see a row at this scale, as they take an entry below 1e-9 for 0.
_ROW_SCALE = 1e3
# If the best flow takes an edge less often, the rules may forbid that edge.
_RARE = 1e-10


def hard_rules(system: System) -> System:
    """The system without its rules on averages, over the same symbols in the same order."""
    rules = rules_of(system)
    kept = [with_rules(system, [k]) for k, rule in enumerate(rules) if rule.average is None]
    for alphabet in (rule.alphabet for rule in rules if rule.average):
        alike = (each.alphabet for each in kept if each.alphabet == alphabet)
        if not any({*alphabet.orders} <= {*other.orders} for other in alike):
            kept.append(forbid([], alphabet))
    return join(kept)


class Flows:
    """The allowed flows of a system. A state remembers at least the last `memory` symbols.

    Attributes
    ----------
    rules
        The system's rules on averages.
    graph, rows
        The edges that some allowed flow takes, which are irreducible; and a row for each limit.
    prices, entropy, typical
        For the most numerous words: the multipliers, the growth rate in nats, and the chain.
    """

    rows: Floats
    typical: Chain
    _potential: Floats

    def __init__(self, system: System, memory: int = 0) -> None:
        self._name = shorten(name_of(system))
        self.rules = [rule for rule in rules_of(system) if rule.average]
        hard, *others = components_of(hard_rules(system))
        if others:
            raise self._has_components("its graph has")
        self._take(*self._refined(hard, system.alphabet, memory))
        with suppress(NotConverged):
            self._find_typical()
            if self.typical.flow.min() > _RARE:
                return
        is_used = self._usable_edges()
        table = np.where(self.graph.tabulate(1.0 * is_used) > 0, self.graph.table, -1)
        self._take(Graph(table, self.graph.position, hard.label_length), self._costs[:, is_used])
        self._find_typical()

    def words(
        self, log_weight: Floats, start: Floats, hessian: Floats | None = None
    ) -> tuple[Floats, float, Chain]:
        """The multipliers, the growth rate of the allowed words' weight, and their chain."""
        tolerance = 1e-18 if hessian is None else 1e-14
        return least(partial(self.tilted, log_weight), start, tolerance, hessian)

    def tilted(self, log_weight: Floats | float, prices: Floats) -> tuple[float, Floats, Chain]:
        """log Λ_C once each edge has also paid its `prices`; its gradient in them; the chain."""
        chain = self._single.chain(log_weight + prices @ self.rows, self._potential)
        self._potential = chain.potential
        if chain.log_root < np.min(log_weight) - 1:  # An allowed flow would give more.
            raise NotConverged("no flow obeys the rules")
        return chain.log_root, self.rows @ chain.flow, chain

    def best_flow(self, gain: Floats, rows: Floats | None = None) -> Floats:
        """The flow of greatest mean `gain` that obeys `rows`, or by default all rules."""
        total = sparse.vstack([self._balance, sparse.csr_array(np.ones((1, len(gain))))])
        # Scaled so that a mean edge has a flow of 1, far above the tolerance of the program.
        sides = np.append(np.zeros(self.graph.n_states), len(gain))
        return _program(gain, self.rows if rows is None else rows, total, sides) / len(gain)

    def _refined(self, hard: Graph, alphabet: tuple[str, ...], memory: int) -> tuple[Graph, Floats]:
        """The hard graph with a suffix in each state, and each rule's cost on each edge."""
        costs = [dict(rule.average.costs) for rule in self.rules]
        suffixes = Suffixes((each for rule in costs for each in rule), memory)
        table = hard.table.tolist()

        def step(state: tuple[int, str]) -> list[tuple[int, str] | None]:
            edges = zip(table[state[0]], alphabet, strict=True)
            return [(to, suffixes.of(state[1] + a)) if to >= 0 else None for to, a in edges]

        graph, states = explore([(0, "")], step, len(alphabet), hard.label_length, self._name)
        texts = [states[s][1] + alphabet[a] for s, a in np.argwhere(graph.table >= 0).tolist()]
        return graph, np.array([[last_cost(rule, text) for text in texts] for rule in costs], float)

    def _take(self, graph: Graph, costs: Floats) -> None:
        """Keep the one component of `graph` that has a cycle, and write the limits as `rows`."""
        kept, *others = cyclic_components(graph.table.tolist())
        if others:
            raise self._has_components("at these limits its graph falls into")
        states = np.sort(kept)
        states = np.roll(states, -int(graph.position[states].argmin()))  # Start at a label.
        number = np.full(graph.n_states + 1, -1)
        number[states] = np.arange(len(states))
        self.graph = Graph(number[graph.table[states]], graph.position[states], graph.label_length)
        is_edge = self.graph.table >= 0
        self._costs = np.array([graph.tabulate(row)[states][is_edge] for row in costs])
        self._single, self._potential = SingleGraph(self.graph), np.zeros(len(states))
        # For each state, a flow's way in less its way out.
        unit = sparse.identity(len(states), format="csc")
        self._balance = sparse.csr_array(unit[:, self.graph.target] - unit[:, self.graph.source])
        self.rows = self._rows_of(len(costs))

    def _rows_of(self, n_rules: int) -> Floats:
        """A row for each limit of the first rules that some edge breaks, with a range of 1.

        A difference of potentials adds nothing round a cycle, so it is taken out. Rules that say
        the same of every flow then have equal rows.
        """
        balance, rows = self._balance[1:], []
        for rule, cost in zip(self.rules[:n_rules], self._costs, strict=False):
            scale = np.ptp(cost) or np.abs(cost).max() or 1.0
            if self.graph.n_states > 1:
                potential = spsolve(sparse.csc_array(balance @ balance.T), balance @ cost)
                cost = cost - potential @ balance
            for row in (cost - rule.average.low, rule.average.high - cost):
                rows += [np.maximum(row / scale, -1e6)] * bool(row.min() < -1e-12 * scale)
        return np.array(rows).reshape(-1, len(self.graph.source))

    def _find_typical(self) -> None:
        zeros = np.zeros(len(self.graph.source)), np.zeros(len(self.rows))
        self.prices, self.entropy, self.typical = self.words(*zeros)

    def _usable_edges(self) -> Bools:
        """The edges that some allowed flow takes; `InvalidInput` if no flow is allowed.

        Flows of any size form a cone, so one of them has 1 or more on all those edges at once.
        """
        n = len(self.graph.source)
        limits = [(0, 1)] * n + [(0, None)] * n
        balance, rows = sparse.hstack([self._balance] * 2), np.tile(self.rows, 2)
        flow = _program(np.repeat([1.0, 0.0], n), rows, balance, np.zeros(balance.shape[0]), limits)
        if (is_used := flow[:n] > 0.5).any():
            return is_used
        for k, (rule, cost) in enumerate(zip(self.rules, self._costs, strict=True)):
            gain, rows = cost / (np.abs(cost).max() or 1), self._rows_of(k)
            low, high = (float(cost @ self.best_flow(sign * gain, rows)) for sign in (-1, 1))
            if rule.average.high < low or rule.average.low > high:
                raise InvalidInput(
                    f"no long word obeys {shorten(rule.name)}: under the hard rules and the rules "
                    f"before it, its mean per symbol can be from {low + 0:.10g} to {high:.10g}"
                )
        raise NotConverged(f"the limits of {self._name} lie too near to what is impossible")

    def _has_components(self, cause: str) -> InvalidInput:
        return InvalidInput(
            f"{self._name} has no bounds, as {cause} several components, and a word may pass "
            "through more than one; widen the limits, or state one component by hard rules"
        )


def _program(
    gain: Floats, rows: Floats, equal: Any, sides: Floats, limits: Any = (0, None)
) -> Floats:
    """The f of greatest ``gain @ f`` with ``rows @ f >= 0`` and ``equal @ f = sides``."""
    tight: Any = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    at_most = -_ROW_SCALE * rows, np.zeros(len(rows))
    found = linprog(-gain, *at_most, equal, sides, limits, options=tight)
    if found.status or found.x is None:
        raise NotConverged(f"the linear program of the rules was not solved: {found.message}")
    return np.maximum(found.x, 0)
