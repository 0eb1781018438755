"""Shift curves far out, where the lead grows without bound."""

import math

import numpy as np
import pytest

import gvlib
from gvlib import TooLarge, curves, gv_bound, max_delta

# From a sparse eigen-solve of the whole product graph, with leads up to 64.
TAILS = {
    "rll(1,3)": [0.0181610467, 0.0066661301, 0.0016792783, 0.0007473728],
    "rll(2,7)": [0.0156532924, 0.0056680008, 0.0014185320, 0.0006305296],
}
RLL = gvlib.rll(1, 3)


@pytest.mark.parametrize("spec", TAILS)
def test_the_tail_has_all_its_digits(spec):
    system, deltas = gvlib.parse_system(spec), [0.6, 1, 2, 3]
    curve = curves(system, ["gv"], [*deltas, 0.1, 0.2, 1e300], metric="shift").gv
    assert curve[[0, 1, 2, 3, 6]].tolist() == pytest.approx([*TAILS[spec], 0], abs=5e-10)
    assert gv_bound(system, 2, metric="shift").rate == pytest.approx(TAILS[spec][2], abs=1e-10)


def test_a_rate_that_stands_still_as_the_cap_grows_is_not_taken():
    """Dropping the leads past 3, or past 6, gives the capacity of 1/7."""
    system = gvlib.codebook(["0000000", "1111111"])
    assert gv_bound(system, 1, metric="shift").rate == pytest.approx(0.0748932, abs=1e-7)


def test_a_curve_ends_only_if_the_system_bounds_the_lead():
    assert max_delta(gvlib.charge(4), metric="shift") == pytest.approx(19 / 36)
    assert max_delta(RLL, metric="shift") == max_delta(RLL, "mr", metric="shift") == math.inf
    assert max_delta(RLL, rate=TAILS["rll(1,3)"][2], metric="shift") == pytest.approx(2, abs=1e-6)


def test_a_bounded_lead_against_a_graph_that_holds_every_lead():
    rows = [(k, k + a - b, a, b) for k in (0, -1, 1, -2, 2, -3, 3) for a in (0, 1) for b in (0, 1)]
    whole = gvlib.error_graph((*row, abs(row[1])) for row in rows if abs(row[1]) <= 3)
    system, deltas = gvlib.charge(6), np.linspace(0, 0.8, 9)
    found, expected = (curves(system, ["gv"], deltas, metric=m).gv for m in ("shift", whole))
    assert found.tolist() == pytest.approx(expected.tolist(), abs=1e-9)


@pytest.mark.parametrize("solve", [gv_bound, gvlib.mr_bound, gvlib.markov_bound])
def test_a_certificate_proves_the_tail(solve, check):
    bound = solve(RLL, 1.5, metric="shift")
    proved = check(gvlib.certify(RLL, bound)._content)
    assert (proved.metric, proved.rate) == ("shift", pytest.approx(bound.rate, abs=1e-8))


def test_a_delta_past_the_limit_is_refused():
    with pytest.raises(TooLarge, match="limit of 200"):
        gv_bound(RLL, 1000, metric="shift")
