import importlib
import json
import os
import re
from pathlib import Path
from unittest import mock

import IPython
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput
from gvlib.notebook import curves_figure, setup
from gvlib.run.notebook import catalog, names

TABLE = pd.DataFrame({"delta": [0, 0.1], "gv": [0.5, 0.2], "mr": [0.5, 0.25]})
values = st.one_of(
    st.none(), st.integers(), st.floats(allow_nan=False), st.text(), st.lists(st.integers(-2, 2))
)


def set_up(name, output_dir, given=None, defaults=None, **declared):
    """`setup` of a notebook whose metadata has these defaults."""
    rules = {key: {"default": value} for key, value in (defaults or {}).items()}
    with mock.patch.dict(os.environ, GVLIB_SAVED=json.dumps({"parameters": rules, **declared})):
        return setup(name, {"output_dir": output_dir, **(given or {})})


def name_for(value):
    return set_up("figure", "out", {"a": value, "b": 1}, {"a": "usual", "b": 1}).name


def test_only_the_defaults_get_the_plain_name():
    assert name_for("usual") == set_up("figure", "out", {"a": 3.0}, {"a": 3}).name == "figure"
    assert name_for(4) == "figure_a4"


@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("y0", 0.3, "y0-0.3"),
        ("y", 0.3, "y0.3"),
        ("k", None, "k-None"),
        ("tolerance", 1e-7, "tolerance1e-07"),
        ("delta", 1 / 3, "delta0.3333_[0-9a-f]{8}"),
        ("system", "rll(2,7)", "system-rll-2-7_[0-9a-f]{8}"),
    ],
)
def test_names_are_short_and_plain(key, value, name):
    assert re.fullmatch(f"a_{name}", set_up("a", "out", {key: value}, {key: "usual"}).name)


def test_a_long_name_leaves_out_whole_parameters_and_stays_apart():
    given = {"systems": ["rll(1,3)", "rll(2,7)"], "names": ["first", "second"]}
    one, other = (
        set_up("a", "out", given | {"span": span}, dict.fromkeys([*given, "span"])).name
        for span in (0, 1)
    )
    assert re.fullmatch("a_systems-rll-1-3-rll-2-7_[0-9a-f]{8}", one)
    assert one != other


def test_graphs_of_one_name_stay_apart():
    one, other = (gvlib.from_edges([("a", "a", "0"), ("a", "a", label)]) for label in "12")
    assert name_for(one) != name_for(other)


@settings(max_examples=50)
@given(values, values)
def test_names_are_safe_and_distinct_even_where_case_is_ignored(one, other):
    assert re.fullmatch(r"figure[A-Za-z0-9_.-]{0,100}", name_for(one))
    assert one == other or name_for(one).lower() != name_for(other).lower()


@pytest.mark.parametrize(("one", "other"), [("a/b", "a$b"), ("a", "A"), (1e20, 1e-20), ([1], "1")])
def test_values_that_are_spelt_alike_stay_apart(one, other):
    assert name_for(one).lower() != name_for(other).lower()


