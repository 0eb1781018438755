"""The certificate, and the check of one that comes from a file."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput, located, shorten, trying_to
from gvlib.base.files import write_whole
from gvlib.base.limits import require_memory
from gvlib.base.numbers import decimal_text
from gvlib.base.types import FrozenMapping
from gvlib.constraints.metrics import LABELS, Metric, Pair
from gvlib.constraints.system import System, name_of
from gvlib.extras.certificates import reading
from gvlib.extras.certificates.proof import proved_rate
from gvlib.extras.certificates.upper_proof import UpperProof, proved_ceiling
from gvlib.extras.certificates.values import as_fraction, costs_in_field
from gvlib.io.spec import rebuild


@dataclass(frozen=True, repr=False)
class Certificate:
    """A bound on the asymptotic rate that has been proved. It comes from `certify` or `verify`.

    Attributes
    ----------
    name
        The system, named from the very description that was checked.
    kind
        The `kind` of the bound that was certified. It is no part of the claim.
    delta
        The minimum distance, in `metric`, over the length, exactly.
    rate
        Bits per symbol, exactly.
    side
        ``"lower"`` if codes in the system reach `rate` at `delta`, ``"upper"`` if none exceed it.
    p, marked
        For an upper bound on words of a marked fraction, its range ``(low, high)``, and the marked
        symbols or labels, unless they are default marks that are too many to list. Else `None`.
    metric
        The name of the distance, the exact cost of each pair of symbols, or the error graph.
    """

    name: str
    kind: str
    delta: Fraction
    rate: Fraction
    _content: bytes
    side: Literal["lower", "upper"] = "lower"
    p: tuple[Fraction, Fraction] | None = None
    marked: frozenset[str] | None = None
    metric: str | Mapping[Pair, Fraction] | Metric = field(default="hamming", hash=False)

    def __repr__(self) -> str:
        sign = "≥" if self.side == "lower" else "≤"
        rate = decimal_text(self.rate, 7, self.side).rstrip("0").rstrip(".")  # As a Bound shows it.
        subject = subject_of(self, shorten(self.name), "δ", _short)
        return f"<Certificate: {subject} has rate {sign} {rate} ({self.side} bound, {self.kind})>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate as JSON, whole or not at all.

        Parameters
        ----------
        path
            The file, which is replaced if it exists. `verify` has an example.
        """
        write_whole(check_path(path), self._content)


def verify(path: str | os.PathLike[str]) -> Certificate:
    """Check a saved certificate in arithmetic that is rounded outward, without the solver.

    Parameters
    ----------
    path
        A file written by ``certify(system, bound).save(path)``.

    Returns
    -------
    Certificate
        What has been proved: `name`, `side`, `metric`, `delta`, `rate`, and any `p`.

    Raises
    ------
    InvalidInput
        If the file is no certificate, has an unknown version, or does not prove its rate.

    Examples
    --------
    >>> import tempfile
    >>> from gvlib import certify, gv_bound, rll, verify
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     certify(rll(1, 3), gv_bound(rll(1, 3), 0.1)).save(f"{folder}/proof.json")
    ...     proved = verify(f"{folder}/proof.json")
    >>> proved.delta, proved.rate > 0.269037
    (Fraction(1, 10), True)
    """
    content = _read(check_path(path))
    with located(f"{os.fspath(path)!r} is not a valid certificate"):
        claim, proved = examine(content)
        if claim.rate > proved if claim.side == "lower" else claim.rate < proved:
            reached = decimal_text(proved, 13, claim.side)
            raise InvalidInput(f"its rate is not proved: the proof reaches only {reached}")
    return claim


def examine(content: bytes) -> tuple[Certificate, Fraction]:
    """What a file claims, and the rate that it proves."""
    recipe, metric, order, depth, kind, delta, rate, proof = reading.read_claim(content)
    system, graph, costs = rebuild(recipe), None, None
    if reading.needs_error_graph(metric, depth):
        graph = reading.read_error_graph(metric, depth, system.alphabet)
        metric = replace(graph, depth=None).public
    else:
        costs = costs_in_field(metric, order, system.alphabet)
    if isinstance(costs, list) and not _is_named_by(metric, costs, system):
        pairs = combinations(enumerate(system.alphabet), 2)
        metric = FrozenMapping(((a, b), as_fraction(costs[i][j])) for (i, a), (j, b) in pairs)
    name, numbers = name_of(system), (as_fraction(delta), as_fraction(rate))
    claim = Certificate(name, kind, *numbers, content, metric=metric)
    if not isinstance(proof, UpperProof):
        moves = reading.proof_moves(graph, proof, system.alphabet) if graph and proof else costs
        return claim, as_fraction(proved_rate(system, delta, proof, moves))
    # Under an error graph, all words may lie infinitely far apart: only a bound for δ = 0 holds.
    proved = as_fraction(proved_ceiling(system, 0 * delta if graph else delta, proof, costs))
    if proof.marks is None:
        return replace(claim, side="upper"), proved
    low, high, marked = proof.marks
    p, listed = (as_fraction(low), as_fraction(high)), None if marked is None else frozenset(marked)
    return replace(claim, side="upper", p=p, marked=listed), proved


def _is_named_by(metric: object, costs: list[list[Any]], system: System) -> bool:
    """Whether `metric` is a name that stands for these costs, in the system's order of symbols."""
    with suppress(InvalidInput):
        if isinstance(metric, str):
            return bool(Metric(metric).costs(system.alphabet).astype("int64").tolist() == costs)
    return False


def subject_of(claim: Certificate, name: str, delta: str, show: Callable[[Fraction], str]) -> str:
    """What a claim is about, in words: the system, any marked fraction, δ, and the distance.

    `name` and `delta` are what to call the system and δ, and `show` writes a number.
    """
    if claim.p is not None:
        marks = sorted(claim.marked or ())
        named = ", ".join([*map(repr, marks[:4]), *["..."] * (len(marks) > 4)])
        named = "the default marks" if claim.marked is None else f"{{{named}}}"
        name += f" with a fraction {' to '.join(dict.fromkeys(map(show, claim.p)))} of {named}"
    words = f"{name} at {delta} = {show(claim.delta)}"
    if isinstance(metric := claim.metric, str):
        return words if metric == "hamming" else f"{words} in {LABELS[metric]} distance"
    if isinstance(metric, Metric):
        return f"{words} in the distance of the error {metric} ({len(metric.moves):,} moves)"
    costs = (f"{a}{b}={show(cost)}" for (a, b), cost in metric.items())
    return f"{words} with the costs {' '.join(costs)}"


def _short(number: Fraction) -> str:
    """Ten digits of a number, which may be past the range of a float."""
    return f"{float(number):.10g}" if number < 1e300 else f"{Decimal(int(number)):.9e}"


def _read(path: Path) -> bytes:
    """The file's bytes, unless checking them would not fit in memory."""
    content = bytearray()
    with trying_to("read", path), open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe.
        while chunk := file.read(2**20):  # In pieces, as a pipe may never end.
            content += chunk
            # Parsed and turned into balls, short numbers take about 50 times their size.
            require_memory(50 * max(size, len(content)), f"checking {os.fspath(path)!r}")
    return bytes(content)
