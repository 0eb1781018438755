"""The numbers that prove a lower bound: a Markov chain, a y, and a vector W with MW ≤ W.

proof.py defines the matrix M and its nodes. The solver's Perron vector is nearly such a W. But a
proof needs a positive value at every node, and the vector may have entries that underflow, or that
are 0 because M is reducible. So those are raised until the inequality holds.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gvlib.base.errors import InvalidInput, NotConverged
from gvlib.base.limits import require_memory
from gvlib.base.progress import progress, tick
from gvlib.base.types import Floats, Ints
from gvlib.constraints.graph import Graph
from gvlib.constraints.metrics import Metric
from gvlib.constraints.system import System, name_of
from gvlib.extras.certificates.proof import normal_form
from gvlib.extras.certificates.writing import ACCURACY, DIGITS, NO_LOWER_P
from gvlib.extras.errors.graphs import PAUSE, count_states
from gvlib.extras.errors.metrics import moves_of
from gvlib.extras.errors.shifts import capped
from gvlib.extras.markov.weights import PathGraph
from gvlib.solver.accuracy import FINEST
from gvlib.solver.bounds import Optimum, gv_bound, mr_bound
from gvlib.solver.distance import Distance, distance_of
from gvlib.solver.parts import Part
from gvlib.solver.perron import Chain
from gvlib.solver.protocol import PairRequest
from gvlib.solver.result import Bound, evidence_of

# A proof needs y > 0. At this y the rate is short of the capacity by about y per other symbol.
_LEAST_Y = 1e-10
# A proof needs positive weights, and this is about the least that a float holds.
_LEAST_WEIGHT = 1e-300
# Smaller entries of a vector have underflowed in the solver, or would once they are multiplied.
_LEAST_ENTRY = 1e-130
# MW may pass W by this share, which the solver's vectors meet. It costs at most half of ACCURACY.
_SLACK = 1.5e-9


class Witness(NamedTuple):
    """A chain on a graph within the system, with the rest of a proof.

    Attributes
    ----------
    weights
        The probability of each edge, in the shape of the graph's table.
    y, z
        The weights of the least positive cost and of a symbol.
    nodes, values
        W. The node (m, s, t) has the number ``(m * n + s) * n + t``, and they are in that order.
    is_subgraph
        Whether the graph is a subgraph at x = 0 or ∞, rather than a whole component.
    cap
        Under shifts, the cap on the lead.
    """

    graph: Graph
    weights: Floats
    y: float
    z: float
    nodes: Ints
    values: Floats
    is_subgraph: bool
    cap: int | None = None


def witness(system: System, bound: Bound, metric: Metric) -> Witness:
    """What proves `bound`, a GV, GV-MR or Markov bound of positive rate under `metric`."""
    distance = distance_of(metric, system.alphabet)
    with progress("Certificate"):
        if bound.kind == "markov":
            graph, chain, y, is_subgraph = _markov_chain(system, bound, distance)
        else:
            graph, marks, point = _optimum(system, bound)
            chain = Part(graph, distance, marks).function().chain(point.log_x)
            y, is_subgraph = math.exp(point.log_y), bound.kind == "mr" and marks is None
        y = max(y, _LEAST_WEIGHT if distance.least_delta else _LEAST_Y / graph.n_symbols)
        if not distance.is_hamming:  # A high power would magnify the rounding of y in the file.
            y = float(f"{y:.{DIGITS - 1}e}")
        solver: Any = distance.solver(graph, distance.cost, chain)
        z = math.exp(-solver.solve(PairRequest(chain, math.log(y), FINEST)).log_root / 2)
        weights = graph.tabulate(np.maximum(np.exp(chain.log_probability), _LEAST_WEIGHT))
        if cap := solver.cap if metric.name == "shift" else None:
            metric = capped(system.alphabet, cap)
        if metric.is_additive:
            nodes, values = _in_phase(graph, solver.blocks())
            if values.min() > _LEAST_ENTRY * values.max():
                return Witness(graph, weights, y, z, nodes, values, is_subgraph)
            moves = [(0, 0, a, b, cost) for (a, b), cost in np.ndenumerate(distance.cost)]
        else:
            moves, nodes, values = _on_error_graph(graph, solver.values(), metric, system.alphabet)
        reached, matrix = _matrix(graph.table, z * weights, y, moves, nodes)
        start = np.zeros(len(reached))
        start[np.searchsorted(reached, nodes)] = values
        rounds = 2000 + 10 * graph.n_states  # A raised entry is felt one step further back in each.
        vector = _raised(matrix, start, rounds)
        # A matrix of 20,000 nodes is factored within a minute, whatever its shape.
        if vector is None and (solver.is_exact or len(reached) <= 20_000):
            vector = _raised(matrix, _resolvent(matrix), rounds)
    if vector is None:
        raise NotConverged(
            f"no vector that proves the bound was found at y = {y:.3g}; "
            "certify a larger δ, whose rate holds for this one too"
        )
    return Witness(graph, weights, y, z, reached, vector, is_subgraph, cap)


def _in_phase(graph: Graph, blocks: list[Floats]) -> tuple[Ints, Floats]:
    """The nodes and values of a vector that is given as one matrix for each phase."""
    pairs = [states[:, None] * graph.n_states + states for states in graph.phase_members]
    nodes = np.concatenate(pairs, axis=None)
    order = np.argsort(nodes, kind="stable")
    return nodes[order], np.concatenate(blocks, axis=None)[order]


def _on_error_graph(
    graph: Graph, values: Floats, metric: Metric, alphabet: Sequence[str]
) -> tuple[list[Any], Ints, Floats]:
    """The checker's moves with symbols as numbers; and the nodes to start from, with values."""
    if has_normal_form(metric):
        # Version 2 lists every node of the level state and of the skips, and each gap whose
        # waiting word has just read its symbol. The level's values decide the others.
        used, n = np.unique(graph.symbol), graph.n_states
        moves = normal_form(metric.name, [alphabet[a] for a in used])
        level, values = values[0], np.zeros((count_states(moves), n, n))
        values[0], is_listed = level, np.ones(values.shape, bool)
        for m, to, a, b, _ in moves:
            if to == 0 and PAUSE in (a, b):
                is_entered = np.isin(np.arange(n), graph.table[:, alphabet.index(a + b)])
                is_listed[m] = is_entered if b == PAUSE else is_entered[:, None]
    else:
        moves, is_listed = moves_of(metric, tuple(alphabet)), values > 0
        is_listed[0, 0, 0] = True
    column = {symbol: k for k, symbol in enumerate((*alphabet, PAUSE))}
    unit = min((move.cost for move in moves if move.cost), default=1)
    rows = [(m, to, column[a], column[b], float(cost / unit)) for m, to, a, b, cost in moves]
    return rows, np.flatnonzero(is_listed), values[is_listed]


