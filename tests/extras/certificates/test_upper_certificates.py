"""Certificates of upper bounds: what is proved, and what is turned away."""

import copy
import dataclasses
import json
import math
import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import gvlib
from gvlib import GVError, InvalidInput, TooLarge, certify, upper_bound, verify
from gvlib.extras.certificates.verify import examine
from gvlib.io.spec import describe

HERE = Path(__file__).parent
SWCC, BITS = gvlib.swcc(3, 2), gvlib.codebook(["0", "1"])
# Free unmarked bits, then free marked ones. Only words that use both have half their bits marked.
TWO_PARTS = gvlib.from_edges(
    [(0, 0, "a"), (0, 0, "b"), (0, 1, "c"), (1, 1, "c"), (1, 1, "d")],
)


def stored(name="version_2"):
    """`version_2` is swcc(3, 2) at δ = 0.2 with span 3. `version_2_marked` is TWO_PARTS at 0.1."""
    return json.loads((HERE / f"{name}.json").read_text())


def ladder_of(document):
    return document["proof"]["components"][0][-1]


@pytest.mark.parametrize(
    ("system", "delta", "options", "kind"),
    [
        (SWCC, 0, {}, "capacity"),
        (SWCC, 0.2, {"span": 0}, "plotkin"),
        (SWCC, 4 / 9, {}, "plotkin"),
        (SWCC, 1, {}, "plotkin"),
        (gvlib.rll(1), 0.4, {"span": 0}, "mrrw1"),
        (gvlib.max_run(3, "ACGT"), 0.1, {"span": 0}, "elias"),
        (gvlib.max_run(3, "ACGT"), 0.6, {"span": 0, "metric": "edit"}, "mrrw1"),
        (BITS, 0.1, {}, "mrrw2"),
        (gvlib.window(8, 4, 4), 0.1, {}, "capacity"),
        (gvlib.secc(3, 2), 0.05, {}, "classical"),
        (gvlib.secc(3, 2), 0.33, {}, "pure"),
        (gvlib.secc(3, 2), 1 / 3, {}, "chord"),
        (gvlib.secc(3, 2), 1e-6, {}, "chord"),
        (gvlib.secc(3, 2), 0.44, {}, "chord"),
        (gvlib.charge(2), 0.2, {"span": 3}, "pure"),
        (gvlib.rll(1), 0.2, {"span": 2, "p": (0.1, 0.2)}, "pure"),
        (gvlib.secc(3, 2), 0.2, {"p": 0.5}, "pure"),  # Labels are marked.
        (gvlib.swcc(10, 7), 0.1, {"span": 0, "p": 0.8}, "plotkin"),
        (gvlib.from_edges([(0, 0, "0"), (0, 1, "1"), (1, 1, "1")]), 0, {"p": 0.3}, "capacity"),
        (gvlib.nrzi(gvlib.from_edges([(0, 0, "0"), (0, 1, "1"), (1, 0, "0")])), 0, {}, "capacity"),
    ],
)
def test_every_kind_is_proved(system, delta, options, kind, tmp_path):
    bound = upper_bound(system, delta, **options)
    certificate = certify(system, bound)
    assert (certificate.side, certificate.kind) == ("upper", kind)
    assert -1e-15 <= certificate.rate - Fraction(bound.rate) <= 1e-8
    assert (certificate.p is None) == ("p" not in options)
    assert json.loads(certificate._content)["version"] == 4
    certificate.save(tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json") == certificate


def test_version_2_files_stay_valid():
    plain, marked = verify(HERE / "version_2.json"), verify(HERE / "version_2_marked.json")
    assert (plain.name, plain.side, plain.delta) == ("swcc(3, 2)", "upper", Fraction(1, 5))
    assert (marked.p, marked.marked) == ((Fraction(1, 2),) * 2, {"c", "d"})
    assert plain.rate < 0.21 and marked.rate < 0.71


def test_lower_bounds_are_written_in_todays_version():
    certificate = certify(SWCC, gvlib.gv_bound(SWCC, 0.2))
    assert (certificate.side, json.loads(certificate._content)["version"]) == ("lower", 4)


def test_a_long_delta_is_rounded_down():
    delta = certify(SWCC, upper_bound(SWCC, 1 / 3, span=0)).delta
    assert 0 <= Fraction(1, 3) - delta < 1e-15


@pytest.mark.parametrize(
    ("bound", "shown"),
    [
        (gvlib.gv_bound(SWCC, 0.5), "at δ = 0.5 has rate ≥ 0 (lower bound, gv)"),
        (upper_bound(SWCC, 1 / 3, span=0), "at δ = 0.3333333333 has rate ≤ 0.1378658 (upper"),
        (upper_bound(SWCC, 0, p=(0.7, 0.9)), "with a fraction 0.7 to 0.9 of {'1'} at δ = 0 has"),
    ],
)
def test_the_summary_is_short_and_rounded_outward(bound, shown):
    assert repr(certify(SWCC, bound)).startswith(f"<Certificate: swcc(3, 2) {shown}")


def test_the_command_says_which_side_is_proved(cli):
    lower, upper = cli("verify", HERE / "version_1.json", HERE / "version_2.json").out.splitlines()
    assert "rate >= " in lower and lower.endswith("a lower bound")
    assert "rate <= " in upper and upper.endswith("an upper bound")


def test_a_fraction_that_costs_nothing_is_left_out_of_a_lower_claim():
    assert certify(BITS, gvlib.mr_bound(BITS, 0.1, p=0.5)).p is None
    with pytest.raises(InvalidInput, match="cannot state the marked fraction"):
        certify(BITS, gvlib.mr_bound(BITS, 0.1, p=0.49))


def test_a_lowered_bound_or_another_systems_is_refused():
    bound = upper_bound(SWCC, 0.2, span=0)
    with pytest.raises(InvalidInput, match="changed"):
        certify(SWCC, dataclasses.replace(bound, rate=bound.rate - 2e-8))
    with pytest.raises(InvalidInput, match="another system"):
        certify(gvlib.rll(1), bound)


@pytest.mark.parametrize("kind", ["mrrw1", "elias"])
def test_a_closed_form_is_decided_in_its_twentieth_digit(check, kind):
    """For three symbols at δ = 1/2, both radii are simple, and Elias's bound is 1/3."""
    with mpmath.workdps(40):
        r = (3 - 2 * mpmath.sqrt(2)) / 6 if kind == "mrrw1" else mpmath.mpf(1) / 3
        ball = r - r * mpmath.log(r, 2) - (1 - r) * mpmath.log(1 - r, 2)
        digits = int((ball if kind == "mrrw1" else mpmath.log(3, 2) - ball) * 10**20)
    system = describe(gvlib.codebook(list("012")))
    claim = stored() | {"version": 3, "system": system, "kind": kind, "delta": "1/2", "proof": {}}
    assert check(claim | {"rate": f"{digits + 1}/{10**20}"}).rate < 0.34
    with pytest.raises(InvalidInput, match="not proved"):
        check(claim | {"rate": f"{digits}/{10**20}"})


def with_fewer_rules(rules=(1,), first="max_run(5)"):
    document = stored() | {"version": 3, "system": [first, "swcc(3, 2)"]}
    document["proof"]["rules"] = list(rules)
    return document


def test_a_proof_for_fewer_rules_holds_for_all(check):
    proved = check(with_fewer_rules())
    assert (proved.name, proved.rate) == ("max_run(5) & swcc(3, 2)", check(stored()).rate)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (with_fewer_rules([0]), "entries"),
        (with_fewer_rules([2]), "numbered 0 to 1"),
        (with_fewer_rules([-1]), "whole number"),
        (with_fewer_rules([]), "one or more"),
        (with_fewer_rules([1, 1]), "rising order"),
        (with_fewer_rules(first="max_run(5, '012')"), "alphabet"),
    ],
)
def test_rules_that_do_not_fit_are_refused(check, document, cause):
    with pytest.raises(InvalidInput, match=cause):
        check(document)


