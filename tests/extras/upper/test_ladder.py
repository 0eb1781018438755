"""The ladder bound, against closed forms and against the lower bounds."""

import json
import math
import random

import numpy as np
import pytest

import gvlib
from gvlib import InvalidInput, NotConverged, TooLarge, certify, curves, max_delta, upper_bound
from gvlib.constraints.system import components_of
from gvlib.extras.upper import designs, search
from gvlib.extras.upper.channels import Classical, Pure
from gvlib.extras.upper.closed_forms import elias, first_mrrw, second_mrrw
from gvlib.extras.upper.ladder import Balance, ProvedPoint
from gvlib.extras.upper.windows import MarkedGraph

BITS, SECC = gvlib.codebook(["0", "1"]), gvlib.secc(3, 2)
TWO_PARTS = gvlib.from_edges(
    [(0, 0, "0"), (0, 0, "1"), (0, 0, "2"), (0, 1, "3"), (1, 1, "3"), (1, 1, "2")]
)


def entropy(p, q=2):
    return -p * math.log2(p / (q - 1)) - (1 - p) * math.log2(1 - p)


def random_system(seed):
    """Seeds take turns: any graph, a periodic one, a reducible one, and one with long labels."""
    draw = random.Random(seed)
    targets = [[draw.randrange(3), (state + 1) % 3] for state in range(3)]
    if seed % 4 == 1:
        targets = [[1, 1], [0, 2, 2], [1]]
    elif seed % 4 == 2:
        targets = [[0, 1], [0, 2], [2, 3], [2, 2]]
    labels = ["00", "01", "10", "11"] if seed % 4 == 3 else ["0", "1", "2"]
    return gvlib.from_edges(
        (state, target, label)
        for state, row in enumerate(targets)
        for target, label in zip(row, draw.sample(labels, len(row)), strict=True)
    )


@pytest.mark.parametrize(("kind", "formula"), [(Classical, elias), (Pure, first_mrrw)])
@pytest.mark.parametrize(("q", "delta"), [(2, 0.05), (2, 0.22), (2, 0.4), (4, 0.13), (4, 0.5)])
def test_with_no_constraint_each_kind_gives_a_known_bound(kind, formula, q, delta):
    (graph,) = components_of(gvlib.codebook(list("0123"[:q])))
    every = designs.designs(MarkedGraph(graph, np.zeros(q), np.eye(q)), 1, 1.0)
    line = ProvedPoint("capacity", 0, 99, {}), ProvedPoint("plotkin", 1 - 1 / q, 0, {})
    ladders = search.Ladders([each for each in every if each.kind is kind], Balance(), line)
    (point,) = ladders.around(delta, flanks=False)
    assert 0 <= point.rate - formula(delta, q) <= 3e-4


@pytest.mark.parametrize("delta", [0.05, 0.137, 0.3, 0.45])
def test_doubled_bits_get_half_the_binary_bound(delta):
    rate = upper_bound(gvlib.codebook(["00", "11"]), delta).rate
    assert second_mrrw(delta) / 2 <= rate <= min(elias(delta, 2), first_mrrw(delta, 2)) / 2 + 3e-4


@pytest.mark.parametrize(
    ("spec", "delta", "most"),
    [
        # Proved in ball arithmetic by an independent program, and rounded up.
        ("swcc(3, 2)", 0.2, 0.1631),
        ("rll(1, 3)", 0.2, 0.2292),
        ("rll(3, 7)", 0.2, 0.1072),
        ("swcc(10, 7)", 0.2, 0.2679),
        ("secc(3, 2)", 0.2, 0.2362),
        ("max_run(3, 'ACGT')", 0.1, 1.6151),
    ],
)
def test_the_search_meets_known_ceilings(spec, delta, most):
    assert most - 5e-3 < upper_bound(gvlib.parse_system(spec), delta).rate <= most + 5e-4


def test_a_classical_channel_that_is_far_behind_would_not_have_won(monkeypatch):
    system = gvlib.rll(2, 7)
    rate = upper_bound(system, 0.13, span=5).rate
    monkeypatch.setattr(search, "_FAR_BEHIND", math.inf)
    assert upper_bound(system, 0.13, span=5).rate == rate


