"""A metric from a CSV file: a table of costs, by pairs or as a square, or else an error graph."""

import io
import os
import re
import reprlib
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput, located
from gvlib.base.extensions import load
from gvlib.base.numbers import read_number
from gvlib.constraints.metrics import Metric, Pair, check_cost, check_metric
from gvlib.constraints.rows import DIRECTIONS, MOVE, column_key, column_name
from gvlib.io.csv_rows import COMMENT_MARKS, Header, Record, find_header, records
from gvlib.io.text import read_text

_COST_NAMES = ("cost", "costs", "distance", "dist", "weight", "penalty", "value", "d")
_SYMBOL_NAME = re.compile(
    r"(?:(from|to|source|target|first|second|src|dst)_?)?(symbol|base|letter|level)?_?[12abxy]?"
)
# A quote keeps a spreadsheet from turning a symbol into a number.
_SYMBOL = re.compile(r"""(.)|'(.)'?|="(.)"|“(.)”|‘(.)’""")
# A comma before three digits may separate thousands, so it is no decimal comma here.
_NUMBER = re.compile(r"[+-]?(\d*(\.\d*|,(?!\d{3}$)\d+)?(e[+-]?\d{1,3})?|\d+/\d+)", re.IGNORECASE)
# Dashes that a table in Markdown has below its header, or that stand for no value.
_RULED = re.compile(r":?-+:?|[–—]|")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
# A spreadsheet may have rewritten the symbol 1 as 1.0 or 1.0E+00.
_DIGIT = re.compile(r"(\d)([.,]0{1,2}|([.,]0*)?[eE][+-]?0+)")

# A row's number, two cells for symbols, and one for their cost.
_Entry: TypeAlias = tuple[int, str, str, str]


def read_metric(path: str | os.PathLike[str]) -> Metric:
    """Read a table of costs, or an error graph, from a CSV file. Pass it to a bound as `metric`.

    Parameters
    ----------
    path
        A file with the header ``from,to,cost`` and a row for each pair of symbols; or a square of
        costs, with the symbols in its first row and column; or the moves of an `error_graph`, under
        ``source,target,first,second,cost``. It may be saved in any way that `read_system` reads.

    Returns
    -------
    Metric
        The checked metric, for any system whose symbols it covers.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "costs.csv")
    ...     _ = path.write_text("from,to,cost\\n0,1,1\\n1,2,1\\n0,2,4\\n")
    ...     read_metric(path)
    <metric 01=1 02=4 12=1>
    """
    file = check_path(path)
    lines = io.StringIO(unicodedata.normalize("NFC", read_text(file)), newline=None)
    with located(repr(str(file))):
        if find_header(lines, _names_moves):
            graph: Metric = load("file", "error graph").read_error_graph(lines.getvalue())
            return graph
        lines.seek(0)
        return _table(list(_entries(lines)))


def _names_moves(header: Header) -> bool:
    """Whether a line names ``first``, ``second`` and a state, as no table of costs does."""
    names = set(map(column_name, header.cells))
    is_prose = header.delimiter == " " and not names <= {*MOVE, *DIRECTIONS}
    return {"first", "second"} <= names and bool(names & {"source", "target"}) and not is_prose


def _table(entries: list[_Entry]) -> Metric:
    if not entries:
        raise InvalidInput("there are no costs below the header")
    _check_not_scores(entries)
    costs: dict[Pair, float] = {}
    for number, *cells in entries:
        with located(f"row {number}"):
            pair = symbol_in(cells[0]), symbol_in(cells[1])
            cost = check_cost(pair, number_in(cells[2]))
            if costs.setdefault(pair, cost) != cost:
                raise InvalidInput(f"the pair {pair} already has the cost {costs[pair]!r}")
    if len({entry[0] for entry in entries}) < len(entries):  # A square has several in a row.
        _check_not_zero_filled(costs)
    return check_metric(costs)


def _check_not_scores(entries: list[_Entry]) -> None:
    """Refuse a table of similarities, in which equal symbols have more than different ones."""
    values = [(a, b, x) for _, a, b, cell in entries if isinstance(x := number_in(cell), float)]
    own = {a: value for a, b, value in values if a == b}
    below = [value < own.get(a, value) for a, b, value in values if a != b]
    if below and all(below):
        raise InvalidInput(
            "each symbol has its highest number with itself, so these are scores of similarity, "
            "not costs; a cost is 0 for equal symbols, and grows as they are less alike"
        )


def _check_not_zero_filled(costs: dict[Pair, float]) -> None:
    """Refuse a square with its costs on one side of the diagonal, and zeros on the other."""
    place = {symbol: k for k, symbol in enumerate(dict.fromkeys(a for a, _ in costs))}
    sides = {place[a] < place[b] for (a, b), cost in costs.items() if cost and (b, a) in costs}
    if len(sides) == 1:
        raise InvalidInput(
            f"the costs stand {'above' if sides.pop() else 'below'} the diagonal, and the other "
            "triangle is filled with zeros, which would say that those changes are free; leave "
            "its cells empty, or repeat the costs there"
        )


