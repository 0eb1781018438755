import math
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib.base import threads
from gvlib.base.threads import ThreadPair
from gvlib.constraints.cycles import least_cycle
from gvlib.constraints.graph import Graph
from gvlib.solver import pair, perron
from gvlib.solver.compiled import solver, vectors
from gvlib.solver.compiled.iterate import Change
from gvlib.solver.compiled.plan import MemoryPlan, Side
from gvlib.solver.compiled.solver import GaussSeidel, Split
from gvlib.solver.pair import SparseLU
from gvlib.solver.perron import PerronSolver, SingleGraph
from gvlib.solver.protocol import PairRequest


@st.composite
def tables(draw):
    """An irreducible deterministic graph, often periodic."""
    period, width, q = draw(st.integers(1, 3)), draw(st.integers(1, 4)), draw(st.integers(2, 5))
    n = period * width
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    table = (np.arange(n)[:, None] + 1 + period * rng.integers(width, size=(n, q))) % n
    table[rng.random((n, q)) < 0.4] = -1
    table[np.arange(n), rng.integers(q, size=n)] = (np.arange(n) + 1) % n
    return table


def dense_log_root(graph, cost, weights, y):
    n, source, target = graph.n_states, graph.source, graph.target
    matrix = np.zeros((n * n, n * n))
    entries = np.outer(weights, weights) * y ** cost[graph.symbol[:, None], graph.symbol]
    entries *= graph.phase[source, None] == graph.phase[source]
    np.add.at(matrix, (source[:, None] * n + source, target[:, None] * n + target), entries)
    return math.log(np.linalg.eigvals(matrix).real.max())


def stall(monkeypatch):
    """Make the fast iteration give up at once."""
    monkeypatch.setattr(solver, "_PATIENCE", 0)


@settings(max_examples=60)
@given(tables(), st.floats(0.01, 0.99), st.booleans())
def test_every_method_gives_the_dense_root_and_its_derivatives(table, y, is_hamming):
    graph, symbols = Graph.of(table), np.arange(table.shape[1])
    cost = 1 - np.eye(len(symbols)) if is_hamming else np.sin(symbols[:, None] - symbols) ** 2
    chain = PerronSolver(graph.source, graph.target).solve(np.sin(np.arange(len(graph.source))))
    weights, nudge = np.exp(chain.log_probability), 1e-5 * np.cos(graph.source + graph.symbol)
    root = dense_log_root(graph, cost, weights, y)
    distance = (dense_log_root(graph, cost, weights, y * math.exp(1e-7)) - root) / 1e-7
    change = dense_log_root(graph, cost, weights * np.exp(nudge), y) - root
    single, double = (PairRequest(chain, math.log(y), accuracy) for accuracy in (1e-11, 1e-20))
    factored, split = SparseLU(graph, cost), Split(graph, cost, chain)
    results = [factored.solve(single), split.solve(double)]
    for ours, theirs in zip(split.blocks(), factored.blocks(), strict=True):
        assert ours / ours.max() == pytest.approx(theirs / theirs.max(), rel=1e-7)
    results += [GaussSeidel(graph, cost, chain).solve(request) for request in (single, double)]
    with pytest.MonkeyPatch.context() as patch:
        stall(patch)
        results.append(GaussSeidel(graph, cost, chain).solve(double))
    for result in results:
        assert result.log_root == pytest.approx(root, abs=1e-10)
        assert result.distance == pytest.approx(distance, abs=1e-4)
        assert 2 * result.flow @ nudge == pytest.approx(change, abs=2e-9)


@pytest.mark.parametrize("spec", ["swcc(10, 7)", "swcc(8, 4) & secc(6, 3)"])
def test_the_way_of_the_largest_graphs_gives_the_same_rate(spec, monkeypatch):
    """No mixing, one stored start, U in panels, and a pass in many calls."""
    system = gvlib.parse_system(spec)
    expected = gvlib.gv_bound(system, 0.1).rate
    monkeypatch.setattr(solver, "plan_memory", lambda *_: MemoryPlan(1, 1, panels=5))
    monkeypatch.setattr("gvlib.solver.compiled.plan._PAIRS_PER_CALL", 2000)
    monkeypatch.delattr(SparseLU, "solve")
    assert gvlib.gv_bound(system, 0.1).rate == pytest.approx(expected, abs=1e-12)


def test_one_rising_entry_keeps_a_vector_from_being_accepted():
    """So looks the second eigenvector, beside a part of higher root that the flow never meets."""
    old, other = np.ones((2, 10**6))
    other[0] = 0
    for rise, is_settled in ((1.0, True), (0.97, True), (1.03, False)):
        new, history = np.append(rise, old[1:]), (np.empty((1, len(old))), np.eye(1), np.ones(1))
        _, growth, change, has_risen = vectors.compare(
            old, new, other, history, 0, (0.0, 0.01, 0.002)
        )
        assert Change(growth, change, change, has_risen).is_settled(1e-4) == is_settled


