"""The closed forms. test_ladder.py has the search."""

import functools
import gc
import itertools
import math
import weakref
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize, nnls

import gvlib
from gvlib import InvalidInput, NotConverged, capacity, from_edges
from gvlib.constraints.graph import Graph
from gvlib.constraints.system import components_of
from gvlib.extras.upper import plotkin
from gvlib.extras.upper.closed_forms import elias, first_mrrw, second_mrrw
from gvlib.extras.upper.plotkin import dual_bound, furthest_frequencies, plotkin_distance

upper_bound = functools.partial(gvlib.upper_bound, span=0)
upper_end = functools.partial(gvlib.max_delta, bound="upper")


def free(alphabet):
    return from_edges([(0, 0, symbol) for symbol in alphabet])


def entropy(p):
    return -sum(x * mpmath.log(x, 2) for x in (p, 1 - p) if x > 0)


def test_first_mrrw_has_the_value_in_sagemath():
    # codes.bounds.mrrw1_bound_asymp(1/4, 2)
    assert first_mrrw(0.25, 2) == pytest.approx(0.3545789026652697, abs=1e-15)


@pytest.mark.parametrize("q", [2, 3, 4, 26])
@pytest.mark.parametrize("delta", [0, 1e-9, 0.1, 0.3, 0.49])
def test_first_mrrw_is_the_textbook_formula_in_bits(q, delta):
    with mpmath.workdps(40):
        d = mpmath.mpf(delta)
        radius = (q - 1 - (q - 2) * d - 2 * mpmath.sqrt((q - 1) * d * (1 - d))) / q
        expected = float(entropy(radius) + radius * mpmath.log(q - 1, 2))
    assert first_mrrw(delta, q) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("q", "delta"), [(1, 0), (1, 0.5), (2, 0.5), (2, 0.9), (4, 0.75), (4, 1)])
def test_first_mrrw_stays_at_0_past_its_range(q, delta):
    assert first_mrrw(delta, q) == 0


@pytest.mark.parametrize("q", [2, 3, 4, 26])
@pytest.mark.parametrize("delta", [0, 1e-9, 0.1, 0.3, 0.49, 0.5])
def test_elias_is_the_textbook_formula_in_bits(q, delta):
    with mpmath.workdps(40):
        theta = 1 - mpmath.mpf(1) / q
        radius = theta - mpmath.sqrt(theta * (theta - delta))
        expected = float(mpmath.log(q, 2) - entropy(radius) - radius * mpmath.log(q - 1, 2))
    assert elias(delta, q) == pytest.approx(expected, abs=1e-14)
    assert elias(delta, 2) >= second_mrrw(delta) - 1e-14


@pytest.mark.parametrize("delta", [0.001, 0.05, 0.2])
def test_no_bound_is_above_sphere_packing(delta):
    packing = 2 - entropy(delta / 2) - delta / 2 * math.log2(3)
    assert upper_bound(gvlib.max_run(9, "ACGT"), delta).rate < packing


@pytest.mark.parametrize("delta", [1e-9, 1e-3, 0.05, 0.1, 0.2, 0.27, 0.2729, 0.273, 0.35, 0.499])
def test_second_mrrw_is_the_minimum_over_its_parameter(delta):
    def g(x):
        return entropy((1 - mpmath.sqrt(max(1 - x, 0))) / 2)

    def rate(u):
        return 1 + g(u**2) - g(u**2 + 2 * delta * u + 2 * delta)

    with mpmath.workdps(30):
        low, high = mpmath.mpf(0), 1 - 2 * mpmath.mpf(delta)
        for _ in range(12):
            grid = mpmath.linspace(low, high, 21)
            best = min(range(21), key=lambda i, grid=grid: rate(grid[i]))
            low, high = grid[max(best - 1, 0)], grid[min(best + 1, 20)]
        assert second_mrrw(delta) == pytest.approx(float(rate(low)), abs=1e-13)