def make_checkout(folder):
    (folder / "notebooks").mkdir(parents=True)
    (folder / "pyproject.toml").write_text('[project]\nname = "gvlib"\n')
    return folder


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The folder of a gvlib that was not installed editable."""
    package = tmp_path / "lib" / "site-packages" / "gvlib"
    package.mkdir(parents=True)
    monkeypatch.setattr(names, "PACKAGE", package)
    monkeypatch.setattr(catalog, "PACKAGE", package)
    return package


def test_the_default_folder_is_the_checkout_from_anywhere(tmp_path, monkeypatch):
    checkout = make_checkout(tmp_path / "checkout")
    monkeypatch.setattr(catalog, "PACKAGE", checkout / "gvlib")
    monkeypatch.chdir(tmp_path)
    assert set_up("a", None).root == set_up("a", "").root == checkout


def test_an_installed_copy_finds_the_checkout_that_it_runs_in(installed, tmp_path, monkeypatch):
    checkout = make_checkout(tmp_path / "checkout")
    monkeypatch.chdir(checkout / "notebooks")
    assert set_up("a", None).root == checkout


def test_outside_a_checkout_it_is_the_current_folder(installed, tmp_path, monkeypatch):
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "thesis"\n')
    monkeypatch.chdir(tmp_path / "lib")
    assert set_up("a", None).root == tmp_path / "lib"


def test_it_is_never_the_installed_package(installed, monkeypatch):
    monkeypatch.chdir(installed)
    with pytest.raises(InvalidInput, match="set output_dir"):
        set_up("a", None)


def test_a_given_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set_up("a", "1_3").root == tmp_path / "1_3"
    with pytest.raises(InvalidInput, match=r"not 13; put \./ before"):  # Papermill's 1_3.
        set_up("a", 13)
    assert set_up("a", "~/results").root == Path.home() / "results"
    Path("file").touch()
    with pytest.raises(InvalidInput, match="is a file"):
        set_up("a", "file")
    with pytest.raises(InvalidInput, match="cannot make the folder"):
        set_up("a", "file/below").save_table(TABLE)


def test_files_are_the_same_whenever_they_are_saved(tmp_path, monkeypatch, capsys):
    saved = []
    for time in ("0", "1000000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", time)
        outputs = set_up("a", tmp_path / time, {"x": 0.5}, {"x": 1.0})
        outputs.save_table(TABLE, "part")
        outputs.save_figure(curves_figure(TABLE, "costs $5 or $^"))
        saved.append({path.name: path.read_bytes() for path in outputs.root.glob("*/*")})
    assert sorted(saved[0]) == [
        f"a_x0.5{end}" for end in (".pdf", ".png", "_parameters.json", "_part.csv")
    ]
    assert saved[0] == saved[1]
    assert f"Saved {tmp_path}/0/data/a_x0.5_part.csv\n" in capsys.readouterr().out


def test_a_script_that_imports_ipykernel_starts_no_shell(tmp_path):
    importlib.import_module("ipykernel")
    set_up("a", tmp_path).save_figure(curves_figure(TABLE))
    assert IPython.get_ipython() is None


def test_the_lower_panel_shows_the_gain():
    assert curves_figure(TABLE).axes[1].lines[0].get_ydata().tolist() == [0, 0.05]
    assert len(curves_figure(TABLE[["delta", "gv"]]).axes) == 1
    assert len(curves_figure(TABLE.assign(mr=TABLE.gv + 1e-7)).axes) == 1


def staged(folder):
    """Outputs as under the runner, whose files at once become those of the checkout `folder`."""
    (make_checkout(folder) / "data").symlink_to(folder / "fresh" / "data")
    return set_up("a", folder / "fresh", folder=str(folder))


def test_a_committed_table_that_still_agrees_is_kept_and_returned(tmp_path):
    outputs, path = staged(tmp_path), tmp_path / "data" / "a.csv"
    table = TABLE.assign(name="=a", count=3)
    outputs.save_table(table)
    before = path.read_bytes()
    noisy = table.assign(gv=table.gv + 2e-9, mr=table.mr - 2e-7)
    pd.testing.assert_frame_equal(outputs.save_table(noisy), table, check_exact=True)
    assert path.read_bytes() == before
    assert outputs.save_table(table.assign(gv=table.gv + 1e-8)).gv[0] == 0.50000001
    assert path.read_bytes() != before
    path.write_bytes(b"\xff")
    outputs.save_table(table)
    assert path.read_bytes() == before


def test_a_certificate_is_kept_only_if_it_proves_the_same(tmp_path):
    def certificate(label, delta=0.1):
        system = gvlib.from_edges([("a", "a", "0"), ("a", "b", label), ("b", "a", "0")])
        return gvlib.certify(system, gvlib.gv_bound(system, delta))

    outputs, path = staged(tmp_path), tmp_path / "data" / "certificates" / "c.json"
    outputs.save_certificate(certificate("1"), "c")
    fresh = path.read_bytes()
    path.write_bytes(respaced := fresh + b"\n")
    outputs.save_certificate(certificate("1"), "c")
    assert path.read_bytes() == respaced
    for other in (certificate("2"), certificate("1", 0.1 + 1e-9)):
        other.save(path)
        outputs.save_certificate(certificate("1"), "c")
        assert path.read_bytes() == fresh
    path.write_text("{}")
    outputs.save_certificate(certificate("1"), "c")
    assert path.read_bytes() == fresh


@pytest.mark.parametrize(
    "call",
    [
        lambda folder: set_up("../a", folder),
        lambda folder: set_up("a", folder, {"L": "three"}, {"L": 2}),
        lambda folder: set_up("a", folder).save_certificate(TABLE),
        lambda folder: set_up("a", folder).save_table(TABLE, "../b"),
        lambda folder: set_up("a", folder).save_table(TABLE, digits={"rate": 3}),
        lambda folder: set_up("a", folder).save_figure(TABLE),
    ],
)
def test_bad_input_writes_nothing(call, tmp_path):
    with pytest.raises(InvalidInput):
        call(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_saved_certificate_is_read_first_from_the_output_folder(tmp_path):
    outputs, stem = set_up("mine", tmp_path), "rll_3_7_gv_0.1"
    assert outputs.read_certificate("absent") is None
    assert outputs.read_certificate(stem).name == "rll(3, 7)"
    (tmp_path / "data/certificates").mkdir(parents=True)
    (tmp_path / f"data/certificates/{stem}.json").write_text("{}")
    with pytest.raises(InvalidInput, match="not a valid certificate"):
        outputs.read_certificate(stem)


def test_in_a_checkout_no_kind_of_file_is_replaced_by_other_results(tmp_path, capsys):
    def save(number):
        outputs, system = set_up("a", tmp_path), gvlib.rll(1, 2 + number)
        outputs.save_words(["AC", "GT"][: number + 1])
        outputs.save_latex(TABLE / (number + 1))
        outputs.save_certificate(gvlib.certify(system, gvlib.gv_bound(system, 0.1)), "c")
        return {path: path.read_bytes() for path in (tmp_path / "data").rglob("*.*")}

    make_checkout(tmp_path)
    before, after = save(0), save(1)
    assert before.items() < after.items()
    assert {path.relative_to(tmp_path / "data").as_posix() for path in after.keys() - before} == {
        "a_changed.fasta",
        "a_changed.tex",
        "certificates/a_changed/c.json",
    }
    assert capsys.readouterr().out.count("instead of") == 3


def test_in_a_checkout_what_is_missing_is_written_and_the_rest_is_not_touched(tmp_path):
    outputs = set_up("a", make_checkout(tmp_path))
    outputs.save_table(TABLE)
    outputs.save_words(["AC", "GT"])
    outputs.save_figure(curves_figure(TABLE))
    fasta = tmp_path / "data/a.fasta"
    fasta.write_bytes(fasta.read_bytes().replace(b"\n", b"\r\n"))
    (tmp_path / "figures/a.pdf").unlink()
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/*")}
    outputs.save_figure(curves_figure(outputs.save_table(TABLE.assign(mr=TABLE.mr + 1e-7))))
    outputs.save_words(["AC", "GT"])
    after = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/*")}
    assert [path.name for path, _ in after.items() - before.items()] == ["a.pdf"]


def test_all_parameters_are_saved_beside_results_whose_name_cannot_hold_them(tmp_path):
    given = {"system": "forbid(['01' , '∞'])", "metric": {("A", "G"): 1}, "deltas": [1 / 3], "n": 1}
    outputs = set_up("a", tmp_path, given, dict.fromkeys(given) | {"n": 1})
    outputs.save_table(TABLE)
    listed = json.loads((tmp_path / f"data/{outputs.name}_parameters.json").read_bytes())
    assert listed == given | {"metric": {"AG": 1}}
    assert pd.read_csv(tmp_path / f"data/{outputs.name}.csv").equals(TABLE)
