"""Tables of bounds, of one system or of several, as text with the digits that have converged."""

from __future__ import annotations

import math
import numbers
import re
import reprlib
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from gvlib.base.checks import check_whole
from gvlib.base.errors import InvalidInput, warn
from gvlib.base.numbers import NOISE_DIGITS, decimal_text
from gvlib.base.types import Floats
from gvlib.constraints.metrics import LABELS, Metric, check_metric, stored_metric
from gvlib.io.text import as_csv
from gvlib.solver.result import KINDS

if TYPE_CHECKING:
    import pandas as pd

# The decimals that have converged, by the first word of a column's name.
_CONVERGED = {"capacity": 9, **{name: kind.digits for name, kind in KINDS.items()}}
# What `curves` notes in a table's `attrs`, and a file holds as columns.
_OPTIONS = ("metric", "depth", "marked", "p_low", "p_high")
# An input with more decimals than this is written as a fraction, if a small one is equal to it.
SHORT_DECIMALS = 6
# Of a table of code sizes, with their types.
SIZE_COLUMNS = {
    "n": "int64",
    "d": "int64",
    "at_least": "Int64",
    "at_most": "Int64",
    "bits_at_least": "float64",
    "bits_at_most": "float64",
}


def for_print(
    table: pd.DataFrame,
    digits: int = 4,
    *,
    lower: Collection[str] = (),
    upper: Collection[str] = (),
) -> pd.DataFrame:
    """Round a table for print, so that each bound is still a bound.

    Lower bounds are rounded down, upper bounds up, and other numbers to the nearest. No bound
    gets more digits than have converged. A column is recognised by the first word of its name:
    `gv` and `markov_3` are lower bounds, and `upper` is an upper bound.

    Parameters
    ----------
    table
        Floats and fractions are rounded; `delta` keeps its digits, unless `lower` names it.
    digits
        After the decimal point.
    lower, upper
        Further columns that hold lower or upper bounds.

    Returns
    -------
    pandas.DataFrame
        The same rows and columns, as text.

    Examples
    --------
    >>> import pandas as pd
    >>> for_print(pd.DataFrame({"delta": [0.1], "gv": [0.20319], "upper": [0.42731]}))
      delta      gv   upper
    0   0.1  0.2031  0.4274
    """
    _check(table, [*lower, *upper], [digits])
    texts = table.astype(object)
    for column in table.columns:
        side = "upper" if column in upper else "lower" if column in lower else _side(column)
        places = min(digits, _CONVERGED.get(first_word(column), digits))
        places = _input_places(table, column, places) if side == "nearest" else places
        texts[column] = [_cell_text(value, places, side) for value in table[column]]
    return texts


def size_grid(table: pd.DataFrame) -> pd.DataFrame:
    """Code sizes as papers print them: lengths down, distances across.

    Parameters
    ----------
    table
        From `size_table`, or read from its CSV file.

    Returns
    -------
    pandas.DataFrame
        Text, indexed by `n`, with the system and the metric as ``columns.name``. A cell is an exact
        size (past 30 digits, ``≈ 2^x``), or an interval. Large ends are powers of 2, whose
        exponents are rounded outward.

    Examples
    --------
    >>> from gvlib import notebook, rll
    >>> size_grid(notebook.size_table(rll(1), [(10, 6), (12, 7)])).loc[12, "d = 7"]
    '4 to 5'
    """
    _check(table, SIZE_COLUMNS, [])
    systems, metrics = set(map(str, table.get("system", ()))), set(_metrics(table))
    if len(systems) > 1 or len(metrics) > 1 or table.duplicated(["n", "d"]).any():
        several = "several systems" if len(systems) > 1 else "several metrics" * (len(metrics) > 1)
        raise InvalidInput(
            "a grid holds one size for each n and d, of one system in one metric; this table has "
            f"{several or 'one of them twice'}"
        )
    cells = [_size_text(*row) for row in table[list(SIZE_COLUMNS)[2:]].itertuples(index=False)]
    grid = table.assign(cell=cells).pivot(index="n", columns="d", values="cell")
    names = (f"{LABELS[each]} distance" if each in LABELS else f"costs {each}" for each in metrics)
    return grid.fillna("").add_prefix("d = ").rename_axis(columns=", ".join([*systems, *names]))


def _size_text(least: Any, most: Any, low: float, high: float) -> str:
    """A size from its two ends and their logarithms. A large float has lost its last digits."""
    if not _cell_text(most, 0) or (isinstance(most, float) and most >= 2**53):
        return f"2^{decimal_text(low, 1, 'lower')} to 2^{decimal_text(high, 1, 'upper')}"
    if int(most) >= 10**30:
        return f"≈ 2^{decimal_text(low, 1)}"
    return " to ".join(dict.fromkeys(str(int(end)) for end in (least, most)))


def _side(column: object) -> str:
    """Which way a column must be rounded, if its name says that it holds a bound."""
    if first_word(column) in KINDS:
        return KINDS[first_word(column)].side
    return {"bits_at_least": "lower", "bits_at_most": "upper"}.get(str(column), "nearest")


