"""Whether two files of results say the same, to the accuracy that they have."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from gvlib.base.extensions import load
from gvlib.io.tables import first_word

# Two right answers differ by up to twice the solver's accuracy, and each is rounded.
TOLERANCE = 3e-7
_TIGHTER = dict.fromkeys(("capacity", "simple", "gv"), 3e-9)


def differences(file: str, root: Path, staging: Path, tolerances: Mapping[str, float]) -> list[str]:
    """How `file` under `staging` differs from the one under `root`, a line for each place."""
    old, new = root / file, staging / file
    if not old.is_file():
        return [f"{file} is missing"]
    if file.startswith("figures/"):  # Its bytes depend on fonts and libraries.
        return []
    if old.suffix == ".csv":
        lines = list(table_differences(old.read_bytes(), new.read_bytes(), tolerances))
    elif file.startswith("data/certificates/") and old.suffix == ".json":
        lines = load("file", "certificate").differences(old, new, tolerances)
    else:
        lines = [] if holds(old, new.read_bytes()) else [": the text differs"]
    return [file + line for line in lines]


def holds(path: Path, content: bytes) -> bool:
    """Whether the file has this content, but for line ends that git may have changed."""
    return path.is_file() and path.read_bytes() in (content, content.replace(b"\n", b"\r\n"))


def rows_of(content: bytes) -> list[list[str]]:
    """The cells of a CSV file, with its header first."""
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))) or [[]]


def table_differences(old: bytes, new: bytes, tolerances: Mapping[str, float]) -> Iterator[str]:
    """A line for each difference between two CSV files, to follow the file's name."""
    try:
        (old_header, *old_rows), (header, *rows) = rows_of(old), rows_of(new)
    except (ValueError, csv.Error) as error:
        yield f" cannot be read as CSV: {error}"
        return
    if old_header != header:
        yield f", header: committed {','.join(old_header)}, recomputed {','.join(header)}"
        return
    if len(old_rows) != len(rows):
        yield f": committed {len(old_rows)} rows, recomputed {len(rows)}"
    limits = [tolerances.get(name, _TIGHTER.get(first_word(name), TOLERANCE)) for name in header]
    for number, (old_row, row) in enumerate(zip(old_rows, rows, strict=False), start=1):
        where = f", row {number} (line {number + 1})"
        if len(old_row) != len(row):
            yield f"{where}: committed {len(old_row)} cells, recomputed {len(row)}"
            continue
        for column, was, now, limit in zip(header, old_row, row, limits, strict=False):
            if was != now and not _agree(was, now, limit):
                yield (
                    f"{where}, column {column}: committed {was or 'nothing'}, "
                    f"recomputed {now or 'nothing'} (tolerance {limit:g})"
                )


def _agree(was: str, now: str, tolerance: float) -> bool:
    """Whether two different cells are close numbers. At the usual tolerance, no counts are."""
    if re.fullmatch(r"[-+]?\d+ [-+]?\d+", f"{was} {now}") and tolerance <= TOLERANCE:
        return False
    try:
        # Or decimals that are exactly the tolerance apart would agree only by chance.
        limit = tolerance * (1 + 1e-6)
        return math.isclose(float(was), float(now), rel_tol=limit, abs_tol=limit)
    except ValueError:
        return False
