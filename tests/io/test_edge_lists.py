import csv
import re

import pytest

import gvlib
from gvlib import InvalidInput, TooLarge, codebook, from_edges, read_system, write_system
from gvlib.constraints.marking import mark
from gvlib.constraints.system import edges_of

CLEAN = "source,target,label\nNA,café,001\ncafé,NA,010\nNA,NA,000\n"
EDGES = [("NA", "café", "001"), ("café", "NA", "010"), ("NA", "NA", "000")]
HEADER = "source,target,label\n"


def each_line(change):
    return "".join(change(line.split(",")) + "\n" for line in CLEAN.splitlines())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "edges.csv"


SAVED = {
    **{name: CLEAN.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]},
    "utf-16, big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "unicode text from Excel": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "from and to": CLEAN.replace("source,target,label", "FROM,To,Label"),
    "another order": each_line(lambda cells: ",".join(reversed(cells))),
    "spaces": each_line(lambda cells: " " + " ,\u00a0".join(cells) + "\t"),
    "aligned by spaces": each_line(lambda cells: "".join(cell.rjust(9) for cell in cells)),
    "quotes": each_line(lambda cells: ", ".join(f'"{cell}"' for cell in cells)),
    "more columns": each_line(lambda cells: ",".join(["", *cells, "note", ""])),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": 'A 3.5" disk; from source to target, by label\n\n' + CLEAN,
    "comments": "# mine\n" + CLEAN + "# the end\n",
    "repeated header": CLEAN + "\ufeff" + CLEAN,
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "guarded labels": CLEAN.replace("001", '="001"').replace("010", "'010"),
    "markdown": "```\n"
    + each_line(lambda cells: f"| {' | '.join(cells)} |").replace("\n", "\n|--|--|:-:|\n", 1)
    + "```\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(path, form):
    content = SAVED[form]
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert read_system(path)._rules[0].edges == from_edges(EDGES)._rules[0].edges


def test_dashes_are_an_edge_where_the_graph_uses_them(path):
    path.write_text(HEADER + "-,-,-\n-,+,+\n+,-,-\n")
    assert len(edges_of(read_system(path))) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no edges below the header"),
        ("a,b,0\n", "no header was found"),
        ("Title\nsource,target,lable\na,a,0\n", "row 2 has no column 'label'"),
        ("source,from,target,label\n", "two columns for the source"),
        ("Title\n\n" + HEADER + "a,a,110\n\na,a,11\n", "row 6: the label '11' has length 2"),
        (HEADER + "a,a,1\na,a,1\na,a,100\n", "likely dropped leading zeros"),
        (HEADER + "a,a,AC\na,a,ACG\na,a,GT\n", "row 3: the label 'ACG' has length 3"),
        (HEADER + "a,a,0.0\na,a,1.0\n", "row 2: the label '0.0' looks like a number"),
        (HEADER + "a,a,1.01E+11\n", "looks like a number"),
        (HEADER + "a,a,0 1\n", "holds a space"),
        (HEADER + "a,a,1\na,a,１\n", "row 3: the symbol '１' (U+FF11) looks like '1'"),
        (HEADER + "a,a,0\na,a\n", "row 3 has no label"),
        (HEADER + "a;a;0\n", "separated by ','"),
        (HEADER + "a,a,0,1\n", "row 2 has more cells"),
        (HEADER + 'a,a,0\na,a,"1\n', "row 3"),
        (HEADER + "1,1.0,0\n", "another is named '1.0'"),
        (HEADER + "1.20E+01,12,0\n", "another is named '12'"),
        (HEADER + "a,a,0\na,A,1\n", "row 3: no edge leaves the state 'A'"),
        (HEADER + "a,a,0\n# a,a,1\n", "row 3: '# a' may be a state, or else a comment"),
        (HEADER + "a,a,0\na,#REF!,1\n", "a spreadsheet's error"),
        ("source,target,label,default_marks\na,a,01,yes\n", "must be 'symbols' or empty"),
        (b"PK\x03\x04", "workbook"),
        (b"\x89PNG\0\0\0\x01", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "save it as CSV UTF-8"),
        (CLEAN.encode("utf-16-le"), "UTF-16 with no byte order mark"),
        (HEADER.encode() + "a,a,あ\na,a,、\n".encode("shift-jis"), "a known encoding"),
        (b"{\\rtf1\n" + HEADER.encode() + b"a,a,0\n", "a document"),
        (b"\xef\xbb\xbf", "is empty"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(path, content, message):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InvalidInput, match=r"edges\.csv.*" + re.escape(message)):
        read_system(path)


