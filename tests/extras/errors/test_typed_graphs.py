"""An error graph as people type it gives the clean graph, or an error that names the slip."""

from collections import namedtuple
from itertools import product

import pandas as pd
import pytest

from gvlib import InvalidInput, certify, error_graph, forbid, gv_bound, read_metric, rll

COPIES = [("s", "s", a, a, 0) for a in "01"]
PAIRS = [
    (last, "same" if a == b else "differ", a, b, int(last == "differ" or a != b))
    for last, a, b in product(["same", "differ"], "01", "01")
]


def lost_zeros(pause):
    return [*COPIES, ("s", "s", "0", pause, 1), ("s", "s", pause, "0", 1)]


@pytest.fixture(params=["Python", "file"])
def graph_of(request, tmp_path):
    def from_file(moves, literal=False):
        rows = [["# Literal", ""]] * literal + [["from", "to", "first", "second", "cost"], *moves]
        text = "".join(",".join(map(str, row)) + "\r\n" for row in rows)
        (tmp_path / "moves.csv").write_bytes(text.encode())
        return read_metric(str(tmp_path / "moves.csv"))

    return error_graph if request.param == "Python" else from_file


@pytest.mark.parametrize("row", range(len(PAIRS)))
@pytest.mark.parametrize("place", [0, 1])
def test_any_one_misspelt_state_is_named(graph_of, row, place):
    moves = [list(move) for move in PAIRS]
    moves[row][place] = "difer"
    with pytest.raises(InvalidInput, match="the state 'difer'"):
        graph_of(moves)


def test_a_state_that_is_meant_is_kept(graph_of):
    meant = graph_of([*PAIRS, ("same", "end", 0, "", 1), ("lost", "same", 0, 0, 0)], literal=True)
    assert gv_bound(rll(2, 7), 0.1, metric=meant).rate == pytest.approx(0.312651, abs=1e-6)
    assert certify(rll(2, 7), gv_bound(rll(2, 7), 0.1, metric=meant)).rate > 0.31265


@pytest.mark.parametrize("pause", ["ε", "ϵ", "eps", "<eps>"])
def test_a_pause_may_be_epsilon(graph_of, pause):
    assert graph_of(lost_zeros(pause)) == error_graph(lost_zeros(""))


@pytest.mark.parametrize("sign", "-_")
def test_a_sign_that_is_no_symbol_is_no_pause(graph_of, sign):
    for moves in (lost_zeros(sign), [*lost_zeros(sign), ("s", "s", sign, sign, 0)]):
        with pytest.raises(InvalidInput, match="write a pause as"):
            gv_bound(rll(1), 0.1, metric=graph_of(moves))


@pytest.mark.parametrize(("symbol", "literal"), [("-", False), ("ε", True)])
def test_either_may_be_a_symbol(graph_of, symbol, literal):
    moves = [("s", "s", a, b, int(a != b)) for a, b in product("0" + symbol, repeat=2)]
    bound = gv_bound(forbid([], "0" + symbol), 0.1, metric=graph_of(moves, literal=literal))
    assert bound.rate == pytest.approx(gv_bound(rll(0), 0.1).rate, abs=1e-9)
    if literal:
        with pytest.raises(InvalidInput, match=r"reads nothing.*literal=True"):
            graph_of(moves)


def test_named_moves_are_read_by_their_names():
    Row = namedtuple("Row", "target source cost second first")
    rows = [Row(target, source, cost, b, a) for source, target, a, b, cost in PAIRS]
    assert error_graph(rows) == error_graph(pd.DataFrame(rows)) == error_graph(PAIRS)


@pytest.mark.parametrize("mark", ",;\t|")
def test_the_moves_in_a_file_may_have_empty_cells(tmp_path, mark):
    text = "My errors\nCost,From,To,First,Second\n0,s,s,0,0\n0,s,s,1,1\n"
    text += "\n# pauses\n1,s,s,0\n1,s,s,,0\n"
    (path := tmp_path / "moves.csv").write_text(text.replace(",", mark))
    assert read_metric(path) == error_graph(lost_zeros(""))


@pytest.mark.parametrize("header", ["source,target,cost", "first,second,cost"])
def test_a_table_of_costs_is_no_error_graph(tmp_path, header):
    (path := tmp_path / "costs.csv").write_text(f"from the first to the second\n{header}\n0,1,2\n")
    assert str(read_metric(path)) == "01=2"


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("\na,a,0,0", "row 1 has no column 'cost'"),
        (",cost\na,a,0,0", "row 2 has no cost"),
        (",cost\na,A,0,0,0", "row 2: no edge enters the state 'a', and another"),
    ],
)
def test_a_broken_file_of_moves_is_no_table_of_costs(tmp_path, rest, cause):
    (path := tmp_path / "moves.csv").write_text(f"source,target,first,second{rest}\n")
    with pytest.raises(InvalidInput, match=cause):
        read_metric(path)
