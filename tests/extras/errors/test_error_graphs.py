"""Error graphs: their distances by brute force, and their bounds against dense matrices."""

import csv
import functools
import itertools
import math
import pickle
import random
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from rapidfuzz.distance import Indel, Levenshtein
from scipy.optimize import brentq

import gvlib
from gvlib import InvalidInput, TooLarge, curves, gv_bound, max_delta, mr_bound
from gvlib.constraints.metrics import check_metric
from gvlib.extras.errors import pairs as solver
from gvlib.extras.errors import symmetry
from gvlib.extras.errors.graphs import count_states, shifts
from gvlib.extras.errors.metrics import error_graph, moves_of
from gvlib.extras.errors.shifts import capped
from gvlib.io.costs import read_metric
from gvlib.solver.distance import distance_of
from gvlib.solver.perron import SingleGraph
from gvlib.solver.protocol import PairRequest

BITS, DNA = gvlib.forbid([], "01"), gvlib.forbid([], "ACGT")
COPIES = [("s", "s", a, a, 0) for a in "01"]


def symbol_pairs(alphabet):
    rows = itertools.product((False, True), alphabet, alphabet)
    return error_graph((last, a != b, a, b, int(last or a != b)) for last, a, b in rows)


def random_graph(seed, alphabet):
    """It may be asymmetric, ambiguous or reducible, and may have dead ends and free errors."""
    choose = random.Random(seed)
    moves = [(0, 0, a, a, 0) for a in alphabet]
    while len(moves) < len(alphabet) + 8:
        first, second = choose.choices([*alphabet, ""], k=2)
        cost = choose.choice([0, 0.5, 1, 1, Fraction(4, 3)] if first and second else [0.5, 1, 2])
        if first or second:
            moves.append((choose.randrange(3), choose.randrange(3), first, second, cost))
    return error_graph(moves, literal=True)


def path_costs(moves, *, has_tail=False):
    """A function of two words: the least cost of a path that spells them."""
    leaving = defaultdict(list)
    for source, target, a, b, cost in moves:
        leaving[source, a, b].append((target, int(6 * cost)))

    @functools.cache
    def sixths(state, u, v):
        can_end = state == 0 if has_tail else not u + v
        costs = [6 * len(u + v) if can_end else math.inf]
        for a, b in {(u[:1], v[:1]), (u[:1], ""), ("", v[:1])}:
            rest = u[len(a) :], v[len(b) :]
            costs += [cost + sixths(target, *rest) for target, cost in leaving[state, a, b]]
        return min(costs)

    return lambda u, v: sixths(0, u, v) / 6


def all_pairs(alphabet, n):
    return itertools.product(map("".join, itertools.product(alphabet, repeat=n)), repeat=2)


def shift_distance(u, v):
    ones = [[k for k, bit in enumerate(word) if bit == "1"] for word in (u, v)]
    if len(ones[0]) != len(ones[1]):
        return math.inf
    return sum(abs(i - j) for i, j in zip(*ones, strict=True))


def sticky_distance(u, v):
    runs = [[(a, len(list(run))) for a, run in itertools.groupby(word)] for word in (u, v)]
    if [a for a, _ in runs[0]] != [a for a, _ in runs[1]]:
        return math.inf
    return sum(abs(i - j) for (_, i), (_, j) in zip(*runs, strict=True))


DISTANCES = {
    "edit": Levenshtein.distance,
    "indel": Indel.distance,
    "sticky": sticky_distance,
}


@pytest.mark.parametrize(
    ("name", "alphabet", "n", "depth"),
    [
        (name, *case)
        for name in DISTANCES
        for case in [("01", 6, None), ("01", 5, 4), ("012", 3, 3), ("0123", 3, None)]
    ],
)
def test_each_pair_is_charged_its_distance(name, alphabet, n, depth):
    metric = check_metric(name, alphabet, depth)
    charged = path_costs(moves_of(metric, tuple(alphabet)), has_tail=metric.is_edit and not depth)
    for u, v in all_pairs(alphabet, n):
        assert charged(u, v) == DISTANCES[name](u, v)


@pytest.mark.parametrize("cap", [1, 2, 4])
def test_a_lead_past_the_cap_is_undercharged_and_no_other(cap):
    charged = path_costs(shifts("01", cap))
    for u, v in all_pairs("01", 6):
        leads = np.cumsum([int(a) - int(b) for a, b in zip(u, v, strict=True)])
        if leads[-1] == 0:
            shortfall = shift_distance(u, v) - charged(u, v)
            assert shortfall > 0 if abs(leads).max() > cap else shortfall == 0