def test_the_default_marks_of_fewer_rules_are_not_those_of_the_system(check):
    """Alone, secc marks labels; with another rule, the default marks are symbols."""
    secc = gvlib.secc(3, 2)
    document = json.loads(certify(secc, upper_bound(secc, 0, p=0.1))._content) | {"marked": None}
    assert check(document).rate < 0.3
    document |= {"version": 3, "system": ["secc(3, 2)", "max_run(9)"]}
    document["proof"]["rules"] = [0]
    with pytest.raises(InvalidInput, match="kappa must be 0"):
        check(document)


@pytest.mark.parametrize(("system", "u"), [(BITS, "0.61"), (gvlib.max_run(3, "ACGT"), "0.1")])
def test_the_second_mrrw_bound_keeps_to_its_range(check, system, u):
    claim = {"system": describe(system), "kind": "mrrw2", "rate": "9", "proof": {"u": u}}
    with pytest.raises(InvalidInput, match="two symbols, and u at most"):
        check(stored() | claim)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rate": str(Fraction(stored()["rate"]) - Fraction(1, 10**5))}, "not proved"),
        ({"delta": "0.1999"}, "not proved"),
        ({"delta": "0"}, "not proved"),
        ({"system": describe(gvlib.swcc(3, 1))}, "entries"),
        ({"system": describe(BITS)}, "entries"),
        ({"system": describe(gvlib.swcc(4, 3))}, "entries"),
        ({"system": describe(TWO_PARTS)}, "2 components"),
        ({"kind": "gv"}, "kind"),
        ({"version": 1}, "unknown field"),
        ({"p": ["0.8", "0.7"]}, "low at most high"),
        ({"marked": ["1"]}, "marked must be null"),
        ({"p": ["0.8", "0.8"], "marked": ["2"]}, "neither a symbol"),
    ],
)
def test_a_changed_claim_is_refused(check, change, cause):
    with pytest.raises(InvalidInput, match=cause):
        check(stored() | change)


