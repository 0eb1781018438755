"""Print the intervals and the times of `code_size`: python -m benchmarks.finite."""

import math
from typing import NamedTuple

import gvlib
from benchmarks.measure import alone, job
from gvlib.base.numbers import decimal_text

_RUNS = "max_run(3, 'ACGT')"
_STRAND = f"{_RUNS} & subblock(150, 60, 90, 'GC', 'ACGT')"


class Row(NamedTuple):
    """A question, and the interval in bits to reach within 0.1, in 15 s and 1 GiB.

    The goals are those of a separate implementation of the same bounds.
    """

    spec: str
    n: int
    d: int
    metric: str
    goal: tuple[float, float] | None = None


ROWS = [
    Row("rll(1, 3)", 20, 3, "hamming", (8.83, 10.02)),
    Row("rll(1, 3)", 20, 7, "hamming", (4.70, 6.95)),
    Row("rll(1, 3)", 100, 3, "hamming", (48.73, 52.56)),
    Row("rll(1, 3)", 100, 5, "hamming", (42.66, 49.82)),
    Row("rll(1, 3)", 100, 20, "hamming", (18.22, 34.89)),
    Row("rll(1, 3)", 1000, 5, "hamming", (533.05, 539.76)),
    Row("rll(1, 3)", 1000, 21, "hamming", (462.59, 505.38)),
    Row("rll(1, 3)", 1000, 200, "hamming", (141.17, 291.81)),
    Row("rll(1, 3)", 100, 4, "indel", (49.08, 50.50)),
    Row("rll(1, 3)", 1000, 10, "indel", (490.39, 521.54)),
    Row("rll(2, 7)", 100, 5, "hamming", (38.33, 45.53)),
    Row("rll(2, 7)", 100, 30, "hamming", (5.16, 20.06)),
    Row("rll(2, 7)", 1000, 11, "hamming", (467.96, 489.08)),
    Row("rll(2, 7)", 100, 3, "edit", (44.68, 47.69)),
    Row("rll(0, 3)", 20, 8, "hamming"),
    Row("rll(0, 3)", 24, 10, "hamming"),
    Row("rll(0, 3)", 64, 6, "hamming"),
    Row(_RUNS, 64, 10, "hamming"),
    Row("rll(1)", 10, 3, "hamming", (4.00, 4.81)),
    Row("rll(1)", 100, 4, "hamming", (61.65, 63.54)),
    Row("rll(1)", 1000, 7, "hamming", (664.46, 670.35)),
    Row("swcc(3, 2)", 60, 6, "hamming", (21.48, 25.88)),
    Row("swcc(3, 2)", 1000, 200, "hamming", (83.60, 237.93)),
    Row("swcc(10, 7)", 100, 5, "hamming", (51.56, 57.80)),
    Row("swcc(10, 7)", 1000, 3, "hamming", (635.54, 638.18)),
    Row("secc(3, 2)", 99, 3, "hamming", (59.00, 60.81)),
    Row("secc(3, 2)", 999, 99, "hamming", (304.86, 443.85)),
    Row(_RUNS, 20, 5, "hamming", (25.69, 29.29)),
    Row(_RUNS, 1000, 5, "hamming", (1956.40, 1960.57)),
    Row(_RUNS, 1000, 11, "edit", (1880.13, 1932.26)),
    Row(_STRAND, 150, 3, "hamming", (287.39, 288.77)),
    Row(_STRAND, 150, 5, "hamming", (279.39, 281.14)),
    Row(_STRAND, 150, 7, "hamming", (263.39, 274.07)),
    Row(_STRAND, 150, 11, "hamming", (239.39, 261.16)),
    Row(_STRAND, 150, 31, "hamming", (147.39, 209.03)),
    Row(_STRAND, 150, 3, "edit", (280.93, 288.77)),
    Row(_STRAND, 150, 5, "edit", (264.80, 281.14)),
    Row(_STRAND, 150, 4, "indel", (288.16, 289.37)),
    Row("max_run(4, 'ACGT') & window(12, 4, 8, 'GC', 'ACGT')", 150, 3, "hamming"),
    Row(f"{_RUNS} & subblock(200, 90, 110, 'GC', 'ACGT')", 200, 3, "hamming"),
]


def print_table(rows: list[Row] = ROWS) -> None:
    """One row of Markdown for each question."""
    print("| System | n | d | Metric | Bits | Goal | Seconds | GiB |")
    print("|---|--:|--:|---|---|---|--:|--:|")
    for row in rows:
        bits, seconds, gibibytes = alone(_measure, row)
        goal = "{:.2f} to {:.2f}".format(*row.goal) if row.goal else ""
        figures = f"{bits} | {goal} | {seconds:.2f} | {gibibytes:.2f}"
        print(f"| `{row.spec}` | {row.n} | {row.d} | {row.metric} | {figures} |", flush=True)


def _measure(row: Row) -> tuple[str, float, float]:
    """Building the system is timed; compiling is not."""
    gvlib.code_size(gvlib.rll(1), 12, 3)
    ends: list[str] = []

    def bound() -> None:
        size = gvlib.code_size(gvlib.parse_system(row.spec), row.n, row.d, metric=row.metric)
        ends.append(decimal_text(math.log2(size.lower), 2, "lower"))
        ends.append(decimal_text(math.log2(size.upper), 2, "upper"))

    seconds, gibibytes = job(bound)
    return " to ".join(ends), seconds, gibibytes


if __name__ == "__main__":
    print_table()
