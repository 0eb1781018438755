import numpy as np
import pytest

import gvlib
from gvlib import InvalidInput, curves, max_delta, rll

LOWER = ["simple", "gv", "mr", "markov"]


def entropy(x):
    return -x * np.log2(x) - (1 - x) * np.log2(1 - x)


def test_the_default_table_runs_to_the_last_curves_end():
    table = curves(gvlib.swcc(3, 2))
    assert list(table) == ["delta", "simple", "gv", "mr"]
    assert table.delta.tolist() == pytest.approx(np.linspace(0, 4 / 9, 101), abs=1e-9)
    assert table.mr[99] > 0 == table.mr[100]


def test_curves_found_apart_stand_in_order():
    # In one table the order is enforced, so each is asked for by itself.
    system, deltas = gvlib.swcc(3, 2), np.linspace(0.01, 0.3, 3)
    alone = [curves(system, name, deltas, memory=1)[name] for name in LOWER]
    assert (np.diff(alone, axis=0) > 1e-7).all()
    assert curves(system, LOWER, deltas, memory=1)[LOWER].T.to_numpy() == pytest.approx(
        np.array(alone)
    )


@pytest.mark.parametrize("p", [0.3, (0.2, 0.3), (0.7, 1)])
def test_with_p_every_column_is_for_words_of_that_weight(p):
    table = curves(rll(0), deltas=(deltas := np.linspace(0.05, 0.4, 8)), p=p)
    ball = 0.3 * entropy(deltas / 0.6) + 0.7 * entropy(deltas / 1.4)
    for name in ("gv", "mr"):
        assert curves(rll(0), name, deltas, p=p)[name].tolist() == pytest.approx(
            entropy(0.3) - ball, abs=1e-7
        )
    assert table.simple.tolist() == pytest.approx(np.maximum(entropy(0.3) - entropy(deltas), 0))
    assert max_delta(rll(0), "mr", p=p) == pytest.approx(2 * 0.3 * 0.7)


def test_rows_and_columns_come_as_asked():
    table = curves(rll(1, 3), ["upper", "gv"], iter([0.3, 0.1, 1, 0.3]), span=0)
    assert list(table) == ["delta", "upper", "gv"]
    assert table.delta.tolist() == [0.3, 0.1, 1, 0.3]
    assert table.gv.tolist() == pytest.approx([0.04923754021, 0.26903782597, 0, 0.04923754021])


def test_one_name_one_delta_and_no_delta():
    assert curves(rll(1), "gv", 0.1).shape == (1, 2)
    assert curves(rll(1), deltas=[]).shape == (0, 4)


def test_marked_reaches_the_gv_mr_column():
    system = gvlib.secc(4, 2)
    rate = curves(system, ["mr"], [0.2], marked=["1111"]).mr[0]
    assert rate == pytest.approx(gvlib.mr_bound(system, 0.2, marked=["1111"]).rate, abs=1e-9)
    assert abs(rate - gvlib.mr_bound(system, 0.2).rate) > 1e-4


def test_zero_capacity_gives_a_table_of_zeros():
    table = curves(gvlib.window(8, 4, 4), ["simple", "gv", "mr", "markov", "upper"])
    assert len(table) == 101 and not table.drop(columns="delta").any(axis=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": ["GV"]}, "did you mean 'gv'"),
        ({"bounds": []}, "bounds is empty"),
        ({"deltas": [0.1, 2]}, "not 2"),
        ({"deltas": [[0.1]]}, r"not \[0.1\]"),
        ({"bounds": ["gv"], "marked": ["2"]}, "'2'"),
        ({"memory": -1}, "not -1"),
        ({"p": (0.4, 0.3)}, "low ≤ high"),
        ({"p": (0.6, 0.9)}, "from 0 to 0.5"),
        ({"bounds": ["markov"], "p": 0.3}, "cannot take p"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InvalidInput, match=message):
        curves(rll(1), **arguments)


def test_text_is_not_a_system():
    with pytest.raises(InvalidInput, match="parse_system"):
        max_delta("rll(1)")


@pytest.mark.parametrize("bound", LOWER)
@pytest.mark.parametrize("rate", [1e-4, 0.5, 0.999])
def test_the_inverse_of_a_lower_bound_errs_low(bound, rate):
    # With no constraint, each of them is 1 - H(δ).
    delta = max_delta(rll(0), bound, rate=rate)
    assert 0 <= 1 - entropy(delta) - rate < 1e-7


def test_the_inverse_of_the_upper_bound_errs_high():
    system = gvlib.swcc(3, 2)
    delta = max_delta(system, "upper", rate=0.3, span=0)
    assert 0.3 - 1e-8 < gvlib.upper_bound(system, delta, span=0).rate < 0.3
    assert max_delta(system, "mr", rate=0.3) < delta


def test_options_reach_the_inverse():
    # The Markov bound of memory 3 is 0.0861 at 0.2, and with p = 0.3 GV-MR is in closed form.
    assert max_delta(gvlib.swcc(3, 2), "markov", rate=0.0861, memory=3) == pytest.approx(0.2, 1e-3)
    rate = entropy(0.3) - 0.3 * entropy(0.1 / 0.6) - 0.7 * entropy(0.1 / 1.4)
    assert max_delta(rll(0), "mr", rate=rate, p=0.3) == pytest.approx(0.1, abs=1e-7)
    scaled = max_delta(rll(1), rate=0.3, metric={"01": 1e-9})
    assert scaled == pytest.approx(1e-9 * max_delta(rll(1), rate=0.3), rel=1e-8, abs=0)


@pytest.mark.parametrize("bound", ["gv", "mr", "upper"])
def test_the_inverse_at_and_above_the_capacity(bound):
    assert max_delta(rll(1), bound, rate=gvlib.capacity(rll(1)), span=0) < 1e-9
    with pytest.raises(InvalidInput, match=r"below the rate 0\.7 .* it is 0\.6942419"):
        max_delta(rll(1), bound, rate=0.7)


@pytest.mark.parametrize("rate", [-0.1, float("nan"), "0.5", [0.5]])
def test_bad_rates(rate):
    with pytest.raises(InvalidInput, match="rate must be"):
        max_delta(rll(1), rate=rate)