@pytest.mark.parametrize("seed", range(8))
def test_pruning_keeps_every_distance_and_never_lowers_the_bound(seed):
    metric = random_graph(seed, "01")
    plain = path_costs(metric.moves)
    pruned = path_costs(moves_of(check_metric(metric, "01", 3), ("0", "1")))
    assert all(plain(u, v) == pruned(u, v) for u, v in all_pairs("01", 4))
    rates = [gv_bound(BITS, 0.05, metric=metric, depth=depth).rate for depth in (None, 1, 3)]
    assert rates[0] - 1e-9 <= rates[1] <= rates[2] + 1e-9


def test_costs_are_compared_as_they_were_typed():
    """In floats 0.1 + 0.2 is above 0.3, which would drop the run that is listed first."""
    metric = error_graph([*COPIES, ("s", "s", "0", "", 0.1), ("s", "s", "", "1", 0.2)])
    assert sum(move.cost for move in metric.moves) == Fraction(3, 10)


@pytest.mark.parametrize(
    ("alphabet", "depth", "size"), [("01", 2, 9), ("01", 4, 93), ("ACGT", 3, 161)]
)
def test_equivalent_states_are_merged(alphabet, depth, size):
    assert count_states(moves_of(check_metric("edit", alphabet, depth), tuple(alphabet))) == size


def reference_rows():
    """From a separate solver, which builds the whole product graph; good to 1e-9."""
    with Path(__file__).with_name("error_rates.csv").open() as file:
        return [tuple(row.values()) for row in csv.DictReader(file)]


@pytest.mark.parametrize(("spec", "name", "depth", "delta", "rate"), reference_rows())
def test_reference_rates(spec, name, depth, delta, rate):
    system = gvlib.parse_system(spec)
    metric = symbol_pairs(system.alphabet) if name == "symbol_pair" else name
    bound = gv_bound(system, float(delta), metric=metric, depth=int(depth) if depth else None)
    assert bound.rate == pytest.approx(float(rate), abs=1e-9)


def dense_log_root(moves, alphabet, graph, probability, y):
    """-2 log z, from Kronecker products and all eigenvalues."""
    n, size = graph.n_states, count_states(moves)
    steps = np.zeros((len(alphabet) + 1, n, n))
    steps[graph.symbol, graph.source, graph.target], steps[-1] = probability, np.eye(n)
    steps = dict(zip([*alphabet, ""], steps, strict=True))
    by_reads = np.zeros((2, size, n * n, size, n * n))
    for source, target, a, b, cost in moves:
        by_reads[len(a + b) - 1, source, :, target] += y ** float(cost) * np.kron(
            steps[a], steps[b]
        )
    by_reads = by_reads.reshape(2, size * n * n, -1)
    reached, links = np.zeros(size * n * n, bool), by_reads.sum(axis=0) > 0
    reached[np.flatnonzero(graph.position == 0) * (n + 1)] = True
    for _ in range(len(reached)):
        reached |= reached @ links
    one, two = by_reads[:, reached][:, :, reached]
    z = brentq(lambda z: abs(np.linalg.eigvals(z * one + z * z * two)).max() - 1, 0.1, 2.1)
    return -2 * math.log(z)


def pair_solver(metric, alphabet, graph, chain, monkeypatch, *, factors):
    with monkeypatch.context() as patch:
        for name in ("_SMALL_STEPS", "_LOOSE_STEPS", "_LONG_STEPS", "_NARROW_STEPS"):
            patch.setattr(solver, name, 10**9 * factors)
        distance = distance_of(metric, alphabet)
        made = distance.solver(graph, distance.cost, chain)
        assert made.is_exact == factors
    return made


