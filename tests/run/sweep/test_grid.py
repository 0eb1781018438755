import pandas as pd
import pytest

from gvlib import InvalidInput, TooLarge
from gvlib.run.sweep.grid import expand


def names(templates, ranges):
    return [job.name for job in expand(templates, ranges.split())]


def test_later_ranges_use_earlier_variables():
    assert names(["swcc(L,w)"], "L=2..12 w=1..L") == [
        f"swcc({L},{w})" for L in range(2, 13) for w in range(1, L + 1)
    ]
    assert names(["rll(d, k=k)"], "d=0,2 k=d+1..3,9") == [
        f"rll({d}, k={k})" for d, k in [(0, 1), (0, 2), (0, 3), (0, 9), (2, 3), (2, 9)]
    ]


def test_a_list_may_hold_decimals_and_its_sweep_resumes(cli, tmp_path):
    path, spec = tmp_path / "weak.csv", "frequency(['11'],0,h)"
    for values, said in (("0,.05", "2 computed"), ("0,0.05,0.00001", "1 computed, 2 already")):
        result = cli("sweep", spec, "--grid", f"h={values}", "--delta", 0.1, "--csv", path)
        assert result.code == 0 and said in result.out
    table = pd.read_csv(path)
    assert table.h.tolist() == [0, 0.05, 1e-5]
    assert table.capacity[:2].tolist() == pytest.approx([0.694241914, 0.859523975], abs=2e-9)


def test_only_whole_arguments_are_variables():
    (job,) = expand(["max_run(A, 'A') & forbid(['(A)'], \"(A,)\")"], ["A=3"])
    assert job.name == "max_run(3, 'A') & forbid(['(A)'], \"(A,)\")"
    assert job.variables == {"A": 3}


@pytest.mark.parametrize(
    "spec",
    [
        "rll(1,None)",
        "rll(1,k=inf)",
        "rll(1,Inf)",
        "forbid(['AC'], 'ACGT', both_strands=True)",
        "graphs (old).csv",
    ],
)
def test_constants_and_file_names_need_no_range(spec):
    assert [job.name for job in expand([spec], [])] == [spec]


def test_variables_in_nested_specs():
    assert names(["nrzi(rll(d,k)) & charge(B)"], "d=1 k=d+2 B=5..6") == [
        "nrzi(rll(1,3)) & charge(5)",
        "nrzi(rll(1,3)) & charge(6)",
    ]


def test_a_spec_has_only_the_variables_that_it_uses():
    jobs = expand(["rll(d)", "d.csv"], ["d=1"])
    assert [(job.name, job.variables) for job in jobs] == [("rll(1)", {"d": 1}), ("d.csv", {})]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("L", "not a range"),
        ("L=", "not a range"),
        ("L=2.5..4", "no whole number"),
        ("L=2.5 w=1..L", "no whole number"),
        ("L=1..", "no whole number"),
        ("w=1..L L=3", "no whole number"),
        ("L=5..2", "empty"),
        ("L=1 L=2", "taken"),
        ("delta=1", "taken"),
        ("L=1 x=2", "no spec has an argument x"),
    ],
)
def test_bad_ranges(ranges, message):
    with pytest.raises(InvalidInput, match=message):
        names(["swcc(L,w)"], ranges)


@pytest.mark.parametrize("ranges", ["L=1..999999999999999 w=1", "L=1..1000 w=1..1000"])
def test_a_huge_grid_is_refused(ranges):
    with pytest.raises(TooLarge, match="limit is 100,000"):
        names(["swcc(L,w)"], ranges)