@pytest.mark.parametrize(
    ("spec", "end"),
    [
        ("swcc(3, 2)", 4 / 9),  # Ones make up 2/3 or more.
        ("swcc(10, 7)", 0.42),
        ("rll(1)", 0.5),
        ("rll(1, 3)", 0.5),
        ("rll(3, 7)", 3 / 8),  # Ones make up 1/4 or less.
        ("rll(30, 31)", 60 / 961),
        ("secc(3, 2)", 4 / 9),  # Per symbol, not per label.
        ("secc(64, 48)", 3 / 8),
        ("charge(3)", 0.5),
        ("max_run(3, 'ACGT')", 0.75),
        ("window(5, 0, 1, 'GC', 'ACGT')", 0.66),  # (0.4, 0.1, 0.1, 0.4) is no single cycle's.
        ("codebook(['AAC', 'AAG'])", 0.5),
    ],
)
def test_the_curve_ends_exactly_at_the_plotkin_distance(spec, end):
    system = gvlib.parse_system(spec)
    assert upper_end(system) == end
    assert upper_bound(system, end).rate == 0
    assert upper_bound(system, 1).rate == 0
    assert upper_bound(system, end - 1e-6).rate > 0


@pytest.mark.parametrize(
    ("system", "delta", "kind", "rate"),
    [
        (gvlib.swcc(3, 2), 0, "capacity", 0.55146308975),
        (gvlib.swcc(3, 2), 0.2, "plotkin", 0.55146308975 * (1 - 0.2 * 9 / 4)),
        (gvlib.swcc(3, 2), 0.4, "plotkin", 0.55146308975 / 10),
        (gvlib.rll(1), 0.4, "mrrw1", float(entropy(0.5 - math.sqrt(0.24)))),
        (free("01"), 0, "capacity", 1),
        (free("01"), 0.1, "mrrw2", second_mrrw(0.1)),
        (free("ACGT"), 0, "capacity", 2),
        (free("ACGT"), 0.05, "elias", elias(0.05, 4)),
        (free("ACGT"), 0.5, "mrrw1", first_mrrw(0.5, 4)),
    ],
)
def test_the_least_bound_wins_and_is_named(system, delta, kind, rate):
    bound = upper_bound(system, delta)
    assert (bound.kind, bound.delta, bound.y) == (kind, delta, None)
    assert type(bound.rate) is float
    assert bound.rate == pytest.approx(rate, abs=1e-10)


@pytest.mark.parametrize("system", [free("0"), gvlib.window(8, 4, 4), gvlib.rll(2, 2)])
@pytest.mark.parametrize("delta", [0, 0.1, 1])
def test_capacity_0_gives_0(system, delta):
    assert upper_bound(system, delta).rate == 0
    assert upper_end(system) == 0


def test_symbols_that_long_words_do_not_use_do_not_count():
    bits = upper_bound(free("01"), 0.1)
    assert upper_bound(gvlib.forbid(["G", "T"], "ACGT"), 0.1) == bits
    assert upper_bound(from_edges([(0, 0, "0"), (0, 0, "1"), (1, 0, "2")]), 0.1) == bits


def test_capacity_and_plotkin_distance_may_come_from_different_components():
    rich = [("r", "r", "aaa" + symbol) for symbol in "bcdefghijklmnopq"]
    far = [("f", "f", symbol * 4) for symbol in "0123"]
    system = from_edges([*rich, ("r", "f", "aaaa"), *far])
    assert upper_end(from_edges(rich)) < 0.44
    assert upper_end(system) == 0.75
    assert capacity(system) == pytest.approx(1)
    assert upper_bound(system, 0.3).rate == pytest.approx(1 - 0.3 / 0.75)
    # Past the end of the component with the most words, the other still has good codes.
    assert 0 < gvlib.gv_bound(system, 0.6).rate < upper_bound(system, 0.6).rate


def test_frequencies_of_different_components_are_not_mixed():
    few_ones = [(("few", s), ("few", t), x) for s, t, x in [(0, 0, "0"), (0, 1, "1")]]
    few_ones += [(("few", 1), ("few", 2), "0"), (("few", 2), ("few", 0), "0")]
    system = from_edges([*few_ones, (("few", 0), "ones", "1"), ("ones", "ones", "1")])
    assert upper_end(system) == 4 / 9


