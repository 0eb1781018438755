import io
import json
import re
import shlex
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest

import gvlib
from gvlib.run.notebook.agreement import differences

COMMANDS = ["bounds", "info", "size", "sweep", "certify", "verify", "reproduce"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "$a=b.csv").write_text("from,to,label\nx,x,0\nx,y,1\ny,x,0\n")


def facts(result):
    assert result.code == 0, result.err
    return dict(re.split(r"  +", line, maxsplit=1) for line in result.out.splitlines())


def test_printed_lower_bounds_are_rounded_down(cli):
    # An independent solver gives 0.20317400987 and 0.213414833; 0.05500403341 and 0.077853570.
    result = cli("bounds", "swcc(3,2)", "--delta", "0.1", "1/5", "--bounds", "gv,GV-MR")
    assert [line.split() for line in result.out.splitlines()[1:]] == [
        ["delta", "gv", "mr"],
        ["0.1", "0.203174009", "0.2134148"],
        ["0.2", "0.055004033", "0.0778535"],
    ]


def test_printed_upper_bounds_are_rounded_up(cli):
    # With no constraint, SageMath gives 0.18872187554086 and, for MRRW, 0.35457890266527.
    words = ["--delta", 0.25, "--bounds", "gv", "upper", "--digits", 2]
    assert cli("bounds", "rll(0)", *words).out.split()[-3:] == ["0.25", "0.18", "0.36"]


def test_memory_brings_the_markov_bound(cli):
    result = cli("bounds", "swcc(3,2)", "--delta", 0.2, "--memory", 3, "--csv", "-")
    assert pd.read_csv(io.StringIO(result.out)).markov[0] >= 0.0861


def test_the_whole_curve_of_a_file(cli, tmp_path):
    assert cli("bounds", "$a=b.csv", "--csv", "out.csv").code == 0
    assert cli("bounds", "rll(1)", "--csv", "-").out == (tmp_path / "out.csv").read_text()
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), gvlib.curves(gvlib.rll(1)), atol=1e-7)


@pytest.mark.parametrize(
    ("name", "mark"), [("a.pdf", b"%PDF"), ("a.PNG", b"PNG"), ("a.svg", b"<svg")]
)
def test_plots(cli, tmp_path, name, mark):
    assert cli("bounds", "$a=b.csv", "--delta", "0.1,0.2", "--plot", name).code == 0
    assert mark in (tmp_path / name).read_bytes()[:400]


@pytest.mark.parametrize(
    ("spec", "states", "alphabet", "period", "capacity"),
    [
        ("$a=b.csv", "2", "0 1", "1", "0.694241914"),
        ("charge(2)", "3", "0 1", "2", "0.500000000"),
        ("secc(3,2)", "1", "0 1", "1 in labels (3 in symbols)", "0.666666667"),
        ("max_run(1,'ACGT')", "4", "A C G T", "1", "1.584962501"),
    ],
)
def test_info(cli, spec, states, alphabet, period, capacity):
    found = facts(cli("info", spec))
    assert (found["states"], found["alphabet"], found["period"]) == (states, alphabet, period)
    assert found["capacity"] == f"{capacity} bits per symbol"


def test_size(cli):
    # Hamming's code is perfect.
    found = facts(cli("size", "rll(0)", "--length", 7, "--distance", 3))
    assert (found["words"], found["largest code"]) == ("128", "exactly 16")
    assert Decimal(facts(cli("size", "rll(0)", "-n", 20_000, "-d", 1))["words"]) == 2**20_000
    assert facts(cli("size", "forbid(['0','1'])", "-n", 3, "-d", 2))["words"] == "0"


def test_several_systems(cli, tmp_path):
    words = ["bounds", "swcc(3,2)", "$a=b.csv", "--delta", 0.2, "--bounds", "mr"]
    printed = cli(*words, "--csv", "t.csv", "--tex", "t.tex", "--plot", "t.pdf").out
    assert re.findall(r"(.*): rates", printed) == ["swcc(3, 2)", "$a=b.csv"]
    assert pd.read_csv("t.csv").iloc[0].tolist() == ["swcc(3,2)", 0.2, 0.0778535]
    assert "swcc(3,2) & 0.2 & 0.0778 " in (tmp_path / "t.tex").read_text()
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")
    tex = cli(*words, "--names", "a_1", "b", "--digits", 9, "--tex", "-").out
    assert r"a\_1 & 0.2 & 0.0778535 " in tex


def test_a_whole_curve_has_round_rows_in_latex(cli):
    tex = cli("bounds", "secc(3,2)", "--bounds", "gv", "--tex", "-").out
    assert re.findall(r"^0\S*", tex, re.MULTILINE) == [f"{k / 20:.2f}" for k in range(8)]


