"""Lee and L1 distance follow the order in which the alphabet was written, at every entry point."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, codebook, forbid, gv_bound, max_run, minimum_distance

SPEC = "forbid(['+-','-+'],'-0+')"
LEVELS, DIGITS = gvlib.parse_system(SPEC), forbid(["02", "20"], "012")
L1 = {"metric": "l1"}


@pytest.mark.parametrize(
    "answer",
    [
        lambda s, one: gv_bound(s, 0.3, **L1).rate,
        lambda s, one: gvlib.mr_bound(s, 0.3, marked=[one], **L1).rate,
        lambda s, one: gvlib.markov_bound(s, 0.3, **L1).rate,
        lambda s, one: gvlib.simple_bound(s, 0.1, **L1).rate,
        lambda s, one: gvlib.upper_bound(s, 0.3, span=0, **L1).rate,
        lambda s, one: gvlib.curves(s, ["gv"], [0.3], **L1).gv.item(),
        lambda s, one: gvlib.max_delta(s, **L1),
        lambda s, one: gvlib.code_size(s, 3, 2, **L1).upper,
        lambda s, one: gvlib.finite_gv(s, 8, 3, **L1),
        lambda s, one: gvlib.notebook.size_table(s, [(3, 2)], **L1).at_least.item(),
        lambda s, one: gv_bound(pickle.loads(pickle.dumps(s)), 0.3, **L1).rate,
        lambda s, one: gv_bound(forbid([], s.alphabet) & s, 0.3, **L1).rate,
    ],
)
def test_levels_answer_as_digits_do(answer):
    assert answer(LEVELS, "0") == pytest.approx(answer(DIGITS, "1"), abs=1e-7)


@settings(max_examples=25)
@given(st.permutations("-0+ab"), st.integers(3, 5), st.sampled_from(["lee", "l1"]))
def test_any_order_against_digits(symbols, q, metric):
    order, digits = "".join(symbols[:q]), "01234"[:q]
    system, plain = forbid([order[:2]], list(order)), forbid(["01"], digits)
    counts = gvlib.distance_distribution(system, 3, metric=metric)
    assert counts == gvlib.distance_distribution(plain, 3, metric=metric)
    code = gvlib.find_code(system, 3, 2, metric=metric)
    spelt = [word.translate(str.maketrans(order, digits)) for word in code]
    assert minimum_distance(spelt, metric=metric, alphabet=digits) == 2
    assert minimum_distance(code, metric=metric, alphabet=system.alphabet) == 2


@pytest.mark.parametrize(
    ("system", "metric", "digits"),
    [
        (forbid(["01"], "210"), "l1", forbid(["01"], "012")),
        (codebook(["ab", "ca", "cc"]), "l1", codebook(["01", "20", "22"])),
        (codebook(["AC", "GT"]), "lee", codebook(["01", "23"])),
        (codebook(["+-", "--"]), "l1", codebook(["01", "11"])),
        (codebook(["+-", "0-"]), "lee", codebook(["01", "21"])),
        (codebook(["-+", "0-"]) & forbid([], "-0+"), "l1", codebook(["02", "10"])),
        (LEVELS & forbid([], "+0-"), "l1", DIGITS),
        (forbid(["AT"], "ATCG") & forbid([], "TCGA"), "lee", forbid(["01"], "0123")),
        (forbid(["-+"], "-0+") & forbid([], "-0+x"), "l1", forbid(["02"], "012")),
    ],
)
def test_an_order_that_is_clear_is_taken(system, metric, digits):
    ours, theirs = (gvlib.distance_distribution(s, 2, metric=metric) for s in (system, digits))
    assert ours[: len(theirs)] == theirs


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (codebook(["-", "0", "+"]), r"none was written.*forbid\(\[\], '-0\+'\)"),
        (gvlib.from_edges([(0, 0, level) for level in "LMH"]), "none was written"),
        (forbid([], {"-", "0", "+"}), "none was written"),
        (LEVELS & max_run(2, "0-+"), r"'-0\+' and '0-\+'"),
        (max_run(2, "ACGT") & max_run(3, "ATCG"), "'ACGT' and 'ATCG'"),
        (forbid([], "-0+x") & max_run(2, "0-+"), r"'-0\+x' and '0-\+'"),
    ],
)
def test_an_order_that_is_not_is_refused_before_and_after_a_file(system, cause, tmp_path):
    systems = [system]
    if "x" not in system.alphabet:
        gvlib.write_system(system, tmp_path / "edges.csv")
        systems.append(gvlib.read_system(tmp_path / "edges.csv"))
    for each in systems:
        assert gv_bound(each, 0.1).rate > 0
        with pytest.raises(InvalidInput, match=cause):
            gv_bound(each, 0.1, **L1)


def test_the_order_is_part_of_a_system():
    assert repr(LEVELS) == "<System forbid(['+-', '-+'], '-0+'): 3 states, alphabet '-0+'>"
    assert LEVELS.alphabet == ("+", "-", "0")
    assert forbid(["+-", "-+"], "+-0") != LEVELS


@pytest.mark.parametrize("bound", [gv_bound, lambda *a, **k: gvlib.upper_bound(*a, span=0, **k)])
def test_files_and_certificates_keep_the_order(bound, tmp_path, check):
    gvlib.write_system(LEVELS, tmp_path / "edges.csv")
    for system in (LEVELS, gvlib.read_system(tmp_path / "edges.csv")):
        document = json.loads(gvlib.certify(system, bound(system, 0.3, **L1))._content)
        assert (document["order"], check(document).metric) == ("-0+", "l1")
        assert check(document).rate == pytest.approx(bound(DIGITS, 0.3, **L1).rate, abs=1e-8)
        with pytest.raises(InvalidInput, match="each symbol once"):
            check(document | {"order": "-0"})


def test_a_certificate_in_another_order_than_its_system_shows_its_costs(check):
    document = json.loads(gvlib.certify(LEVELS, gv_bound(LEVELS, 0.3, **L1))._content)
    proved = check(document | {"system": ["forbid(['+-', '-+'], '+-0')"]})
    assert proved.metric == {("+", "-"): 2, ("+", "0"): 1, ("-", "0"): 1}


def test_a_proof_is_checked_in_its_order(check):
    system = forbid(["+-", "-+"], "+-0")  # Its rate is above that of LEVELS.
    document = json.loads(gvlib.certify(system, gv_bound(system, 0.3, **L1))._content)
    with pytest.raises(InvalidInput, match="not proved"):
        check(document | {"order": "-0+"})


@pytest.mark.parametrize(("cell", "cause"), [("-0+x", "holds 'x'"), ("-00+", "more than once")])
def test_a_column_of_other_symbols_is_refused(cell, cause, tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text(f"from,to,label,Alphabet\na,a,-,{cell}\na,a,0\na,a,+\n")
    with pytest.raises(InvalidInput, match=cause):
        gvlib.read_system(path)


def test_a_sweep_of_specs_and_systems():
    systems = [SPEC, LEVELS, "codebook(['-','0','+'])"]
    with ThreadPoolExecutor(1) as executor:
        table = gvlib.sweep(systems, bounds=["gv"], deltas=[0.3], executor=executor, **L1)
    assert list(table.gv[:2]) == pytest.approx([0.3304871] * 2, abs=1e-7)
    assert "need an order" in table.error[2]


@pytest.mark.parametrize("name", ["words.txt", "words.csv"])
@pytest.mark.parametrize(("order", "metric"), [("-0+", "l1"), ("ATCG", "lee"), ("ACGT", "lee")])
def test_a_file_of_words_is_checked_in_its_own_order(name, order, metric, tmp_path, cli):
    options = ["-d", 3, "--metric", metric]
    assert cli("code", f"max_run(2,'{order}')", "-n", 4, *options, "-o", tmp_path / name).code == 0
    result = cli("check-code", tmp_path / name, *options)
    assert (result.code, f"alphabet {order}" in " ".join(result.out.split())) == (0, True)


def test_a_stated_alphabet_sets_the_size_of_lees_circle(tmp_path, cli):
    (tmp_path / "words.txt").write_text("# alphabet: 01234\n00\n33\n")
    assert "4 (Lee)" in cli("check-code", tmp_path / "words.txt", "--metric", "lee").out


def test_words_alone_have_no_order():
    assert minimum_distance(["-0", "+0"], alphabet="-0+", **L1) == 2
    with pytest.raises(InvalidInput, match="alphabet="):
        minimum_distance(["-0", "+0"], **L1)
