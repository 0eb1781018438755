"""`find_code` with an effort, against published sizes and against integer programming."""

import hashlib
import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import gvlib
from gvlib import NotConverged, TooLarge, find_code, minimum_distance
from gvlib.base import progress
from gvlib.extras.finite.search import loops, swaps
from gvlib.extras.finite.search.trellis import build_trellis

BITS, BASES = gvlib.forbid([], "01"), gvlib.forbid([], "ACGT")


@pytest.mark.parametrize(
    ("system", "n", "d", "metric", "size"),
    [
        (BASES, 4, 3, "edit", 16),  # Houghten's tables of edit codes, as is the next.
        (BITS, 9, 3, "edit", 34),
        (BITS, 8, 4, "indel", 30),  # The Varshamov-Tenengolts code.
        (BITS, 8, 3, "hamming", 20),  # A(8, 3) = 20, which no linear code reaches.
    ],
)
def test_known_sizes_that_greedy_codes_miss(system, n, d, metric, size):
    assert len(find_code(system, n, d, metric=metric)) < size
    code = find_code(system, n, d, metric=metric, size=size)
    assert len(code) == size
    assert minimum_distance(code, metric=metric) >= d


@pytest.mark.parametrize(
    ("spec", "n", "d", "metric"),
    [
        ("rll(1,3)", 8, 3, "edit"),
        ("forbid(['01'],'012')", 3, 3, "l1"),
        ("max_run(1,'012345')", 2, 3, "lee"),
        ("max_run(2,'abc')", 3, 3, {"ab": 1, "ac": 2, "bc": 2}),
    ],
)
def test_small_codes_are_the_largest(spec, n, d, metric):
    system = gvlib.parse_system(spec)
    words = find_code(system, n, 1)
    options = {"metric": metric, "alphabet": system.alphabet}
    rows = [
        np.isin(words, pair)
        for pair in itertools.combinations(words, 2)
        if minimum_distance(pair, **options) < d
    ]
    code = find_code(system, n, d, metric=metric, effort=0.1)
    assert minimum_distance(code, **options) >= d
    assert set(code) <= set(words)
    ones = np.ones(len(words))
    best = milp(-ones, integrality=ones, bounds=(0, 1), constraints=LinearConstraint(rows, ub=1))
    assert len(code) == round(-best.fun)


def test_more_effort_never_gives_fewer_words():
    sizes = [
        len(find_code(BASES, 5, 3, metric="edit", effort=e)) for e in (0, 0.02, 0.04, 0.1, 0.2)
    ]
    assert sizes == sorted(sizes)
    assert sizes[0] < sizes[-1]


def test_the_words_depend_on_the_seed_and_not_on_the_length_of_a_call(monkeypatch):
    """The digest was taken once. The same must come without the compiler, and from short calls."""

    def digest(seed):
        code = find_code(gvlib.max_run(2, "ACGT"), 5, 3, metric="edit", effort=2, seed=seed)
        return hashlib.sha256(" ".join(code).encode()).hexdigest()[:16]

    monkeypatch.setattr("gvlib.extras.codes.find.STEPS_PER_SECOND", 10**6)
    monkeypatch.setattr(swaps, "_FIRST_STEPS", 1)
    assert digest(1) != digest(0) == "d42bdc96faff9b3d"
    monkeypatch.setattr(loops, "swap", loops.swap.__wrapped__)
    monkeypatch.setattr(loops, "STEPS_PER_CALL", 50)
    assert digest(0) == "d42bdc96faff9b3d"


def test_one_symmetry_of_each_kind_is_tried():
    def symmetries(system, cost):
        return swaps._symmetries(build_trellis(system, 6), np.array(cost))

    # The symmetric group on 4 symbols has 5 conjugacy classes, each with and without reversal.
    assert len(symmetries(BASES, 1 - np.eye(4))) == 10
    assert symmetries(gvlib.rll(1), 1 - np.eye(2)) == [((0, 1), 1), ((0, 1), -1)]
    assert len(symmetries(BASES, [[abs(a - b) for a in range(4)] for b in range(4)])) == 4


def test_a_false_symmetry_and_a_full_cache_cost_no_correctness(monkeypatch):
    guesses = [swaps._Symmetry((0, 1), 1), swaps._Symmetry((1, 0), -1)]
    monkeypatch.setattr(swaps, "_symmetries", lambda *_: guesses)
    monkeypatch.setattr(swaps, "_CACHED_RANKS", 0)
    system = gvlib.forbid(["111", "0010"], "01")
    code = find_code(system, 10, 3, effort=0.1)
    assert len(code) > len(find_code(system, 10, 3))
    assert minimum_distance(code) == 3
    assert all(word in system for word in code)


def test_large_balls_stay_within_the_limit_on_memory(monkeypatch):
    """The graph of these 65,536 words has over a billion edges."""
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.1")
    tracemalloc.start()
    code = find_code(BASES, 8, 7, effort=0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert minimum_distance(code) >= 7
    assert peak < 0.1 * 2**30
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.05")
    with pytest.raises(TooLarge, match="swaps among 65,536 words needs"):
        find_code(BASES, 8, 7, effort=1)
    with pytest.raises(NotConverged, match=r"no more were sought, as .*GVLIB_MEMORY_GB"):
        find_code(BASES, 8, 7, size=99)


def test_an_effort_that_is_too_small_or_too_great_is_named():
    with pytest.warns(UserWarning, match=r"takes an effort of 0\.0\d+ or more"):
        assert find_code(BITS, 8, 3, effort=1e-6) == find_code(BITS, 8, 3)
    with pytest.raises(TooLarge, match="GVLIB_MAX_HOURS"):
        find_code(BITS, 8, 3, effort=1e6)


def test_the_command_takes_an_effort_and_shows_progress(cli, monkeypatch):
    monkeypatch.setenv("GVLIB_PROGRESS", "1")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    result = cli("code", "rll(1)", "-n", 10, "-d", 6, "--effort", 0.05)
    assert len(result.out.split()) == 5
    assert "swapping words" in result.err
    assert cli("code", "rll(1)", "-n", 10, "-d", 6, "--effort", "nan").code == 2
