"""From the solver's floating-point numbers to a certificate."""

import math
import reprlib
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gvlib.base.checks import check_delta
from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_memory
from gvlib.constraints.metrics import HAMMING, TABLE, Metric, check_metric
from gvlib.constraints.system import System, check_system, name_of, require_graph
from gvlib.extras.certificates import writing
from gvlib.extras.certificates.reading import FORMAT, LOWER_KINDS, UPPER_KINDS, VERSION
from gvlib.extras.certificates.upper_reading import FORMULAS
from gvlib.extras.certificates.verify import Certificate, examine
from gvlib.extras.certificates.witness import has_normal_form, witness
from gvlib.extras.certificates.writing import ACCURACY, DIGITS, typed
from gvlib.extras.upper.bound import Evidence, upper_bound
from gvlib.extras.upper.chords import Chords
from gvlib.extras.upper.closed_forms import best_u
from gvlib.extras.upper.ladder import ProvedPoint
from gvlib.io.spec import describe
from gvlib.solver.parts import growing
from gvlib.solver.result import Bound, Options, evidence_of

# A certificate's rate is a multiple of this.
_RATE_STEP = Fraction(1, 10**12)


def certify(system: System, bound: Bound) -> Certificate:
    """Prove a bound on the asymptotic rate, in a form that `verify` can check without the solver.

    Parameters
    ----------
    system
        The constraint.
    bound
        From `gv_bound`, `mr_bound`, `markov_bound` or `upper_bound`, for that system, in any
        metric and at any depth.
        An upper bound's certificate states its `p`. A lower bound's cannot: a GV-MR bound
        at a fixed `p` is taken only where its rate equals the free one, and the claim then omits
        the balance.

    Returns
    -------
    Certificate
        Its `rate` is a `Fraction`, proved to be a bound on its `side`, and at most 1e-8 weaker
        than ``bound.rate``. ``save(path)`` writes it as JSON.

    Examples
    --------
    >>> from gvlib import certify, mr_bound, swcc, upper_bound
    >>> system = swcc(3, 2)
    >>> certify(system, mr_bound(system, 0.2))
    <Certificate: swcc(3, 2) at δ = 0.2 has rate ≥ 0.0778535 (lower bound, mr)>
    >>> certify(system, upper_bound(system, 0.2, span=0))
    <Certificate: swcc(3, 2) at δ = 0.2 has rate ≤ 0.3033047 (upper bound, plotkin)>
    """
    require_graph(check_system(system), "certificates", writing.NO_AVERAGES)
    if isinstance(bound, Bound) and bound.kind == "simple":
        raise InvalidInput(writing.NO_SIMPLE)
    if not isinstance(bound, Bound) or bound.kind not in LOWER_KINDS + UPPER_KINDS:
        raise InvalidInput(
            "certify takes the result of upper_bound, gv_bound, mr_bound or markov_bound, "
            f"not {reprlib.repr(bound)}"
        )
    if not 0 <= bound.rate < math.inf:
        raise InvalidInput(f"a rate must be finite and not negative, not {bound.rate!r}")
    wanted, is_lower = Fraction(bound.rate), bound.kind in LOWER_KINDS
    metric = check_metric(bound.metric, system.alphabet)
    # A code for one distance serves for any smaller, so the claim covers 1/3 as well as 0.1.
    delta = typed(check_delta(bound.delta, metric.largest_delta), math.inf if is_lower else 0)
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "side": "lower" if is_lower else "upper",
        "system": describe(system),
        **_metric_fields(metric, system, is_lower=is_lower),
        "kind": bound.kind,
        "delta": str(delta),
        "rate": "0",
    }
    if is_lower:
        document["proof"] = _proof(system, bound, metric) if wanted >= _RATE_STEP else None
    else:
        document |= _upper_fields(system, bound)
    certificate, proved = examine(writing.as_json(document))
    if is_lower:
        rate = min(proved, wanted) // _RATE_STEP * _RATE_STEP
        is_amiss = max(proved, wanted) - rate > ACCURACY
    else:
        # A ladder's rate has six decimals, and the float that stands for it may lie just above.
        rate = math.ceil(max(proved, typed(bound.rate, math.inf)) / _RATE_STEP) * _RATE_STEP
        is_amiss = rate - wanted > ACCURACY
    if is_amiss:
        raise InvalidInput(
            f"the bound's rate is {bound.rate:.10f}, but in {name_of(system)} its proof gives "
            f"{float(proved):.10f}; was it computed for another system, or changed?"
        )
    return replace(certificate, rate=rate, _content=writing.as_json(document | {"rate": str(rate)}))


def _metric_fields(metric: Metric, system: System, *, is_lower: bool) -> dict[str, Any]:
    """The fields `metric`, `order` and `depth`, where they are needed."""
    field: object = metric.name
    if metric.name == TABLE:
        # A cost such as 1/3 is rounded against δ, so the claim covers the table that was meant.
        costs, toward = metric.costs(system.alphabet), 0 if is_lower else math.inf
        field = [[str(typed(cost, toward)) for cost in row] for row in costs]
    elif metric.moves:
        field = {"moves": [[*move[:4], str(move.cost)] for move in metric.moves]}
    depth = {"depth": metric.depth} if metric.depth and is_lower else {}
    written = system.alphabet.written
    order = {"order": written} if metric.needs_order and written.strip("0123456789") else {}
    return {} if metric == HAMMING else {"metric": field, **order, **depth}