def test_an_upper_proof_is_no_lower_one(check):
    with pytest.raises(InvalidInput):
        check(stored() | {"side": "lower"})


def test_a_weaker_claim_still_holds(check):
    assert check(stored() | {"delta": "0.25", "rate": "0.3"}).rate == Fraction(3, 10)


def test_a_looser_system_of_the_same_shape_is_refused(check):
    tight, loose = (gvlib.codebook(["0000", "0001", last]) for last in ("0011", "1110"))
    document = json.loads(certify(tight, upper_bound(tight, 0.1, span=1))._content)
    ladder = ladder_of(document)
    document["proof"]["components"] = [[ladder]]
    assert check(document).rate > 0
    with pytest.raises(InvalidInput, match=r"not proved|not below"):
        check(document | {"system": describe(loose)})


def drop_clearest(ladder):
    del ladder["channels"][-1], ladder["multipliers"][-1], ladder["tests"][-3:-1]


def drop_noisiest(ladder):
    del ladder["channels"][0], ladder["multipliers"][0], ladder["tests"][1:3]


def drop_middle(ladder):
    del ladder["channels"][1], ladder["multipliers"][1], ladder["tests"][2:4]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (drop_clearest, "last rung are not below"),
        (drop_noisiest, "not proved"),
        (drop_middle, "not proved"),
        (lambda ladder: ladder["tests"].pop(), "tests must be a list of length"),
        (lambda ladder: ladder["channels"].pop(1), "multipliers must be a list of length"),
        (lambda ladder: ladder.update(channels=[]), "no rung"),
        (lambda ladder: ladder.update(delta="0.1"), "last rung are not below"),
        (lambda ladder: ladder.update(span=4), "fewer entries"),
        (lambda ladder: ladder.update(centre=3), "centre"),
        (lambda ladder: ladder.update(unit=2), "unit must be"),
        (lambda ladder: ladder["tests"][0].update(kappa="1"), "kappa must be 0"),
        (lambda ladder: ladder["tests"][0]["law"].__setitem__(0, 0), "must be positive"),
        (lambda ladder: ladder["multipliers"].__setitem__(0, "-1"), "no sign"),
        (lambda ladder: ladder["channels"][0][0].__setitem__(0, "9" * 400), "past"),
    ],
)
def test_a_broken_ladder_is_refused(check, damage, cause):
    document = stored()
    damage(ladder_of(document))
    with pytest.raises(InvalidInput, match=cause):
        check(document)


def test_every_test_of_a_ladder_is_checked(check):
    for number in range(len(ladder_of(stored())["tests"])):
        document = stored()
        ladder_of(document)["tests"][number]["potential"][0] = "1"
        with pytest.raises(InvalidInput, match=r"not proved|not below"):
            check(document)


def test_every_component_needs_a_proof(check):
    document = stored("version_2_marked")
    components = document["proof"]["components"]
    for fewer, cause in ([components[0]], "2 components"), ([components[0], []], "no point"):
        with pytest.raises(InvalidInput, match=cause):
            check(document | {"proof": {"embedding": None, "components": fewer}})


def test_components_cannot_each_have_a_kappa(check):
    """That would prove the rate 0, as neither component alone has words of this fraction."""
    document = stored("version_2_marked") | {"rate": "0"}
    for kappas in ("9", "-9"), ("-9", "9"):
        tests = [{"kappa": kappa, "potential": ["0"]} for kappa in kappas]
        points = [[{"kind": "capacity", "tests": [test]}] for test in tests]
        with pytest.raises(InvalidInput, match="one kappa"):
            check(document | {"proof": {"embedding": None, "components": points}})


def test_a_proof_for_one_fraction_is_none_for_all_words(check):
    document = json.loads(certify(SWCC, upper_bound(SWCC, 0.1, p=0.9, span=0))._content)
    for change, cause in [({"p": None, "marked": None}, "kappa"), ({"p": ["0.8"] * 2}, "proved")]:
        with pytest.raises(InvalidInput, match=cause):
            check(document | change)


