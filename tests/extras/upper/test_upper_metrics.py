"""The upper bound under other metrics, against known isometries and the lower bounds."""

import json
import math
import random
from itertools import combinations

import numpy as np
import pytest

import gvlib
from gvlib import InvalidInput, certify, curves, error_graph, max_delta, upper_bound, verify
from gvlib.constraints.metrics import check_metric
from gvlib.extras.upper.bound import embeddings

BITS, LEVELS, BASES = (gvlib.codebook(list(symbols)) for symbols in ("01", "0123", "ACGT"))
FLASH = gvlib.forbid(["30", "03"], "0123")


def dna(transition, transversion):
    pairs = map("".join, combinations("ACGT", 2))
    return {pair: transition if pair in ("AG", "CT") else transversion for pair in pairs}


def covered(system, metric):
    """The table of costs that the bound works with."""
    scale, places = embeddings(system, check_metric(metric))[1]
    return scale * ((places[:, None] - places) ** 2).sum(axis=2) / 2


@pytest.mark.parametrize(
    ("system", "metric"),
    [
        (LEVELS, "l1"),
        (gvlib.codebook(list("0123456")), "lee"),
        (BASES, dna(1, 2)),
        (BASES, dna(2, 1)),
        (BASES, dna(0, 1e50)),
    ],
)
def test_a_metric_of_negative_type_is_taken_as_it_is(system, metric):
    costs = check_metric(metric).costs(system.alphabet)
    assert covered(system, metric) == pytest.approx(costs, abs=1e-13 * costs.max())


def test_another_table_is_raised_to_one():
    raised = check_metric(dna(3, 1.5)).costs("ACGT")
    assert covered(BASES, dna(3, 1)) == pytest.approx(raised, abs=1e-13)


@pytest.mark.parametrize("delta", [0.1, 0.5, 0.8])
def test_lee_on_four_levels_is_hamming_on_two_bits(delta):
    """By the Gray map."""
    rate, bits = upper_bound(LEVELS, delta, metric="lee").rate, upper_bound(BITS, delta / 2).rate
    assert 2 * bits <= rate <= 2 * bits + 6e-3


def test_symbols_that_cost_nothing_to_exchange_count_as_one():
    assert upper_bound(BASES, 0, metric=dna(0, 1)).rate == 2
    rate = upper_bound(BASES, 0.3, metric=dna(0, 1)).rate
    assert rate == pytest.approx(upper_bound(BITS, 0.3).rate, abs=3e-4)
    assert upper_bound(BASES, 1e-9, metric=dna(0, 0)).rate == 0


@pytest.mark.parametrize(
    ("metric", "scale"), [("edit", 1), ("indel", 2), ({"01": 8}, 8), ("l1", 1)]
)
def test_a_multiple_of_hamming_gets_its_bound(metric, scale):
    system = gvlib.secc(3, 2)
    bound = upper_bound(system, 0.2 * scale, metric=metric)
    assert (bound.rate, bound.delta) == (upper_bound(system, 0.2).rate, 0.2 * scale)
    assert check_metric(bound.metric) == check_metric(metric)
    assert max_delta(system, "upper", metric=metric) == scale * 4 / 9


@pytest.mark.parametrize(("system", "rate"), [(BITS, 0.590005), (BASES, 1.525009)])
def test_yasunagas_bound_under_the_indel_distance(system, rate, tmp_path):
    """(log₂ q − H₂(0.1) − 0.1 log₂(q − 1)) / 0.9, with H₂(0.1) = 0.468996."""
    options = {"metric": "indel", "span": 0}
    bound = upper_bound(system, 0.2, **options)
    assert (bound.kind, bound.rate) == ("yasunaga", pytest.approx(rate, abs=1e-6))
    deltas = np.linspace(0, max_delta(system, "upper", **options), 11)
    table = curves(system, ["gv", "upper"], deltas, **options)
    assert (table.gv <= table.upper).all() and (np.diff(table.upper) < 0).all()
    assert table.upper.tolist() == [upper_bound(system, d, **options).rate for d in deltas]
    assert (table.upper.iloc[-1], deltas[-1]) == (0, 2 - 2 / len(system.alphabet))

    certify(system, bound).save(path := tmp_path / "proof.json")
    assert verify(path).rate == pytest.approx(bound.rate, abs=1e-8)
    document = json.loads(path.read_text())
    for change, cause in [
        ({"rate": f"{rate - 1e-6:.6f}"}, "not proved"),
        ({"metric": "l1"}, "only for the indel"),
        ({"version": 3}, "version 3 has no"),
    ]:
        path.write_text(json.dumps(document | change))
        with pytest.raises(InvalidInput, match=cause):
            verify(path)