@pytest.mark.parametrize("name", ["edit", "indel", "sticky", "random"])
@pytest.mark.parametrize("seed", range(6))
def test_both_solvers_against_a_dense_matrix(name, seed, random_system, monkeypatch):
    system = random_system(seed)
    alphabet, graph = system.alphabet, system._components[0]
    metric = random_graph(seed, alphabet) if name == "random" else check_metric(name)
    weights, direction = np.random.default_rng(seed).normal(size=(2, len(graph.source)))
    chains = [SingleGraph(graph).chain(weights + t * direction) for t in (0, 1e-5, -1e-5)]
    exact, iterated = (
        pair_solver(metric, alphabet, graph, chains[0], monkeypatch, factors=factors)
        for factors in (True, False)
    )
    request = PairRequest(chains[0], -2.0, 0)
    root, y = exact.solve(request), math.exp(-2 / distance_of(metric, alphabet).unit)
    probability = np.exp(chains[0].log_probability)
    expected = dense_log_root(moves_of(metric, tuple(alphabet)), alphabet, graph, probability, y)
    assert root.log_root == pytest.approx(expected, abs=1e-10)
    monkeypatch.setattr(solver, "_LAST_RESORT_STEPS", 0)
    found = iterated.solve(request)
    assert np.hstack(found) == pytest.approx(np.hstack(root), abs=1e-8)

    up, down = (exact.solve(PairRequest(chains[0], -2 + t, 0)).log_root for t in (1e-5, -1e-5))
    assert root.distance == pytest.approx((up - down) / 2e-5, abs=1e-8)
    up, down = (exact.solve(PairRequest(chain, -2.0, 0)).log_root for chain in chains[1:])
    slope = 2 * (root.flow - chains[0].flow) @ direction
    assert slope == pytest.approx((up - down) / 2e-5, abs=1e-8)


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("secc(6, 3)", "edit"),
        ("swcc(6, 3)", "edit"),
        ("swcc(6, 3)", "sticky"),
        ("swcc(4, 2)", "shift"),
        ("secc(4, 2)", "shift"),
    ],
)
def test_iterating_meets_the_accuracy_asked(spec, name, monkeypatch):
    graph = gvlib.parse_system(spec)._components[0]
    chain = SingleGraph(graph).chain(np.zeros(len(graph.source)))
    metric = capped("01", 12) if name == "shift" else check_metric(name)
    exact, iterated = (
        pair_solver(metric, "01", graph, chain, monkeypatch, factors=factors)
        for factors in (True, False)
    )
    for log_y in (-0.1, -1.5, -12.0):
        request = PairRequest(chain, log_y, 1e-10, persist=False)
        expected = exact.solve(request).log_root
        assert iterated.solve(request).log_root == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("spec", "metric"),
    [
        ("max_run(2, 'ACGT') & window(3, 1, 2, 'GC', 'ACGT')", "edit"),
        ("max_run(1, 'ACG') & subblock(2, 0, 1, 'G', 'ACG')", "indel"),
        ("max_run(2, 'ACGT')", "sticky"),
        ("max_run(3)", "shift"),
        ("max_run(3)", error_graph([*COPIES, ("s", "s", "0", "", 1), ("s", "s", "", "0", 1)])),
    ],
    ids=str,
)
def test_merging_symmetric_nodes_changes_no_bound(spec, metric, monkeypatch):
    def bounds():
        system = gvlib.parse_system(spec)
        found = [solve(system, 0.1, metric=metric) for solve in (gv_bound, mr_bound)]
        proved = gvlib.certify(system, found[0])
        return [found[0].rate, found[1].rate, float(proved.rate)]

    expected, graph = bounds(), gvlib.parse_system(spec)._components[0]
    monkeypatch.setattr(symmetry, "_LEAST_PAIRS", 0)
    chain = SingleGraph(graph).chain(np.zeros(len(graph.source)))
    assert len(symmetry.symmetries_of(graph, chain)) > 1
    assert bounds() == pytest.approx(expected, abs=1e-9)


def test_a_table_of_costs_as_a_graph_gives_the_same_bounds():
    system = gvlib.rll(1, 3)
    graph = error_graph([*COPIES, ("s", "s", 0, 1, 0.3), ("s", "s", 1, 0, 0.3)])
    found, expected = (curves(system, ["gv", "mr"], metric=m) for m in (graph, {"01": 0.3}))
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-6)


@pytest.mark.parametrize(
    ("spec", "name", "kind", "has_end"),
    [
        ("forbid([], '01')", "shift", "gv", False),
        ("rll(1)", "shift", "mr", False),
        ("charge(4)", "shift", "gv", True),
        ("rll(1, 3)", "sticky", "gv", True),  # It touches 0 at y = 1.
        ("rll(1, 3)", "sticky", "mr", True),
        ("max_run(2, '012')", "sticky", "gv", False),
        ("max_run(2, '012')", "sticky", "mr", False),
    ],
)
def test_curves_against_single_bounds(spec, name, kind, has_end):
    system, bound = gvlib.parse_system(spec), {"gv": gv_bound, "mr": mr_bound}[kind]
    end = max_delta(system, kind, metric=name)
    assert math.isfinite(end) == has_end
    deltas = np.array([0, 0.02, 0.1, 0.2, 0.4, 0.7, 0.99, 1.01]) * (end if has_end else 2)
    rates = list(curves(system, [kind], deltas, metric=name)[kind])
    single = [bound(system, deltas[k], metric=name).rate for k in (0, 2, 6, 7)]
    assert [rates[k] for k in (0, 2, 6, 7)] == pytest.approx(
        single, abs=1e-9 if kind == "gv" else 1e-7
    )
    assert rates[0] == pytest.approx(gvlib.capacity(system))
    assert rates[-2] > 0
    assert (rates[-1] == 0) == has_end