def _entries(lines: io.StringIO) -> Iterator[_Entry]:
    """The costs below the first line that is a header of either kind."""

    def fits(found: Header) -> bool:
        header = [_plain_digit(cell) for cell in found.cells]
        below = list(islice(_body(lines, found.delimiter, found.number, header), 2))
        return bool(_pair_columns(header) or (below and _is_square(header, below)))

    if (found := find_header(lines, fits)) is None:
        raise InvalidInput(
            "no header was found; put from,to,cost above a row for each pair, or else lay the "
            "costs out in a square, with the symbols in its first row and, spelled alike, in its "
            "first column; an error graph has the header source,target,first,second,cost"
        )
    header = [_plain_digit(cell) for cell in found.cells]
    rows = list(_body(lines, found.delimiter, found.number, header))
    for number, cells in rows if found.delimiter == ";" else ():
        for cell in filter(_THOUSANDS.fullmatch, cells):
            raise InvalidInput(
                f"row {number}: the point in {cell!r} may separate thousands; leave it out, or "
                "else add a 0 at the end"
            )
    places = _pair_columns(header)
    return _by_pair(rows, header, places) if places else _by_square(rows, header)


def _body(
    lines: io.StringIO, delimiter: str, header_row: int, header: list[str]
) -> Iterator[Record]:
    """The rows below a header, without empty rows, rules, comments and repeats of the header."""
    for number, cells in records(lines, delimiter, header_row + 1):
        is_comment = "".join(cells[:1]).startswith(COMMENT_MARKS) and not (
            cells[0] == "#" and any(isinstance(number_in(cell), float) for cell in cells)
        )
        cells = [_plain_digit(cell) for cell in cells]
        is_header = list(map(str.casefold, cells)) == list(map(str.casefold, header))
        if not (is_comment or is_header or all(map(_RULED.fullmatch, cells))):
            yield number, cells


def _pair_columns(header: list[str]) -> list[int]:
    """The places of the two symbols and of the cost, if this header names them."""
    keys = [column_key(cell) for cell in header]
    symbols = [k for k, key in enumerate(keys) if key and _SYMBOL_NAME.fullmatch(key)]
    costs = [k for k, key in enumerate(keys) if key in _COST_NAMES]
    # The letters a, b, c and d are the symbols of a square.
    is_square = all(len(key) <= 1 for key in keys[1:]) and sum(map(bool, keys)) > 3
    return symbols + costs if (len(symbols), len(costs)) == (2, 1) and not is_square else []


def _by_pair(rows: list[Record], header: list[str], places: list[int]) -> Iterator[_Entry]:
    for number, cells in rows:
        _check_width(number, cells[len(header) :])
        a, b, cost = ((cells + [""] * len(header))[place] for place in places)
        yield number, a, b, cost


def _is_square(header: list[str], below: list[Record]) -> bool:
    """Whether these are the first rows of a square, or of a triangle without its diagonal."""
    symbols = [cell for cell in header if cell]
    symbols = symbols if not symbols or _SYMBOL.fullmatch(symbols[0]) else symbols[1:]
    (first, *costs), *more = ([cell for cell in cells if cell] for _, cells in below)
    has_corner = not (header and _SYMBOL.fullmatch(header[0]))
    is_triangle = has_corner and [cells[0] for cells in more] == symbols[:1]
    return (
        len(set(symbols)) == len(symbols) > 1
        and all(map(_SYMBOL.fullmatch, symbols))
        and (first in symbols or is_triangle)
        # With a pair in each row and no header, a symbol would follow the first.
        and not any(cell.isalpha() and len(cell) == 1 for cell in costs)
    )


def _by_square(rows: list[Record], header: list[str]) -> Iterator[_Entry]:
    """An empty cell or a dash gives no cost, so a triangle will do."""
    side = next(k for k, cell in enumerate(rows[0][1]) if cell)
    has_corner = header[side : side + 1] not in [cells[side : side + 1] for _, cells in rows]
    symbols = header[side + has_corner :]
    for number, cells in rows:
        costs = cells[side + 1 :]
        _check_width(number, cells[:side] + costs[len(symbols) :])
        for symbol, cost in zip(symbols, costs, strict=False):
            if not _RULED.fullmatch(cost):
                yield number, cells[side], symbol, cost


def _plain_digit(cell: str) -> str:
    return match[1] if (match := _DIGIT.fullmatch(cell)) else cell


def _check_width(number: int, beyond: list[str]) -> None:
    if any(beyond):
        raise InvalidInput(
            f"row {number} has more cells than the header; write a decimal with a point, as in 1.5"
        )


def symbol_in(cell: str) -> str:
    """The one character in a cell, without what a spreadsheet or its user put around it."""
    if not (match := _SYMBOL.fullmatch(_plain_digit(cell))):
        raise InvalidInput(f"a symbol must be one character, not {reprlib.repr(cell)}")
    return match[match.lastindex or 0]


def number_in(cell: str) -> float | str:
    """The number in a cell, or else its text."""
    text = cell.removeprefix("'").replace("−", "-")
    number = read_number(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    return cell if number is None else number
