import copy
import json
import math
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import gvlib
from gvlib import GVError, InvalidInput, TooLarge, verify
from gvlib.extras.certificates.verify import examine
from gvlib.io.spec import describe

FIXTURE = Path(__file__).with_name("version_1.json")
COMMITTED = Path(__file__).parents[3] / "data" / "certificates"
BITS = gvlib.codebook(["0", "1"])


def by_hand(system, edges, *, rate, delta="0", y="1/1000000", phases=(0,), **vectors):
    """A certificate that owes nothing to the solver; its vectors are all ones unless given."""
    ones = [["1"] * phases[: s + 1].count(phase) for s, phase in enumerate(phases)]
    proof = {
        "y": y,
        "phases": list(phases),
        "edges": [[*edge, "1"][:4] for edge in edges],
        "single_vector": ["1"] * len(phases),
        "pair_vector": ones,
    }
    claim = {"system": describe(system), "kind": "gv", "delta": delta, "rate": rate}
    return {"format": "gvlib-certificate", "version": 1, **claim, "proof": proof | vectors}


@pytest.fixture
def document():
    return json.loads(FIXTURE.read_text())


def test_a_version_1_file_stays_valid():
    proved = verify(FIXTURE)
    assert (proved.name, proved.kind, proved.delta) == ("swcc(3, 2)", "mr", Fraction(1, 5))
    assert proved.rate == pytest.approx(0.077853570, abs=1e-8)


@pytest.mark.parametrize("path", sorted(COMMITTED.glob("*.json")), ids=lambda path: path.stem)
def test_every_committed_certificate_holds(path):
    assert verify(path).rate == Fraction(json.loads(path.read_text())["rate"])


def test_the_committed_certificates_give_the_papers_table():
    proved = [verify(path) for kind in ("gv", "mr") for path in COMMITTED.glob(f"rll_3_7_{kind}_*")]
    rates = {(one.name, one.kind, one.delta): one.rate for one in proved}
    # The paper's table, which prints 0.225 for GV's 0.255.
    printed = {"gv": [406, 255, 163, 94, 44, 12], "mr": [406, 255, 163, 95, 48, 18]}
    for kind, column in printed.items():
        assert [round(1000 * rates["rll(3, 7)", kind, Fraction(i, 20)]) for i in range(6)] == column


def test_the_classical_bound_is_decided_in_its_fortieth_digit(check):
    import mpmath

    with mpmath.workdps(60):
        digits = int((mpmath.log(3, 2) * 3 / 4 - 1) * 10**40)  # 1 − H(1/4)
    claim = {"edges": [(0, 0, "0"), (0, 0, "1")], "delta": "0.25", "y": "1/3"}
    assert check(by_hand(BITS, rate=f"{digits}/{10**40}", **claim)).rate > 0.1887
    with pytest.raises(InvalidInput, match="not proved"):
        check(by_hand(BITS, rate=f"{digits + 1}/{10**40}", **claim))


