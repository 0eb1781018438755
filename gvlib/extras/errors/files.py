"""An error graph from a CSV file of its moves."""

import re
from fractions import Fraction

from gvlib.base.errors import located
from gvlib.constraints.edges import EMPTY_MOVE
from gvlib.constraints.metrics import Metric
from gvlib.constraints.rows import MOVE
from gvlib.extras.errors.metrics import check_move, error_graph
from gvlib.io.costs import number_in, symbol_in
from gvlib.io.csv_rows import read_rows
from gvlib.io.edge_lists import check_states

_LITERAL = re.compile(r'(?:^|[\r\n])"?# *literal[",;| \t]*(?:[\r\n]|$)', re.IGNORECASE)


def read_error_graph(text: str) -> Metric:
    """The error graph in the text of a file. A line ``# literal`` stands for ``literal=True``."""
    literal = bool(_LITERAL.search(text))
    rows = list(read_rows(text, MOVE, may_be_empty=("first", "second")))
    check_states(rows)
    moves = []
    for number, (source, target, *cells, cost), _ in rows:
        with located(f"row {number}"):
            symbols = (c if not c or EMPTY_MOVE.fullmatch(c) else symbol_in(c) for c in cells)
            value: object = number_in(cost)
            if isinstance(value, float) and "/" in cost:  # Three thirds must cost exactly 1.
                value = Fraction(cost.removeprefix("'").replace("−", "-"))
            moves.append(check_move((source, target, *symbols, value), literal=literal))
    return error_graph(moves, literal=literal)