def test_certify_an_upper_bound(cli, tmp_path):
    words = ["certify", "swcc(3,2)", "--delta", 0.2, "--bounds", "upper", "--span"]
    assert cli(*words, 0).code == cli(*words, 0, "--p", 0.9, 1).code == 0
    free = gvlib.verify("swcc_3_2_upper_0.2.json")
    (balanced,) = map(gvlib.verify, tmp_path.glob("swcc_3_2_upper_0.2_p0.9-1_*.json"))
    assert (free.side, round(float(free.rate), 4)) == ("upper", 0.3033)
    assert balanced.p == (Fraction(9, 10), 1)


def test_p_and_span_reach_the_curves(cli):
    # Two words with a tenth of ones differ in at most a fifth of their bits.
    result = cli("bounds", "rll(0)", "--delta", 0.25, "--bounds", "mr", "--p", 0.1)
    assert result.out.split()[-1] == "0.0000000"
    assert "marked fraction 0.1:" in result.out
    words = ["bounds", "swcc(3,2)", "--delta", 0.2, "--bounds", "upper", "--digits", 4, "--span"]
    assert cli(*words, 0).out.split()[-1] == "0.3034"
    assert float(cli(*words, 2).out.split()[-1]) < 0.3


def test_marks_that_are_given_twice_add_up(cli):
    words = ["bounds", "max_run(2,'ACGT')", "--delta", 0.1, "--bounds", "mr", "--p", 0.3]
    both = cli(*words, "--marked", "G", "C").out
    assert cli(*words, "--marked", "G", "--marked", "C").out == both
    assert cli(*words, "--marked", "C").out != both


def test_certify(cli, tmp_path):
    words = ["--delta", 0.1, "1/5", "--bounds", "gv", "mr", "--output", "new/proofs"]
    assert cli("certify", "swcc(3,2)", "$a=b.csv", *words).out.count("\n") == 8
    assert cli("verify", *(tmp_path / "new/proofs").iterdir()).out.count("verified") == 8
    proved = gvlib.verify("new/proofs/swcc_3_2_mr_0.2.json")
    assert 0.07785356 < proved.rate < 0.07785358
    assert cli("certify", "swcc(3,2)", "--delta", 0.2, "--memory", 3, "-o", "m.json").code == 0
    assert gvlib.verify("m.json").rate > 0.0861


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("certify rll(1,3)", "required: --delta"),
        ("certify rll(1,3) --delta 0.1 --bounds simple", "no certificate"),
        ("certify rll(1,3) --delta 0.1 0.2 --output a.json", "a folder for 2"),
        ("certify rll(1,3) --delta 0.1 --p 0.3", "cannot state"),
        ("certify $a=b.csv --delta 0.1 --output $a=b.csv", "will not overwrite"),
        ("bounds rll(1,3) rll(2,7) --names a", "a name for each"),
        ("bounds rll(1,3) $a=b.csv --tex $a=b.csv", "will not overwrite"),
        ("bounds rll(1,3) --csv - --tex -", "only one"),
    ],
)
def test_mistakes_with_files_and_names(cli, tmp_path, command, cause):
    result = cli(*command.split())
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
    assert len(list(tmp_path.iterdir())) == 1


@pytest.fixture
def proof(tmp_path):
    def save(path, delta=0.1, raised_by=0):
        system, path = gvlib.rll(1, 3), tmp_path / path
        path.parent.mkdir(parents=True, exist_ok=True)
        gvlib.certify(system, gvlib.gv_bound(system, delta)).save(path)
        content = json.loads(path.read_text())
        content["rate"] = str(Fraction(content["rate"]) + raised_by)
        path.write_text(json.dumps(content))

    return save


def test_verify(cli, proof):
    proof("good.json")
    proof("raised.json", raised_by=Fraction(1, 10**7))
    result = cli("verify", "good.json")
    assert result.code == 0
    assert re.search(r"verified: rll\(1, ?3\) at delta = 0.1 has rate >= 0.2690378", result.out)
    for bad in ("raised.json", "$a=b.csv", "."):
        result = cli("verify", bad, "good.json")
        assert result.code == 1
        assert result.out.count("verified") == result.err.count("\n") == 1
        assert bad in result.err


