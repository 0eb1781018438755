"""The costs i and e of a ladder's windows, as balls.

docs/proofs/upper-ladder.md derives them, with the symbols used here. Floating point only proposes
eigenvectors and estimators, and any proposal gives true costs.
"""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq
from numpy.typing import NDArray

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_memory, require_time

Word: TypeAlias = tuple[int, ...]
Matrix: TypeAlias = list[list[fmpq]]
# An array of balls. Arithmetic with a float or an int is rounded outward too.
_Balls: TypeAlias = NDArray[Any]

_RIDGE = 1e-11  # Any positive number is valid; certificates are made for this one.
_LARGEST_ENTRY = 10**6  # Beyond it, a channel's entry would only overflow the floats.

_balls: Callable[[Any], _Balls] = np.frompyfunc(arb, 1, 1)
_log: Callable[[Any], _Balls] = np.frompyfunc(arb.log, 1, 1)
_exp: Callable[[Any], _Balls] = np.frompyfunc(arb.exp, 1, 1)
_sqrt: Callable[[Any], _Balls] = np.frompyfunc(arb.sqrt, 1, 1)


def ladder_costs(
    kind: str,
    colours: list[tuple[int, list[fmpq]]],
    windows: list[Word],
    centre: int,
    tests: list[tuple[Matrix, list[int]]],
) -> Iterator[dict[Word, tuple[arb, arb]]]:
    """For each (channel, law), the costs of the sorted `windows`.

    A colour is given by its phase and by the places ψ of its symbols, one after another.
    """
    by_phase = groupby(range(len(windows)), key=lambda w: colours[windows[w][0]][0])
    phases = [list(members) for _, members in by_phase]
    coordinates = np.array([places for _, places in colours], object)
    _require_room(kind, [*map(len, phases)], len(windows[0]), coordinates.shape[1], tests)
    coordinates = _balls(coordinates)
    for channel, law in tests:
        if any(abs(entry) > _LARGEST_ENTRY for row in channel for entry in row):
            raise InvalidInput(f"an entry of a channel is past {_LARGEST_ENTRY:,}")
        points = _balls(np.array(channel, object))
        weights = _balls(np.array(law, object)) / sum(law)
        costs = {}
        for members in phases:
            words = np.array([windows[w] for w in members])
            one_phase = _pure_costs if kind == "pure" else _classical_costs
            i, e = one_phase(points, words, coordinates[words[:, centre]], weights[members])
            costs.update({windows[w]: (i[k], e[k]) for k, w in enumerate(members)})
        yield costs


def _pure_costs(points: _Balls, words: _Balls, centres: _Balls, p: _Balls) -> tuple[_Balls, _Balls]:
    """i and e for pure states, at positive weights `p` that sum to at most 1."""
    used, words = np.unique(words, return_inverse=True)
    words, points = words.reshape(len(p), -1), points[used]
    norms = (points * points).sum(axis=1)
    overlap = _exp(2 * _product(points, points.T) - norms - norms[:, None])
    prefixes, prefix = _distinct(words[:, :-1])
    short = _balls(np.ones((len(prefixes),) * 2))
    for colours in prefixes.T:
        short = short * overlap[np.ix_(colours, colours)]
    whole = short[np.ix_(prefix, prefix)] * overlap[np.ix_(words[:, -1], words[:, -1])]
    p_short = np.array([p[prefix == k].sum() for k in range(len(prefixes))])
    entropy, g, q, gram_q = _gram(whole, p)
    information = (_gram(short, p_short)[0] / p_short)[prefix] - entropy / p

    z, agreement = _balls(np.sqrt(g + _RIDGE)), _product(centres, centres.T)
    b = gram_q / z  # Row w is √(ν p_w) b_w.
    nu = max(row.sum().upper() for row in abs(_product((q / z).T, b)))
    v = 2 * _product(q.T, agreement * _product(q * z, q.T), q) / (z[:, None] + z)
    amplitudes = _product(b, q.T)
    errors = (_product(b, v) * b - 2 * agreement * amplitudes * amplitudes).sum(axis=1)
    return information, agreement.diagonal() + errors / (nu * p)


