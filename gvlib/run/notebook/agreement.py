"""Whether two tables, or two certificates, say the same, to the accuracy that they have."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from gvlib.base.errors import GVError
from gvlib.extras.certificates.verify import Certificate, verify
from gvlib.io.tables import first_word
from gvlib.run.notebook.names import system_in
from gvlib.solver.result import KINDS, LOWER_BOUNDS

# Two right answers differ by up to twice the solver's accuracy, and each is rounded.
_TOLERANCE = 3e-7
_TIGHT_TOLERANCE = 3e-9
_TIGHT_COLUMNS = ("capacity", *(name for name in LOWER_BOUNDS if KINDS[name].digits >= 9))

_INTEGER = re.compile(r"[-+]?\d+")

Rows = list[list[str]]


def rows_of(content: bytes) -> Rows:
    """The cells of a CSV file; raises `ValueError` if it is none."""
    try:
        return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))) or [[]]
    except csv.Error as error:
        raise ValueError(error) from error


def table_differences(saved: Rows, fresh: Rows, tolerances: Mapping[str, float]) -> Iterator[str]:
    """A line for each difference, to follow the file's name."""
    (old_header, *old_rows), (header, *rows) = saved, fresh
    if old_header != header:
        yield f", header: committed {','.join(old_header)}, recomputed {','.join(header)}"
        return
    if len(old_rows) != len(rows):
        yield f": committed {len(old_rows)} rows, recomputed {len(rows)}"
    tight = [column for column in header if first_word(column) in _TIGHT_COLUMNS]
    limits = {**dict.fromkeys(tight, _TIGHT_TOLERANCE), **tolerances}
    for number, (old_row, row) in enumerate(zip(old_rows, rows, strict=False), start=1):
        where = f", row {number} (line {number + 1})"
        if len(old_row) != len(row):
            yield f"{where}: committed {len(old_row)} cells, recomputed {len(row)}"
            continue
        for column, was, now in zip(header, old_row, row, strict=False):
            tolerance = limits.get(column, _TOLERANCE)
            if not _agree(was, now, tolerance):
                yield (
                    f"{where}, column {column}: committed {was or 'nothing'}, "
                    f"recomputed {now or 'nothing'} (tolerance {tolerance:g})"
                )


def can_keep(saved: Rows, fresh: Rows, tolerances: Mapping[str, float]) -> bool:
    """Whether a saved table agrees with a fresh one, and shows as many digits."""
    if any(table_differences(saved, fresh, tolerances)):
        return False
    # δ gets the digits that it needs, so their number is no choice of the author's.
    return all(
        column == "delta" or len(was.partition(".")[2]) == len(now.partition(".")[2])
        for old_row, row in zip(saved, fresh, strict=True)
        for column, was, now in zip(fresh[0], old_row, row, strict=True)
    )


def _agree(was: str, now: str, tolerance: float) -> bool:
    """Whether two cells agree. Text must be equal, and so must counts at the usual tolerance."""
    if was == now:
        return True
    if _INTEGER.fullmatch(was) and _INTEGER.fullmatch(now) and tolerance <= _TOLERANCE:
        return False
    try:
        # Or decimals that are exactly the tolerance apart would agree only by chance.
        limit = tolerance * (1 + 1e-6)
        return math.isclose(float(was), float(now), rel_tol=limit, abs_tol=limit)
    except ValueError:
        return False


def proof_differences(
    was: Certificate, now: Certificate, tolerances: Mapping[str, float]
) -> Iterator[str]:
    """A line for each difference in what two certificates prove; their vectors may differ."""
    is_upper = now.side == "upper"
    # Of an upper bound, the kind only says which of several nearly equal ones won.
    for field in ("name", "side", "metric", *(("p", "marked") if is_upper else ("kind",))):
        if getattr(was, field) != getattr(now, field):
            yield f", {field}: committed {getattr(was, field)}, recomputed {getattr(now, field)}"
    if was.name == now.name and system_in(was) != system_in(now):
        yield f": the committed certificate is about another {now.name}"
    for_rate = tolerances.get("rate", _TOLERANCE)
    for_rate = tolerances.get("upper", for_rate) if is_upper else for_rate
    for field, tolerance in (("delta", 0), ("rate", for_rate)):
        before, after = float(getattr(was, field)), float(getattr(now, field))
        if abs(before - after) > tolerance:
            yield f", {field}: committed {before}, recomputed {after} (tolerance {tolerance:g})"


def differences(file: str, root: Path, staging: Path, tolerances: Mapping[str, float]) -> list[str]:
    """How `file` under `staging` differs from the one under `root`, a line for each place."""
    committed, recomputed = root / file, staging / file
    if not committed.is_file():
        return [f"{file} is missing"]
    if committed.suffix == ".csv":
        return [f"{file}{line}" for line in _compare_tables(committed, recomputed, tolerances)]
    if file.startswith("data/certificates/") and committed.suffix == ".json":
        return [f"{file}{line}" for line in _compare_proofs(committed, recomputed, tolerances)]
    # A picture's bytes depend on fonts and libraries; its numbers are in data/.
    if file.startswith("figures/") or text_of(committed) == text_of(recomputed):
        return []
    return [f"{file} differs from the recomputed file"]


def text_of(path: Path) -> bytes:
    """The bytes of a text file, with the line ends that gvlib writes."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def _compare_tables(old: Path, new: Path, tolerances: Mapping[str, float]) -> Iterator[str]:
    try:
        saved, fresh = rows_of(old.read_bytes()), rows_of(new.read_bytes())
    except ValueError as error:
        yield f" cannot be read as CSV: {error}"
        return
    yield from table_differences(saved, fresh, tolerances)


def _compare_proofs(old: Path, new: Path, tolerances: Mapping[str, float]) -> Iterator[str]:
    proofs = []
    for which, path in (("committed", old), ("recomputed", new)):
        try:
            proofs.append(verify(path))
        except GVError as error:
            yield f": the {which} certificate is rejected: {error}"
            return
        if text_of(old) == text_of(new):
            return
    yield from proof_differences(proofs[0], proofs[1], tolerances)
