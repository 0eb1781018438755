"""Certificates in other metrics."""

import dataclasses
import json
from fractions import Fraction
from pathlib import Path

import pytest

import gvlib
from gvlib import InvalidInput, certify, gv_bound

STORED = Path(__file__).parents[1] / "certificates" / "version_2_indel.json"
SYSTEM = gvlib.forbid(["202"], "012")
TABLE = {("0", "1"): 0.001, ("0", "2"): 0.0025, ("1", "2"): 0}


def document_of(metric, delta):
    return json.loads(certify(SYSTEM, gv_bound(SYSTEM, delta, metric=metric))._content)


@pytest.mark.parametrize("solve", [gv_bound, gvlib.mr_bound, gvlib.markov_bound])
@pytest.mark.parametrize(
    ("metric", "delta"),
    [
        ("l1", 0.7),
        ("lee", 0.1),
        ("l1", 1.5),
        (TABLE, 0),
        (TABLE, 1e-4),
        ("edit", 0),
        ("edit", 0.1),
        ("indel", 0.2),
    ],
)
def test_a_saved_proof_gives_the_rate(solve, metric, delta, check):
    bound = solve(SYSTEM, delta, metric=metric)
    proved = check(json.loads(certify(SYSTEM, bound)._content))
    exact = metric if isinstance(metric, str) else {k: Fraction(str(v)) for k, v in metric.items()}
    assert (proved.side, proved.metric, proved.delta) == ("lower", exact, Fraction(str(delta)))
    assert 0 <= Fraction(bound.rate) - proved.rate <= 1e-8


@pytest.mark.parametrize("spec", ["secc(3, 2)", "swcc(8, 5)", "codebook(['AC', 'GT', 'GC'])"])
def test_periodic_and_iterated_graphs(spec):
    system = gvlib.parse_system(spec)
    bound = gv_bound(system, 0.05, metric="indel")
    assert certify(system, bound).rate == pytest.approx(bound.rate, abs=1e-8)


@pytest.mark.parametrize(("metric", "delta"), [("l1", 0.7), ("indel", 1.1), (TABLE, 1e-4)])
def test_an_upper_bound_keeps_its_metric(metric, delta, check):
    bound = gvlib.upper_bound(SYSTEM, delta, span=0, metric=metric)
    proved = check(json.loads(certify(SYSTEM, bound)._content))
    assert (proved.side, isinstance(proved.metric, str)) == ("upper", isinstance(metric, str))
    assert proved.rate == pytest.approx(bound.rate, abs=1e-8)


def test_a_stored_file_stays_valid(cli):
    assert "at delta = 0.2 in indel distance has rate >= 0.61229946" in cli("verify", STORED).out


def test_a_long_cost_is_rounded_down():
    metric = certify(SYSTEM, gv_bound(SYSTEM, 0.1, metric=dict.fromkeys(TABLE, 2 / 3))).metric
    assert 0 < Fraction(2, 3) - metric["0", "1"] < 1e-15


@pytest.mark.parametrize(
    ("metric", "other", "cause"),
    [
        ("l1", "lee", "not proved"),
        ("l1", "hamming", "not proved"),
        ("l1", "edit", "lacks the field"),
        ("l1", "levenshtein", "metric, unless"),
        ("l1", [["0", "1", "1.99"], ["1", "0", "1"], ["1.99", "1", "0"]], "not proved"),
        ("l1", [["0", "1", "9"], ["1", "0", "1"], ["2", "1", "0"]], "symmetric"),
        ("l1", [["9", "1", "2"], ["1", "0", "1"], ["2", "1", "0"]], "0 between equal"),
        ("l1", [["0", "1"], ["1", "0"]], "of length 3"),
        ("indel", "edit", "does not suit"),
        ("edit", "indel", "does not suit"),
        ("edit", "hamming", "unknown field"),
    ],
)
def test_a_proof_holds_for_no_other_metric(metric, other, cause, check):
    with pytest.raises(InvalidInput, match=cause):
        check(document_of(metric, 0.2) | {"metric": other})


def test_version_1_has_no_metric(check):
    document = json.loads(STORED.with_name("version_1.json").read_text())
    with pytest.raises(InvalidInput, match="unknown field 'metric'"):
        check(document | {"metric": "l1"})


@pytest.mark.parametrize("metric", ["edit", "indel"])
def test_every_kind_of_value_is_checked(metric, check):
    places = [("z",), ("gap_vector", 1, 0), ("pair_vector", 0, 0)]
    for *path, last in places + [("skip_vectors", 2, 1, 0)] * (metric == "indel"):
        document = document_of(metric, 0.2)
        values = document["proof"]
        for key in path:
            values = values[key]
        values[last] = str(Fraction(values[last]) * Fraction(1001 if last == "z" else 999, 1000))
        with pytest.raises(InvalidInput, match="not proved"):
            check(document)


def test_a_bound_whose_metric_was_changed_is_refused():
    bound = gv_bound(SYSTEM, 0.2, metric="l1")
    assert certify(SYSTEM, dataclasses.replace(bound)).metric == "l1"
    with pytest.raises(InvalidInput, match="was it changed"):
        certify(SYSTEM, dataclasses.replace(bound, metric="edit"))