def test_a_chord_cuts_the_corner_between_the_two_kinds():
    system = gvlib.charge(3)
    bound = upper_bound(system, 0.1, span=6)
    ladders = json.loads(certify(system, bound)._content)["proof"]["components"][0][1:]
    assert (bound.kind, [ladder["kind"] for ladder in ladders]) == ("chord", ["classical", "pure"])


@pytest.mark.parametrize("seed", range(9))
def test_it_is_never_below_the_markov_bound_and_can_be_proved(seed):
    system = random_system(seed)
    end = max_delta(system, "upper")
    delta = end * [1e-9, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - 1e-9][seed % 9]
    bound = upper_bound(system, delta, span=2)
    assert bound.rate <= upper_bound(system, delta, span=0).rate
    assert gvlib.markov_bound(system, delta, memory=1).rate <= bound.rate + 1e-9
    assert certify(system, bound).rate == pytest.approx(bound.rate, abs=1e-8)


@pytest.mark.parametrize("system", [SECC, random_system(2)])
def test_a_whole_curve_lies_between_the_others_up_to_both_ends(system):
    shares = [0, 1e-9, 1e-4, *np.linspace(0.01, 0.99, 5), 1 - 1e-4, 1 - 1e-9, 1]
    deltas = max_delta(system, "upper") * np.array(shares)
    table = curves(system, ["markov", "upper"], deltas, span=2)
    closed = curves(system, ["upper"], deltas, span=0).upper
    assert (table.markov <= table.upper + 1e-9).all() and (table.upper <= closed).all()
    assert (np.diff(table.upper) <= 0).all() and table.upper.iloc[-1] == 0
    assert table.upper[0] == gvlib.capacity(system)
    assert (closed - table.upper).max() > 0.01


@pytest.mark.parametrize(
    ("system", "options", "deltas"),
    [
        (SECC, {}, [0.123, 3 * 0.05]),
        (BITS, {"p": (0.1, 0.2)}, [0.11]),
        (gvlib.codebook(list("012")), {"metric": "l1"}, [0.31]),
        (TWO_PARTS, {"span": 0, "marked": ["3"], "p": 0.9}, [0, 0.2, 0.5]),
        (TWO_PARTS, {"marked": ["3"], "p": 0.3}, [0.21]),
    ],
)
def test_every_way_of_asking_gives_one_number_that_can_be_proved(system, options, deltas):
    among = [0.2, *deltas[::-1], *np.linspace(0.2, 0.21, 13)]
    many = curves(system, ["upper"], among, **options).set_index("delta").upper
    for delta in deltas:
        bound = upper_bound(system, delta, **options)
        assert curves(system, ["upper"], [delta], **options).upper[0] == bound.rate
        assert np.all(many[delta] == bound.rate)
        assert certify(system, bound).rate == pytest.approx(bound.rate, abs=1e-8)


@pytest.mark.parametrize("delta", [0.012, 0.073, 0.333])
def test_little_is_lost_between_anchors_and_between_knots(monkeypatch, delta):
    rate = upper_bound(SECC, delta).rate
    monkeypatch.setattr(search, "_ANCHORS", [delta])
    monkeypatch.setattr(search, "_KNOTS", [delta])
    assert rate == pytest.approx(upper_bound(SECC, delta).rate, abs=3e-4)


@pytest.mark.parametrize(
    "options", [{}, {"metric": "indel"}, {"p": 0.7, "marked": ["1"]}, {"p": 0.5, "marked": ["011"]}]
)
def test_one_more_rule_never_raises_the_bound(options):
    """The whole system is too large to search. Marked labels are not handed on."""
    system = gvlib.max_run(400) & SECC
    bound = upper_bound(system, 0.2, **options)
    inherited = {} if options.get("marked") == ["011"] else options
    assert bound.rate == upper_bound(SECC, 0.2, **inherited).rate
    assert bound.rate < upper_bound(system, 0.2, span=0, **options).rate - 0.01
    certificate = certify(system, bound)
    assert certificate.rate == pytest.approx(bound.rate, abs=1e-8)
    assert json.loads(certificate._content)["proof"]["rules"] == [1]


