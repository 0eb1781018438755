"""From what `upper_bound` found to the fields of a certificate."""

from typing import Any

import numpy as np

from gvlib.base.errors import InvalidInput
from gvlib.constraints.system import System, name_of
from gvlib.extras.certificates.writing import typed
from gvlib.extras.upper.bound import Evidence, upper_bound
from gvlib.extras.upper.chords import Chords
from gvlib.extras.upper.closed_forms import best_u
from gvlib.extras.upper.ladder import ProvedPoint
from gvlib.solver.result import Bound, Options, evidence_of

# Keeps the second MRRW bound's u within its range, up to 1 − 2δ, in exact arithmetic too.
_U_ROUNDING = 1e-15


def upper_fields(system: System, bound: Bound) -> dict[str, Any]:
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
    if bound.kind in ("mrrw1", "elias"):
        proof = {}
    elif bound.kind == "mrrw2":
        u, _ = best_u(delta)
        proof = {"u": _written(max(0.0, u - _U_ROUNDING))}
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