@pytest.mark.parametrize("excess", [1e-5, 1e-7])
def test_a_remote_part_whose_root_is_just_higher_is_not_overlooked(excess):
    """State 0 tosses a coin, so its pairs have the root (1 + y) / 2. State 1 stays with probability
    q, so its pair has the root q². It is all but never entered, and its way back is long."""
    y, n = 0.1, 60
    log_root = math.log((1 + y) / 2) + excess
    table = np.repeat(np.arange(1, n + 1)[:, None] % n, 4, axis=1)
    table[:2] = [0, 0, 1, -1], [-1, -1, 2, 1]
    probability, stay = np.full(table.shape, 0.25), math.exp(log_root / 2)
    probability[:2] = [0.5, 0.5, 1e-20, 0], [0, 0, 1 - stay, stay]
    graph = Graph.of(table)
    chain = SingleGraph(graph).chain(np.log(probability[table >= 0]))
    found = GaussSeidel(graph, 1 - np.eye(4), chain).solve(PairRequest(chain, math.log(y), 1e-10))
    assert found.log_root == pytest.approx(log_root, abs=1e-9)


@given(tables())
def test_the_least_cycle_mean_is_karps(table):
    cost = np.cos(np.arange(table.size) ** 2).reshape(table.shape)
    walks = [np.zeros(len(table))]
    for _ in table:
        walks.append(np.where(table >= 0, cost + walks[-1][table], np.inf).min(axis=1))
    karp = ((walks[-1] - walks[:-1]) / np.arange(len(table), 0, -1)[:, None]).max(axis=0).min()
    assert least_cycle(table, cost).mean == pytest.approx(karp, abs=1e-12)


@pytest.mark.parametrize("log_x", [-5000, 5000])
def test_weights_far_outside_a_floats_range(log_x):
    edges = Graph.of(gvlib.rll(30, 31)._components[0].table)
    chain = PerronSolver(edges.source, edges.target).solve(float(log_x) * edges.symbol)
    assert np.logaddexp(-31 * chain.log_root, -32 * chain.log_root) == pytest.approx(-log_x)


@pytest.mark.parametrize("spec", ["swcc(15, 7)", "swcc(12, 5) & secc(6, 3)"])
def test_power_iteration_on_a_large_graph_agrees_with_newton(spec, monkeypatch):
    graph = gvlib.parse_system(spec)._components[0]
    log_weight = -0.3 * graph.symbol
    expected = PerronSolver(graph.source, graph.target).solve(log_weight)
    monkeypatch.setattr(PerronSolver, "solve", None)
    monkeypatch.setattr(perron, "_LARGE", 0)
    monkeypatch.setattr(perron, "_WIDE", 0)
    chain = SingleGraph(graph).chain(log_weight)
    assert chain.log_root == pytest.approx(expected.log_root, abs=1e-12)
    assert chain.flow == pytest.approx(expected.flow, abs=1e-12)


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.delenv("GVLIB_THREADS", raising=False)
    monkeypatch.setattr(threads, "count_cores", lambda: 2)


def test_the_thread_count_changes_no_bit(monkeypatch, two_cores):
    make_pass, used, tables = Side.make_pass, {"1": set(), "2": set()}, []

    def watched(*arguments):
        used[count].add(threading.get_ident())
        yield from make_pass(*arguments)

    monkeypatch.setattr(Side, "make_pass", watched)
    for count in used:
        monkeypatch.setenv("GVLIB_THREADS", count)
        tables.append(gvlib.curves(gvlib.swcc(12, 6), ["gv"]))
    assert [len(found) for found in used.values()] == [1, 2]
    assert tables[0].equals(tables[1])


def test_an_interrupt_stops_the_second_thread_too(two_cores):
    started, ran_out = threading.Event(), threading.Event()

    def interrupted():
        yield started.wait()
        raise KeyboardInterrupt

    def long():
        started.set()
        for _ in range(1000):
            yield time.sleep(0.01)
        ran_out.set()

    with pytest.raises(KeyboardInterrupt):
        ThreadPair(wanted=True).run(interrupted(), long())
    assert not ran_out.is_set()


def test_newton_raises_when_its_steps_run_out(monkeypatch):
    monkeypatch.setattr(perron, "_MAX_STEPS", 1)
    with pytest.raises(gvlib.NotConverged, match="Newton steps"):
        gvlib.gv_bound(gvlib.rll(2, 9), 0.1)


def test_passes_that_stall_give_way_to_factoring_or_raise(monkeypatch):
    expected = gvlib.gv_bound(gvlib.rll(2, 9), 0.1).rate
    stall(monkeypatch)
    monkeypatch.setattr(pair, "_SMALL_PAIRS", 0)
    monkeypatch.setattr(solver, "_ROUNDS", 0)
    assert gvlib.gv_bound(gvlib.rll(2, 9), 0.1).rate == pytest.approx(expected, abs=1e-13)
    monkeypatch.setattr(pair, "_FACTORABLE_PAIRS", 0)
    monkeypatch.setattr(pair, "_LAST_RESORT_PAIRS", 0)
    with pytest.raises(gvlib.NotConverged, match="Arnoldi"):
        gvlib.gv_bound(gvlib.rll(2, 9), 0.1)