def csv_text(table: pd.DataFrame, digits: Mapping[str, int]) -> str:
    """The table as CSV without its index. Floats get fixed digits, and bounds stay bounds."""
    _check(table, digits, digits.values())
    table = with_options(table)
    sides = {column: _side(column) for column in table.columns}
    # A lower bound holds at any smaller δ, and an upper bound at any greater one.
    if "delta" in digits and len(bounds := set(sides.values()) - {"nearest"}) == 1:
        sides["delta"] = bounds.pop()
    columns = []
    for column, side in sides.items():
        places = _CONVERGED.get(first_word(column), 6)
        places = digits.get(column, _input_places(table, column, places))
        cells = [_cell_text(value, places, side) for value in table[column]]
        columns.append([inert(cell) for cell in (str(column), *cells)])
    return as_csv(zip(*columns, strict=True))


def _check(table: pd.DataFrame, named: Collection[str], digits: Collection[int]) -> None:
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InvalidInput(f"expected a table such as curves(system), not {reprlib.repr(table)}")
    if not table.columns.is_unique:
        raise InvalidInput(f"the table must name its columns each once: {list(table.columns)!r}")
    for column in named:
        if column not in table.columns:
            raise InvalidInput(f"the table has no column {column!r}, only {list(table.columns)!r}")
    for count in digits:
        check_whole(count, "digits", 0, 17)


