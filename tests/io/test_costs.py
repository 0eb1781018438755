"""Names, mappings and files of costs."""

import math
import pickle
import re

import numpy as np
import pytest

from gvlib import InvalidInput, forbid, gv_bound, read_metric
from gvlib.constraints.metrics import check_metric
from gvlib.io.load import load_metric

DNA = {"AG": 1, "CT": 1, "AC": 2.5, "AT": 2, "CG": 2, "GT": 2}
ROWS = "".join(f"{a},{b},{cost}\n" for (a, b), cost in DNA.items())
SQUARE = ",A,C,G,T\nA,0,2.5,1,2\nC,2.5,0,2,1\nG,1,2,0,2\nT,2,1,2,0\n"


@pytest.mark.parametrize(
    ("name", "alphabet", "first_row"),
    [
        ("L1", "0137", [0, 1, 3, 7]),
        ("lee", "0137", [0, 1, 3, 1]),
        ("l1", "ACGT", [0, 1, 2, 3]),
        ("Lee", "19AB", [0, 1, 2, 1]),
        ("hamming", "012", [0, 1, 1]),
    ],
)
def test_a_symbol_is_worth_its_digit_or_its_place(name, alphabet, first_row):
    assert list(check_metric(name).costs(forbid([], alphabet).alphabet)[0]) == first_row


def test_a_table_is_the_same_however_it_is_written():
    metric = check_metric(DNA, "ACGT")
    other = check_metric({(b, a): np.float32(cost) for (a, b), cost in DNA.items()} | {"AA": 0})
    assert str(metric) == str(other) == "AC=2.5 AG=1 AT=2 CG=2 CT=1 GT=2"
    assert check_metric(pickle.loads(pickle.dumps(metric.public))) == metric
    assert check_metric({(0, 1): 3}).costs("01").tolist() == [[0, 3], [3, 0]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        *(({"GT": bad}, "('G', 'T') must be a finite") for bad in (-1, math.nan, math.inf, "1")),
        ({"GT": 10**400}, "('G', 'T') must be 0, or from"),
        ({"TG": 3}, "('G', 'T') costs 2.0 and the pair ('T', 'G') costs 3.0"),
        ({"AA": 1}, "('A', 'A') must be 0"),
        ({"A": {"C": 1}}, "key 'A' is not a pair"),
        ({}, "no cost for the pair ('A', 'U')"),
    ],
)
def test_a_bad_table_is_refused_with_its_pair(change, cause):
    with pytest.raises(InvalidInput, match=re.escape(cause)):
        check_metric(DNA | change, "ACGTU")


@pytest.mark.parametrize(
    ("metric", "hint"), [("leee", "did you mean 'lee'"), (None, "choose from"), (2, "choose from")]
)
def test_an_unknown_metric_gets_a_hint(metric, hint):
    with pytest.raises(InvalidInput, match=hint):
        load_metric(metric)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,cost\n" + ROWS,
        "a,b,d\n" + ROWS,
        "My costs\n\nSymbol 1,Symbol 2,Distance,Note\n# a comment\n,,\n" + ROWS,
        ("Source,Target,COST\n" + ROWS).replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "cost to from\n" + "".join(f"{cost} {a}  {b}\n" for (a, b), cost in DNA.items()),
        SQUARE,
        SQUARE[1:].replace(",", "  "),
        "Costs, by base\nbase" + SQUARE,
        "\\" + SQUARE.replace(",", "\t"),
        "| |A|C|G|T|\n|--|--|--|--|--|\n|A|-|5/2|1|2|\n|C||-|2|1|\n|G|||-|2|\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_reads_as_people_save_it(tmp_path, text, encoding):
    (path := tmp_path / "costs.csv").write_bytes(text.encode(encoding))
    assert str(load_metric(str(path))) == str(check_metric(DNA))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header"),
        (ROWS, "no header"),
        ("from,to,cost\n", "no costs"),
        ("from,to,cost\nA,C,1,5\n", "row 2 has more cells"),
        ("from;to;cost\nA;C;1,500\n", "row 2: the cost of the pair ('A', 'C')"),
        ("from;to;cost\nA;C;1.500\n", "row 2: the point in '1.500' may separate thousands"),
        ("from,to,cost\nA,C\n", "row 2: the cost of the pair ('A', 'C')"),
        ("from,to,cost\nA,C,1\nA,C,2\n", "row 3: the pair ('A', 'C') already"),
        ("from,to,cost\nA,CG,1\n", "row 2: a symbol must be one character"),
        (SQUARE.replace("T,2,1", "T,3,1"), "must be symmetric"),
        (SQUARE.replace("T,2,1", "T,-2,1"), "row 5: the cost of the pair ('T', 'A')"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "costs.csv").write_text(text)
    with pytest.raises(InvalidInput, match=re.escape(cause)):
        load_metric(path)


def test_digits_that_a_spreadsheet_has_rewritten(tmp_path):
    (path := tmp_path / "costs.csv").write_text(",0,1\n0.0,0.0,1.5\n1.0E+00,1.5,0.0\n")
    assert str(load_metric(path)) == "01=1.5"


@pytest.mark.parametrize("kind", [str, lambda path: path])
def test_what_is_read_serves_as_a_metric(tmp_path, kind):
    (path := tmp_path / "costs").write_text(SQUARE)
    free, metric = forbid([], "ACGT"), read_metric(kind(path))
    assert gv_bound(free, 0.5, metric=metric).rate == gv_bound(free, 0.5, metric=DNA).rate
    with pytest.raises(InvalidInput, match="read_metric"):
        gv_bound(free, 0.5, metric=kind(path))
    with pytest.raises(InvalidInput, match="the path of a file"):
        read_metric(DNA)