@pytest.mark.parametrize(
    ("system", "edges", "options", "cause"),
    [
        (BITS, [(0, 0, "0"), (0, 0, "0"), (0, 0, "1")], {}, "not deterministic"),
        (gvlib.rll(1), [(0, 0, "0"), (0, 0, "1")], {}, r"not that of rll\(1"),
        (BITS, [(0, 0, "0"), (0, 0, "1"), (0, 0, "2")], {}, "reads '2'"),
        (BITS, [(0, 0, "0"), (0, 1, "1")], {"phases": (0, 0)}, "state 1 has no edge"),
        (BITS, [(0, 0, "0"), (0, 1, "1"), (1, 0, "0")], {"phases": (0, 1)}, "next phase"),
        (BITS, [(0, 0, "0"), (0, 0, "1")], {"y": "2"}, "y must be at most 1"),
        (BITS, [(0, 0, "0"), (0, 0, "1")], {"y": "0"}, "y must be positive"),
        (BITS, [(0, 0, "0"), (0, 0, "1", "0")], {}, "weight must be positive"),
        (BITS, [(0, 0, "0"), (0, 0, "1", "-1")], {}, "no sign"),
        (BITS, [(0, 0, "0"), (0, -1, "1")], {}, "a target"),
        (BITS, [(0, 0, "0"), (0, 0, "11")], {}, "one character"),
        (BITS, [(0, 0, "0")], {"pair_vector": [["0"]]}, "must be positive"),
        (BITS, [(0, 0, "0")], {"single_vector": ["0"]}, "must be positive"),
        (BITS, [(0, 0, "0")], {"pair_vector": [[]]}, "row 0 of pair_vector"),
        (BITS, [], {"phases": ()}, "no state"),
    ],
)
def test_an_unfit_graph_is_refused_whatever_its_rate(check, system, edges, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        check(by_hand(system, edges, rate="0", **options))


def test_words_must_start_at_a_label_boundary(check):
    system = gvlib.codebook(["00", "01"])
    aligned = [(0, 1, "0"), (1, 0, "0"), (1, 0, "1")]
    shifted = [(0, 1, "0"), (0, 1, "1"), (1, 0, "0")]
    vectors = {"single_vector": ["1", "1.414"], "pair_vector": [["1"], ["1.414"]]}
    assert check(by_hand(system, aligned, rate="0.49", phases=(0, 1), **vectors)).rate > 0
    with pytest.raises(InvalidInput, match="breaks the constraint"):
        check(by_hand(system, shifted, rate="0", phases=(0, 1)))


@pytest.mark.parametrize(
    ("field", "change", "cause"),
    [
        ("rate", lambda rate: str(Fraction(rate) + Fraction(1, 10**8)), "not proved"),
        ("rate", lambda _: "9" * 999, "not proved"),
        ("delta", lambda _: "0.2000001", "not proved"),
        ("delta", lambda _: "2", "at most 1"),
        ("system", lambda _: describe(gvlib.swcc(4, 3)), "not that of swcc"),
        ("system", lambda _: describe(gvlib.secc(3, 3)), "not that of secc"),
        ("proof", lambda _: None, "not proved"),
        ("version", lambda _: 2, "side must be one of lower, upper"),
        ("version", lambda _: 5, "version is 5"),
        ("version", lambda _: True, "version is True"),
        ("version", lambda _: "1", "version is '1'"),
        ("format", lambda _: "other", "format"),
        ("kind", lambda _: "plotkin", "kind"),
        ("name", lambda _: "rll(3, 7)", "unknown field 'name'"),
        ("rate", lambda _: 0.01, "must be a string"),
        ("rate", lambda _: "1/0", "must be a string"),
        ("rate", lambda _: "nan", "must be a string"),
        ("rate", lambda _: "1e-999999999", "must be a string"),
        ("rate", lambda _: "1/" + "9" * 5000, "1,000 digits"),
    ],
)
def test_a_changed_claim_is_refused(check, document, field, change, cause):
    with pytest.raises(InvalidInput, match=cause):
        check(document | {field: change(document.get(field))})


def test_a_weaker_claim_still_holds(check, document):
    weaker = check(document | {"rate": "0.07", "delta": "1/6"})
    assert (weaker.delta, weaker.rate) == (Fraction(1, 6), Fraction(7, 100))


@pytest.mark.parametrize("looser", [BITS, gvlib.swcc(3, 1), gvlib.swcc(4, 2)], ids=repr)
def test_a_looser_system_is_not_the_graphs(check, document, looser):
    with pytest.raises(InvalidInput, match="allows more words"):
        check(document | {"system": describe(looser)})


def test_no_long_words_means_no_rate_at_all(check, document):
    system = describe(gvlib.from_edges([(0, 1, "0")]))
    with pytest.raises(InvalidInput, match="long words"):
        check(document | {"rate": "0", "proof": None, "system": system})


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def replaced(document, path, new):
    document = holder = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = new(holder[path[-1]])
    return document


def test_every_number_of_the_proof_matters(check, document):
    numbers = [
        path
        for path in places(document)
        if path[1:] == ("y",)
        or (len(path), path[1:2]) in [(3, ("single_vector",)), (4, ("pair_vector",))]
        or (path[1:2], path[3:]) == (("edges",), (3,))
    ]
    assert len(numbers) == 1 + 3 + 6 + 4
    for path in numbers:
        with pytest.raises(InvalidInput, match="not proved"):
            check(replaced(document, path, lambda old: str(Fraction(old) * Fraction(999, 1000))))


JUNK = [None, True, -1, 0, 1, 2, 10**30, 0.5, math.nan, "", "0", "1", "7/2", "\ud800", [], [[]], {}]


@pytest.mark.parametrize("name", ["version_1", "version_2_indel", "version_3_graph"])
def test_any_damage_gives_a_clear_error_or_no_better_bound(name):
    original = json.loads(FIXTURE.with_stem(name).read_text())
    whole, best = examine(json.dumps(original).encode())
    assert whole.rate <= best
    rng, paths, outcomes = random.Random(0), list(places(original)), Counter()
    # Half of the junk is well formed, so that many files get as far as the sums.
    for k in range(300):
        path, junk = rng.choice(paths), rng.choice(JUNK if k % 2 else ["1", "7/2", "1/3"])
        document = replaced(original, path, lambda _, junk=junk: junk)
        try:
            _, proved = examine(json.dumps(document).encode())
        except GVError:
            outcomes["refused"] += 1
            continue
        # The stored y and vectors are the best for their weights, and in version_1 so are those.
        if path[0] == "proof" and (path[1:2] != ("edges",) or name == "version_1"):
            assert proved <= best + 1e-8, (path, junk)
        outcomes["weaker"] += proved < best - 1e-6
    assert outcomes["refused"] > 100
    assert outcomes["weaker"] > 20


NEXT_TO_ONE = "0." + "9" * 999


def with_costs(cost, y, rate, delta="1/10"):
    """Three free symbols, of which the first and the last lie `cost` apart."""
    edges = [(0, 0, symbol) for symbol in "012"]
    table = [["0", "1", cost], ["1", "0", "1"], [cost, "1", "0"]]
    document = by_hand(gvlib.forbid([], "012"), edges, rate=rate, delta=delta, y=y)
    return document | {"version": 2, "side": "lower", "metric": table}


@pytest.mark.parametrize(
    ("cost", "y", "delta", "pairs"),
    [
        ("1" + "0" * 100, "0." + "9" * 100, "1/10", 7 + 2 / math.e),
        ("1" + "0" * 999, NEXT_TO_ONE, "1/10", 7 + 2 / math.e),
        ("9" * 1000, "0." + "9" * 100, "1/10", 7),
        ("9" * 1000, "1/" + "9" * 1000, "0", 3),
        ("9" * 1000, "1", "9" * 1000, 9),
        ("1/" + "9" * 1000, "1/2", "0", 4),
        ("1/" + "9" * 1000, "1/2", "9" * 1000, 9),
    ],
    ids=range(7),
)
def test_extreme_numbers_give_the_closed_form(cost, y, delta, pairs):
    _, proved = examine(json.dumps(with_costs(cost, y, "0", delta)).encode())
    assert proved == pytest.approx(math.log2(9 / pairs), abs=1e-12)
    assert proved.denominator <= 2**200


@pytest.mark.parametrize("metric", ["l1", "indel"])
def test_a_short_file_with_a_huge_alphabet_is_refused(check, monkeypatch, metric):
    symbols = "".join(map(chr, range(0x4E00, 0x4E00 + 1000)))
    document = by_hand(gvlib.forbid([], symbols), [(0, 0, a) for a in symbols], rate="0")
    if metric == "indel":
        document["proof"] |= {"z": "1", "gap_vector": [["1"]] * 1000, "skip_vectors": []}
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.05")
    with pytest.raises(TooLarge, match=r"costs|indel distance"):
        check(document | {"version": 2, "side": "lower", "metric": metric})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not readable JSON"),
        (b"\x89PNG\r\n", "not readable JSON"),
        (FIXTURE.read_bytes()[:200], "not readable JSON"),
        (b"[" * 100_000, "not readable JSON"),
        (b"9" * 100_000, "not readable JSON"),
        (b"[]", "format"),
        (b'{"format": "gvlib-certificate", "version": 1}', "lacks the field"),
        (FIXTURE.read_bytes().replace(b'"rate"', b'"rate": "1", "rate"'), "given 2 times"),
    ],
    ids=range(8),
)
def test_malformed_files_are_refused_by_name(check, content, cause):
    with pytest.raises(InvalidInput, match=f"proof.json.*{cause}"):
        check(content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_an_editor_is_the_same(check, encoding):
    content = FIXTURE.read_text().replace("\n", "\r\n").encode(encoding)
    assert check(content).rate == verify(FIXTURE).rate


def test_what_cannot_be_read_is_refused(tmp_path):
    for path in (tmp_path / "missing.json", tmp_path):
        with pytest.raises(InvalidInput, match="cannot read"):
            verify(path)
    for path in (0, None, "a\0b"):
        with pytest.raises(InvalidInput, match="path of a file"):
            verify(path)


def test_too_much_is_refused(check, monkeypatch):
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.01")
    with pytest.raises(TooLarge, match="GVLIB_MEMORY_GB"):
        check(b" " * 2**20)
    monkeypatch.setenv("GVLIB_MAX_HOURS", "1e-12")
    with pytest.raises(TooLarge, match="GVLIB_MAX_HOURS"):
        verify(FIXTURE)


def test_small_graphs_with_a_huge_product_are_refused(check, monkeypatch):
    cycle = [(state, (state + 1) % 401, "0") for state in range(401)]
    document = by_hand(gvlib.codebook(["0" * 400]), cycle, rate="0", phases=range(401))
    assert check(document).rate == 0
    monkeypatch.setenv("GVLIB_MEMORY_GB", "0.01")
    with pytest.raises(TooLarge, match="comparing the two graphs"):
        check(document)


def test_the_checker_loads_nothing_of_the_search():
    program = """
import sys, types
# The package's own first lines load the solver, so stand in for them.
sys.modules["gvlib"] = package = types.ModuleType("gvlib")
package.__path__ = [sys.argv[1]]
from gvlib.extras.certificates.verify import verify
def searches():
    names = ("gvlib.solver", "markov", "extras.upper", "witness", "certify")
    return [name for name in names if any(name in m for m in sys.modules if m.startswith("gvlib"))]
print(len([verify(path) for path in sys.argv[2:]]), searches())
import gvlib.extras.certificates.certify
print(len(searches()))
"""
    files = sorted(FIXTURE.parent.glob("*.json"))
    command = [sys.executable, "-P", "-c", program, *gvlib.__path__, *files]
    printed = subprocess.check_output(command, text=True)
    # The second line shows that these names would have been seen.
    assert printed.splitlines() == [f"{len(files)} []", "5"]
