"""Certificates under shifts, sticky insertions, a user's error graph, and a depth."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest

import gvlib
from gvlib import InvalidInput, TooLarge, certify, gv_bound, markov_bound, mr_bound, verify

HERE = Path(__file__).parent
BITS, RLL = gvlib.forbid([], "01"), gvlib.rll(1, 3)
PAIRS = [(a, b) for a in "01" for b in "01"]
# The state tells whether the last symbols differed.
SYMBOL_PAIR = [(m, int(a != b), a, b, int(m or a != b)) for m in (0, 1) for a, b in PAIRS]
# At most one burst of errors, so the states before and after it have the same root.
BURST = [(m, m, a, a, 0) for m in (0, 2) for a in "01"]
BURST += [(m, to, a, b, 5) for m, to in [(0, 1), (1, 1), (1, 2)] for a, b in PAIRS]
# A 1 turns into a 0 at a third of the cost, and never back.
ONE_WAY = [(0, 0, "0", "0", 0), (0, 0, "1", "1", 0), (0, 0, "1", "0", Fraction(1, 3))]
METRICS = {
    "shift": {"metric": "shift"},
    "sticky": {"metric": "sticky"},
    "edit 3": {"metric": "edit", "depth": 3},
    "indel 2": {"metric": "indel", "depth": 2},
    "pairs": {"metric": gvlib.error_graph(SYMBOL_PAIR)},
    "burst 2": {"metric": gvlib.error_graph(BURST), "depth": 2},
    "one way": {"metric": gvlib.error_graph(ONE_WAY)},
}


def stored(name):
    return json.loads((HERE / f"version_3_{name}.json").read_text())


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    ("solve", "spec", "delta"),
    [
        (gv_bound, "rll(1, 3)", 0),
        (gv_bound, "secc(3, 2)", 0.05),
        (gv_bound, "rll(1)", 0.7),
        (mr_bound, "rll(1)", 0.1),
        (markov_bound, "rll(1)", 0.05),
    ],
)
def test_a_saved_proof_gives_the_rate(solve, spec, delta, metric, check):
    system = gvlib.parse_system(spec)
    bound = solve(system, delta, **METRICS[metric])
    certificate = certify(system, bound)
    assert json.loads(certificate._content)["version"] == 4
    assert check(certificate._content) == certificate
    assert 0 <= Fraction(bound.rate) - certificate.rate <= 1e-8


def test_a_curve_that_never_ends_is_proved_at_any_delta():
    dna = gvlib.forbid([], "ACGT")
    proved = certify(dna, markov_bound(dna, 1000, memory=1, metric="sticky"))
    assert math.log2(3) - 1e-6 < proved.rate <= math.log2(3)


# The rates are those of an independent solver that builds the whole product graph.
@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("graph", 0.1399634079),
        ("shift", 0.4260582288),
        ("sticky", 0.0455715149),
        ("depth", 0.0660064972),
    ],
)
def test_a_stored_file_stays_valid(name, rate):
    assert verify(HERE / f"version_3_{name}.json").rate == pytest.approx(rate, abs=1e-8)


def test_a_file_gives_its_graph_back(cli):
    proved = verify(HERE / "version_3_graph.json")
    assert proved.metric == gvlib.error_graph(SYMBOL_PAIR)
    again = gv_bound(RLL, proved.delta, metric=proved.metric)
    assert again.rate == pytest.approx(proved.rate, abs=1e-8)
    assert f"error {proved.metric} (8 moves)" in cli("verify", HERE / "version_3_graph.json").out


def with_moves(moves):
    return stored("graph") | {"metric": {"moves": [[*move[:4], str(move[4])] for move in moves]}}


@pytest.mark.parametrize(
    ("moves", "cause"),
    [
        ([(*move[:4], 1) for move in SYMBOL_PAIR], "distance 0 from itself"),
        (SYMBOL_PAIR[1:], "distance 0 from itself"),
        ([*SYMBOL_PAIR, (0, 0, "", "", 1)], "reads nothing"),
        ([*SYMBOL_PAIR, (0, 0, "0", "1", -1)], "no sign"),
        ([*SYMBOL_PAIR, (0, 0, "00", "1", 1)], "one character"),
        ([*SYMBOL_PAIR, (0, -1, "0", "1", 1)], "a state of a move"),
        ([*SYMBOL_PAIR, (0, 2, "0", "1", 1)], "no value"),
        ([*SYMBOL_PAIR, (1, 0, "0", "0", 0)], "not proved"),
        (SYMBOL_PAIR[::-1], "distance 0 from itself"),
        ([], "at least one move"),
    ],
)
def test_a_files_graph_is_checked(moves, cause, check):
    assert check(with_moves(SYMBOL_PAIR)).rate > 0
    with pytest.raises(InvalidInput, match=cause):
        check(with_moves(moves))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("depth", {"depth": 2}, "no value|not proved"),
        ("depth", {"depth": 0}, "depth"),
        ("depth", {"depth": None}, "depth"),
        ("depth", {"metric": "indel"}, "no value|not proved"),
        ("depth", {"metric": "l1"}, "depth"),
        ("depth", {"version": 2}, "version 2 has no"),
        ("shift", {"version": 2}, "version 2 has no"),
        ("shift", {"metric": "sticky"}, "no value|not proved"),
        ("sticky", {"metric": "edit"}, "lacks the field"),
    ],
)
def test_a_proof_holds_for_no_other_metric(name, change, cause, check):
    with pytest.raises(InvalidInput, match=cause):
        check(stored(name) | change)


def test_no_node_can_be_left_out_or_given_twice(check):
    document = stored("graph")
    rows = document["proof"]["node_vector"]
    for k, (m, s, states, values) in enumerate(rows):
        shorter = [m, s, states[1:], values[1:]]
        for changed, cause in [([shorter], "no value"), ([rows[k]] * 2, "twice")]:
            document["proof"]["node_vector"] = [*rows[:k], *changed, *rows[k + 1 :]]
            with pytest.raises(InvalidInput, match=cause):
                check(document)


def test_pruning_is_not_begun_if_it_would_not_fit(check):
    with pytest.raises(TooLarge, match="depth"):
        check(stored("depth") | {"depth": 10**8})
    long = [(0, 0, "0", "1", f"{10**998}/{10**999 + k}") for k in range(3)]
    with pytest.raises(TooLarge, match="common denominator"):
        check(with_moves(SYMBOL_PAIR + long) | {"depth": 2})


@pytest.mark.parametrize("metric", ["shift", "sticky", "pairs"])
def test_an_upper_bound_is_the_capacity_and_no_less(metric, check):
    proved = certify(RLL, gvlib.upper_bound(RLL, 0.2, **METRICS[metric]))
    assert proved.rate == pytest.approx(gvlib.capacity(RLL), abs=1e-8)
    hamming = json.loads(certify(RLL, gvlib.upper_bound(RLL, 0.2, span=0))._content)
    with pytest.raises(InvalidInput, match="not proved"):
        check(hamming | {"version": 3, "metric": json.loads(proved._content)["metric"]})
