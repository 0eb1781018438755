"""The fields of an upper bound's certificate, as typed and well-shaped values."""

import math
from typing import Any

from flint import fmpq

from gvlib.base.errors import InvalidInput
from gvlib.extras.certificates import upper_proof, values
from gvlib.extras.certificates.upper_proof import ClaimedPoint, ClaimedTest, UpperProof
from gvlib.extras.certificates.values import fields, index, items

# The kinds whose proof is a formula alone, with the first version that has each.
FORMULAS = {"mrrw1": 2, "elias": 3, "yasunaga": 4}
# Building a window graph takes time in the square of its span, even if it has few nodes.
_LONGEST_SPAN = 1000
_MOST_WEIGHT = 10**18  # In a law; it fits 64 bits.


def read_upper_proof(
    kind: str, document: Any, p: object, marked: object, version: int
) -> UpperProof:
    """The `proof` of a certificate of this `kind`, with its `p` and `marked`."""
    marks = _marks(p, marked)
    has_rules = isinstance(document, dict) and "rules" in document
    if version < FORMULAS.get(kind, 3 if has_rules else 2):
        what = "proof for fewer rules" if has_rules else f"bound of the kind {kind!r}"
        raise InvalidInput(f"version {version} has no {what}")
    if kind in FORMULAS:
        fields(document, "proof", "")
        return UpperProof(kind, marks)
    if kind == "mrrw2":
        return UpperProof(kind, marks, u=values.rational(fields(document, "proof", "u")[0], "u"))
    given, components, *_ = fields(document, "proof", "embedding components" + " rules" * has_rules)
    points = [_points(each) for each in items(components, "components")]
    places = None if given is None else _matrix(given, "the embedding")
    _check_denominators([x for place in places or () for x in place], "the embedding")
    rules = None
    if has_rules:
        rules = [index(k, "a rule") for k in items(document["rules"], "rules")]
        if not rules or rules != sorted(set(rules)):
            raise InvalidInput("rules must list one or more numbers, in rising order")
    return UpperProof(kind, marks, embedding=places, components=points, rules=rules)


def _points(document: object) -> list[ClaimedPoint]:
    # Every two points give a chord. `certify` writes at most three.
    if len(given := items(document, "a component")) > 20:
        raise InvalidInput(f"a component has {len(given):,} points; the limit is 20")
    return [_point(point) for point in given]


def _check_denominators(numbers: list[fmpq], what: str) -> None:
    """Coordinates are summed exactly, and a sum of fractions is as long as all denominators."""
    common = 1
    for number in numbers:
        if (common := math.lcm(common, int(number.q))) > 10**1000:
            raise InvalidInput(f"the entries of {what} have no common denominator of 1,000 digits")


def _marks(p: object, marked: object) -> upper_proof.Marks | None:
    if p is None:
        if marked is not None:
            raise InvalidInput("marked must be null if p is")
        return None
    low, high = (values.fraction(end, "p") for end in items(p, "p", 2))
    if low > high:
        raise InvalidInput("p must be [low, high], with low at most high")
    return upper_proof.Marks(low, high, None if marked is None else items(marked, "marked"))


def _point(document: object) -> ClaimedPoint:
    given = document.get("kind") if isinstance(document, dict) else None
    kind = values.one_of(given, "the kind of a point", ("capacity", "plotkin", "classical", "pure"))
    if kind == "capacity":
        _, tests = fields(document, "a capacity point", "kind tests")
        return ClaimedPoint(kind, _tests(tests, 1))
    if kind == "plotkin":
        _, tests, guess = fields(document, "a Plotkin point", "kind tests guess")
        _check_denominators(guess := _numbers(guess, "guess"), "a guess")
        return ClaimedPoint(kind, _tests(tests, 2), guess=guess)
    _, tests, delta, unit, colouring, span, centre, channels, multipliers = fields(
        document, "a ladder", "kind tests delta unit colouring span centre channels multipliers"
    )
    if not (n := len(items(channels, "channels"))):
        raise InvalidInput("a ladder has no rung")
    rungs = upper_proof.Rungs(
        values.fraction(delta, "a ladder's delta"),
        index(unit, "unit"),
        values.one_of(colouring, "colouring", ("label", "edge")),
        index(span, "span", _LONGEST_SPAN + 1),
        index(centre, "centre", span),
        [_matrix(channel, "a channel") for channel in channels],
        [values.rational(x, "a multiplier") for x in items(multipliers, "multipliers", n - 1)],
    )
    tests = _tests(tests, 2 * n, "law")
    # A component of positive capacity has more than `span` windows (Morse and Hedlund).
    if rungs.span > len(tests[0].law):
        raise InvalidInput(f"a span of {rungs.span} is longer than the list of windows in a law")
    return ClaimedPoint(kind, tests, rungs=rungs)


def _matrix(document: object, what: str) -> list[list[fmpq]]:
    rows = [_numbers(row, f"a row of {what}") for row in items(document, what)]
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise InvalidInput(f"the rows of {what} must have one length, of 1 or more")
    return rows


def _tests(document: object, count: int, more: str = "") -> list[ClaimedTest]:
    tests = []
    for test in items(document, "tests", count):
        kappa, potential, *law = fields(test, "a test", f"kappa potential {more}")
        weights = [index(w, "a weight", _MOST_WEIGHT) for each in law for w in items(each, "law")]
        if 0 in weights:
            raise InvalidInput("a weight must be positive, not 0")
        kappa = values.signed(kappa, "kappa")
        tests.append(ClaimedTest(kappa, _numbers(potential, "potential"), weights))
    return tests


def _numbers(document: object, what: str) -> list[fmpq]:
    return [values.signed(value, f"an entry of {what}") for value in items(document, what)]
