import dataclasses
import json
import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, TooLarge, certify, gv_bound, markov_bound, mr_bound, verify
from gvlib.solver.pair import PairGraph

SWCC = gvlib.swcc(3, 2)
BOUNDS = [gv_bound, mr_bound, markov_bound]


def check_round_trip(system, bound, folder):
    certificate = certify(system, bound)
    assert type(certificate.rate) is Fraction
    assert 0 <= Fraction(bound.rate) - certificate.rate <= 1e-8
    assert (certificate.name, certificate.kind) == (system._name, bound.kind)
    certificate.save(folder / "proof.json")
    assert verify(folder / "proof.json") == certificate


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(
    ("spec", "delta"),
    [
        ("swcc(3, 2)", 0),
        ("swcc(3, 2)", 1e-9),
        ("swcc(3, 2)", 0.2),
        ("swcc(3, 2)", 0.44),
        ("swcc(3, 2)", 1),
        ("rll(3, 7)", 0),
        ("rll(3, 7)", 0.25),
        ("rll(20, 21)", 0.04),
        ("secc(3, 2)", 0.3),  # The best x is infinite.
        ("charge(3)", 0.3),
        ("window(8, 4, 4)", 0),
        ("max_run(2, 'ACGT')", 0.5),
        ("max_run(2) & subblock(4, 2, 3)", 0.1),
    ],
)
def test_bounds_are_proved(spec, delta, bound, tmp_path):
    system = gvlib.parse_system(spec)
    check_round_trip(system, bound(system, delta), tmp_path)


def test_a_bound_with_memory_is_proved(tmp_path):
    check_round_trip(SWCC, markov_bound(SWCC, 0.2, memory=3), tmp_path)
    assert verify(tmp_path / "proof.json").rate >= Fraction("0.0861")


def test_the_largest_system_of_the_paper_is_proved(tmp_path):
    system = gvlib.swcc(10, 7)
    check_round_trip(system, gv_bound(system, 0.2), tmp_path)
    assert verify(tmp_path / "proof.json").rate == pytest.approx(0.08340985223, abs=1e-9)


@st.composite
def edge_lists(draw):
    length = draw(st.integers(1, 2))
    labels = st.text(draw(st.sampled_from(["01", 'é"\\'])), min_size=length, max_size=length)
    states = st.integers(0, 2)
    others = draw(st.lists(st.tuples(states, states, labels), min_size=2, max_size=6, unique=True))
    return [(0, 1, draw(labels)), (1, 0, draw(labels)), *others]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(edge_lists(), st.sampled_from([0, 0.01, 0.1, 0.2, 0.4]), st.sampled_from(BOUNDS))
def test_any_graph_is_proved(tmp_path_factory, edges, delta, bound):
    system = gvlib.from_edges(edges)
    check_round_trip(system, bound(system, delta), tmp_path_factory.getbasetemp())


def test_the_proved_rate_lies_below_the_closed_form():
    bits = gvlib.codebook(["0", "1"])
    exact = 0.75 * math.log2(3) - 1
    assert exact - 1e-10 < certify(bits, gv_bound(bits, 0.25)).rate <= exact


@pytest.mark.parametrize("typed", ["0.3", "0.1", "0.123456789012345", "1e-9", "0", "1"])
def test_delta_is_the_decimal_that_was_typed(typed):
    assert certify(SWCC, gv_bound(SWCC, float(typed))).delta == Fraction(typed)


@pytest.mark.parametrize("meant", [Fraction(1, 3), Fraction(1, 7), Fraction("0.20000000000000004")])
def test_a_longer_delta_is_rounded_up(meant):
    assert 0 <= certify(SWCC, gv_bound(SWCC, meant)).delta - meant < 1e-15


def test_rate_0_needs_no_proof(tmp_path):
    certify(SWCC, gv_bound(SWCC, 0.45)).save(tmp_path / "zero.json")
    document = json.loads((tmp_path / "zero.json").read_text())
    assert (document["rate"], document["proof"]) == ("0", None)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("other", [gvlib.rll(1, 3), gvlib.swcc(4, 3), gvlib.secc(4, 3)])