@pytest.mark.parametrize(
    ("committed", "message"),
    [
        ({"raised_by": -Fraction(1, 10**9)}, None),
        ({"raised_by": -Fraction(1, 10**5)}, "rate: committed"),
        ({"raised_by": Fraction(1, 10**7)}, "committed certificate is rejected"),
        ({"delta": 0.2}, "delta: committed"),
    ],
)
def test_check_of_a_committed_certificate(tmp_path, proof, committed, message):
    file = "data/certificates/proof.json"
    proof(f"old/{file}", **committed)
    proof(f"new/{file}")
    found = differences(file, tmp_path / "old", tmp_path / "new", {})
    assert message in found[0] if message else not found


def test_sweep_of_a_grid(cli):
    words = [
        "--delta",
        0.1,
        "--bounds",
        "markov",
        "upper",
        "--memory",
        1,
        "--span",
        0,
        "--csv",
        "out.csv",
    ]
    result = cli("sweep", "swcc(L,w)", "--grid", "L=2..3", "w=L-1..L", *words)
    assert (result.code, result.err) == (0, "")
    assert "[4/4]" in result.out
    table = pd.read_csv("out.csv")
    assert table[["L", "w"]].to_numpy().tolist() == [[2, 1], [2, 2], [3, 2], [3, 3]]
    assert set(table.memory) == {1}
    assert 0.213414833 < table.markov[2] < table.upper[2]


def test_a_forgotten_range_is_named_and_leaves_no_table_in_the_way(cli):
    words = ["sweep", "rll(d,k) & max_run(9,'01')", "--bounds", "simple", "--csv", "out.csv"]
    result = cli(*words, "--grid", "d=1")
    assert result.code == 2
    assert "--grid k=" in result.err
    assert cli(*words, "--grid", "d=1", "k=3").code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a command"),
        ("bonds rll(1)", "'bonds' (choose from"),
        ("bounds", "SPEC"),
        ("bounds --delta 0.1 rll(1)", "before any option"),
        ("bounds rl(1,3)", "rll"),
        ("bounds rll(1, 3)", "needs quotes"),
        ("bounds missing.csv", "missing.csv"),
        ("bounds 'swcc(40,20)'", "limit"),
        ("bounds rll(1) --detla 0.1", "unrecognized arguments: --detla"),
        ("bounds rll(1) --delta 1.5", "'1.5'"),
        ("bounds rll(1) --delta -0.1", "'-0.1'"),
        ("bounds rll(1) --delta nan", "'nan'"),
        ("bounds rll(1) --delta 0,1", "'0,1'"),
        ("bounds rll(1) --delta 1/0", "'1/0'"),
        ("bounds rll(1) --bounds markow", "did you mean 'markov'"),
        ("bounds rll(1) --bounds gv --memory 2", "markov"),
        ("bounds rll(1) --memory -1", "0 or more"),
        ("bounds rll(1) --marked 7", "7"),
        ("bounds rll(1) --digits 12", "--digits"),
        ("bounds rll(1) --plot out.docx", ".pdf"),
        ("bounds rll(1) --csv no/out.csv", "folder does not exist"),
        ("bounds rll(1) --csv out.csv.gz", "without .gz"),
        ("sweep rll(1) --csv out.csv.GZ", "without .GZ"),
        ("info rll(1, 3)", "needs quotes"),
        ("bounds rll(1) --csv .", "is a folder"),
        ("bounds $a=b.csv --csv ./$a=b.csv", "will not overwrite"),
        ("info 'rll(1,\n'", "rll"),
        ("info \"forbid(['0','1'])\"", "no long words"),
        ("size secc(3,2) --length 4 --distance 2", "multiple"),
        ("size rll(1) --length 4 --distance 0", "--distance"),
        ("size rll(1) --length 4", "--distance"),
        ("verify missing.json", "no file"),
        ("sweep rll(1)", "--csv"),
        ("sweep rll(1) --csv -", "needs a file"),
        ("sweep rll(1) --csv $a=b.csv", "cannot go on"),
        ("sweep rll(1) --csv out.csv --scheduler ''", "--scheduler"),
        ("sweep swc(L,2) --grid L=3 --csv out.csv", "swcc"),
    ],
)
def test_bad_input_gets_one_line(cli, line, message):
    result = cli(*shlex.split(line))
    assert result.code == 2
    assert re.fullmatch(r"gvlib: .+\n", result.err)
    assert message in result.err


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples(cli, command):
    result = cli(*command.split(), "--help")
    assert result.code == 0
    assert f"examples:\n  gvlib {command}" in result.out


def test_version(start_cli):
    assert start_cli("--version").communicate() == (f"gvlib {gvlib.__version__}\n", "")


def test_a_reader_that_leaves_early_is_no_error(start_cli):
    process = start_cli("bounds", "rll(1)", "--bounds", "simple")
    process.stdout.close()
    assert process.stderr.read() == ""
