"""`minimum_distance`, `word in system`, and the two commands with their files."""

import itertools
from pathlib import Path

import pandas as pd
import pytest

import gvlib
from gvlib import InvalidInput, minimum_distance
from gvlib.extras.codes import distance
from gvlib.extras.codes.word_files import read_words

RUNS = "max_run(2,'ACGT')"
WORDS = ["ACGTAC", "CATGCA", "GGATTC"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    Path("words.txt").write_bytes(text.format(*WORDS).encode())
    return Path("words.txt")


@pytest.mark.parametrize(
    ("words", "options", "expected"),
    [
        (["kitten", "sitting"], {"metric": "edit"}, 3),
        (["kitten", "sitting"], {"metric": "indel"}, 5),
        (iter(["01", "10", "01"]), {}, 0),
        (["", ""], {}, 0),
        (["00", "33"], {"metric": "l1"}, 6),
        (["00", "33"], {"metric": "lee", "alphabet": "0123"}, 2),
        (["AC", "TG"], {"metric": "lee"}, 2),
        (["AA", "TT"], {"metric": "l1", "alphabet": "ACGT"}, 6),
        (["00", "33"], {"metric": "lee", "alphabet": "01234"}, 4),
        (["aa", "bc"], {"metric": {"ab": 0.1, "ac": 0.7, "bc": 1}}, 0.8),
        (["aa", "ba", "ca"], {"metric": {"ab": 2**25 + 1, "ac": 2**25, "bc": 2**26}}, 2**25),
    ],
)
def test_distances(words, options, expected):
    found = minimum_distance(words, **options)
    assert (found, type(found)) == (expected, type(expected))


@pytest.mark.parametrize("metric", ["hamming", "edit"])
def test_the_close_pair_is_found_in_any_block(monkeypatch, metric):
    monkeypatch.setattr(distance, "_BLOCK_WORDS", 3)
    for i, j in itertools.combinations(range(7), 2):
        words = [symbol * 3 for symbol in "abcdefg"]
        words[j] = words[i][:2] + "z"
        assert minimum_distance(words, metric=metric) == 1
        assert minimum_distance([*words, words[-1]], metric=metric) == 0


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        (["01"], {}, "at least 2"),
        ("0110", {}, "list of strings"),
        ([1, 2], {}, "list of strings"),
        (["01", "011"], {}, "one length"),
        (["01", "02"], {"alphabet": "01"}, "'2'"),
        # The words do not show the size of the circle, or what lies between A and T.
        (["00", "33"], {"metric": "lee"}, "alphabet="),
        (["AA", "TT"], {"metric": "l1"}, "alphabet="),
        (["01", "02"], {"metric": {"01": 1}}, "no cost"),
    ],
)
def test_bad_words_are_named(words, options, message):
    with pytest.raises(InvalidInput, match=message):
        minimum_distance(words, **options)


@pytest.mark.parametrize(
    "spec",
    [
        "rll(1,3)",
        "swcc(3,2)",
        "secc(3,2) & subblock(2,1,2)",
        "nrzi(rll(1,3)) & charge(4)",
        "codebook(['01','11']) & max_run(3,'012')",
    ],
)
def test_a_word_is_in_a_system_if_it_is_counted(spec):
    system = gvlib.parse_system(spec)
    for n in range(7):
        found = sum("".join(word) in system for word in itertools.product("012", repeat=n))
        assert found == (0 if n % system.label_length else gvlib.count_words(system, n))
    with pytest.raises(InvalidInput, match="string"):
        assert [0, 1] in system


def test_every_fault_is_reported_with_its_line_and_rule(cli):
    path = saved("{0}\nAAATGC\n{0}\nACGTAN\nACG\nGCGCGG\n")
    result = cli("check-code", path, "--system", f"{RUNS} & window(6,2,4,'GC','ACGT')", "-d", 2)
    assert result.code == 1
    assert result.out.splitlines() == [
        "words             6",
        "length            3 to 6",
        "minimum distance  0 (Hamming), among 5 of the words",
        "closest pair      ACGTAC (line 1) and ACGTAC (line 3)",
        "read              column 1, 6 of 6 lines, from line 1 to 6",
        "line 2: AAATGC breaks max_run(2, 'ACGT') at symbol 3",
        "line 3: ACGTAC is a duplicate of line 1",
        "line 4: ACGTAN holds 'N', which is not in the alphabet 'ACGT'",
        "line 5: ACG has length 3, and others have 6",
        "line 6: GCGCGG breaks window(6, 2, 4, 'CG', 'ACGT') at symbol 5",
        "the minimum distance is below 2",
        "FAILED",
    ]