LOST_0 = [(0, 0, "0", "", 1)]


@pytest.mark.parametrize(
    ("alphabet", "errors", "deltas", "rates"),
    [
        ("01", LOST_0, [0.2, 0.5, 1], [0.365980252, 0.225103586, 0.225103586]),
        ("012", [*LOST_0, (0, 0, "", "0", 1)], [0.6, 1], [0.330396985] * 2),
    ],
)
def test_a_rate_of_0_at_one_x_says_nothing_of_the_others(alphabet, errors, deltas, rates):
    """The rates are from the closed form: z² Σ p² + z p₀ y, once for each error, is 1."""
    system = gvlib.forbid([], alphabet)
    metric = error_graph([*((0, 0, a, a, 0) for a in alphabet), *errors])
    assert [mr_bound(system, d, metric=metric).rate for d in deltas] == pytest.approx(
        rates, abs=1e-8
    )
    curve = curves(system, ["mr"], [*deltas, 0.05, 0.1, 0.15, 0.3], metric=metric).mr
    assert curve[: len(deltas)].tolist() == pytest.approx(rates, abs=1e-7)
    assert max_delta(system, "mr", metric=metric) == math.inf


def test_a_curve_is_not_level_before_its_best_x_is():
    """At y = 1 the best x has pairs at distance 0, though the curve falls until δ is 0.3."""
    system = gvlib.max_run(2, "012")
    errors = [(0, 0, "0", "2", 1), (0, 0, "2", "0", 1), (0, 0, "2", "", 1), (0, 0, "", "2", 2)]
    metric = error_graph([*((0, 0, a, a, 0) for a in "012"), *errors])
    curve = curves(system, ["mr"], np.linspace(0.02, 0.1, 5), metric=metric).mr
    assert curve[0] == pytest.approx(mr_bound(system, 0.02, metric=metric).rate, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_under_a_random_error_graph_no_fixed_p_gives_more(seed):
    system = [BITS, gvlib.rll(1), gvlib.forbid([], "012")][seed % 3]
    choose, symbols = random.Random(seed), [*system.alphabet, ""]
    errors = [(0, 0, choose.choice(symbols[:-1]), choose.choice(symbols), 1) for _ in range(2)]
    simple = error_graph([*((0, 0, a, a, 0) for a in system.alphabet), *errors])
    metric, delta = simple if seed % 2 else random_graph(seed, system.alphabet), choose.random()
    fixed = [mr_bound(system, delta, p=p, metric=metric).rate for p in (0.05, 0.2, 0.35, 0.48)]
    assert mr_bound(system, delta, metric=metric).rate >= max(fixed) - 1e-7


def test_without_errors_between_runs_the_rate_levels_off():
    """Words of four symbols with no repeat are infinitely far apart, and have the rate log2(3)."""
    assert gv_bound(gvlib.max_run(1, "ACGT"), 1e300, metric="sticky").rate == pytest.approx(
        math.log2(3)
    )
    assert gv_bound(DNA, 1e300, metric="sticky").y == 1


def test_a_free_error_lowers_the_start():
    same = [("s", "s", a, b, int(a in "AG") ^ int(b in "AG")) for a in "ACGT" for b in "ACGT"]
    rates = curves(DNA, ["gv"], [0, 0.11], metric=error_graph(same)).gv
    assert list(rates) == pytest.approx([1, gv_bound(BITS, 0.11).rate], abs=1e-9)


def test_a_graph_that_leaves_no_rate_ends_at_0():
    free = error_graph([*COPIES, ("s", "s", "0", "", 0), ("s", "s", "", "1", 0)])
    assert max_delta(BITS, metric=free) == max_delta(BITS, "mr", metric=free) == 0
    assert not curves(BITS, ["gv"], np.arange(6) / 5, metric=free).gv.any()


def test_a_result_keeps_its_graph_and_depth():
    bound = pickle.loads(pickle.dumps(gv_bound(BITS, 0.2, metric=symbol_pairs("01"), depth=2)))
    assert bound.metric.depth == 2
    assert gv_bound(BITS, 0.2, metric=bound.metric).rate == bound.rate
    assert error_graph(COPIES * 2) == error_graph((7, 7, a, a, 0.0) for a in (0, 1))
    assert str(error_graph(COPIES)) != str(symbol_pairs("01"))


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([], "at least one move"),
        ("shift", "list of rows"),
        ([("s", "s", "0", "0")], r"\('s', 's', '0', '0'\) is not a row"),
        ([*COPIES, ("s", "s", "", "", 1)], r"\('s', 's', '', '', 1\) reads nothing"),
        ([*COPIES, ("s", "s", "0", "1", -1)], r"'0', '1', -1\) must be a finite number, 0 or more"),
        ([*COPIES, ("s", "s", "0", "1", math.nan)], "not nan"),
        ([*COPIES, ("s", "s", "01", "1", 1)], "one character"),
        ([*COPIES, ("s", "s", None, "1", 1)], "'' for a pause"),
        ([*COPIES, ("s", [1], "0", "1", 1)], "the states of"),
        ([*COPIES, ("s", ([1],), "0", "1", 1)], "the states of"),
        ([("s", "s", 0, 0, 0), ("s", "t", 1, 1, 0), ("t", "s", 0, 0, 0)], "but '11' is not"),
        ([("s", "s", 0, 0, 0), ("s", "s", 1, 1, 1)], "but '1' is not"),
        ([("s", "s", 0, 0, 0)], "the system's symbol '1'"),
        (
            [*COPIES, ("s", "s", 0, 1, 1e-7), ("s", "s", 1, 0, 1)],
            r"reads \('1', '0'\) costs 1e\+07",
        ),
    ],
)
def test_a_graph_that_breaks_a_rule_is_refused(moves, message):
    with pytest.raises(InvalidInput, match=message):
        gv_bound(BITS, 0.1, metric=error_graph(moves))


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (DNA, {"metric": "shift"}, "words of two symbols"),
        (BITS, {"depth": 2}, "Hamming distance they have only one"),
        (BITS, {"metric": "edit", "depth": 0}, "depth must be a whole number, 1 or more"),
        (BITS, {"metric": "edit", "depth": 2.5}, "depth must be a whole number"),
        (BITS, {"metric": "Levenshtein"}, "is called 'edit'"),
        (BITS, {"metric": COPIES}, r"call error_graph\(moves\)"),
    ],
)
def test_what_has_no_meaning_is_refused(system, options, message):
    with pytest.raises(InvalidInput, match=message):
        gv_bound(system, 0.1, **options)


