"""An interpolated value must be as good as a solved one."""

import numpy as np
import pytest

import gvlib
from gvlib import curves, parse_system
from gvlib.solver.accuracy import USUAL_NODES
from gvlib.solver.pair import PairGraph

SOLVE = {"gv": (gvlib.gv_bound, 5e-10), "mr": (gvlib.mr_bound, 5e-8)}
ROWS = [0, 1, 2, 13, 50, 88, 98, 99, 100]


def check(system, bound, deltas=None, rows=ROWS):
    table, (solve, tolerance) = curves(system, [bound], deltas), SOLVE[bound]
    solved = [solve(system, table.delta[row]).rate for row in rows]
    assert table[bound][rows].tolist() == pytest.approx(solved, abs=tolerance)


@pytest.mark.parametrize("bound", ["gv", "mr"])
@pytest.mark.parametrize(
    "spec",
    [
        "swcc(3,2)",
        "swcc(10,7)",
        "rll(30,31)",
        "charge(60)",
        "secc(64,32)",
        "max_run(3,'ACGT') & subblock(6,2,3,'GC','ACGT')",
    ],
)
def test_default_curves(spec, bound):
    check(parse_system(spec), bound)


@pytest.mark.parametrize("bound", ["gv", "mr"])
def test_deltas_crowded_at_both_ends(bound, either_solver):
    system, shares = gvlib.rll(2, 7), np.geomspace(1e-10, 0.1, 10)
    deltas = gvlib.max_delta(system, bound) * np.append(shares, 1 - shares)
    check(system, bound, deltas, list(range(20)))


@pytest.mark.parametrize("seed", range(6))
def test_few_deltas_around_the_kink_where_x_becomes_infinite(seed):
    deltas = np.append(np.random.default_rng(seed).uniform(0, 0.45, 7), 0.0845637)
    check(gvlib.secc(40, 25), "mr", deltas, list(range(8)))


def test_two_parts_whose_roots_nearly_cross(graph, either_solver):
    system = graph(
        "0-00-1 1-01-2 2-00-3 2-01-3 2-11-4 3-00-2 3-10-2 3-11-2 4-01-5 5-01-6 6-01-7 7-11-8 "
        "8-00-9 8-01-9 8-10-10 9-10-9 9-11-11 10-11-0 11-00-8 11-10-8 11-11-9"
    )
    check(system, "gv", rows=list(range(80, 100)))


@pytest.mark.parametrize(
    "spec", ["swcc(10,7)", "swcc(9,5)", "max_run(3,'ACGT') & window(8,3,5,'GC','ACGT')"]
)
def test_the_nodes_of_an_iterated_gv_curve_are_fine_enough(spec, monkeypatch):
    """Coarser nodes cost digits, or else many more nodes."""
    system, solves, solve = parse_system(spec), [], PairGraph.solve
    with monkeypatch.context() as patch:
        patch.setattr(PairGraph, "solve", lambda *each: solves.append(1) or solve(*each))
        table = curves(system, ["gv"])[1::4]
    assert 10 < len(solves) <= USUAL_NODES
    solved = [gvlib.gv_bound(system, delta).rate for delta in table.delta]
    assert table.gv.tolist() == pytest.approx(solved, abs=2e-10)
