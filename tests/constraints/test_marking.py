import math
import pickle
import re

import pytest

import gvlib
from gvlib import from_edges, max_run, rll, secc, subblock
from gvlib.constraints.marking import mark


def marking(system, marked=None):
    return mark(system, system._components[0], marked)


@pytest.mark.parametrize(
    ("spec", "marked", "per_label"),
    [
        ("rll(1, 3)", {"1"}, False),
        ("max_run(2, 'TGCA')", {"G", "C"}, False),
        ("max_run(2, 'cab')", {"c"}, False),
        ("secc(3, 2)", {"011", "101", "110"}, True),
        ("subblock(2, 0, 1, 'A', 'ACGT')", {"AT", "TA", "TT"}, True),
        ("codebook(['01', '11'])", {"01"}, True),
        ("secc(3, 2) & max_run(4)", {"1"}, False),
    ],
)
def test_default_marks(spec, marked, per_label):
    result = marking(gvlib.parse_system(spec))
    assert (result.marked, result.per_label) == (frozenset(marked), per_label)


def test_symbols_are_marked_wherever_they_stand():
    result = marking(secc(3, 2), ["0"])
    assert result.marks[:, 0].tolist() == (result.graph.table[:, 0] >= 0).tolist()
    assert not result.marks[:, 1].any()


def test_labels_too_many_to_list_still_form_a_set():
    system = secc(64, 32)
    result = marking(system)
    labels = result.marked
    assert len(labels) == math.comb(64, 32)
    assert next(iter(labels)) == "0" * 32 + "1" * 32
    assert "01" * 32 in labels
    assert all(other not in labels for other in ("1" * 64, "01", "x" * 64, 5))
    assert labels == pickle.loads(pickle.dumps(labels)) != frozenset({"1"})
    assert labels & {"01" * 32, "1" * 64} == {"01" * 32}
    assert marking(system, labels).marks.tolist() == result.marks.tolist()
    assert marking(secc(64, 30), labels).marked == labels
    with pytest.raises(gvlib.InvalidInput, match="nor a label"):
        marking(secc(64, 33), labels)
    with pytest.raises(gvlib.InvalidInput, match="nor a label"):
        marking(secc(3, 2), labels)


def test_a_lazy_set_equals_the_listed_one(all_words):
    labels = marking(secc(16, 8)).marked
    assert not isinstance(labels, frozenset)
    assert {word for word in all_words("01", 16) if word.count("1") == 8} == labels


def test_a_set_past_the_range_of_len_tells_its_size():
    labels = marking(subblock(100, 50, 60)).marked
    assert labels
    assert labels.size == math.comb(100, 50)


def test_a_label_outside_every_component_is_known_but_marks_nothing():
    system = from_edges([(0, 1, "11"), (1, 1, "00"), (1, 1, "01")])
    assert not marking(system, ["11"]).marks.any()


@pytest.mark.parametrize(
    ("system", "marked", "message"),
    [
        (rll(1), "1", "must be a list such as ['1']"),
        (rll(1), iter(["1"]), "must be a list"),
        (rll(1), [1], "must hold strings"),
        (rll(1), ["2"], "'2', which is neither"),
        (rll(1), ["01"], "'01', which is neither"),
        (max_run(2, "ACGT"), ["GC"], "'GC', which is neither"),
        (secc(3, 2), ["011", "001"], "'001', which is neither"),
        (secc(3, 2), ["011", "1"], "not both"),
    ],
)
def test_bad_marks(system, marked, message):
    with pytest.raises(gvlib.InvalidInput, match=re.escape(message)):
        marking(system, marked)


@pytest.mark.parametrize(
    "ask",
    [
        lambda s, **options: gvlib.mr_bound(s, 0.1, **options),
        lambda s, **options: gvlib.upper_bound(s, 0.1, span=0, **options),
        lambda s, **options: gvlib.max_delta(s, **options),
        *(
            lambda s, bound=bound, **options: gvlib.curves(s, [bound], [0.1], span=0, **options)
            for bound in ("simple", "gv", "mr", "upper")
        ),
    ],
)
def test_p_of_whole_labels_needs_marked(ask):
    for system in (gvlib.subblock(4, 1, 3, "GC", "ACGT"), gvlib.codebook(["AC", "GG", "TA"])):
        with pytest.raises(
            gvlib.InvalidInput, match=r"marked=\['C', 'G'\].*marked=\['\w+', \.\.\.\]"
        ):
            ask(system, p=0.5)
        ask(system, p=0.5, marked=["G", "C"])
    ask(gvlib.secc(3, 2), p=0.5)


@pytest.mark.parametrize("alphabet", ["-0+", "+-", "LMH"])
def test_p_of_a_doubtful_last_symbol_needs_marked(alphabet):
    system = gvlib.forbid([], alphabet)
    with pytest.raises(gvlib.InvalidInput, match="p needs marked"):
        gvlib.mr_bound(system, 0, p=0.3)
    rate = gvlib.mr_bound(system, 0, p=0.5, marked=[alphabet[0]]).rate
    assert rate == pytest.approx(1 + (len(alphabet) - 2) / 2)


def test_the_gc_content_of_blocks(cli, tmp_path):
    spec, path = "subblock(4,1,3,'GC','ACGT')", tmp_path / "sweep.csv"
    bound = gvlib.mr_bound(gvlib.parse_system(spec), 0.1, p=0.5, marked=["G", "C"])
    assert bound.rate == pytest.approx(1.3374205, abs=1e-7)
    words = [
        "sweep",
        spec,
        "--bounds",
        "mr",
        "--delta",
        0.1,
        "--p",
        0.5,
        "--csv",
        path,
        "--jobs",
        1,
    ]
    assert cli(*words, "--marked", "G", "C").code == 0
    assert ",0.5,0.5,C G,0.1,1.337420" in path.read_text()
    assert "0 computed" in cli(*words, "--marked", "C", "G").out
    assert "with marked C G, not A" in cli(*words, "--marked", "A").err
