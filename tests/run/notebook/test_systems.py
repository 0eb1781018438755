import pytest

import gvlib
from gvlib.notebook import named_systems

SPECS = ["rll(1,3)", "forbid(['00', '111']) & charge(4)"]


@pytest.mark.parametrize(
    "given",
    [SPECS, str(SPECS), ", ".join(SPECS), ";".join(SPECS), " ".join(SPECS), f"[{','.join(SPECS)}]"],
)
def test_lists_as_people_type_them(given):
    assert named_systems(given) == {spec: gvlib.parse_system(spec) for spec in SPECS}


@pytest.mark.parametrize(
    "names", [["(1,3)-RLL", "Bob's"], "(1,3)-RLL, Bob's", """['(1,3)-RLL', "Bob's"]"""]
)
def test_names(names):
    assert list(named_systems(SPECS, names)) == ["(1,3)-RLL", "Bob's"]


def test_other_forms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a, b.csv").write_text("source,target,label\na,a,0\na,a,1\n")
    assert list(named_systems("a, b.csv")) == ["a, b.csv"]
    assert named_systems(gvlib.rll(1, 3)) == {"rll(1, 3)": gvlib.rll(1, 3)}
    assert named_systems({"MFM": "rll(1,3)"}) == {"MFM": gvlib.rll(1, 3)}
    assert list(named_systems("rll(1,3)", "one, only")) == ["one, only"]
    with pytest.raises(gvlib.InvalidInput, match="No such file") as error:
        named_systems("missing.csv")
    assert str(tmp_path) in str(error.value)


@pytest.mark.parametrize(
    ("systems", "names", "cause"),
    [
        ([], None, "at least one"),
        (SPECS, ["a"], "a name for each"),
        (SPECS, ["a", "a"], "two systems are called 'a'"),
        (3, None, "must be a spec"),
    ],
)
def test_mistakes(systems, names, cause):
    with pytest.raises(gvlib.InvalidInput, match=cause):
        named_systems(systems, names)