def test_a_bound_of_another_system_is_refused(bound, other):
    with pytest.raises(InvalidInput):
        certify(other, bound(SWCC, 0.2))


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("change", [2e-8, -2e-8, -1.0, math.nan, math.inf])
def test_a_changed_rate_is_refused(bound, change):
    result = bound(SWCC, 0.2)
    with pytest.raises(InvalidInput, match=r"changed|finite and not negative"):
        certify(SWCC, dataclasses.replace(result, rate=result.rate + change))


@pytest.mark.parametrize("delta", [0.1, 0.9])
def test_other_things_are_refused(delta):
    for thing in (gvlib.simple_bound(SWCC, delta), delta, None):
        with pytest.raises(InvalidInput, match="gv_bound, mr_bound or markov_bound"):
            certify(SWCC, thing)


@pytest.mark.parametrize("p", [(0.8, 0.8), (0.85, 0.9), (0.7, 0.72)])
def test_a_bound_at_a_fixed_fraction_is_refused_alike_by_the_command(p, cli, tmp_path):
    with pytest.raises(InvalidInput, match="cannot state the marked fraction") as refusal:
        certify(SWCC, mr_bound(SWCC, 0.1, p=p))
    for kind in ("gv", "mr"):
        result = cli(
            "certify", "swcc(3,2)", "--delta=0.1", "--p", *p, "--bounds", kind, "-o", tmp_path
        )
        assert (result.code, result.err) == (2, f"gvlib: {refusal.value}\n")


def test_a_fraction_that_costs_nothing_is_left_out_of_the_claim(cli, tmp_path):
    path = tmp_path / "proof.json"
    result = cli("certify", "swcc(3,2)", "--delta", 0.1, "--p", 0.7, 0.95, "-o", path)
    assert "does not state p" in result.err
    assert verify(path) == certify(SWCC, mr_bound(SWCC, 0.1, p=(0.7, 0.95)))
    assert verify(path).p is None


def test_the_command_takes_a_file_of_moves_and_a_depth(cli, tmp_path):
    rows = [(0, 0, a, b, int(a != b)) for a in ("0", "1", "") for b in ("0", "1", "") if a or b]
    lines = ["source,target,first,second,cost", *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "moves.csv").write_text("\n".join(lines))
    options = "--bounds", "gv", "--depth", 3, "--metric", tmp_path / "moves.csv"
    assert cli("certify", "swcc(3,2)", "--delta", 0.05, *options, "-o", tmp_path).code == 0
    (proved,) = map(verify, tmp_path.glob("*.json"))
    bound = gv_bound(SWCC, 0.05, metric=gvlib.error_graph(rows), depth=3)
    assert proved.rate == pytest.approx(bound.rate, abs=1e-8)


def test_a_certificate_too_large_to_hold_is_refused(monkeypatch):
    system = gvlib.swcc(10, 7)
    bound = gv_bound(system, 0.2)
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.003")
    with pytest.raises(TooLarge):
        certify(system, bound)


def test_saving_to_a_missing_folder_says_so(tmp_path):
    with pytest.raises(InvalidInput, match="cannot write"):
        certify(SWCC, gv_bound(SWCC, 0.2)).save(tmp_path / "missing" / "proof.json")


@pytest.mark.parametrize("delta", [0, 0.003])
def test_a_vector_beyond_a_floats_range_still_gives_a_certificate(delta):
    system = gvlib.from_edges([(k, (k + 1) % 200, "0") for k in range(200)] + [(150, 20, "1")])
    bound = gvlib.gv_bound(system, delta)
    assert bound.rate - 1e-8 < gvlib.certify(system, bound).rate <= bound.rate


def test_a_slowly_mixing_graph_at_zero():
    system = gvlib.rll(30, 31)
    rate = gvlib.certify(system, gvlib.gv_bound(system, 0)).rate
    assert rate == pytest.approx(gvlib.capacity(system), abs=1e-8)


@pytest.mark.parametrize("solve", [gvlib.gv_bound, gvlib.mr_bound])
def test_certify_does_not_search_again(monkeypatch, solve):
    system, requests, original = gvlib.swcc(6, 4), [], PairGraph.solve
    bound = solve(system, 0.2)
    monkeypatch.setattr(
        PairGraph, "solve", lambda *given: requests.append(given) or original(*given)
    )
    assert gvlib.certify(system, bound).rate == pytest.approx(bound.rate, abs=1e-8)
    assert len(requests) == 1
