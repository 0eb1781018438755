"""Reading a metric from CSV: the moves of an error graph, or a table of costs.

A table has a row for each pair of symbols, or is a square with the symbols at its edges.
"""

import io
import re
import reprlib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import read_number
from gvlib.constraints.edges import EMPTY_MOVE
from gvlib.constraints.metrics import (
    Metric,
    Pair,
    check_cost,
    check_metric,
)
from gvlib.constraints.rows import column_key
from gvlib.io.csv_rows import COMMENT_MARKS, Header, Record, find_header, records
from gvlib.io.edge_lists import read_moves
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
_LITERAL = re.compile(r'(?:^|[\r\n])"?# *literal[",;| \t]*(?:[\r\n]|$)', re.IGNORECASE)

# A row's number, two cells for symbols, and one for their cost.
_Entry: TypeAlias = tuple[int, str, str, str]


def read_metric(path: Path) -> Metric:
    """The metric in a CSV file of moves or of costs."""
    text = unicodedata.normalize("NFC", read_text(path))
    with _at(repr(str(path))):
        moves = read_moves(text)
        if moves is None:
            return _table(list(_entries(text)))
        return _graph(moves, literal=bool(_LITERAL.search(text)))


read_costs = read_metric


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Name the file or the row in a refusal."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(f"{place}: {error}") from None


def _graph(rows: list[tuple[int, str, str, str, str, str]], *, literal: bool) -> Metric:
    from gvlib.extras.errors.metrics import check_move, error_graph

    moves = []
    for number, source, target, *symbols, cost in rows:
        with _at(f"row {number}"):
            first, second = (
                cell if not cell or EMPTY_MOVE.fullmatch(cell) else _symbol(_plain_digit(cell))
                for cell in symbols
            )
            value: object = _number(cost)
            if isinstance(value, float) and "/" in cost:  # Three thirds must cost exactly 1.
                value = Fraction(cost.removeprefix("'").replace("−", "-"))
            moves.append(check_move((source, target, first, second, value), literal=literal))
    return error_graph(moves, literal=literal)


def _table(entries: list[_Entry]) -> Metric:
    if not entries:
        raise InvalidInput("there are no costs below the header")
    _check_not_scores(entries)
    costs: dict[Pair, float] = {}
    for number, *cells in entries:
        with _at(f"row {number}"):
            pair = _symbol(cells[0]), _symbol(cells[1])
            cost = check_cost(pair, _number(cells[2]))
            if costs.setdefault(pair, cost) != cost:
                raise InvalidInput(f"the pair {pair} already has the cost {costs[pair]!r}")
    if len({entry[0] for entry in entries}) < len(entries):  # A square has several in a row.
        _check_not_zero_filled(costs)
    return check_metric(costs)


def _check_not_scores(entries: list[_Entry]) -> None:
    """Refuse a table of similarities, in which equal symbols have more than different ones."""
    values = [
        (a, b, value) for _, a, b, cell in entries if isinstance(value := _number(cell), float)
    ]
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


def _entries(text: str) -> Iterator[_Entry]:
    """The costs below the first line that is a header of either kind."""
    lines = io.StringIO(text, newline=None)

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
    _check_points(rows if found.delimiter == ";" else [])
    places = _pair_columns(header)
    return _by_pair(rows, header, places) if places else _by_square(rows, header)


def _body(
    lines: io.StringIO, delimiter: str, header_row: int, header: list[str]
) -> Iterator[Record]:
    """The rows below a header, without empty rows, rules, comments and repeats of the header."""
    for number, cells in records(lines, delimiter, header_row + 1):
        is_comment = "".join(cells[:1]).startswith(COMMENT_MARKS) and not (
            cells[0] == "#" and any(isinstance(_number(cell), float) for cell in cells)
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


def _check_points(rows: list[Record]) -> None:
    """Where semicolons are usual, a point separates thousands."""
    for number, cells in rows:
        for cell in filter(_THOUSANDS.fullmatch, cells):
            raise InvalidInput(
                f"row {number}: the point in {cell!r} may separate thousands; leave it out, or "
                "else add a 0 at the end"
            )


def _check_width(number: int, beyond: list[str]) -> None:
    if any(beyond):
        raise InvalidInput(
            f"row {number} has more cells than the header; write a decimal with a point, as in 1.5"
        )


def _symbol(cell: str) -> str:
    if not (match := _SYMBOL.fullmatch(cell)):
        raise InvalidInput(f"a symbol must be one character, not {reprlib.repr(cell)}")
    return match[match.lastindex or 0]


def _number(cell: str) -> float | str:
    """The number in a cell, or else its text."""
    text = cell.removeprefix("'").replace("−", "-")
    number = read_number(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    return cell if number is None else number
