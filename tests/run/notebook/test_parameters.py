import math

import pytest

from gvlib import InvalidInput
from gvlib.run.notebook.parameters import checked


def parameter(name, value, kind, **limits):
    return checked(name, value, {"kind": kind, **limits})


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        ("6", "int", 6),
        (6.0, "int", 6),
        ("1e3", "int", 1000),
        (10**20 + 1, "int", 10**20 + 1),
        ("1e-9", "float", 1e-9),
        ("1/4", "float", 0.25),
        (-0.0, "float", 0.0),
        (1, "float", 1.0),
        ("false", "bool", False),
        (True, "bool", True),
        ("rll(1,3)", "str", "rll(1,3)"),
        ("None", "int | None", None),
        (math.inf, "int | None", None),
        ("7", "int | None", 7),
        ("", "list[float] | None", None),
        ("[0.1, 0.2]", "list[float]", [0.1, 0.2]),
        ("0.1 0.2", "list[float]", [0.1, 0.2]),
        ([0, "1e-9"], "list[float]", [0.0, 1e-9]),
        (0.1, "list[float]", [0.1]),
        ("gv,mr", "list[str]", ["gv", "mr"]),
        ("['rll(1,3)', 'rll(2,7)']", "list[str]", ["rll(1,3)", "rll(2,7)"]),
    ],
)
def test_what_papermill_passes_is_coerced(value, kind, expected):
    assert repr(parameter("n", value, kind)) == repr(expected)


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        (2.5, "int"),
        (True, "int"),
        (None, "int"),
        ("six", "int"),
        ("2*3", "int"),
        ("nan", "float"),
        ("0,1", "float"),
        ("1/0", "float"),
        ("maybe", "bool"),
        (11, "str"),
        ("[]", "list[float]"),
        ("[0.1, x]", "list[float]"),
        ([[1]], "list[int]"),
    ],
)
def test_anything_else_is_refused_by_name(value, kind):
    with pytest.raises(InvalidInput, match="parameter width"):
        parameter("width", value, kind)


def test_ranges_include_their_ends():
    assert parameter("d", "0 1", "list[float]", low=0, high=1) == [0, 1]
    with pytest.raises(InvalidInput, match="at most 1, not 2"):
        parameter("d", "0 2", "list[float]", low=0, high=1)
    with pytest.raises(InvalidInput, match="at least 2, not 1"):
        parameter("n", 1, "int", low=2)


@pytest.mark.parametrize("costs", ["{'01': 2}", "{('0', '1'): 2}", {"01": 2}, {("0", "1"): 2}])
def test_a_table_of_costs_as_text_or_as_a_mapping(costs):
    assert parameter("metric", costs, "metric") == {("0", "1"): 2}


def test_an_unknown_kind_is_named():
    with pytest.raises(InvalidInput, match="has the kind 'integer'; choose from"):
        parameter("n", 1, "integer")
