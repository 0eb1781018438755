import itertools
import json
import math
import os
import random
import subprocess
import sys
import time
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings
from scipy.optimize import minimize_scalar
from threadpoolctl import threadpool_limits

import gvlib
from gvlib import verify
from gvlib.run.cli.main import main
from gvlib.solver import pair

os.environ["MPLBACKEND"] = "Agg"
# Tests run side by side, and the idle threads of a BLAS would spin on each other's cores.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)

# The same examples on every run, however busy the machine is.
settings.register_profile("gvlib", derandomize=True, deadline=None, database=None)
settings.load_profile("gvlib")


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the gvlib command in this process."""

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Result(code, *capsys.readouterr())

    return run


@pytest.fixture
def check(tmp_path):
    """Verify a certificate's document, or its bytes, from a file."""

    def run(document):
        path = tmp_path / "proof.json"
        path.write_bytes(document if isinstance(document, bytes) else json.dumps(document).encode())
        return verify(path)

    return run


@pytest.fixture
def start_cli():
    """Start the gvlib command in a process group of its own, as a shell does."""
    # A shell's background job inherits an ignored SIGINT.
    program = (
        "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "runpy.run_module('gvlib', run_name='__main__')"
    )
    started = []

    def start(*words):
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", program, *map(str, words)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def wait_until():
    def wait(condition):
        for _ in range(6000):
            if condition():
                return
            time.sleep(0.02)
        pytest.fail("what the test waited for never happened")

    return wait


@pytest.fixture(scope="session")
def words_of():
    """List a system's words of one length, by walking the graph of its finite words."""

    def words(system, length):
        rows = system._words.table.tolist()
        paths = [("", 0)]
        for _ in range(length):
            paths = [
                (word + symbol, target)
                for word, state in paths
                for symbol, target in zip(system.alphabet, rows[state], strict=True)
                if target >= 0
            ]
        return [word for word, _ in paths]

    return words


@pytest.fixture(scope="session")
def all_words():
    def words(alphabet, length):
        return ["".join(letters) for letters in product(sorted(alphabet), repeat=length)]

    return words


@pytest.fixture(scope="session")
def dense_capacity():
    """The capacity by a dense eigen-solve, which owes nothing to the solver."""

    def radius(graph):
        matrix = np.zeros((len(graph.table), len(graph.table)))
        sources, symbols = np.nonzero(graph.table >= 0)
        np.add.at(matrix, (sources, graph.table[sources, symbols]), 1)
        return np.abs(np.linalg.eigvals(matrix)).max()

    return lambda system: np.log2(max(map(radius, system._components)))


@pytest.fixture(scope="session")
def tables_of():
    return lambda system: [graph.table.tolist() for graph in system._components]


def transitions(cost, other):
    """A transition, A-G or C-T, has one cost, and a transversion another."""
    pairs = map("".join, itertools.combinations("ACGT", 2))
    return {pair: cost if pair in ("AG", "CT") else other for pair in pairs}


@pytest.fixture(name="transitions")
def transitions_fixture():
    return transitions


@pytest.fixture
def random_system():
    """A small system of positive capacity; it may be periodic or reducible."""

    def make(seed):
        choose = random.Random(seed)
        while True:
            alphabet, n, length = "0123"[: 2 + seed % 3], choose.randint(1, 3), 1 + seed % 2
            edges = [
                (
                    choose.randrange(n),
                    choose.randrange(n),
                    "".join(choose.choices(alphabet, k=length)),
                )
                for _ in range(2 * n + 1)
            ]
            system = gvlib.from_edges(edges)
            if gvlib.capacity(system) > 0 and system.n_states <= 4:
                return system

    return make


class Dense:
    """The bounds' formula on the whole product graph, by a dense eigen-solve."""

    def __init__(self, edges):
        states = sorted({edge[0] for edge in edges})
        self.n = len(states)
        self.source = np.array([states.index(edge[0]) for edge in edges])
        self.target = np.array([states.index(edge[1]) for edge in edges])
        self.labels = [edge[2] for edge in edges]
        symbols = np.array([list(label) for label in self.labels])
        self.distance = (symbols[:, None] != symbols).sum(axis=2)

    def rate(self, weights, y, delta):
        n, source, target = self.n, self.source, self.target
        single, pairs = np.zeros((n, n)), np.zeros((n * n, n * n))
        np.add.at(single, (source, target), weights)
        cells = source[:, None] * n + source, target[:, None] * n + target
        np.add.at(pairs, cells, np.outer(weights, weights) * y**self.distance)
        single_root, pair_root = (np.linalg.eigvals(m).real.max() for m in (single, pairs))
        return math.log2(single_root**2 / pair_root) / len(self.labels[0]) + delta * math.log2(y)

    def best_rate(self, delta, x=1.0, marked=()):
        weights = np.array([x if label in marked else 1.0 for label in self.labels])
        best = minimize_scalar(
            lambda log_y: -self.rate(weights, math.exp(log_y), delta),
            bounds=(-25, 0),
            options={"xatol": 1e-10},
        )
        return max(0.0, -best.fun)


@pytest.fixture(scope="session")
def dense():
    return Dense


@pytest.fixture(params=["factored", "compiled"])
def either_solver(request, monkeypatch):
    """Run once as usual, and once with small graphs taking the way of large ones."""
    if request.param == "compiled":
        monkeypatch.setattr(pair, "_SMALL_PAIRS", 0)


@pytest.fixture(scope="session")
def graph():
    """A system from edges written as `source-label-target`."""

    def build(text):
        triples = (edge.split("-") for edge in text.split())
        return gvlib.from_edges([(source, target, label) for source, label, target in triples])

    return build
