"""What can be written in a certificate's file, and its numbers and layout."""

import json
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

ACCURACY = 1e-8  # In bits: the most by which a certificate is weaker than its bound.
DIGITS = 12  # Of a weight or a value in a lower bound's proof, which then loses about 1e-11.

NO_AVERAGES = "its rates hold to 1e-8 without one, and the upper bound of its hard rules has one"
NO_SIMPLE = (
    "the simple bound has no certificate; certify takes the result of upper_bound, gv_bound, "
    "mr_bound or markov_bound, and GV is never below it"
)
NO_LOWER_P = (
    "the certificate of a lower bound cannot state the marked fraction p; leave p out, or make "
    "the balance a rule of the system, such as subblock or charge"
)


def typed(value: float, toward: float) -> Fraction:
    """The short decimal that was typed, or else a number past all that round to `value`."""
    decimal = Decimal(repr(float(value)))
    if len(decimal.as_tuple().digits) <= 15:  # So many always survive the way through a float.
        return Fraction(decimal)
    return Fraction(repr(math.nextafter(value, toward)))


def as_json(document: dict[str, Any]) -> bytes:
    """JSON with one field, edge or row to a line."""
    return (_laid_out(document, "") + "\n").encode()


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_laid_out(v, inner)}" for key, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + ",\n".join(inner + _laid_out(row, inner) for row in value) + f"\n{indent}]"
    if isinstance(value, list) and value and isinstance(value[0], dict) and "edges" not in value[0]:
        return "[" + ", ".join(_laid_out(item, indent) for item in value) + "]"
    return json.dumps(value, separators=(",", ":"))
