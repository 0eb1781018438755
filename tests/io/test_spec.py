import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, TooLarge, charge, forbid, max_run, parse_system, rll, window
from gvlib.io.load import load_system
from gvlib.io.spec import describe, rebuild


@pytest.mark.parametrize(
    ("text", "system"),
    [
        ("  rll( 1,3 )\n", rll(1, 3)),
        ("rll(k=3, d=1)", rll(1, 3)),
        *((f"rll(2, {k})", rll(2)) for k in ["None", "inf", "math.inf", 'float("inf")']),
        ("forbid(('11', \"000\"))", forbid(["11", "000"])),
        ("forbid([“11”])", forbid(["11"])),
        ("forbid(['&)'], '&)x')", forbid(["&)"], "&)x")),
        ("window(4, 1, 2, alphabet='ACGT', symbols=['G', 'C'])", window(4, 1, 2, "GC", "ACGT")),
        ("max_run(3) &\n  (charge(6) & rll(0))", max_run(3) & charge(6) & rll(0)),
        ("gvlib.rll(1, 3)", rll(1, 3)),
    ],
)
def test_specs(text, system):
    assert parse_system(text) == system
    assert parse_system(system._name) == system


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (None, "must be text"),
        ("rl(1, 3)", "did you mean 'rll'?"),
        ("SWCC(3, 2)", "did you mean 'swcc'?"),
        ("maxrun(3)", "did you mean 'max_run'?"),
        ("print(3)", "the names are rll, swcc"),
        ("rll", "needs its arguments: rll(d, k=None)"),
        ("rll(1, 2, 3)", "the call is rll(d, k=None)"),
        ("rll(d=1, d=2)", "given twice"),
        ("max_run(3, alfabet='AB')", "did you mean 'alphabet'?"),
        ("max_run(3, ACGT)", "for text, write 'ACGT'"),
        ("forbid([011])", "put words in quotes"),
        ("rll(1, 3", "never closed"),
        ("rll(-1)", "in rll(d, k=None), d must be"),
        ("rll(1) | rll(2)", "joined by &"),
        ("rll(1) and rll(2)", "joined by &"),
        ("rll(1, 1 + 2)", "not 1 + 2"),
        ("rll(*[1])", "must be a number"),
        ("rll(1)\0", "cannot read"),
    ],
)
def test_bad_specs(text, message):
    with pytest.raises(InvalidInput, match=re.escape(message)):
        parse_system(text)


@pytest.mark.parametrize("form", ["{}", "rll({})", "rll(1) & {}", 'forbid([f"{{{}}}"])'])
def test_nothing_is_evaluated(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InvalidInput):
        parse_system(form.format("open('made', 'w')"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "rll(1)" + " " * 100_000,
        " & ".join(["rll(1)"] * 101),
        " & ".join(["rll(1)"] * 10_000),
        "(" * 1000 + "rll(1)" + ")" * 1000,
        "forbid(" + "[" * 50 + "]" * 50 + ")",
        "rll(" + "-" * 50_000 + "1)",
    ],
    ids=len,
)
def test_limits(text):
    with pytest.raises(TooLarge, match="limit"):
        parse_system(text)


@given(st.lists(st.sampled_from([*"()[],&=-'\n 12.", "rll(", "forbid(", "'01'", "k", "inf"])))
def test_any_text_gives_a_system_or_one_line_of_error(tokens):
    try:
        assert isinstance(parse_system("".join(tokens)), gvlib.System)
    except gvlib.GVError as error:
        assert "\n" not in str(error)


def test_load_tells_specs_from_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("rll(1,3)", "rll(1,3).csv", "edges", "mine (2)"):
        Path(name).write_text("source,target,label\na,a,0\n")
    assert load_system("rll(1,3)") == rll(1, 3)
    for name in ("rll(1,3).csv", "edges", "mine (2)", "./rll(1,3)", Path("rll(1,3)")):
        assert load_system(name).alphabet == ("0",)
    for missing in ("lost.csv", "folder/lost"):
        with pytest.raises(InvalidInput, match="No such file"):
            load_system(missing)
    with pytest.raises(InvalidInput, match="did you mean"):
        load_system("forbd(['/'" + ", '/'" * 100 + "], '/.')")


def test_a_recipe_survives_json(all_words):
    small = rll(1, 3) & gvlib.from_edges([("a", "a", "01"), ("a", "a", "00")])
    assert describe(small) == ["rll(1, 3)", {"edges": [[0, 0, "01"], [0, 0, "00"]]}]
    longer_than_a_spec = gvlib.codebook(all_words("01", 13))
    for system in (small, longer_than_a_spec):
        assert rebuild(json.loads(json.dumps(describe(system)))) == system


@pytest.mark.parametrize(
    "recipe",
    [None, [], "rll(1)", [3], [{}], [{"edges": 3}], [{"edges": [[0, 0, "0"]], "x": 1}], ["id(1)"]],
)
def test_bad_recipes(recipe):
    with pytest.raises(InvalidInput):
        rebuild(recipe)
