"""The costs of windows, in the search and in the checker, against explicit density matrices."""

from functools import reduce
from itertools import islice

import numpy as np
import pytest
from flint import ctx, fmpq

import gvlib
from gvlib.constraints.system import components_of
from gvlib.extras.certificates.upper_costs import ladder_costs
from gvlib.extras.upper.channels import Classical, Pure
from gvlib.extras.upper.windows import MarkedGraph, growing_windows

# The system, symbols to an edge, the colouring, the span, and whether the places are Hamming's.
CASES = [
    ("rll(1)", 1, "label", 1, True),
    ("swcc(3, 2)", 1, "label", 4, True),
    ("swcc(3, 2)", 1, "edge", 3, True),
    ("charge(2)", 1, "label", 3, True),
    ("secc(3, 2)", 3, "label", 2, True),
    ("max_run(1, '012')", 1, "label", 3, False),
]


def entropy(rho):
    values = np.linalg.eigvalsh(rho)
    return -(values[values > 1e-14] * np.log(values[values > 1e-14])).sum()


def densities(kind, points):
    if kind is Classical:
        return [np.diag(np.exp(row) / np.exp(row).sum()) for row in points]
    vectors = np.linalg.cholesky(np.exp(-((points[:, None] - points) ** 2).sum(axis=2)))
    return [np.outer(vector, vector) for vector in vectors]


def information_and_errors(sent, words, distance, law):
    """From the definitions: the entropies, and the pretty-good measurement of the whole window."""
    states = np.array([reduce(np.kron, [sent[c] for c in word]) for word in words])
    shorter = [reduce(np.kron, [sent[c] for c in word[:-1]], np.eye(1)) for word in words]
    rho = np.tensordot(law, states, 1)
    noise = law @ [entropy(sent[word[-1]]) for word in words]
    values, vectors = np.linalg.eigh(rho)
    support = vectors[:, values > 1e-14]
    root = support / np.sqrt(values[values > 1e-14]) @ support.T
    guesses = np.einsum("wij,xji->wx", states, root @ (law[:, None, None] * states) @ root)
    information = entropy(rho) - entropy(np.tensordot(law, shorter, 1)) - noise
    return np.array([information, law @ (guesses * distance).sum(axis=1)])


def exact(matrix):
    return [[fmpq(*x.as_integer_ratio()) for x in row] for row in matrix.tolist()]


def checker_costs(kind, windows, points, weights):
    colours = list(zip(windows.colour_phase.tolist(), exact(windows.places), strict=True))
    words = list(map(tuple, windows.words.tolist()))
    with ctx.workprec(96):
        tests = [(exact(points), weights.tolist())]
        (costs,) = ladder_costs(kind.kind, colours, words, windows.centre, tests)
        return np.array([[float(ball.upper()) for ball in costs[word]] for word in words]).T


@pytest.mark.parametrize("kind", [Pure, Classical])
@pytest.mark.parametrize(("spec", "unit", "colouring", "span", "is_hamming"), CASES)
def test_costs_are_tangents_from_above(kind, spec, unit, colouring, span, is_hamming):
    random = np.random.default_rng(1)
    (graph,) = components_of(gvlib.parse_system(spec))
    q = graph.n_symbols
    places = np.eye(q) if is_hamming else random.normal(size=(q, 2))
    marked = MarkedGraph(graph, np.zeros(len(graph.source)), places)
    sizes = growing_windows(marked, unit, colouring)
    windows = next(islice(sizes, span - 1, None))
    points = random.normal(size=(len(windows.labels), 3)) * 0.7
    weights = random.integers(1, 100, len(windows.words))
    searched = kind(windows, points).costs(weights / weights.sum()).tangents
    checked = checker_costs(kind, windows, points, weights)
    assert searched == pytest.approx(checked, abs=1e-7)

    apart = ((places[:, None] - places) ** 2).sum(axis=2) / 2
    for members, _, _ in windows.phases:
        words = windows.words[members]
        centres = windows.labels[words[:, windows.centre]]
        distance = apart[centres[:, None], centres].sum(axis=2)
        own = weights[members] / weights[members].sum()
        true = information_and_errors(densities(kind, points), words, distance, own)
        assert checked[:, members] @ own == pytest.approx(true, abs=1e-6)
        laws = [*np.eye(len(words))[:3], *random.dirichlet(np.ones(len(words)), 5)]
        for law in laws:
            true = information_and_errors(densities(kind, points), words, distance, law)
            assert (true <= checked[:, members] @ law + 1e-9).all()