def _gram(overlaps: _Balls, p: _Balls) -> tuple[_Balls, _Balls, _Balls, _Balls]:
    """The diagonal of G ln G; proposed eigenvalues g and eigenvectors Q; and GQ."""
    root = _sqrt(p)
    gram = overlaps * root * root[:, None]
    values, vectors = np.linalg.eigh(_floats(gram))
    values = np.clip(values, 1e-30, 1)
    g, q = _balls(values), _balls(vectors)
    gram_q = _product(gram, q)
    alpha, beta = _norm(_product(q.T, q) - np.eye(len(p), dtype=int)), _norm(gram_q - q * g)
    if not alpha < 1:
        raise InvalidInput("the eigenvectors of a Gram matrix were not found")
    # The bound of the section "In ball arithmetic".
    error = 42 * (beta + 2 * alpha) + 3 * alpha + arb(2) ** -59
    return (q * q).dot(g * _log(g)) + arb(0, error.upper()), values, q, gram_q


def _classical_costs(
    points: _Balls, words: _Balls, centres: _Balls, p: _Balls
) -> tuple[_Balls, _Balls]:
    """i and e for the channel whose rows are in proportion to exp(points)."""
    log_rows = points - _log(_exp(points).sum(axis=1))[:, None]
    rows, n_outputs = _exp(log_rows), points.shape[1]
    joint, nearly = _floats(p)[:, None], _floats(rows)
    for colours in words.T:
        joint = (joint[:, :, None] * nearly[colours][:, None, :]).reshape(len(p), -1)
    outputs = joint.sum(axis=0) + 1e-300
    last = _balls(outputs).reshape(-1, n_outputs)
    surprise = _log(last.sum(axis=1)[:, None] / last).ravel()
    guess = _balls(joint.T @ _floats(centres) / outputs[:, None])
    table = np.column_stack([surprise, (guess * guess).sum(axis=1), guess])
    # Average over one output after another; windows that start alike share the work.
    means: dict[Word, _Balls] = {(): table}
    for length in range(1, words.shape[1] + 1):
        starts = set(map(tuple, words[:, :length].tolist()))
        means = {w: rows[w[-1]].dot(means[w[:-1]].reshape(n_outputs, -1)) for w in starts}
    mean = np.array([means[tuple(word)] for word in words.tolist()])
    information = mean[:, 0] + (rows * log_rows).sum(axis=1)[words[:, -1]]
    return information, mean[:, 1] + (centres * (centres - 2 * mean[:, 2:])).sum(axis=1)


def _require_room(
    kind: str, sizes: list[int], span: int, dimension: int, tests: list[tuple[Matrix, list[int]]]
) -> None:
    """Refuse costs that would take too long, for phases with these `sizes` in windows."""
    what, width = "checking this certificate", max(len(channel[0]) for channel, _ in tests)
    if kind == "pure":
        colours = [min(n * span, len(tests[0][0])) for n in sizes]
        entries = [n**2 * (1 + span // 20) + c**2 for n, c in zip(sizes, colours, strict=True)]
        products = sum(n**2 * (n + dimension) for n in sizes) + width * sum(c**2 for c in colours)
    else:
        outputs = min(width**span, 10**30)
        rows = len(tests[0][0]) * width
        entries = [rows + outputs * (span + (n + 10 * dimension) // 100) for n in sizes]
        products = sum(outputs * n * (2 + dimension) for n in sizes)
    # Roughly what a test takes for each entry of its matrices, and for each product of two balls.
    require_memory(2000 * max(entries), what)
    require_time(len(tests) * (2e-5 * sum(entries) + 1e-7 * products), what, at_least=True)


def _distinct(rows: _Balls) -> tuple[_Balls, _Balls]:
    """The distinct rows, which may be empty, and the number of each given row among them."""
    found, number = np.unique(np.pad(rows, ((0, 0), (1, 0))), axis=0, return_inverse=True)
    return found[:, 1:], number.ravel()


def _product(first: _Balls, *others: _Balls) -> _Balls:
    product: Any = arb_mat(first.tolist())
    for other in others:
        product *= arb_mat(other.tolist())
    entries = np.fromiter(product.entries(), object)
    return entries.reshape(product.nrows(), product.ncols())


def _norm(matrix: _Balls) -> Any:
    """At least the Frobenius norm."""
    return (matrix * matrix).sum().upper().sqrt().upper()


def _floats(balls: _Balls) -> _Balls:
    floats = balls.astype(float)
    if not np.isfinite(floats).all():
        raise InvalidInput("a value in the proof is not finite")
    return floats