@pytest.mark.parametrize("name", ["code.txt", "code.FASTA", "code.csv"])
@pytest.mark.parametrize("spec", [RUNS, "rll(1)", "max_run(2,['+','-'])", "max_run(2,'acgt')"])
def test_what_is_written_passes_the_check(cli, name, spec):
    system = gvlib.parse_system(spec)
    words = gvlib.find_code(system, 6, 3)
    report = cli("code", spec, "-n", 6, "-d", 3, "--output", name).out
    assert f"code size     {len(words)}\nGV guarantee  {gvlib.finite_gv(system, 6, 3)}\n" in report
    assert [word for _, word in read_words(Path(name), "".join(system.alphabet)).words] == words
    assert Path(name).read_text().startswith(">word_1\n") == name.endswith("FASTA")
    assert cli("check-code", name, "--system", spec, "--distance", 3).code == 0
    assert cli("check-code", name, "--distance", 7).code == 1


@pytest.mark.parametrize("alphabet", ["01", "0123456789", "1E", "+-0"])
def test_a_spreadsheet_takes_no_word_for_a_number(cli, alphabet):
    spec = f"forbid([], '{alphabet}')"
    words = gvlib.find_code(gvlib.parse_system(spec), 3, 2)
    assert cli("code", spec, "-n", 3, "-d", 2, "-o", "code.csv").code == 0
    cells = pd.read_csv("code.csv", comment="#").word
    assert pd.to_numeric(cells, errors="coerce").isna().all()
    assert list(cells.str.removeprefix("'")) == words
    assert [word for _, word in read_words(Path("code.csv")).words] == words


def test_lees_circle_is_stated_in_a_file_and_never_guessed(cli):
    options = "-d", 4, "--metric", "lee"
    assert cli("code", "forbid(['4'], '01234')", "-n", 2, *options, "-o", "code.txt").code == 0
    assert cli("check-code", "code.txt", *options).code == 0
    assert "--system" in cli("check-code", saved("00\n33\n"), *options).err


def test_fasta_keeps_the_order_of_the_symbols(cli):
    options = "-d", 3, "--metric", "lee"
    assert cli("code", "max_run(2,'ATCG')", "-n", 4, *options, "-o", "code.fa").code == 0
    result = cli("check-code", "code.fa", *options)
    assert (result.code, "ATCG" in result.out) == (0, True)


def test_words_alone_go_to_standard_output(cli):
    result = cli("code", RUNS, "-n", 30, "-d", 9, "--size", 5, "--metric", "edit", "--seed", 3)
    system = gvlib.parse_system(RUNS)
    assert result.out.split() == gvlib.find_code(system, 30, 9, metric="edit", size=5, seed=3)
    assert "GV guarantee  none" in result.err


def test_a_slow_guarantee_gives_way_to_a_weaker_one(cli, monkeypatch):
    monkeypatch.setattr("gvlib.extras.codes.find._SECONDS_FOR_A_REMARK", 0)
    # 47,088 words, and a ball of 1 + 8·3 + 28·9.
    assert "170 or more" in cli("code", RUNS, "-n", 8, "-d", 3, "--size", 2).err


def test_a_table_of_costs_with_a_fractional_distance(cli):
    Path("costs.csv").write_text("from,to,cost\n0,1,0.5\n")
    options = ["--metric", "costs.csv", "--distance", "3/2"]
    assert cli("code", "max_run(7)", "-n", 7, "-o", "code.txt", *options).code == 0
    result = cli("check-code", "code.txt", *options)
    assert result.code == 0
    assert "words             16\nlength            7\nminimum distance  1.5" in result.out


def test_a_failure_leaves_the_old_file(cli):
    Path("code.txt").write_text("old")
    assert cli("code", "rll(1)", "-n", 5, "-d", 3, "--size", 9, "-o", "code.txt").code == 1
    assert cli("code", RUNS, "-n", 30, "-d", 3, "-o", "code.txt").code == 2
    assert Path("code.txt").read_text() == "old"
    assert "folder does not exist" in cli("code", RUNS, "-n", 30, "-d", 3, "-o", "no/code.txt").err