def test_there_is_no_simple_bound():
    with pytest.raises(InvalidInput, match="size of the largest ball"):
        gvlib.simple_bound(BITS, 0.1, metric="sticky")


def test_limits(monkeypatch):
    with pytest.raises(TooLarge, match="at most 20,000 moves"):
        error_graph((k, k + 1, "0", "0", 0) for k in itertools.count())
    for system, most in [(BITS, 8), (DNA, 4), (gvlib.codebook(["0"]), 16)]:
        with pytest.raises(TooLarge, match=f"the most that fits is {most}$"):
            gv_bound(system, 0.1, metric="edit", depth=10**30)
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.5")
    with pytest.raises(TooLarge, match="edit distance at depth 4 on a graph of 924 states"):
        gv_bound(gvlib.swcc(12, 6), 0.1, metric="edit", depth=4)


def test_a_file_of_moves(tmp_path):
    path = tmp_path / "moves.csv"
    rows = ["s;s;0;0;0", "s;s;1.0;'1;0", "", "s;s;0;;1/3", "s;s;;1;0,5"]
    path.write_text("\n".join(["My errors", "Source;Target;First;Second;Cost", *rows]))
    expected = [*COPIES, ("s", "s", "0", "", Fraction(1, 3)), ("s", "s", "", "1", 0.5)]
    assert read_metric(path) == error_graph(expected)
    path.write_text("source,target,first,second,cost\ns,s,0,0,0\ns,s,0,1,-2\n")
    with pytest.raises(InvalidInput, match=r"moves\.csv': row 3: the cost of the move"):
        read_metric(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",x,y,z\nx,0,0,0\ny,4,0,0\nz,1,2,0\n", "below the diagonal, and the other triangle is"),
        ("of\ty\tz\nx\t4\t1\ny\t0\t2\n", None),
        ("of\tx\ty\tz\nw\t1\t1\t2\nx\t0\t3\t1\ny\t0\t0\t2\n", "above the diagonal"),
        (",x,y\nx,5,-4\ny,-4,5\n", "scores of similarity, not costs"),
    ],
)
def test_a_square_that_holds_something_else(tmp_path, text, message):
    (path := tmp_path / "costs.csv").write_text(text)
    if message is None:  # A triangle without its diagonal is complete.
        assert str(read_metric(path)) == "xy=4 xz=1 yz=2"
        return
    with pytest.raises(InvalidInput, match=message):
        read_metric(path)