def has_normal_form(metric: Metric) -> bool:
    """Whether its proofs are written as version 2 has them, and not as a list of nodes."""
    return metric.is_edit and metric.depth is None


def _matrix(
    table: Ints, weights: Floats, y: float, moves: list[Any], nodes: Ints
) -> tuple[Ints, Any]:
    """The nodes that can be reached from `nodes`, by breadth-first search, and M on them.

    `weights` include z. A move is (source, target, first, second, cost), where the symbol after
    the last one is the pause.
    """
    from scipy.sparse import csr_array

    n = len(table)
    table, weights = np.column_stack([table, np.arange(n)]), np.column_stack([weights, np.ones(n)])
    listed = np.array(sorted(moves))
    (source, target, first, second), factor = listed[:, :4].T.astype(np.int64), y ** listed[:, 4]
    rows: list[Ints] = []
    columns: list[Ints] = []
    entries, waiting = [], nodes
    while len(waiting):
        done = len(columns)
        for batch in np.array_split(waiting, -(-len(waiting) // 2**14)):
            tick()
            low, high = (np.searchsorted(source, batch // n**2 + k) for k in (0, 1))
            size = sum(map(len, rows)) + (high - low).sum()
            require_memory(60 * size, "the matrix of this certificate")  # While it is built.
            node = np.repeat(batch, high - low)
            move = np.arange(len(node)) + np.repeat(high - np.cumsum(high - low), high - low)
            one, other = (node // n % n, first[move]), (node % n, second[move])
            exists = (table[one] >= 0) & (table[other] >= 0)
            rows.append(node[exists])
            columns.append(((target[move] * n + table[one]) * n + table[other])[exists])
            entries.append((factor[move] * weights[one] * weights[other])[exists])
        waiting = np.setdiff1d(np.concatenate(columns[done:]), nodes)
        nodes = np.union1d(nodes, waiting)
    ends: Any = tuple(np.searchsorted(nodes, np.concatenate(end)) for end in (rows, columns))
    return nodes, csr_array((np.concatenate(entries), ends), (len(nodes), len(nodes)))


def _raised(matrix: Any, vector: Floats, rounds: int) -> Floats | None:
    """A positive W with MW ≤ W but for the slack, by ``W = max(W, MW)``; or `None`."""
    vector = np.maximum(vector / (vector.max() or 1), _LEAST_ENTRY)
    for _ in range(rounds):
        tick()
        image = matrix @ vector
        if (image <= vector * (1 + _SLACK)).all():
            return vector if np.isfinite(vector).all() else None
        vector = np.maximum(vector, image)
    return None


def _resolvent(matrix: Any) -> Floats:
    """The W with ``(1 + slack / 2) W - MW = 1``.

    Raising never ends if one part of M leads to another with the same root, as the states before
    and after a burst do. An M-matrix needs no pivoting, and without it small entries keep their
    digits.
    """
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import splu

    shifted = csc_array((1 + _SLACK / 2) * identity(matrix.shape[0]) - matrix)
    factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(np.ones(matrix.shape[0])))


def _markov_chain(
    system: System, bound: Bound, distance: Distance
) -> tuple[Graph, Chain, float, bool]:
    """A Markov bound's graph, chain and y, from its `weights`; and whether that is a subgraph."""
    weights = bound.weights or {}
    if bound.y is None or not weights:
        raise InvalidInput("this Markov bound has no weights or no y; use markov_bound's result")
    try:
        paths = PathGraph(list(weights), system)
    except KeyError as error:
        raise InvalidInput(f"the bound's weights are not those of {name_of(system)}") from error
    probability = np.maximum([weights[path] for path in paths.paths], _LEAST_WEIGHT)
    # With small costs the bound's own y may have underflowed.
    known = evidence_of(bound)
    y, is_subgraph = (math.exp(known[0]), known[1]) if known else (bound.y**distance.unit, False)
    return paths.graph, paths.chain(np.log(probability)), y, is_subgraph


def _optimum(system: System, bound: Bound) -> Optimum:
    """Where the bound's own search ended; or, if it was made by hand or with p, a new search."""
    known: Optimum | None = evidence_of(bound)
    if known is not None:
        return known
    search: Any = gv_bound if bound.kind == "gv" else partial(mr_bound, marked=bound.marked)
    find = partial(search, system, bound.delta, metric=bound.metric)
    if abs((again := find()).rate - bound.rate) <= ACCURACY:
        return Optimum(*evidence_of(again))
    if bound.kind == "mr" and abs(find(p=bound.p).rate - bound.rate) <= ACCURACY:
        raise InvalidInput(NO_LOWER_P)
    raise InvalidInput(f"this is no {bound.kind!r} bound of {name_of(system)}; was it changed?")