def test_delta_may_pass_1_up_to_the_greatest_mean_distance():
    assert max_delta(LEVELS, "upper", metric="l1") == pytest.approx(1.5, abs=1e-9)
    assert upper_bound(LEVELS, 1.4, metric="l1").rate > 0.01
    assert upper_bound(LEVELS, 1.5, metric="l1").rate < 1e-9
    assert upper_bound(LEVELS, 1e9, metric="l1").rate == 0
    with pytest.raises(InvalidInput, match="delta"):
        upper_bound(LEVELS, 1.5, metric="edit")


def test_the_cost_of_a_symbol_that_long_words_lack_does_not_count():
    system = gvlib.forbid(["2", "3"], "0123")
    assert upper_bound(system, 0.1, metric="l1").rate == upper_bound(BITS, 0.1).rate


@pytest.mark.parametrize(
    ("system", "metric", "p"),
    [
        (FLASH, "l1", None),
        (FLASH, "lee", 0.1),
        (BASES, dna(3, 1), None),
        (gvlib.max_run(1, "ACGT"), dna(0, 1), None),
    ],
)
def test_a_curve_lies_above_the_lower_bounds(system, metric, p):
    lower = "mr" if p else "markov"
    end = max_delta(system, "upper", metric=metric, p=p)
    deltas = end * np.array([0, 0.5, 1])
    table = curves(system, [lower, "upper"], deltas, span=1, metric=metric, p=p)
    closed = curves(system, ["upper"], deltas, span=0, metric=metric, p=p).upper
    assert (table[lower] <= table.upper + 1e-9).all() and (table.upper <= closed).all()
    assert table.upper.iloc[-1] == pytest.approx(0, abs=1e-12)
    assert (closed - table.upper).max() > 0.05


@pytest.mark.parametrize("seed", range(6))
def test_any_table_gets_a_true_bound_with_a_proof(seed, tmp_path):
    draw = random.Random(seed)
    metric = {pair: draw.choice([0, 0.3, 1, 1, 7]) for pair in combinations("0123", 2)}
    system = draw.choice([LEVELS, FLASH])
    delta = draw.random() * max_delta(system, "upper", metric=metric)
    bound = upper_bound(system, delta, span=seed % 2, metric=metric)
    assert gvlib.markov_bound(system, delta, metric=metric).rate <= bound.rate
    certify(system, bound).save(tmp_path / "proof.json")
    proved = verify(tmp_path / "proof.json")
    assert proved.rate == pytest.approx(bound.rate, abs=1e-8)
    assert str(check_metric(proved.metric)) == str(check_metric(metric))


@pytest.mark.parametrize(
    ("system", "delta", "metric", "span", "looser"),
    [
        (LEVELS, 0.3, "hamming", 1, "l1"),
        (LEVELS, 0.3, "hamming", 0, "lee"),
        (LEVELS, 0.3, "lee", 1, "l1"),
        (LEVELS, 1.2, "l1", 0, "indel"),
        (BITS, 0.2, "edit", 0, "indel"),
        (gvlib.secc(3, 2), 0.2, "edit", 1, "indel"),
    ],
)
def test_a_proof_does_not_pass_for_a_metric_with_larger_costs(
    system, delta, metric, span, looser, tmp_path
):
    path = tmp_path / "proof.json"
    certify(system, upper_bound(system, delta, span=span, metric=metric)).save(path)
    assert verify(path).metric == metric
    path.write_text(json.dumps(json.loads(path.read_text()) | {"metric": looser}))
    with pytest.raises(InvalidInput, match="not proved"):
        verify(path)


# One substitution costs 5 here, so the Hamming bound would be false.
COSTLY = [(0, 0, a, b, 5 * (a != b)) for a in "01" for b in "01"]


@pytest.mark.parametrize("metric", ["shift", "sticky", error_graph(COSTLY)], ids=range(3))
@pytest.mark.parametrize("p", [None, 0.3])
def test_an_error_graph_gets_the_capacity(metric, p, tmp_path):
    system = gvlib.rll(1, 3) & gvlib.max_run(3)
    top = gvlib.mr_bound(system, 0, p=p).rate
    table = curves(system, ["upper"], [0, 0.1, 0.7, 1e6], metric=metric, p=p)
    assert table.upper.tolist() == pytest.approx([top] * 4, abs=1e-9)
    assert max_delta(system, "upper", metric=metric, p=p) == math.inf
    assert max_delta(gvlib.rll(2, 2), "upper", metric=metric) == 0
    bound = upper_bound(system, 0.7, metric=metric, p=p, span=99)
    assert (bound.kind, bound.rate) == ("capacity", table.upper[2])
