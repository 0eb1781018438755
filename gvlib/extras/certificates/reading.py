"""From the bytes of a file that nobody vouches for to typed, well-shaped values.

docs/certificates.md defines the format. Whatever it does not allow raises `InvalidInput`.
"""

import json
import math
import reprlib
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from gvlib.base.checks import check_whole
from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.metrics import Metric, check_metric
from gvlib.extras.certificates.proof import PRECISION_BITS, Edge, Layer, Proof
from gvlib.extras.certificates.upper_proof import UpperProof
from gvlib.extras.certificates.upper_reading import FORMULAS, read_upper_proof
from gvlib.extras.certificates.values import (
    as_fraction,
    fields,
    fraction,
    index,
    items,
    one_of,
    positive,
    rational,
)
from gvlib.extras.errors.graphs import Moves, numbered, pruned, require_depth, shifts
from gvlib.extras.errors.metrics import error_graph, moves_of

FORMAT, VERSION = "gvlib-certificate", 4
LOWER_KINDS = ("gv", "mr", "markov")
UPPER_KINDS = ("capacity", "plotkin", "mrrw2", *FORMULAS, "classical", "pure", "chord")


class Claim(NamedTuple):
    """A certificate before its check. A lower bound of 0 needs no proof.

    `recipe`, `metric` and `order` are the fields as they stand: they are read with the system.
    """

    recipe: Any
    metric: Any
    order: Any
    depth: int | None
    kind: str
    delta: fmpq
    rate: fmpq
    proof: Proof | UpperProof | None


def needs_error_graph(metric: object, depth: int | None) -> bool:
    """Whether these fields name an error graph that versions 1 and 2 lack."""
    return depth is not None or isinstance(metric, dict) or metric in ("shift", "sticky")


def read_claim(content: bytes) -> Claim:
    """The claim and the proof in a certificate's JSON."""
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except InvalidInput:
        raise
    except (ValueError, RecursionError) as error:
        raise InvalidInput(f"it is not readable JSON ({error})") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InvalidInput(f'it does not have "format": "{FORMAT}"')
    if type(version := document.get("version")) is not int or not 1 <= version <= VERSION:
        raise InvalidInput(
            f"its version is {reprlib.repr(version)}, and this gvlib reads versions 1 to {VERSION}"
        )
    names, is_upper = "format version system kind delta rate proof", False
    if version > 1:
        is_upper = one_of(document.get("side"), "side", ("lower", "upper")) == "upper"
        names += " side" + " p marked" * is_upper + " metric" * ("metric" in document)
        names += " depth" * ("depth" in document and not is_upper)
        names += " order" * (version > 3 and "order" in document)
    _, _, recipe, kind, delta, rate, given, *_ = fields(document, "the certificate", names)
    metric = document.get("metric", "hamming")
    depth = index(document["depth"], "depth") if "depth" in document else None
    if version < 3 and needs_error_graph(metric, depth):
        raise InvalidInput(f"version {version} has no depth, and no error graph but edit and indel")
    kind = one_of(kind, "kind", UPPER_KINDS if is_upper else LOWER_KINDS)
    delta = (fraction if metric == "hamming" else rational)(delta, "delta")
    proof: Proof | UpperProof | None = None
    if is_upper:
        proof = read_upper_proof(kind, given, document["p"], document["marked"], version)
    elif given is not None:
        with ctx.workprec(PRECISION_BITS):
            proof = _proof(given, metric, depth, version)
    order = document.get("order")
    return Claim(recipe, metric, order, depth, kind, delta, rational(rate, "rate"), proof)


def read_error_graph(field: object, depth: int | None, alphabet: Alphabet) -> Metric:
    """The metric of a file that `needs_error_graph`, once it is seen to keep the rules."""
    if not isinstance(field, dict):
        name = one_of(field, "with a depth, metric", ("edit", "indel", "shift", "sticky"))
        return check_metric(name, alphabet, depth)
    rows, denominator = [], 1
    for move in items(fields(field, "the metric", "moves")[0], "moves"):
        *ends, first, second, cost = items(move, "a move", 5)
        if not (isinstance(first, str) and isinstance(second, str)):
            raise InvalidInput(f"a move must read two strings, not {reprlib.repr(move)}")
        source, target = (index(end, "a state of a move") for end in ends)
        rows.append((source, target, first, second, as_fraction(rational(cost, "a cost"))))
        if depth and (denominator := math.lcm(denominator, rows[-1][-1].denominator)) > 10**1000:
            raise TooLarge(
                "pruning adds costs exactly, and their common denominator is past the fixed limit "
                "of 1,000 digits"
            )
    return check_metric(error_graph(rows, literal=True), alphabet, depth)


def proof_moves(metric: Metric, proof: Proof, alphabet: Alphabet) -> Moves:
    """The error graph whose states the nodes of `proof` refer to."""
    if metric.name != "shift":
        return moves_of(metric, alphabet)
    if proof.cap:
        return shifts(alphabet, proof.cap)
    # In version 3, a lead of ±12 stands for that much or more, so it may stay where others fall.
    moves = numbered(
        (lead, new, a, b, Fraction(abs(new)))
        for lead in sorted(range(-12, 13), key=abs)
        for (i, a), (j, b) in product(enumerate(alphabet), repeat=2)
        for new in sorted({max(-12, min(lead + i - j, 12)), *[lead] * (abs(lead) == 12)})
    )
    require_depth(moves, metric.depth or 0, len(alphabet))
    return pruned(moves, metric.depth) if metric.depth else moves