def test_rules_over_a_smaller_alphabet_are_not_tried_alone():
    """Lee's distance between 0 and 2 is 2 among four symbols, but 1 among three."""
    system = gvlib.codebook(list("012")) & gvlib.max_run(400, "0123")
    assert upper_bound(system, 0.9, metric="lee").rate > 0.01


@pytest.mark.parametrize(("p", "delta"), [(0.2, 0.2), (0.1, 0.15), (0.3, 0.3)])
def test_constant_weight_codes_meet_their_linear_programming_bound(p, delta):
    """McEliece, Rodemich, Rumsey and Welch's g(u²)."""
    u = math.sqrt(4 * p * (1 - p) - 2 * delta + delta**2) - delta
    programme = entropy((1 - math.sqrt(1 - u**2)) / 2)
    assert 0 <= upper_bound(BITS, delta, p=p).rate - programme <= 3e-4


@pytest.mark.parametrize("p", [0.7, (0.85, 1), 1])
def test_a_marked_fraction_lowers_the_bound_but_not_past_gv_mr(p):
    system = gvlib.swcc(3, 2)
    bound = upper_bound(system, 0.1, span=2, p=p)
    assert gvlib.mr_bound(system, 0.1, p=p).rate <= bound.rate
    assert bound.rate <= upper_bound(system, 0.1, span=2).rate
    assert upper_bound(system, 0, p=p).rate == pytest.approx(gvlib.mr_bound(system, 0, p=p).rate)
    assert (bound.p, bound.marked) == (p, {"1"})


def test_a_fraction_may_come_from_two_components_together():
    system = gvlib.from_edges([(0, 0, "a"), (0, 0, "b"), (0, 1, "c"), (1, 1, "c"), (1, 1, "d")])
    assert upper_bound(system, 0.1, p=0.5, marked=["c", "d"]).rate > 1 - entropy(0.1)


def test_a_component_of_capacity_0_can_supply_the_marks():
    system = gvlib.from_edges([(0, 0, "a"), (0, 0, "b"), (0, 1, "c"), (1, 1, "c")])
    assert upper_bound(system, 0, p=0.25).rate == pytest.approx(0.75, abs=1e-6)
    assert 0.75 * (1 - entropy(0.1 / 0.75)) < upper_bound(system, 0.1, p=0.25).rate < 0.6


def test_a_fraction_that_no_word_has_is_refused():
    with pytest.raises(InvalidInput, match=r"p = 0.5; it can be from 0.666"):
        upper_bound(gvlib.swcc(3, 2), 0.1, p=0.5)


@pytest.mark.parametrize("fault", [NotConverged("stuck"), np.linalg.LinAlgError("singular")])
def test_a_search_that_fails_leaves_the_closed_form(monkeypatch, fault):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(search, "worst_law", fail)
    assert upper_bound(SECC, 0.2) == upper_bound(SECC, 0.2, span=0)


@pytest.mark.parametrize("kept", [slice(0, 2), slice(-2, None)])
def test_a_ladder_that_lacks_rungs_gains_nothing(monkeypatch, kept):
    system, build = gvlib.swcc(3, 2), search._ladder
    whole = upper_bound(system, 0.2, span=3).rate
    monkeypatch.setattr(search, "_ladder", lambda *arguments: build(*arguments)[kept])
    assert upper_bound(system, 0.2, span=3).rate > whole + 1e-3


@pytest.mark.parametrize("spec", ["swcc(14, 7)", "rll(2, 3000)", "secc(64, 32)"])
def test_a_large_graph_is_not_searched(monkeypatch, spec):
    monkeypatch.setattr(designs, "growing_windows", None)
    system = gvlib.parse_system(spec)
    assert upper_bound(system, 0.1) == upper_bound(system, 0.1, span=0)


@pytest.mark.parametrize(
    ("spec", "span"), [("rll(1)", 40), ("rll(1)", 10**400), ("swcc(16, 8)", 1)], ids=range(3)
)
def test_a_span_that_will_not_fit_is_refused(spec, span):
    with pytest.raises(TooLarge, match="span"):
        upper_bound(gvlib.parse_system(spec), 0.1, span=span)


@pytest.mark.parametrize("span", [-1, 2.5, "3", [3]])
def test_a_bad_span_is_refused(span):
    with pytest.raises(InvalidInput, match="span"):
        upper_bound(SECC, 0.1, span=span)