def test_an_embedding_cannot_stretch_the_distance(check):
    """Shrinking all distances makes guessing easy, and must shrink δ as much."""
    document = json.loads(certify(SWCC, upper_bound(SWCC, 0.2, span=0))._content)
    plotkin = ladder_of(document)
    plotkin["guess"] = [str(Fraction(x) / 2) for x in plotkin["guess"]]
    errors = plotkin["tests"][1]
    errors["potential"] = [str(Fraction(x) / 4) for x in errors["potential"]]
    document["proof"]["embedding"] = [["0.5", "0"], ["0", "0.5"]]
    assert examine(json.dumps(document).encode())[1] == pytest.approx(0.30330470, abs=1e-8)
    document["proof"]["embedding"] = [["0", "0"], ["0", "0"]]
    with pytest.raises(InvalidInput, match="one place"):
        check(document)


def places(value, path=()):
    """Every part of a document, but only the start of each list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


HUGE, TINY = "9" * 1000, "1/" + "9" * 1000
JUNK = [None, True, -1, 0, 2, 10**30, math.nan, "", "0", "-7/2", HUGE, TINY, [], [[]], ["1"], {}]


# The rates are those that codes are known to reach: GV-MR, and 1 − H(0.1) for free bits.
@pytest.mark.parametrize(("name", "reached"), [("version_2", 0.0778), ("version_2_marked", 0.5310)])
def test_any_damage_gives_a_clear_error_or_a_true_bound(name, reached):
    original = stored(name)
    rate = examine(json.dumps(original).encode())[1]
    outcomes, draw = Counter(), random.Random(0)
    for *path, last in places(original["proof"], ("proof",)):
        for junk in [HUGE, TINY, "-7/2", *draw.sample(JUNK, 2)]:
            document = holder = copy.deepcopy(original)
            for key in path:
                holder = holder[key]
            holder[last] = junk
            try:
                _, proved = examine(json.dumps(document).encode())
            except GVError:
                outcomes["refused"] += 1
            else:
                assert proved >= reached
                outcomes["weaker" if proved > rate else "as strong"] += 1
    assert min(outcomes["refused"], outcomes["weaker"], outcomes["as strong"]) >= 5


@pytest.mark.parametrize("kind", ["classical", "pure"])
@pytest.mark.parametrize("size", [TINY, "1" + "0" * 100, "1" + "0" * 200, HUGE], ids=range(4))
def test_places_past_the_range_of_a_float_prove_nothing_false(check, kind, size):
    document = stored()
    document["proof"]["embedding"] = [[size, "0"], ["0", size]]
    ladder_of(document)["kind"] = kind
    with pytest.raises(InvalidInput):
        check(document)


def one_long_cycle(span, kind, outputs):
    """A small file whose ladder has few windows, however long they are."""
    test = {"kappa": "0", "potential": ["0"] * 120, "law": [1] * 120}
    ladder = {"kind": kind, "delta": "0.1", "unit": 1, "colouring": "label", "span": span}
    ladder |= {"centre": 0, "channels": [[["0"] * outputs] * 120], "multipliers": []}
    proof = {"embedding": None, "components": [[ladder | {"tests": [test, test]}]]}
    return stored() | {"system": ["rll(119, 119)"], "proof": proof}


def with_proof(**fields):
    return stored() | {"proof": stored()["proof"] | fields}


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (one_long_cycle(60, "classical", 2), "GVLIB_MEMORY_GB"),
        (one_long_cycle(120, "pure", 1), "GVLIB_MAX_HOURS"),
        (one_long_cycle(121, "pure", 1), "longer than"),
        (with_proof(components=[stored()["proof"]["components"][0][:1] * 21]), "21 points"),
        (with_proof(embedding=[[f"1/{10**600 + k}"] for k in (1, 2)]), "common denominator"),
    ],
    ids=range(5),
)
def test_a_small_file_cannot_ask_for_much_work(check, monkeypatch, document, cause):
    monkeypatch.setenv("GVLIB_MAX_HOURS", "0.01")
    with pytest.raises(GVError, match=cause):
        check(document)


def test_a_check_that_would_take_too_long_is_refused(monkeypatch):
    monkeypatch.setenv("GVLIB_MAX_HOURS", "1e-12")
    with pytest.raises(TooLarge, match="GVLIB_MAX_HOURS"):
        verify(HERE / "version_2.json")


@pytest.mark.parametrize("module", ["upper_costs", "upper_proof", "upper_reading", "values"])
def test_the_checker_imports_nothing_of_the_search(module):
    source = (Path(gvlib.__file__).parent / "extras/certificates" / f"{module}.py").read_text()
    assert "from gvlib.base" in source
    for package in ("extras.upper", "solver"):
        assert f"gvlib.{package}" not in source
