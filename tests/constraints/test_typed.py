"""What people type gives the clean input's system, or an error; what was stored stays literal."""

import json
import math
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gvlib
from gvlib import InvalidInput, TooLarge, codebook, from_edges, max_run, parse_system, read_system
from gvlib.io.spec import describe, rebuild

NO_11 = [("a", "a", "0"), ("a", "b", "1"), ("b", "a", "0")]
# No G or C follows a G or C.
NO_SS = [(s, t, base) for s, t, bit in NO_11 for base in ("AT", "CG")[int(bit)]]


def relabelled(zero, one):
    return [(s, t, (zero, one)[int(bit)]) for s, t, bit in NO_11]


@pytest.fixture
def read(tmp_path):
    def system(text):
        (tmp_path / "edges.csv").write_bytes(text.encode())
        return read_system(tmp_path / "edges.csv")

    return system


def typed_file(edges):
    rows = [("From", "To", "Label"), *edges]
    return "".join(",".join('"' + c.replace('"', '""') + '"' for c in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("edges", "clean"),
    [
        *((relabelled(form % 0, form % 1), NO_11) for form in ['"%d"', "'%d'", "“%d”", "{%d}"]),
        (relabelled("0", '"1"'), NO_11),
        *(
            (relabelled(form % ("A", "T"), form % ("C", "G")), NO_SS)
            for form in ["%s,%s", "%s, %s", "%s|%s", "%s;%s", "{%s, %s}", '"%s,%s"', '"%s","%s"']
        ),
        *(
            ([*NO_11[:2], ("b", "c", move), ("c", "a", "0")], NO_11)
            for move in ["ε", "ϵ", "λ", "eps", "<eps>", '"ε"', '""', r"$\varepsilon$", "&epsilon;"]
        ),
        ([("a", "b", "1,ε"), ("b", "a", "0")], NO_11),
    ],
)
def test_labels_as_people_draw_them(read, words_of, tables_of, edges, clean):
    for system in (from_edges(edges), read(typed_file(edges))):
        assert system.alphabet == from_edges(clean).alphabet
        assert tables_of(system) == tables_of(from_edges(clean))
        assert words_of(system, 4) == words_of(from_edges(clean), 4)


def test_the_capacities_that_were_meant():
    golden = 0.6942419136306174
    assert gvlib.capacity(from_edges(relabelled('"0"', '"1"'))) == pytest.approx(golden)
    assert gvlib.capacity(from_edges(relabelled("A,T", "C,G"))) == pytest.approx(1 + golden)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.sampled_from("01εε"))))
def test_empty_moves_in_any_graph(words_of, edges):
    edges = [(0, 1, "0"), *edges]
    paths = {(state, "") for state in range(4)}
    while longer := {
        (t, word + label.strip("ε"))
        for state, word in paths
        for s, t, label in edges
        if s == state and len(word) < 5
    }.difference(paths):
        paths |= longer
    assert set(words_of(from_edges(edges), 5)) == {word for _, word in paths if len(word) == 5}