def test_bad_paths(tmp_path):
    for bad in (tmp_path, tmp_path / "no" / "such.csv", "", None, 3):
        with pytest.raises(InvalidInput):
            read_system(bad)
        with pytest.raises(InvalidInput):
            write_system(gvlib.rll(1), bad)
    with pytest.raises(InvalidInput, match="a System and then a path"):
        write_system(tmp_path, gvlib.rll(1))


def test_the_size_of_a_file_is_limited(path, monkeypatch):
    path.write_text(CLEAN + (" " * 1000 + "\n") * 1100, encoding="utf-8")
    assert read_system(path).n_states == 2
    monkeypatch.setenv("GVLIB_MAX_FILE_MB", "1")
    with pytest.raises(TooLarge, match=r"limit is 1 MiB.*GVLIB_MAX_FILE_MB"):
        read_system(path)


@pytest.mark.parametrize(
    "spec",
    [
        "rll(2, 7)",
        "charge(4)",
        "secc(4, 2)",
        "window(4, 2, 2)",
        "forbid(['01', '110'])",
        "forbid(['00', '01', '11'])",
        "max_run(3) & charge(6)",
        "max_run(2, 'ACGT') & subblock(3, 1, 2, 'GC', 'ACGT')",
        "codebook(['1.0', '0.0'])",
        """codebook(['a,b', '";|', "'ab", '#é€'])""",
        "from_edges([(1, '1', '0'), ('1', 1, '1')])",
        "from_edges([(' a', 'a', '0'), ('a', 'A', '1'), ('a', ' a', '1')])",
    ],
)
def test_what_is_written_reads_back_the_same(path, spec):
    system = gvlib.parse_system(spec)
    write_system(system, path)
    again = read_system(path)
    assert (again.alphabet, again.label_length) == (system.alphabet, system.label_length)
    assert again.n_states == system.n_states
    assert again._words.table.tolist() == system._words.table.tolist()
    for ours, theirs in zip(again._kept, system._kept, strict=True):
        assert ours.table.tolist() == theirs.table.tolist()
        assert mark(again, ours, None).marked == mark(system, theirs, None).marked


def test_an_edge_list_keeps_its_names(path):
    write_system(from_edges(EDGES), path)
    assert path.read_bytes() == CLEAN.encode()


def test_a_long_chain_is_written_as_it_is(path):
    write_system(gvlib.charge(1000), path)
    assert len(path.read_text().splitlines()) == 1 + 2 * 1000


def test_no_cell_is_a_formula(path):
    system = from_edges([("=1+1", "@a", "=1"), ("@a", "-2", "+-"), ("-2", "=1+1", "-@")])
    write_system(system, path)
    cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    assert edges_of(read_system(path)) == edges_of(system)


@pytest.mark.parametrize(
    ("system", "error", "message"),
    [
        (codebook(["a ", "b "]), InvalidInput, "would not read back the same"),
        (codebook(["a\nb"]), InvalidInput, "would not read back the same"),
        (codebook(["\ud800"]), InvalidInput, "would not read back the same"),
        (gvlib.forbid(["2"], "012"), InvalidInput, "no word holds '2'"),
        (gvlib.secc(64, 32), TooLarge, "limit"),
    ],
    ids=["space", "newline", "surrogate", "unused symbol", "too many labels"],
)
def test_a_refusal_leaves_the_old_file(path, system, error, message):
    path.write_text("old")
    with pytest.raises(error, match=message):
        write_system(system, path)
    assert path.read_text() == "old"