def _proof(document: Any, metric: object, depth: int | None, version: int) -> Proof:
    """A lower bound's proof, in whichever of the three layouts its metric has."""
    if needs_error_graph(metric, depth):
        names = "z node_vector"
    else:
        names = "phases pair_vector" + " z gap_vector skip_vectors" * (metric in ("edit", "indel"))
    is_subgraph = version > 2 and isinstance(document, dict) and document.get("subgraph") is True
    names += " subgraph" * is_subgraph + " cap" * (version > 3 and metric == "shift")
    y, listed, single, *_ = fields(document, "proof", f"y edges single_vector {names}")
    if (y := positive(y, "y")) > 1:
        raise InvalidInput("y must be at most 1")
    z = arb(positive(document["z"], "z")) if "z" in document else None
    if not (n := len(single := _vector(single, "single_vector"))):
        raise InvalidInput("the graph has no state")
    edges: list[list[Edge]] = [[] for _ in range(n)]
    for edge in items(listed, "edges"):
        source, target, symbol, weight = items(edge, "an edge", 4)
        if not isinstance(symbol, str) or len(symbol) != 1:
            raise InvalidInput(f"a symbol must be one character, not {reprlib.repr(symbol)}")
        source, target = index(source, "a source", n), index(target, "a target", n)
        edges[source].append(Edge(target, symbol, arb(positive(weight, "a weight"))))
    if "node_vector" in document:
        layers = _listed_layers(document["node_vector"], n)
        # The graph of a greater cap on the lead would take over a second to build.
        cap = check_whole(document["cap"], "cap", 1, 2**14) if "cap" in document else None
        return Proof(y, z, [0] * n, edges, single, layers, {}, is_subgraph, cap)
    phases = [index(phase, "a phase", n) for phase in items(document["phases"], "phases", n)]
    layers, mirror = {0: _symmetric_layer(document["pair_vector"], phases, "pair_vector")}, {0: 0}
    proof = Proof(y, z, phases, edges, single, layers, mirror, is_subgraph)
    if z is not None:
        _add_normal_form(proof, document["gap_vector"], document["skip_vectors"])
    return proof


def _listed_layers(rows: object, n: int) -> dict[int, Layer]:
    """From the rows ``[m, s, [t, ...], [value, ...]]`` of `node_vector`."""
    layers: dict[int, Layer] = {}
    for row in items(rows, "node_vector"):
        m, s, states, values = items(row, "a row of node_vector", 4)
        layer = layers.setdefault(index(m, "a state of the error graph"), {})
        states = [index(t, "a state", n) for t in items(states, "a row's states")]
        if index(s, "a state", n) in layer or len(set(states)) < len(states):
            raise InvalidInput(f"node_vector gives a node ({m}, {s}, ...) twice")
        layer[s] = dict(zip(states, _vector(values, "a row's values", len(states)), strict=True))
    return layers


def _symmetric_layer(rows: object, phases: list[int], what: str) -> Layer:
    """From rows s that list the values for the states t ≤ s in the phase of s."""
    layer: Layer = {s: {} for s in range(len(phases))}
    members = defaultdict(list)
    for s, (row, phase) in enumerate(zip(items(rows, what, len(phases)), phases, strict=True)):
        members[phase].append(s)
        values = _vector(row, f"row {s} of {what}", len(members[phase]))
        for t, value in zip(members[phase], values, strict=True):
            layer[s][t] = layer[t][s] = value
    return layer


def _add_normal_form(proof: Proof, gap_rows: object, skip_vectors: object) -> None:
    """Add the layers of gaps, their mirror images and skips, numbered as in `normal_form`."""
    entered = sorted({(edge.target, edge.symbol) for edges in proof.edges for edge in edges})
    symbols, layers = sorted({symbol for _, symbol in entered}), proof.layers
    skips = [] if skip_vectors == [] else items(skip_vectors, "skip_vectors", len(symbols))
    gap_of = {c: 1 + k * (3 if skips else 2) for k, c in enumerate(symbols)}
    for (t, c), row in zip(entered, items(gap_rows, "gap_vector", len(entered)), strict=True):
        gap, mirror = gap_of[c], gap_of[c] + 1
        proof.mirror.update({gap: mirror, mirror: gap})
        for s, value in enumerate(_vector(row, "a row of gap_vector", len(proof.edges))):
            layers.setdefault(gap, {}).setdefault(s, {})[t] = value
            layers.setdefault(mirror, {}).setdefault(t, {})[s] = value
    for gap, rows in zip(gap_of.values(), skips, strict=False):
        layers[gap + 2] = _symmetric_layer(rows, proof.phases, "a skip vector")
        proof.mirror[gap + 2] = gap + 2


def _vector(values: object, what: str, length: int | None = None) -> list[arb]:
    entry = f"an entry of {what}"
    return [arb(positive(value, entry)) for value in items(values, what, length)]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """With a field given twice, a person might read one value while we check the other."""
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InvalidInput(f"the field {reprlib.repr(key)} is given {count} times")
    return dict(pairs)
