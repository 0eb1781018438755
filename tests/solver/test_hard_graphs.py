"""Seeded families on which iterations stall or settle on the wrong root.

`GVLIB_TEST_SEEDS=250 pytest tests/solver/test_hard_graphs.py` runs a thousand of them. On seed
207 of `slowly_mixing` the check itself is off by 7e-7, as two eigenvalues all but coincide; a
certificate confirms gvlib's rate there.
"""

import math
import os
import random
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

import gvlib
from gvlib.solver.result import evidence_of

SEEDS = range(int(os.environ.get("GVLIB_TEST_SEEDS", 4)))


def some_size(rng):
    """From 50 to 300 states. Most are small, as the check grows with the square."""
    return round(50 * 6 ** (rng.random() ** 2))


def dna_rules(rng):
    motifs = ["".join(rng.choices("ACGT", k=rng.randint(3, 6))) for _ in range(rng.randint(1, 3))]
    width = rng.randint(4, 7)
    low = rng.randint(1, width // 2)
    window = gvlib.window(width, low, rng.randint(low + 1, width - 1), "GC", "ACGT")
    return gvlib.forbid(motifs, "ACGT") & window & gvlib.max_run(rng.randint(2, 4), "ACGT")


def path(rng, start, end, length, alphabet):
    """Edges from `start` to `end`, the first of which has a symbol of its own."""
    states = [start, *(f"{start}>{end}:{k}" for k in range(length)), end]
    return list(zip(states, states[1:], ["z", *rng.choices(alphabet, k=length)], strict=False))


def loosely_joined(rng):
    """A large part whose words lie far apart, and a small one whose words lie close."""
    size, alphabet = some_size(rng) * 2 // 3, "abcdefgh"[: rng.choice([3, 4, 8])]
    edges = [
        (state, target, symbol)
        for state in range(size)
        for target, symbol in zip(
            [(state + 1) % size, rng.randrange(size)], rng.sample(alphabet, 2), strict=True
        )
    ]
    run, bridge = rng.randint(1, 4), rng.randint(10, 45)
    edges += [(f"run {k}", "run 0", "a") for k in range(run + 1)]
    edges += [(f"run {k}", f"run {k + 1}", "b") for k in range(run)]
    edges += path(rng, 0, "run 0", bridge, alphabet) + path(rng, "run 0", 0, bridge, alphabet)
    return gvlib.from_edges(edges)


def ring(rng, size, jump):
    """A cycle through all states, and chords that go `jump()` states further."""
    edges, share = [], rng.uniform(0.1, 0.9)
    for state in range(size):
        first, second = rng.sample("abc", 2)
        edges.append((state, (state + 1) % size, first))
        if state == 0 or rng.random() < share:
            edges.append((state, (state + 1 + jump()) % size, second))
    return gvlib.from_edges(edges)


def periodic(rng):
    period = rng.choice([2, 3, 5, 10, 25])
    width = some_size(rng) // period
    return ring(rng, period * width, lambda: period * rng.randrange(width))


def slowly_mixing(rng):
    reach = rng.randint(1, 4)
    return ring(rng, some_size(rng), lambda: rng.randint(-reach, reach))


def perron_root(matrix, guess):
    """By ARPACK; where that is slow, as the eigenvalue nearest to a shift above them all."""
    start, shift = np.ones(matrix.shape[0]), 1.01 * guess
    with suppress(ArpackNoConvergence):
        return eigs(matrix, 1, which="LR", v0=start, maxiter=15, tol=1e-12)[0][0].real
    shifted = (shift * sparse.identity(len(start)) - matrix).tocsc()
    lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    assert (lu.solve(start) > 0).all()  # Just when the shift is above the root.
    inverse = LinearOperator(matrix.shape, lu.solve, dtype=float)
    return shift - 1 / eigs(inverse, 1, v0=start, tol=1e-11)[0][0].real


def formula(bound, x, y):
    """The rate at x and y, from Kronecker products."""
    (graph, marks, _), delta = evidence_of(bound)[:3], bound.delta
    weights = np.ones(len(graph.source)) if marks is None else x ** (1.0 * marks[graph.table >= 0])
    shape, ends = (graph.n_states,) * 2, np.array([graph.source, graph.target], np.intc)
    by_symbol = [
        sparse.csr_matrix((weights[graph.symbol == a], ends[:, graph.symbol == a]), shape)
        for a in range(graph.n_symbols)
    ]
    whole = sum(by_symbol)
    single = np.linalg.eigvals(whole.toarray()).real.max()
    pairs = y * sparse.kron(whole, whole) + (1 - y) * sum(sparse.kron(a, a) for a in by_symbol)
    in_step = (graph.phase[:, None] == graph.phase).ravel()
    root = perron_root(pairs.tocsr()[in_step][:, in_step], single**2 * y**delta / 2**bound.rate)
    return math.log2(single**2 / root) + delta * math.log2(y)


@pytest.mark.parametrize("family", [dna_rules, loosely_joined, periodic, slowly_mixing])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_rate_is_the_formulas_and_no_neighbour_is_higher(family, seed):
    rng = random.Random(seed)
    system = family(rng)
    delta = rng.uniform(0.03, 0.7) * gvlib.max_delta(system)
    has_x = family is dna_rules or seed % 4 == 1
    bound = (gvlib.mr_bound if has_x else gvlib.gv_bound)(system, delta)
    x, y, promise = bound.x if has_x else 1, bound.y, 1e-7 if has_x else 1e-9
    if 1e-3 < x < 1e3:
        assert bound.rate == pytest.approx(formula(bound, x, y), abs=promise)
    x = np.clip(x, 1e-3, 1e3)
    for nudge in (0.998, 1.002):
        assert bound.rate > formula(bound, x, y**nudge) - promise
        assert not has_x or bound.rate > formula(bound, x * nudge, y) - promise


def test_a_probe_for_another_maximum_does_not_take_the_call_with_it():
    spec = "forbid(['AGCT','TATAAT'],'ACGT') & window(7,3,5,'GC','ACGT') & max_run(3,'ACGT')"
    bound = gvlib.mr_bound(gvlib.parse_system(spec), 0.1)
    assert bound.rate == pytest.approx(1.2409147, abs=1e-7)  # From an independent solver.