def with_options(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the options that `curves` noted as columns, which a file or a join keeps.

    A column `metric` that holds `Bound.metric` becomes text, with any depth in a column beside it.
    """
    if "delta" in table and (noted := [name for name in _OPTIONS if name in table.attrs]):
        table = table.copy()
        for name in noted:
            if name not in table:
                table.insert(list(table.columns).index("delta"), name, table.attrs[name])
    cells = list(table.get("metric", ()))
    if any(isinstance(cell, Metric | Mapping) for cell in cells):
        texts = [str(check_metric(c)) if isinstance(c, Metric | Mapping) else c for c in cells]
        table = table.assign(metric=texts)
        if any(depths := [getattr(cell, "depth", None) for cell in cells]):
            given = table.get("depth", depths)
            table["depth"] = np.array([a or b for a, b in zip(depths, given, strict=True)], object)
    return table


def delta_digits(table: pd.DataFrame) -> int:
    """The decimals of δ that are not noise. A user's costs can put δ on any scale."""
    if set(_metrics(table)) <= set(LABELS) or not 0 < table.delta.max() < math.inf:
        return NOISE_DIGITS
    return max(0, NOISE_DIGITS - math.floor(math.log10(table.delta.max())))


def exact_text(value: float, places: int = NOISE_DIGITS) -> str:
    """An input as it was probably typed: a short decimal, a small fraction, or `places` decimals.

    Examples
    --------
    >>> exact_text(0.05 * 3), exact_text(1 / 3), exact_text(0.123456789)
    ('0.15', '1/3', '0.123456789')
    """
    text = f"{value:#.{places}f}".rstrip("0").removesuffix(".")
    fraction = Fraction(value).limit_denominator(1000)
    is_long = len(text.partition(".")[2]) > SHORT_DECIMALS
    return str(fraction) if is_long and abs(fraction - value) < 10.0**-places else text


def p_text(low: float, high: float, marked: str = "") -> str:
    """A marked fraction in words, such as ``0.4 to 0.6 of C G``."""
    ends = " to ".join(dict.fromkeys(map(exact_text, (low, high))))
    return f"{ends} of {marked}" if marked else ends


def first_word(column: object) -> str:
    """The first word of a column's name, in lower case: ``mr`` for ``GV-MR`` and for ``mr_2``."""
    return re.split(r"[^a-z]", str(column).lower().replace("gv-mr", "mr"), maxsplit=1)[0]


def _input_places(table: pd.DataFrame, column: str, otherwise: int) -> int:
    """The decimals of a column. Rounding an input, δ or p, would falsify the rates beside it."""
    if column not in ("delta", "p_low", "p_high"):
        return otherwise
    most = delta_digits(table) if column == "delta" else NOISE_DIGITS
    cells = (_cell_text(value, most) for value in table[column])
    return max((len(cell.partition(".")[2].rstrip("0")) for cell in cells), default=0)


def _cell_text(value: Any, places: int, side: str = "nearest") -> str:
    """A float or a fraction as by `decimal_text`, a missing value as nothing, the rest as it is."""
    import pandas as pd

    if value is None or value is pd.NA or value != value:
        return ""
    is_fractional = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return decimal_text(value, places, side) if is_fractional else str(value)


def inert(cell: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    is_number = re.fullmatch(r"-(inf|[0-9.]+(e[-+]?[0-9]+)?)", cell)
    return f"'{cell}" if cell.startswith(tuple("=+-@\t\r")) and not is_number else cell


def split_systems(table: pd.DataFrame) -> dict[str | None, pd.DataFrame]:
    """The numbers of each system: `delta`, in ascending order, and the bounds.

    A table without a `system` column has the one key `None`. With that column it may hold others
    too, as a sweep's does; a system without any rate is left out, with a warning. Where the rows
    differ in metric, depth or p, that follows the system's name.
    """
    _check(table, [], [])
    columns = list(table.columns)
    bounds = [column for column in columns if column in KINDS]
    strays = "system" not in columns and set(columns) - {"delta", *bounds, *_OPTIONS}
    if "delta" not in columns or not bounds or strays:
        raise InvalidInput(
            f"the table's columns are {columns!r}; it needs 'delta' and one or more of "
            f"{', '.join(KINDS)}, and no others unless it has 'system'"
        )
    if table.empty:
        raise InvalidInput("the table has no rows")
    numbers = table[[]].assign(**{name: _numbers(table, name) for name in ["delta", *bounds]})
    metrics = _metrics(table)
    most = max(stored_metric(metric).largest_delta for metric in set(metrics))
    parts = [list(map(str, table["system"]))] if "system" in columns else []
    if len(set(metrics)) > 1:
        parts.append([LABELS.get(metric, metric) for metric in metrics])
    parts += [notes for notes in _notes(table).values() if len(set(notes)) > 1]
    names = [", ".join(filter(None, name)) or "default" for name in zip(*parts, strict=True)]
    groups: dict[Any, pd.DataFrame] = {None: numbers}
    if parts:
        groups = {str(name): rows for name, rows in numbers.groupby(np.array(names), sort=False)}
    failed = [name for name, rows in groups.items() if rows[bounds].isna().all(axis=None)]
    if len(failed) == len(groups):
        raise InvalidInput(f"no system in the table has a rate: {reprlib.repr(failed)}")
    if failed:
        warn(f"left out, as they have no rates: {', '.join(failed)}")
    for name, rows in groups.items():
        deltas = rows.drop_duplicates().delta
        if (twice := deltas.duplicated()).any():
            raise InvalidInput(
                f"the table has different rates{f' for {name!r}' if parts else ''} at delta = "
                f"{deltas[twice].iloc[0]:g}; give each curve its own name in a column 'system'"
            )
    return {name: _in_order(rows, most) for name, rows in groups.items() if name not in failed}


def shared_notes(table: pd.DataFrame) -> dict[str, str]:
    """Under the keys `p` and `depth`, the words for each that all rows share, if it is set."""
    notes = _notes(table)
    return {key: each[0] for key, each in notes.items() if len(set(each)) == 1 and each[0]}


def _notes(table: pd.DataFrame) -> dict[str, list[str]]:
    """The words for each row's p and depth, such as ``p = 0.4 to 0.6``; empty where it has none."""
    table, notes = with_options(table), {}
    if "p_low" in table and "p_high" in table:
        marked = [_cell_text(cell, 0) for cell in table.get("marked", [""] * len(table))]
        rows = list(zip(_numbers(table, "p_low"), _numbers(table, "p_high"), marked, strict=True))
        texts = {row: f"p = {p_text(*row)}" for row in set(rows) if math.isfinite(row[0] + row[1])}
        notes["p"] = [texts.get(row, "any p") for row in rows] if texts else [""]
    if "depth" in table and "metric" in table:
        notes["depth"] = [f"depth {d:g}" if d >= 0 else "" for d in _numbers(table, "depth")]
    return notes


def metric_labels(table: pd.DataFrame) -> list[str]:
    """The names for people of the metrics in a table; one that does not say is Hamming's."""
    return list(dict.fromkeys(stored_metric(metric).label for metric in _metrics(table)))


def _metrics(table: pd.DataFrame) -> list[str]:
    """The text of each row's metric, or that of Hamming's alone if the table names none."""
    cells = with_options(table).get("metric", ["hamming"])
    # Rows of a Hamming table that were joined to others have an empty cell.
    texts = [cell if isinstance(cell, str) and cell else "hamming" for cell in cells]
    return [text.lower() if text.lower() in LABELS else text for text in texts]


def join_systems(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table. If there are several, it has each one's name in a first column `system`."""
    import pandas as pd

    if len(tables) == 1:
        return next(iter(tables.values()))
    tables = {name: with_options(table) for name, table in tables.items()}
    return pd.concat(tables, names=["system"]).reset_index(level=0).reset_index(drop=True)


def _in_order(rows: pd.DataFrame, most: float) -> pd.DataFrame:
    """The rows by ascending δ, if each δ is from 0 to `most`."""
    if outside := [x for x in rows.delta if not (0 <= x <= most and math.isfinite(x))]:
        hint = "; for another distance, name it in a column 'metric'" * (outside[0] > most)
        raise InvalidInput(f"delta is from 0 to {most:g}, but the table holds {outside[0]}{hint}")
    return rows.sort_values("delta", kind="stable", ignore_index=True)


def _numbers(table: pd.DataFrame, column: str) -> Floats:
    try:
        return table[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"column {column!r} must hold numbers: {error}") from error
