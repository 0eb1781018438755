"""Every way of asking for a bound gives one number, or the same refusal.

A case is a kind of bound, a metric, a form of p and a shape of graph. The seeded sample holds every
pair of their values at least once. To add that many random cases, with another seed:

    COMBINATIONS=500 pytest tests/test_combinations.py
"""

import io
import os
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import gvlib

# Each edge is a source, a target and a label.
SHAPES = {
    "one-state": "aa0 aa1",
    "mixing": "aa0 ab1 ba0",
    "periodic": "ab1 ba0 bc1 cb0",
    "blocks": "aa00 aa01 aa11",
    "ternary": "aa0 aa1 ab2 ba1",
    "two-components": "aa0 aa1 ab2 bb2 bb1",
    "no-capacity": "ab0 ba1",
}
# These are given as specs, since no edge list can state a rule on an average.
AVERAGES = {
    "weak": "frequency(['11'], 0, 0.1)",
    "energy": "forbid(['22'], '012') & mean_cost({'1': 1, '2': 4}, 0.5, 1, '012')",
}
# The options that keep each kind quick.
KINDS = {"simple": {}, "gv": {}, "mr": {}, "markov": {"memory": 0}, "upper": {"span": 0}}
COSTS = {"01": 0.5, "12": 1, "02": 2}
TIES = {"01": 1, "12": 0, "02": 1}
# Any symbol can be misread, and a 0 can be lost.
MOVES = [("s", "s", a, b, int(a != b)) for a in "012" for b in "012"]
MOVES += [("s", "s", "0", "", 0.5), ("s", "s", "", "0", 0.5)]
METRICS = {
    "hamming": {},
    "lee": {"metric": "lee"},
    "l1": {"metric": "l1"},
    "costs": {"metric": COSTS},
    "ties": {"metric": TIES},
    "edit": {"metric": "edit"},
    "indel": {"metric": "indel"},
    "shift": {"metric": "shift"},
    "sticky": {"metric": "sticky"},
    "moves": {"metric": gvlib.error_graph(MOVES)},
    "depth": {"metric": "edit", "depth": 2},
}
P = {"any": None, "one": 0.4, "range": (0.1, 0.3), "end": (0, 0.01), "beyond": (0.95, 1)}
# Enough for a curve to be interpolated, from its start to past the end of most.
DELTAS = [0, 0.02, 0.05, 0.08, 0.1, 0.13, 0.17, 0.2, 0.3, 0.5]
TOLERANCE = {"simple": 2e-9, "gv": 2e-9, "mr": 2e-7, "markov": 2e-7, "upper": 2e-9}


class Case(NamedTuple):
    kind: str
    metric: str
    p: str
    shape: str
    delta: float

    def __str__(self):
        return "-".join(map(str, self))

    @property
    def system(self):
        return (gvlib.parse_system if self.shape in AVERAGES else gvlib.read_system)(self.source)

    @property
    def source(self):
        return AVERAGES.get(self.shape, "system.csv")

    @property
    def options(self):
        p = {} if P[self.p] is None else {"p": P[self.p]}
        return KINDS[self.kind] | METRICS[self.metric] | p


def sample(more):
    """A greedy cover of all pairs of values; or, with `more`, so many cases at random."""
    rng, cases = random.Random(more), list(product(KINDS, METRICS, P, SHAPES | AVERAGES))
    rng.shuffle(cases)
    chosen = cases[:more]
    # A Markov bound refuses every p, so such a case tries nothing else.
    cases = [case for case in cases if case[0] != "markov" or case[2] == "any"]
    pairs = {case: set(combinations(enumerate(case), 2)) for case in cases}
    missing = set() if more else set().union(*pairs.values())
    while missing:
        chosen.append(max(cases, key=lambda case: len(pairs[case] & missing)))
        missing -= pairs[chosen[-1]]
    chosen.append(("markov", "hamming", "one", "mixing"))
    # Most cases of a rule on an average are refusals, so add some that are not.
    chosen += [(kind, rng.choice(["l1", "ties"]), "any", "energy") for kind in KINDS]
    return [Case(*case, rng.choice(DELTAS)) for case in chosen]


@pytest.fixture
def case(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edges = [f"{e[0]},{e[1]},{e[2:]}\n" for e in SHAPES.get(request.param.shape, "").split()]
    Path("system.csv").write_text("".join(["source,target,label\n", *edges]))
    return request.param


def outcome(route, *arguments):
    """What `route` returns, or the message with which it refuses."""
    try:
        return route(*arguments)
    except (gvlib.InvalidInput, gvlib.TooLarge) as error:
        return str(error)


def single(case):
    return getattr(gvlib, f"{case.kind}_bound")(case.system, case.delta, **case.options)


def by_curves(case, deltas):
    table = gvlib.curves(case.system, [case.kind], deltas, **case.options)
    return table[case.kind][deltas.index(case.delta)]


def by_sweep(case):
    with ThreadPoolExecutor(1) as threads:
        options = {"bounds": [case.kind], "deltas": [case.delta], "executor": threads}
        (row,) = gvlib.sweep([case.source], **options, **case.options).itertuples()
    return getattr(row, case.kind) if row.status == "ok" else row.error


def by_command(case, cli):
    words = ["bounds", case.source, "--bounds", case.kind, "--delta", case.delta, "--csv", "-"]
    for name, value in case.options.items():
        if isinstance(value, dict):
            rows = [f"{a},{b},{cost}\n" for (a, b), cost in value.items()]
            Path(value := "metric.csv").write_text("".join(["from,to,cost\n", *rows]))
        elif name == "metric" and case.metric == "moves":
            rows = [("source", "target", "first", "second", "cost"), *MOVES]
            Path(value := "metric.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
        words += [f"--{name}", *(value if isinstance(value, tuple) else [value])]
    result = cli(*words)
    if result.code:
        return result.err.removeprefix("gvlib: ").rstrip()
    return pd.read_csv(io.StringIO(result.out))[case.kind].item()


def by_certificate(case, bound):
    gvlib.certify(case.system, bound).save("proof.json")
    return float(gvlib.verify("proof.json").rate)


@pytest.mark.parametrize(
    "case", sample(int(os.getenv("COMBINATIONS", "0"))), ids=str, indirect=True
)
def test_every_route_gives_one_answer(case, cli):
    expected = outcome(by_curves, case, [case.delta])
    found = {
        "many": outcome(by_curves, case, DELTAS),
        "sweep": outcome(by_sweep, case),
        "command": by_command(case, cli),
    }
    # The calls that take p, and those that take a depth.
    if (case.p == "any" or case.kind in ("mr", "upper")) and (
        case.metric != "depth" or case.kind in ("gv", "mr", "markov")
    ):
        bound = outcome(single, case)
        found["single"] = getattr(bound, "rate", bound)
        # Only an upper certificate can state p, and the simple bound has none.
        can_certify = case.kind == "upper" or (case.p == "any" and case.kind != "simple")
        if can_certify and case.shape in SHAPES and not isinstance(bound, str):
            found["certificate"] = outcome(by_certificate, case, bound)
    if not isinstance(expected, str):
        expected = pytest.approx(expected, abs=TOLERANCE[case.kind])
    assert found == dict.fromkeys(found, expected)