def _upper_fields(system: System, bound: Bound) -> dict[str, Any]:
    """The fields `kind`, `p`, `marked` and `proof`."""
    evidence = evidence_of(bound)
    if not isinstance(evidence, Evidence) or evidence.system != system:
        # Made by hand, changed, or found for another system: see if a fresh search bears it out.
        span = None if bound.kind in ("classical", "pure", "chord") else 0
        bound = upper_bound(
            system, bound.delta, span=span, p=bound.p, marked=bound.marked, metric=bound.metric
        )
        evidence = evidence_of(bound)
    p, marked = evidence.options.p, evidence.options.marked
    if marked is not None and not isinstance(marked, frozenset):
        raise InvalidInput(f"a certificate cannot list so many marked labels of {name_of(system)}")
    proof: dict[str, Any]
    embedding, delta = evidence.embedding, evidence.embedding.shrink(bound.delta)
    if bound.kind in FORMULAS:
        proof = {}
    elif bound.kind == "mrrw2":
        # A little less, so that u is at most 1 − 2δ in exact arithmetic too.
        proof = {"u": _written(max(0.0, best_u(delta)[0] - 1e-15))}
    else:
        chords = evidence.chords or Chords(system, Options(marked, p, span=0), None).at(delta)
        points = [[*map(_point, chord.spare + chord.points)] for chord in chords]
        proof = {"embedding": _written(embedding.places), "components": points}
        proof |= {"rules": list(evidence.rules)} if evidence.rules else {}
    return {
        "kind": bound.kind,
        "p": p and [str(typed(p[0], 0)), str(typed(p[1], 1))],
        "marked": None if marked is None else sorted(marked),
        "proof": proof,
    }


def _point(point: ProvedPoint) -> dict[str, Any]:
    delta = {"delta": str(typed(point.delta, 0))} if "channels" in point.proof else {}
    return {"kind": point.kind, **delta, **_written(point.proof)}


def _written(value: Any) -> Any:
    """The same, with each float as a plain decimal."""
    if isinstance(value, dict):
        return {key: _written(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list):
        return [_written(item) for item in (value if isinstance(value, list) else value.tolist())]
    if isinstance(value, float):
        return np.format_float_positional(value + 0.0, precision=17, trim="-")
    return value


def _proof(system: System, bound: Bound, metric: Metric) -> dict[str, Any]:
    """The field `proof` of a lower bound, in the layout that its metric has."""
    # No proof is smaller than the smallest component, so refuse that before any search.
    _require_room(min((graph.n_pairs for graph in growing(system)), default=0))
    graph, weights, y, z, nodes, values, is_subgraph, cap = witness(system, bound, metric)
    _require_room(len(nodes))
    n, is_listed = graph.n_states, not (metric.is_additive or has_normal_form(metric))
    # The vector's scale is free, so its entries can be whole numbers, which are short to write.
    lowest = _rounded(float(values.min()))[1]

    def row(m: int, s: int, end: int = n) -> tuple[list[int], list[str]]:
        """The states t below `end` of the nodes (m, s, t), and their values."""
        part = slice(*np.searchsorted(nodes, (m * n + s) * n + np.array([0, end], np.int64)))
        entries = map(_rounded, values[part].tolist())
        texts = [text + "0" * (power - lowest) for text, power in entries]
        return (nodes[part] % n).tolist(), texts

    def triangle(m: int) -> list[list[str]]:
        return [row(m, s, s + 1)[1] for s in range(n)]

    proof: dict[str, Any] = {**({"subgraph": True} if is_subgraph else {}), "y": _rational(y)}
    if cap:
        proof["cap"] = cap
    if not is_listed:
        proof["phases"] = graph.phase.tolist() if metric.is_additive else [0] * n
    edges = np.column_stack([graph.source, graph.target, graph.symbol]).tolist()
    proof["edges"] = [[s, t, system.alphabet[a], _rational(weights[s, a])] for s, t, a in edges]
    proof["single_vector"] = ["1"] * n
    if is_listed:
        starts = [divmod(start, n) for start in np.unique(nodes // n).tolist()]
        return proof | {"z": _rational(z), "node_vector": [[m, s, *row(m, s)] for m, s in starts]}
    proof["pair_vector"] = triangle(0)
    if metric.is_additive:
        return proof
    # After the level state, each symbol has a gap, its mirror image, and perhaps a skip.
    used = np.unique(graph.symbol).tolist()
    width = int(nodes[-1]) // n**2 // len(used)
    entered = sorted({(t, a) for _, t, a in edges})
    return proof | {
        "z": _rational(z),
        "gap_vector": [row(2 + width * used.index(a), t)[1] for t, a in entered],
        "skip_vectors": [triangle(3 + 3 * k) for k in range(len(used)) if width == 3],
    }


def _require_room(n_nodes: int) -> None:
    # As measured: a value as text, in the JSON, and as a ball in the check.
    require_memory(400 * n_nodes, f"a certificate with {n_nodes:,} values")


def _rounded(value: float) -> tuple[str, int]:
    """The leading digits of a number, and the power of 10 of the first."""
    digits, exponent = f"{value:.{DIGITS - 1}e}".replace(".", "").split("e")
    return digits, int(exponent)


def _rational(value: float) -> str:
    return str(Fraction(f"{value:.{DIGITS - 1}e}"))
