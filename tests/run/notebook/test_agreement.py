import pytest

from gvlib.run.notebook.agreement import differences


@pytest.fixture
def compare(tmp_path):
    def run(committed, recomputed, file="data/t.csv", **tolerances):
        for folder, text in (("old", committed), ("new", recomputed)):
            (tmp_path / folder / file).parent.mkdir(parents=True, exist_ok=True)
            if text is not None:
                (tmp_path / folder / file).write_bytes(text.encode())
        return differences(file, tmp_path / "old", tmp_path / "new", tolerances)

    return run


@pytest.mark.parametrize(
    ("column", "was", "now", "agree"),
    [
        ("gv", "0.203174009", "0.203174011", True),
        ("gv", "0.203174009", "0.203174029", False),
        ("gv_looser", "0.203174009", "0.203174029", False),
        ("gv-mr", "0.2134148", "0.2134150", True),
        ("mr", "0.2134148", "0.2134150", True),
        ("mr", "0.2134148", "0.2134158", False),
        ("x", "1000000.0", "1000000.1", True),
        ("x", "inf", "inf", True),
        ("x", "inf", "1e300", False),
        ("gv", "nan", "0.1", False),
        ("gv", '""', "0", False),
        ("gv", "0", "1e-12", True),
        ("words", "100000000000000000000", "100000000000000000001", False),
        ("note", "misprint", "agrees", False),
    ],
)
def test_cells(compare, column, was, now, agree):
    found = compare(f"{column}\n{was}\n", f"{column}\n{now}\n")
    assert len(found) == (not agree)
    assert all(f"data/t.csv, row 1 (line 2), column {column}:" in line for line in found)


def test_a_notebook_may_state_its_own_tolerance(compare):
    assert not compare("x,steps\n0.5,100\n", "x,steps\n0.50001,101\n", x=1e-4, steps=0.02)
    assert len(compare("x,y\n0.5,0.5\n", "x,y\n0.50001,0.50001\n", x=1e-4)) == 1


@pytest.mark.parametrize(
    ("committed", "message"),
    [
        (None, "is missing"),
        ("", "header"),
        ("b,a\n2,1\n", "header"),
        ("a,b\n", "committed 0 rows, recomputed 1"),
        ("a,b\n1,2\n3,4\n", "committed 2 rows, recomputed 1"),
        ("a,b\n1\n", "committed 1 cells, recomputed 2"),
    ],
)
def test_shapes(compare, committed, message):
    (line,) = compare(committed, "a,b\n1,2\n")
    assert message in line


def test_line_ends_do_not_matter(compare):
    assert not compare("\ufeffa,b\r\n1,2\r\n", "a,b\n1,2\n")


def test_figures_need_only_exist_and_other_data_must_be_equal(compare):
    assert compare(None, "pixels", "figures/f.png")
    assert not compare("other pixels", "pixels", "figures/f.png")
    assert compare("0101", "0110", "data/code.txt")
