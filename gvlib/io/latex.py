"""A table of bounds for LaTeX."""

import math
import re
from textwrap import wrap
from typing import TYPE_CHECKING

from gvlib.constraints.metrics import HAMMING
from gvlib.io import tables
from gvlib.solver.result import KINDS

if TYPE_CHECKING:
    import pandas as pd

# A column of the IEEE's journals holds 50 digits of 10 points, or 23 of the widest letter.
_COLUMN_DIGITS, _COLUMN_LETTERS = 50, 23


def to_latex(table: "pd.DataFrame", digits: int = 4) -> str:
    r"""The text of a LaTeX ``tabular`` in which every entry is still a bound.

    Lower bounds are rounded down and upper bounds up, and none gets more digits than have
    converged. The head names any p, any depth and any metric but Hamming's. Names stay plain text.
    To fit a journal's column, long names stand above their rows, and further columns below.

    Parameters
    ----------
    table
        As for `plot`: of one system, or of several in a column `system`. A table of code sizes
        from `notebook.size_table` is laid out as by `notebook.size_grid`.
    digits
        After the decimal point.

    Returns
    -------
    str
        It needs no LaTeX package, unless a name has a sign that LaTeX itself lacks, such as ℕ.

    Examples
    --------
    >>> import pandas as pd
    >>> print(to_latex(pd.DataFrame({"delta": [0.1], "gv": [0.20319], "upper": [0.42731]})))
    \begin{tabular}{rrr}
    \hline
    $\delta$ & GV & upper \\
    \hline
    0.1 & 0.2031 & 0.4274 \\
    \hline
    \end{tabular}
    <BLANKLINE>
    """
    if set(tables.SIZE_COLUMNS) <= set(getattr(table, "columns", ())):
        grid = tables.size_grid(table).reset_index()
        rows = [list(map(_size, row)) for row in grid.astype(str).to_numpy()]
        return _tabular([f"${name}$" for name in grid], {None: rows}, [str(grid.columns.name)])
    cells = {}
    systems = tables.split_systems(table)
    values = {delta for numbers in systems.values() for delta in numbers.delta}
    deltas = _deltas(values, tables.delta_digits(table))
    for name, numbers in systems.items():
        printed = tables.for_print(numbers, digits).assign(delta=numbers.delta.map(deltas))
        cells[name] = printed.replace("", "--").to_numpy().tolist()
    metrics = tables.metric_labels(table)
    delta = r"$\delta$" + ("" if metrics == [HAMMING.label] else f" ({' or '.join(metrics)})")
    head = [delta, *(KINDS[bound].label for bound in numbers.columns[1:])]
    notes = [re.sub("^p =", "marked fraction p =", x) for x in tables.shared_notes(table).values()]
    return _tabular(head, cells, notes)


def _size(cell: str) -> str:
    """A cell of `size_grid` in LaTeX."""
    powers = re.sub(r"(≈ )?2\^(\S+)", r"$\g<1>2^{\2}$", cell)
    return powers.replace("≈", r"\approx").replace(" to ", "--")


def _tabular(head: list[str], cells: dict[str | None, list[list[str]]], notes: list[str]) -> str:
    """The `notes`, the `head`, and each system's rows, in the first layout that fits a column."""
    columns = zip(head, *(row for rows in cells.values() for row in rows), strict=True)
    first, *others = (max(map(_length, column)) for column in columns)
    room = _COLUMN_DIGITS - first - sum(others)
    names = [re.sub(r"\W", "x", str(name)) for name in cells]  # No sign in them is markup.
    is_beside = None not in cells and max(map(_length, ["System", *names])) <= room
    n = len(others)  # The columns of one block, after the first.
    if room < 0:
        blocks = math.ceil(n / max(1, (_COLUMN_DIGITS - first) // max(others)))
        n = math.ceil(n / blocks)
    lines: list[str] = []

    def add_across(text: str, letters: int) -> None:
        for line in wrap(text, letters):
            lines.append(rf"\multicolumn{{{is_beside + 1 + n}}}{{l}}{{{escaped(line)}}} \\")

    for start in range(1, len(head), n):
        lines.append(r"\hline")
        add_across(", ".join(notes) * (start == 1), _COLUMN_DIGITS * 3 // 4)
        lines.append(_row(["System"] * is_beside + [head[0], *head[start : start + n]]))
        for name, rows in cells.items():
            lines.append(r"\hline")
            add_across("" if is_beside else name or "", _COLUMN_LETTERS)
            for index, row in enumerate(rows):
                beside = [escaped(str(name)) * (index == 0)] * is_beside
                lines.append(_row([*beside, row[0], *row[start : start + n]]))
    begin = rf"\begin{{tabular}}{{{'l' * is_beside + 'r' * (1 + n)}}}"
    return "\n".join([begin, *lines, r"\hline", "\\end{tabular}\n"])


def _length(cell: str) -> int:
    """The digits that a cell and the gap beside it take up, if a capital counts as two."""
    return len(re.sub(r"\\[a-z]+|[$^{}.]", "", cell)) + sum(map(str.isupper, cell)) + 3


def _deltas(values: set[float], most: int) -> dict[float, str]:
    """Each δ in full: whichever way it was rounded, the bounds of one side would become false."""
    texts = {value: tables.exact_text(value, most) for value in values}
    lengths = {value: len(text.partition(".")[2]) for value, text in texts.items()}
    short = [x for x in values if "/" not in texts[x] and lengths[x] <= tables.SHORT_DECIMALS]
    places = max((lengths[value] for value in short), default=0)
    return texts | {value: f"{value:.{places}f}" for value in short}


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def escaped(name: str) -> str:
    """The LaTeX that prints `name` as it is."""
    from pylatexenc.latexencode import unicode_to_latex

    plain = "".join(sign if sign.isprintable() else " " for sign in name)
    # The library would let these print as a dash or as quotation marks.
    own = {"|": r"\textbar{}", "'": r"\textquotesingle{}", "`": r"\textasciigrave{}"}
    parts = re.split("([|'`])", plain)
    text = "".join(own.get(x) or unicode_to_latex(x, unknown_char_warning=False) for x in parts)
    return re.sub("-(?=-)", "-{}", text)