@st.composite
def irreducible_tables(draw):
    n, q = draw(st.integers(1, 6)), draw(st.integers(2, 4))
    cells = st.one_of(st.just(-1), st.integers(-1, n - 1))
    table = np.array(draw(st.lists(cells, min_size=n * q, max_size=n * q))).reshape(n, q)
    for state in range(n):
        table[state, draw(st.integers(0, q - 1))] = (state + 1) % n
    return table


def cycle_frequencies(table):
    found = set()

    def extend(path, symbols):
        for symbol, target in enumerate(table[path[-1]]):
            if target == path[0]:
                counts = np.bincount([*symbols, symbol], minlength=table.shape[1])
                found.add(tuple(Fraction(int(count), len(path)) for count in counts))
            elif target > path[0] and target not in path:
                extend([*path, target], [*symbols, symbol])

    for state in range(len(table)):
        extend([state], [])
    return sorted(found)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(irreducible_tables())
def test_plotkin_distance_against_a_search_over_all_cycles(table):
    corners = np.array(cycle_frequencies(table), dtype=float)
    k = len(corners)
    best = minimize(
        lambda shares: np.sum((shares @ corners) ** 2),
        np.full(k, 1 / k),
        jac=lambda shares: 2 * corners @ (shares @ corners),
        bounds=[(0, 1)] * k,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        options={"ftol": 1e-15, "maxiter": 500},
    )
    assert -1e-12 <= plotkin_distance(table) - (1 - best.fun) <= 1e-8


@settings(max_examples=60, derandomize=True, deadline=None)
@given(irreducible_tables(), st.integers(0, 4), st.integers(0, 4))
def test_the_search_at_a_marked_fraction_meets_its_dual_on_all_cycles(table, one, other):
    """Weak duality: a feasible f, and a κ for which no cycle beats it, show that f is the best."""
    corners = np.array(cycle_frequencies(table), dtype=float)
    least, most = corners[:, 0].min(), corners[:, 0].max()
    low, high = (least + (most - least) * k / 4 for k in sorted([one, other]))
    graph = Graph.of(table)
    cost, marks = 1 - np.eye(graph.n_symbols), 1.0 * (graph.symbol == 0)
    f, kappa = furthest_frequencies(graph, cost, marks, (low, high))
    assert low - 1e-12 <= f[0] <= high + 1e-12 and nnls(corners.T, f)[1] < 1e-9
    dual = 1 + f @ f - 2 * corners @ f + kappa * (corners[:, 0] - (low if kappa > 0 else high))
    assert dual.max() == pytest.approx(1 - f @ f, abs=1e-10)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(irreducible_tables(), st.lists(st.floats(-1, 2), min_size=4, max_size=4))
def test_any_vector_bounds_the_distance_from_above(table, vector):
    assume(any(vector))
    bound = dual_bound(table, np.array(vector[: table.shape[1]]))
    for a, b in itertools.combinations_with_replacement(cycle_frequencies(table), 2):
        assert bound >= 1 - sum(((x + y) / 2) ** 2 for x, y in zip(a, b, strict=True))


def test_an_unfinished_search_raises(monkeypatch):
    monkeypatch.setattr(plotkin, "_GAP", 1.0)
    with pytest.raises(NotConverged, match="Plotkin"):
        upper_bound(gvlib.window(5, 0, 1, "GC", "ACGT"), 0.1)


def test_the_cache_does_not_keep_a_system_alive():
    system = free("012")
    upper_bound(system, 0.1)
    watcher = weakref.ref(system)
    del system
    gc.collect()
    assert watcher() is None


@pytest.mark.parametrize("delta", [-0.1, 1.1, math.nan, "0.1", [0.1], None])
def test_bad_delta_is_refused(delta):
    with pytest.raises(InvalidInput, match="delta"):
        upper_bound(gvlib.rll(1), delta)


def test_a_system_without_long_words_is_refused():
    with pytest.raises(InvalidInput):
        upper_bound(from_edges([(0, 1, "0")]), 0.1)


@pytest.mark.parametrize(("d", "k"), [(29, 30), (38, 76), (68, 73), (3000, 7000)])
def test_rounding_on_a_long_cycle_does_not_stall_the_search(d, k):
    (component,) = components_of(gvlib.rll(d, k))
    assert plotkin_distance(component.table) == Fraction(2 * d, (d + 1) ** 2)
