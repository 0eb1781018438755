"""Certificates as saved files: what they are called, and whether two prove the same."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from gvlib.base.errors import GVError, InvalidInput
from gvlib.constraints.metrics import LABELS, check_metric
from gvlib.extras.certificates.verify import Certificate, verify
from gvlib.run.notebook.agreement import TOLERANCE
from gvlib.run.notebook.names import LONGEST_VALUE, digest, spelt


def certificate_stem(certificate: Certificate) -> str:
    """A file name that says what is proved, such as ``rll_1_3_mr_0.1``."""
    if not isinstance(certificate, Certificate):
        raise InvalidInput(f"expected a certificate from certify, not {certificate!r}")
    name, system = certificate.name, spelt(certificate.name, "_")
    if not re.fullmatch(r"[a-z_]+\(\d+(, \d+)*\)", name) or len(name) > LONGEST_VALUE:
        system = f"{system}_{digest(_system(certificate))}".lstrip("_")
    # Which kind of upper bound wins can depend on the machine.
    kind = "upper" if certificate.side == "upper" else certificate.kind
    stem = f"{system}_{kind}_{round(float(certificate.delta), 12)}"
    metric = check_metric(certificate.metric)
    if metric.name in LABELS:
        stem += "" if metric.name == "hamming" else f"_{metric.name}"
    else:  # With small costs, the rounded δ may be that of another certificate.
        word = "costs" if metric.has_costs else "graph"
        stem += f"_{word}_{digest([certificate.metric, certificate.delta])}"
    stem += f"_depth{metric.depth}" if metric.depth else ""
    if certificate.p is None:
        return stem
    ends = "-".join(f"{float(end):.4g}" for end in dict.fromkeys(certificate.p))
    return f"{stem}_p{ends}_{digest([certificate.p, sorted(certificate.marked or ())])}"


def kept(old: Path, fresh: Certificate, tolerances: Mapping[str, float]) -> Certificate:
    """The certificate in the file `old`, if it verifies and proves what `fresh` does; else that."""
    with contextlib.suppress(GVError):
        if not any(_claim_differences(was := verify(old), fresh, tolerances)):
            return was
    return fresh


def differences(old: Path, new: Path, tolerances: Mapping[str, float]) -> list[str]:
    """A line for each difference in what two files prove, to follow the name of `old`."""
    try:
        was = verify(old)
    except GVError as error:
        return [f": the committed certificate is rejected: {error}"]
    now = was if was._content == new.read_bytes() else verify(new)
    return list(_claim_differences(was, now, tolerances))


def _claim_differences(
    was: Certificate, now: Certificate, tolerances: Mapping[str, float]
) -> Iterator[str]:
    """A line for each difference in what two certificates prove; their vectors may differ."""
    is_upper = now.side == "upper"
    # Of an upper bound, the kind only says which of several nearly equal ones won.
    for field in ("name", "side", "metric", *(("p", "marked") if is_upper else ("kind",))):
        if getattr(was, field) != getattr(now, field):
            yield f", {field}: committed {getattr(was, field)}, recomputed {getattr(now, field)}"
    if was.name == now.name and _system(was) != _system(now):
        yield f": the committed certificate is about another {now.name}"
    for_rate = tolerances.get("upper" if is_upper else now.kind, tolerances.get("rate", TOLERANCE))
    for field, tolerance in (("delta", 0), ("rate", for_rate)):
        before, after = float(getattr(was, field)), float(getattr(now, field))
        if abs(before - after) > tolerance:
            yield f", {field}: committed {before}, recomputed {after} (tolerance {tolerance:g})"


def _system(certificate: Certificate) -> object:
    """The whole description of the system; two edge lists can have one name."""
    return json.loads(certificate._content)["system"]
