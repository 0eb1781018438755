"""The check of a lower bound; docs/proofs/certificates.md proves that it suffices.

Every metric is an error graph here: a sum of costs has one state, and a move for every two symbols.
A *node* is a state of the error graph with two states of the proof's graph. The matrix M on the
nodes gives a move the weight ``y**cost * z**(symbols read)``, times the weights of its edges. The
file offers positive vectors, whose Collatz-Wielandt quotients bound the spectral radius of M from
above, and the Perron root λ of the graph from below.

All sums are taken in balls of a fixed precision. Exact sums of fractions can grow without limit,
and a ball takes the same time and memory whatever the file holds.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from itertools import product
from typing import NamedTuple, TypeAlias

from flint import arb, ctx, fmpq

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import StepLimit, require_memory, require_time
from gvlib.base.progress import progress
from gvlib.constraints.system import System, components_of, name_of, word_graph_of
from gvlib.extras.certificates.values import Costs, as_fmpq, as_fraction
from gvlib.extras.errors.graphs import PAUSE, Move, Moves, normal_edits, numbered

PRECISION_BITS = 256
# The proved rate is rounded down to this many binary places.
_RATE_BITS = 200
# As measured: one product in a row of M, a move with its share of the tables, a pair in `_walk`.
_SECONDS_PER_TERM, _BYTES_PER_MOVE, _BYTES_PER_VISIT = 1e-6, 500, 300

# The values at one state of the error graph: ``layer[s][t]``.
Layer: TypeAlias = dict[int, dict[int, arb]]
# By a state of the error graph and a first symbol, each move's second symbol, target and y**cost.
_Leaving: TypeAlias = dict[tuple[int, str], list[tuple[str, int, arb]]]


class Edge(NamedTuple):
    """An edge out of a state."""

    target: int
    symbol: str
    weight: arb


@dataclass(frozen=True)
class Proof:
    """What a file offers. Reading has shown that every number is positive, and `y` at most 1.

    Attributes
    ----------
    y
        The weight of the least positive cost.
    z
        The weight of a symbol, or `None` for a sum of costs.
    layers
        The vector on the nodes, by the state of the error graph.
    mirror
        If the vector and M are the same with the two words exchanged, the state that each state
        of the error graph then becomes; else empty.
    is_subgraph
        Whether the file says that its graph spells only some of a component's words.
    cap
        Under shifts, the cap on the lead; `None` for the graph of version 3.
    """

    y: fmpq
    z: arb | None
    phases: list[int]
    edges: list[list[Edge]]
    single_vector: list[arb]
    layers: dict[int, Layer]
    mirror: dict[int, int]
    is_subgraph: bool
    cap: int | None = None


def proved_rate(
    system: System, delta: fmpq, proof: Proof | None, metric: Costs | Moves = None
) -> fmpq:
    """A rate in bits that codes in `system` reach at `delta`; `InvalidInput` for an unfit proof.

    It is ``2 log λ - log Λ + δ log y``, or 0 if that is more. For a sum of costs, Λ is the
    greatest quotient of M at z = 1. Otherwise it is z⁻², at a z that leaves no quotient above 1.
    """
    if proof is None:
        _ = components_of(system)  # Raises unless there are long words. One word has rate 0.
        return fmpq(0)
    _check_graph(proof)
    _check_words(system, proof)
    if not proof.is_subgraph:
        _check_whole(system, proof)
    moves = metric if isinstance(metric, tuple) else _moves_of(metric, system.alphabet, proof)
    unit = min((move.cost for move in moves if move.cost), default=Fraction(1))
    with ctx.workprec(PRECISION_BITS):
        # Next to 1, a ball round y itself would hold no digit of its logarithm.
        log_y = arb(proof.y - 1).log1p() if 2 * proof.y > 1 else arb(proof.y).log()
        u = proof.single_vector
        singles = [
            sum((edge.weight * u[edge.target] for edge in edges), arb(0)) / u[state]
            for state, edges in enumerate(proof.edges)
        ]
        root = reduce(arb.max, _quotients(proof, moves, log_y, unit))
        if proof.z is not None:
            # Every move reads a symbol, so dividing z by the greatest quotient brings it to 1.
            root = (root.max(arb(1)) / proof.z) ** 2
        if isinstance(metric, str):  # The normal form has no moves for its tail.
            root = root.max((proof.y * reduce(arb.max, singles)) ** 2)
        nats = 2 * reduce(arb.min, singles).log() - root.log() + delta / as_fmpq(unit) * log_y
        if not nats > 0:
            return fmpq(0)
        steps = (nats / arb(2).log() * 2**_RATE_BITS).lower().floor()
        return fmpq(steps.unique_fmpz(), 2**_RATE_BITS)


def normal_form(name: str, symbols: Sequence[str]) -> Moves:
    """The error graph of ``"edit"`` or ``"indel"`` that version 2 uses, on the sorted `symbols`.

    State 0 is level. Then come, for each symbol, its gap, that gap's mirror image, and any skip.
    """
    size = 5 * len(symbols) ** (2 if name == "edit" else 3)
    require_memory(_BYTES_PER_MOVE * size, f"the {name} distance on {len(symbols):,} symbols")
    return numbered(normal_edits(symbols, substitutes=name == "edit"))


def _moves_of(costs: Costs, alphabet: Sequence[str], proof: Proof) -> Moves:
    """The error graph of a sum of costs, or the normal form, on the symbols of `proof`."""
    symbols = sorted({edge.symbol for edges in proof.edges for edge in edges})
    if isinstance(costs, str):
        if any(proof.phases):
            raise InvalidInput("all phases must be 0, as the two words may fall out of step")
        moves = normal_form(costs, symbols)
        if {move.source for move in moves} != proof.layers.keys():
            raise InvalidInput(f"skip_vectors does not suit the {costs} distance")
        return moves
    # The least cost of the whole table is the unit, so a table keeps its unused symbols.
    listed = list(enumerate(alphabet if costs else symbols))
    require_memory(_BYTES_PER_MOVE * len(listed) ** 2, f"the costs of {len(listed):,} symbols")
    return tuple(
        Move(0, 0, a, b, as_fraction(costs[i][j]) if costs else Fraction(a != b))
        for (i, a), (j, b) in product(listed, repeat=2)
    )


def _quotients(proof: Proof, moves: Moves, log_y: arb, unit: Fraction) -> Iterator[arb]:
    """(MW)[v] / W[v] for each node v that has a value, but for mirror images."""
    layers, mirror, z = proof.layers, proof.mirror, arb(1) if proof.z is None else proof.z
    if 0 not in layers.get(0, {}).get(0, {}):
        raise InvalidInput("the node (0, 0, 0), where two words start, has no value")
    # A pause is a loop of weight 1.
    steps = [
        [*((e.target, e.symbol, z * e.weight) for e in edges), (state, PAUSE, arb(1))]
        for state, edges in enumerate(proof.edges)
    ]
    power = cache(lambda cost: (as_fmpq(cost / unit) * log_y).exp())
    leaving: _Leaving = defaultdict(list)
    for source, target, first, second, cost in moves:
        leaving[source, first].append((second, target, power(cost)))
    _require_time(proof, leaving)
    rows = [(m, s, row) for m, layer in layers.items() for s, row in layer.items()]
    with progress("checking the proof", len(rows), "rows") as counter:
        for m, s, row in rows:
            # The first word's half of each term is the same all along a row.
            halves = defaultdict(list)
            for after, a, weight in steps[s]:
                for b, target, factor in leaving.get((m, a), ()):
                    halves[b].append((weight * factor, layers.get(target, {}).get(after, {})))
            for t, value in row.items():
                if mirror and (m, s) < (mirror[m], t):
                    continue
                total = arb(0)
                for after, b, weight in steps[t]:
                    for half, values in halves.get(b, ()):
                        if after not in values:
                            raise InvalidInput(f"the node {m, s, t} leads to one with no value")
                        total += half * weight * values[after]
                yield total / value
            counter.update()


def _require_time(proof: Proof, leaving: _Leaving) -> None:
    """Refuse a check whose terms, counted from above, would take too long."""
    degree, terms = 1 + max(map(len, proof.edges)), 0
    most: dict[int, int] = defaultdict(int)  # Of the moves from a state that read the same pair.
    for (m, _), moves in leaving.items():
        most[m] = max(most[m], *Counter(second for second, _, _ in moves).values())
    for m, layer in proof.layers.items():
        for s, row in layer.items():
            firsts = [PAUSE, *(edge.symbol for edge in proof.edges[s])]
            count = sum(len(leaving.get((m, a), ())) for a in firsts)
            terms += count + len(row) * (degree + min(count, most[m] * degree**2))
    require_time(terms * _SECONDS_PER_TERM / (1 + bool(proof.mirror)), "checking this certificate")


def _check_graph(proof: Proof) -> None:
    """Check that distinct paths spell distinct words, and that every edge leads a phase on."""
    period = max(proof.phases) + 1
    for state, edges in enumerate(proof.edges):
        if not edges:
            raise InvalidInput(f"state {state} has no edge")
        if len({edge.symbol for edge in edges}) < len(edges):
            raise InvalidInput(f"the graph is not deterministic at state {state}")
        if any(proof.phases[edge.target] != (proof.phases[state] + 1) % period for edge in edges):
            raise InvalidInput(f"an edge from state {state} does not lead to the next phase")


def _check_words(system: System, proof: Proof) -> None:
    """Check that the system allows, from a label boundary, all that is spelled from state 0."""
    for state, allowed in _walk(system, proof, word_graph_of(system).table.tolist(), 0):
        if extra := {edge.symbol for edge in proof.edges[state]} - allowed:
            raise InvalidInput(
                f"the graph is not that of {name_of(system)}: a word that reads {min(extra)!r} "
                f"at state {state} breaks the constraint"
            )


def _check_whole(system: System, proof: Proof) -> None:
    """Check that the graph spells a whole component, or it could pass for a looser system's."""
    symbols = [{edge.symbol for edge in edges} for edges in proof.edges]
    limit = StepLimit("comparing the two graphs")
    for component in components_of(system):
        rows = component.table.tolist()
        for start in (component.position == 0).nonzero()[0].tolist():
            for state, allowed in _walk(system, proof, rows, start):
                limit.spend(1)
                if symbols[state] != allowed:
                    break
            else:
                return
    raise InvalidInput(f"the graph is not that of {name_of(system)}, which allows more words")


def _walk(
    system: System, proof: Proof, rows: list[list[int]], start: int
) -> Iterator[tuple[int, set[str]]]:
    """Each state of the proof, with the symbols that `rows` allows after the same word."""
    seen, waiting = {(0, start)}, [(0, start)]
    while waiting:
        state, theirs = waiting.pop()
        steps = {a: t for a, t in zip(system.alphabet, rows[theirs], strict=True) if t >= 0}
        yield state, set(steps)
        for target, symbol, _ in proof.edges[state]:
            if (pair := (target, steps[symbol])) not in seen:
                seen.add(pair)
                waiting.append(pair)
                if len(seen) % 2**16 == 0:  # A look at the machine's memory is slow.
                    require_memory(len(seen) * _BYTES_PER_VISIT, "comparing the two graphs")