def test_empty_moves_are_limited(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_STATES", "1000")
    with pytest.raises(TooLarge, match="empty moves"):
        from_edges([(i, (i + 1) % 900, label) for i in range(900) for label in "0ε"])


@pytest.mark.parametrize(
    ("zero", "one", "cause"),
    [
        ("A T", "C G", "holds a space"),
        ("A,A", "A,C", "a word or a choice"),
        ("A,C", "C,A", "a word or a choice"),
        ("(A,T)", "(C,G)", "may be a list"),
        ("0/0", "1/1", "an input and an output"),
        ("0-3", "4-7", "a range"),
        ("[AT]", "[CG]", "markup or a choice"),
        ("$0$", "$1$", "markup or a choice"),
        ("-1", "+1", "one number"),
        ("α", "ε", "an empty move or symbols"),
        ("eps", "pes", "an empty move or symbols"),
        ("0ε", "10", "for no symbol"),
        ("0", "Σ", "any symbol"),
        ("0", "*", "any symbol"),
    ],
)
def test_a_label_with_two_meanings_is_refused(read, tmp_path, zero, one, cause):
    edges = relabelled(zero, one)
    with pytest.raises(InvalidInput, match=f"{cause}.*literal=True"):
        from_edges(edges)
    with pytest.raises(InvalidInput, match=f"row [23]: .*{cause}.*apostrophe"):
        read(typed_file(edges))
    assert from_edges(edges, literal=True).alphabet == tuple(sorted(set(zero + one)))


@pytest.mark.parametrize("labels", [("+", "-"), ("0-0", "+0-"), ("()", ")("), ("*", "+"), "αβ"])
def test_unusual_symbols_stay_symbols(labels):
    assert from_edges(relabelled(*labels)) == from_edges(relabelled(*labels), literal=True)


@pytest.mark.parametrize("words", [["01\n", "10\n"], ["0 1", "1 0"], ["0,1,1"], ['"01"', '"10"']])
def test_decorated_codewords(words):
    with pytest.raises(InvalidInput, match="literal=True"):
        codebook(words)
    system = codebook(words, literal=True)
    assert system.label_length == len(words[0])
    assert parse_system(system._name) == system == rebuild([f"codebook({words})"])


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_has_one_reading(read, line_end):
    text = line_end.join(["source,target,label", "a,a,A|T", "a,b,C|G", "b,a,A|T", ""])
    assert gvlib.capacity(read(text)) == pytest.approx(math.log2(1 + math.sqrt(5)))


@pytest.mark.parametrize(
    ("column", "both", "one"),
    [
        ("Type", "Undirected", "Directed"),
        ("edge type", "MUTUAL", ""),
        ("dir", "both", "forward"),
        ("directed", "FALSE", "TRUE"),
    ],
)
def test_edges_that_lead_both_ways(read, words_of, column, both, one):
    text = f"Source,Target,{column},Label\na,b,{both},0\nb,c,{one},1\n"
    meant = from_edges([("a", "b", "0"), ("b", "a", "0"), ("b", "c", "1")])
    assert words_of(read(text), 4) == words_of(meant, 4) == ["0000", "0001"]


def test_a_type_is_a_note_or_a_direction_throughout(read):
    text = "Source,Target,Type,Label\na,b,{},0\nb,a,{},1\n"
    assert gvlib.count_words(read(text.format("data", "sync")), 3) == 2
    with pytest.raises(InvalidInput, match="row 2: the type 'Undirect' is no direction"):
        read(text.format("Undirect", "Directed"))


def test_an_edge_that_leads_back(read, words_of):
    assert words_of(read("from to label dir\na b 0 back\nc b 1 forward\n"), 2) == ["10"]


@pytest.mark.parametrize(
    "typed", ["A,C,G,T", "A C G T", "A, C, G, T", "{A,C,G,T}", "[A C G T]", "A|C|G|T", "A/C/G/T"]
)
def test_alphabets_with_separators(typed):
    assert max_run(3, typed) == max_run(3, "ACGT")
    assert gvlib.charge(4, "G, C", typed) == gvlib.charge(4, "GC", "ACGT")
    assert max_run(3, "0,1") == max_run(3, "0 1") == max_run(3)


@pytest.mark.parametrize(
    "typed", ["01,", "01\n", "AC GT", "[01]", "{01}", "0-3", "a-z", "-1,0", "±1", "DNA", "binary"]
)
def test_an_alphabet_with_two_meanings_is_refused(typed):
    with pytest.raises(InvalidInput, match="pass the list"):
        max_run(3, typed)
    system = max_run(3, list(typed))
    assert system.alphabet == tuple(sorted(typed))
    assert parse_system(system._name) == system


@pytest.mark.parametrize("typed", ["+-", "-0+", "()", "., ", "abcdefghijklmnopqrstuvwxyz ,"])
def test_unusual_alphabets_stay_as_they_are(typed):
    assert max_run(1, typed).alphabet == tuple(sorted(typed))


@pytest.mark.parametrize("word", ["Inf", "INF", "Infinity", "np.Inf", "float('Inf')", "∞"])
def test_infinity_in_a_spec(word):
    assert parse_system(f"rll(2, {word})") == gvlib.rll(2)


@pytest.mark.parametrize(
    ("rule", "n", "count"),
    [
        ("max_run(3, ',01')", 2, 9),
        ("max_run(3, '0;A')", 2, 9),
        ("window(2, 1, 1, ',0', ',01')", 2, 4),
        ("forbid(['NN'], 'ACGNT')", 2, 24),
        ({"edges": [[0, 0, "A,T"], [0, 0, '"0"']]}, 3, 2),
        ({"edges": [[0, 0, "0"], [0, 0, "ε"]]}, 2, 4),
        ("from_edges([(0, 0, '0'), (0, 0, 'ε')])", 2, 4),
    ],
)
def test_a_stored_recipe_is_literal(rule, n, count):
    system = rebuild([rule])
    assert gvlib.count_words(system, n) == count
    assert rebuild(json.loads(json.dumps(describe(system)))) == system


# As commit 5d43de5 wrote them.
@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        ('a,a,"""0"""\na,b,"""1"""\nb,a,"""0"""\n', ('"0"', '"1"')),
        ("a,a,0\na,b,ε\nb,a,0\n", "0ε"),
        ("a,a,A|T\na,b,C|G\nb,a,A|T\n", ("A|T", "C|G")),
        ("a,a,0/0\na,b,1/1\nb,a,0/0\n", ("0/0", "1/1")),
    ],
)
def test_a_file_is_literal_on_request(tmp_path, rows, labels):
    literal = from_edges(relabelled(*labels), literal=True)
    (tmp_path / "old.csv").write_bytes(f"source,target,label\n{rows}".encode())
    assert describe(read_system(tmp_path / "old.csv", literal=True)) == describe(literal)
    gvlib.write_system(literal, tmp_path / "new.csv")
    with warnings.catch_warnings(action="error"):
        assert describe(read_system(tmp_path / "new.csv")) == describe(literal)


def test_a_stored_guard_is_literal(read):
    with warnings.catch_warnings(action="error"):
        assert read('source,target,label\na,a,"\'A,T"\n').alphabet == (",", "A", "T")
        assert read('source,target,label\na,a,"A,T"\n').alphabet == ("A", "T")
        assert read("source,target,label\na,b,0\nb,a,ε\n").alphabet == ("0",)


@settings(max_examples=150)
@given(st.integers(1, 3), st.data())
def test_any_literal_labels_are_written_or_refused(tmp_path_factory, length, data):
    label = st.text("01ε,|\"'{}-/*", min_size=length, max_size=length)
    system = from_edges(relabelled(data.draw(label), data.draw(label)), literal=True)
    path = tmp_path_factory.getbasetemp() / "literal.csv"
    try:
        gvlib.write_system(system, path)
    except InvalidInput as error:
        assert re.search("would not read back", str(error))
        assert any("'" in label for _, _, label in describe(system)[0]["edges"])
    else:
        with warnings.catch_warnings(action="error"):
            assert describe(read_system(path)) == describe(system)
