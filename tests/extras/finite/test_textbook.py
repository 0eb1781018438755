"""`code_size` never loses to a textbook's bound for all words, or to a short search."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from rapidfuzz.distance import Indel
from scipy.optimize import linprog

import gvlib
from gvlib import code_size, find_code
from gvlib.extras.finite import all_words, size

BITS = gvlib.forbid([], "01")


@pytest.fixture
def bounds_alone(monkeypatch):
    """Without the search, which no upper end needs but that of the integer program."""
    monkeypatch.setattr(size, "_MOST_WORDS_TO_SEARCH", 0)
    monkeypatch.setattr(size, "_SMALL_CODE", 0)


def ball(q, n, r):
    return sum(math.comb(n, i) * (q - 1) ** i for i in range(r + 1))


def delsarte_in_floats(q, n, d):
    """With no step for even weights. Up to a length of about 20, HiGHS is right."""

    def krawtchouk(k, i):
        terms = (
            (-1) ** j * (q - 1) ** (k - j) * math.comb(i, j) * math.comb(n - i, k - j)
            for j in range(k + 1)
        )
        return sum(terms)

    rows = [[-krawtchouk(k, i) / krawtchouk(k, 0) for i in range(d, n + 1)] for k in range(n + 1)]
    return 1 - linprog(rows[0], A_ub=rows[1:], b_ub=np.ones(n)).fun


def closed_forms(q, n, d):
    """The bounds of Singleton, Hamming, Plotkin and Elias."""
    theta = Fraction(q - 1, q)
    yield q ** (n - d + 1)
    yield q**n // ball(q, n, (d - 1) // 2)
    yield from (q ** (n - m) * (d // (d - theta * m)) for m in range(n + 1) if d > theta * m)
    for r in range(int(theta * n) + 1):
        if (slack := r * r - 2 * theta * n * r + theta * n * d) > 0:
            yield theta * n * d / slack * q**n // ball(q, n, r)


@pytest.mark.parametrize("seed", range(24))
def test_no_upper_end_is_above_a_textbooks(bounds_alone, seed):
    draw, metric = random.Random(seed), ["hamming", "hamming", "edit", "indel"][seed % 4]
    alphabet = draw.choice(["01", "01", "012", "ACGT"])
    patterns = ["".join(draw.choices(alphabet, k=draw.randint(3, 5))) for _ in range(2)]
    n = draw.randint(6, 18) if seed < 20 else draw.randint(65, 140)
    q, apart = len(alphabet), draw.randint(3, n * (len(alphabet) - 1) // len(alphabet) + 1)
    d = 2 * apart if metric == "indel" else apart
    found = code_size(gvlib.forbid(patterns, alphabet), n, d, metric=metric)
    free = code_size(gvlib.forbid([], alphabet), n, d, metric=metric)
    assert found.lower <= found.upper <= free.upper <= min(closed_forms(q, n, apart))
    assert free.lower <= free.upper
    assert n > 18 or free.upper <= delsarte_in_floats(q, n, apart) * (1 + 1e-9)


@pytest.mark.parametrize(("q", "n"), [(2, 13), (3, 11), (4, 8), (7, 6)])
def test_the_exact_program_against_floating_point(q, n):
    for d in range(2, n + 1):
        expected = delsarte_in_floats(q, n, d)
        if q == 2 and d % 2:
            expected = delsarte_in_floats(q, n + 1, d + 1)
        assert all_words.delsarte(q, n, d) == math.floor(expected + 1e-6)


def test_the_program_is_met_by_known_codes():
    # The codes of Golay, of Nordstrom and Robinson, of Preparata and of Hamming.
    assert [all_words.delsarte(*each) for each in [(2, 24, 8), (3, 12, 6)]] == [2**12, 3**6]
    assert all_words.delsarte(2, 16, 6) == 256
    assert 2**52 <= all_words.delsarte(2, 64, 6) < 1.01 * 2**52
    assert all_words.delsarte(2, 63, 3) == 2**57


@pytest.mark.parametrize(("n", "d", "most"), [(16, 7, 50), (20, 8, 290), (24, 10, 280)])
def test_delsartes_bound_holds_under_a_constraint(bounds_alone, n, d, most):
    found = code_size(gvlib.rll(0, 3), n, d)
    assert (found.upper, found.upper_kind) == (most, "Delsarte")


def test_delsartes_bound_is_taken_after_a_prefix(bounds_alone):
    """Each word is 0000 or 0001, and then any 16 bits, of which 256 are 6 apart."""
    table = np.array([[1, -1], [2, -1], [3, -1], [4, 4], [4, 4]])
    found = size.prefix_bounds(table, 20, 6)
    assert found["Delsarte"] <= 2 * 256 < min(found["Plotkin"], all_words.delsarte(2, 20, 6))


@pytest.mark.parametrize("n", [12, 20, 48])
def test_hadamards_codes_meet_plotkins_bound(bounds_alone, n):
    found = code_size(BITS, n, n // 2)
    assert (found.lower, found.upper) == (2 * n, 2 * n)


@pytest.mark.parametrize(("alphabet", "n"), [("01", 6), ("012", 4)])
def test_each_step_of_yasunagas_bound_by_brute_force(alphabet, n):
    q, system = len(alphabet), gvlib.forbid([], alphabet)
    for d in range(4, 2 * n + 1, 2):
        code, bounds = find_code(system, n, d, metric="indel", effort=0.02), []
        for t in range(3):
            longer = map("".join, itertools.product(alphabet, repeat=n + t))
            within = [[x for x in code if Indel.distance(x, y) == t] for y in longer]
            assert set(Counter(itertools.chain(*within)).values()) == {ball(q, n + t, t)}
            if (slack := t * t - t * (n + t) + d // 2 * (n + t)) > 0:
                most = 1 if 2 * t < d else d // 2 * (n + t) // slack
                assert max(map(len, within)) <= most
                bounds.append(most * q ** (n + t) // ball(q, n + t, t))
        assert len(code) <= all_words.yasunaga(q, n, d) <= min(bounds)


@pytest.mark.parametrize(("alphabet", "delta"), [("01", 0.2), ("01", 0.5), ("ACGT", 0.2)])
def test_yasunagas_bound_tends_to_its_rate(alphabet, delta):
    bound = gvlib.upper_bound(gvlib.forbid([], alphabet), delta, metric="indel", span=0)
    rate = math.log2(all_words.yasunaga(len(alphabet), 5000, int(5000 * delta))) / 5000
    assert (bound.kind, bound.rate) == ("yasunaga", pytest.approx(rate, abs=4e-3))


def test_a_small_code_is_sought_among_many_words():
    system = gvlib.rll(0, 3)
    assert code_size(system, 20, 9).lower >= len(find_code(system, 20, 9)) > 20
    # These words are too many to mark, so random ones are tried.
    found = code_size(system, 40, 18)
    assert found.lower_kind == "search"
    assert len(find_code(system, 40, 18, size=found.lower)) > 20
