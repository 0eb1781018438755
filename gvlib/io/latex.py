"""A table of bounds for LaTeX."""

from __future__ import annotations

import math
import re
import unicodedata
from textwrap import wrap
from typing import TYPE_CHECKING

from gvlib.constraints.metrics import HAMMING
from gvlib.io.tables import (
    SHORT_DECIMALS,
    SIZE_COLUMNS,
    delta_digits,
    exact_text,
    for_print,
    join_systems,
    metric_labels,
    shared_notes,
    size_grid,
    split_systems,
)
from gvlib.solver.result import KINDS

if TYPE_CHECKING:
    import pandas as pd

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    # Signs that names of constraints use, and that pdfLaTeX does not know.
    "∞": r"$\infty$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    **{
        letter: rf"$\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: rf"$\{unicodedata.name(letter).split()[-1].title().replace('Lamda', 'Lambda')}$"
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}
# Widths at 10 points, in points: a column of the IEEE's journals, a digit or a small letter, a
# capital, and the space between two columns of a table.
_COLUMN_WIDTH, _LETTER_WIDTH, _CAPITAL_WIDTH, _SPACE_WIDTH = 252, 5, 7.5, 12
_WIDTHS = dict.fromkeys("mw&%#+=<>@", 8.4) | dict.fromkeys("MW", 10.3)


def to_latex(table: pd.DataFrame, digits: int = 4) -> str:
    r"""The text of a LaTeX ``tabular`` in which every entry is still a bound.

    Lower bounds are rounded down and upper bounds up, and none gets more digits than have
    converged. The head names any p, any depth and any metric but Hamming's. Names stay plain text;
    if they would make the table too wide for a journal's column, each stands above its rows.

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
        It needs no LaTeX package.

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
    if set(SIZE_COLUMNS) <= set(getattr(table, "columns", ())):
        return _sizes(table)
    systems = split_systems(table)
    numbers = join_systems({str(name): rows for name, rows in systems.items()})
    bounds = list(numbers.columns[2:])
    printed = for_print(numbers, digits)
    printed["delta"] = _deltas(numbers.delta.tolist(), delta_digits(table))
    metrics = metric_labels(table)
    delta = r"$\delta$" + ("" if metrics == [HAMMING.label] else f" ({' or '.join(metrics)})")
    head = [delta, *(KINDS[bound].label for bound in bounds)]
    cells = {
        str(name): [[cell or "--" for cell in row] for row in rows[["delta", *bounds]].to_numpy()]
        for name, rows in printed.groupby("system", sort=False)
    }
    note = ", ".join(shared_notes(table).values()).replace("p = ", "marked fraction p = ", 1)
    return _tabular(head, cells, note, is_named=None not in systems)


def _sizes(table: pd.DataFrame) -> str:
    grid = size_grid(table).reset_index()
    rows = [
        [re.sub(r"(≈ )?2\^(\S+)", r"$\g<1>2^{\2}$", cell).replace(" to ", "--") for cell in row]
        for row in grid.astype(str).to_numpy()
    ]
    rows = [[cell.replace("≈", r"\approx") for cell in row] for row in rows]
    head = [f"${name}$" for name in grid.columns]
    return _tabular(head, {"": rows}, str(grid.columns.name), is_named=False)


def _tabular(
    head: list[str], cells: dict[str, list[list[str]]], note: str, *, is_named: bool
) -> str:
    """The rows of each system, with its name beside them or, if that is too wide, above them."""
    columns = zip(head, *(row for rows in cells.values() for row in rows), strict=True)
    width = sum(max(map(_width, column)) + _SPACE_WIDTH for column in columns)
    room = max(_COLUMN_WIDTH - width - _SPACE_WIDTH, _width("System"))
    is_beside = is_named and max(map(_width, cells)) <= room
    lines = [*_across(note, is_beside + len(head)), _row(["System"] * is_beside + head)]
    for name, rows in cells.items():
        lines.append(r"\hline")
        if is_beside:
            rows = [["" if index else _text(name), *row] for index, row in enumerate(rows)]
        elif is_named:
            lines += _across(name, len(head))
        lines += map(_row, rows)
    begin = rf"\begin{{tabular}}{{{'l' * is_beside + 'r' * len(head)}}}"
    return "\n".join([begin, r"\hline", *lines, r"\hline", "\\end{tabular}\n"])


def _across(text: str, n_columns: int) -> list[str]:
    """Rows that hold `text` across the table, broken into lines that fit a journal's column."""
    letters = len(text)
    while any(_width(line) > _COLUMN_WIDTH - _SPACE_WIDTH for line in wrap(text, letters or 1)):
        letters = min(letters - 1, _COLUMN_WIDTH // _LETTER_WIDTH)
    lines = wrap(text, letters or 1)
    return [_row([rf"\multicolumn{{{n_columns}}}{{l}}{{{_text(line)}}}"]) for line in lines]


def _width(text: str) -> float:
    """About the width of `text` in Computer Modern, in points."""
    letters = text.replace(r"$\delta$", "d")
    return sum(_WIDTHS.get(x, _CAPITAL_WIDTH if x.isupper() else _LETTER_WIDTH) for x in letters)


def _deltas(values: list[float], most: int) -> list[str]:
    """Each δ in full: whichever way it was rounded, the bounds of one side would become false."""
    texts = [exact_text(value, most) for value in values]
    lengths = [math.inf if "/" in text else len(text.partition(".")[2]) for text in texts]
    places = max((length for length in lengths if length <= SHORT_DECIMALS), default=0)
    return [
        f"{value:.{places}f}" if length <= SHORT_DECIMALS else text
        for value, text, length in zip(values, texts, lengths, strict=True)
    ]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(name: str) -> str:
    """The LaTeX that prints `name` as it is."""
    plain = "".join(sign if sign.isprintable() else " " for sign in name)
    escaped = "".join(_ESCAPES.get(sign, sign) for sign in unicodedata.normalize("NFC", plain))
    return escaped.replace("--", "-{}-").replace("--", "-{}-")  # Or they would join in a dash.
