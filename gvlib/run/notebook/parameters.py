"""A notebook's parameters: their names and defaults, and their values as typed or passed."""

import ast
import contextlib
import numbers
import reprlib
from collections.abc import Mapping
from types import GenericAlias, NoneType, UnionType
from typing import Any, get_args, get_origin

from gvlib.base.checks import did_you_mean
from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import read_list, read_literal, read_number
from gvlib.base.progress import running_shell
from gvlib.base.settings import TRUTH
from gvlib.constraints.metrics import Metric, Pair
from gvlib.io.load import load_metric

_WANTED = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text"}
_NOTHING = {"", "none", "null"}
_INFINITE = {"inf", ".inf", "infinity"}
# The kinds that a notebook's metadata may name, besides "metric".
_KINDS: dict[str, Any] = {
    name + ending: kind | None if ending else kind
    for item in _WANTED
    for name, kind in ((item.__name__, item), (f"list[{item.__name__}]", GenericAlias(list, item)))
    for ending in ("", " | None")
}
# Papermill puts its cell, under this heading, right after the notebook's own.
_INJECTED = "# Parameters\n"

# What the metadata says of one parameter: its "default", and maybe "kind", "low" and "high".
Rule = Mapping[str, Any]


def parameter(
    name: str, value: object, kind: Any, *, low: float | None = None, high: float | None = None
) -> Any:
    """Return a notebook's parameter as the given kind of value, or refuse it.

    Papermill hands over lists, ``false`` and some numbers as text. Nothing is evaluated.

    Parameters
    ----------
    name
        For the error message.
    value
        What the notebook was given.
    kind
        `int`, `float`, `bool` or `str`; a list of one, such as ``list[float]``; or any of these
        ``| None``. For ``int | None``, infinity also means `None`: no limit.
    low, high
        The range of a number, or of each number of a list, ends included.

    Returns
    -------
    int, float, bool, str, list or None
        The value, of that kind.

    Examples
    --------
    >>> parameter("deltas", "[0.1, 1e-9, 1/4]", list[float], low=0, high=1)
    [0.1, 1e-09, 0.25]
    >>> parameter("L", 2.5, int)
    Traceback (most recent call last):
    gvlib.InvalidInput: parameter L must be a whole number, not 2.5
    """
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
        if str(value).strip().lower() in (_NOTHING | _INFINITE if kind is int else _NOTHING):
            return None
    if get_origin(kind) is list:
        if not (items := read_list(value)):
            raise InvalidInput(f"parameter {name} needs at least one value, not {value!r}")
        return [parameter(name, item, get_args(kind)[0], low=low, high=high) for item in items]
    wanted = _WANTED[kind]
    if (result := _convert(value, kind)) is None:
        raise InvalidInput(f"parameter {name} must be {wanted}, not {reprlib.repr(value)}")
    if low is not None and result < low:
        raise InvalidInput(f"parameter {name} must be at least {low}, not {result}")
    if high is not None and result > high:
        raise InvalidInput(f"parameter {name} must be at most {high}, not {result}")
    return result


def metric_parameter(value: object) -> str | Mapping[Pair, float] | Metric:
    """Return a notebook's `metric` as the bounds take it.

    Parameters
    ----------
    value
        A name; a mapping of costs, or that mapping as text; an error graph; or the path of a CSV
        file of costs or of moves.

    Returns
    -------
    str, mapping or error graph
        The name in lower case, the cost of each pair of symbols, or the graph.

    Examples
    --------
    >>> metric_parameter("Lee"), metric_parameter("{'01': 2}")
    ('lee', {('0', '1'): 2.0})
    """
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = read_literal(value) or value
    return load_metric(value).public


def _convert(value: object, kind: type) -> Any:
    if kind is bool:
        return TRUTH.get(str(value).strip().lower())
    if kind is str:
        # A number is refused: papermill has already turned `-p word 011` into 11.
        return value if isinstance(value, str) else None
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return None
    if kind is int and (isinstance(value, numbers.Integral) or str(value).isdecimal()):
        with contextlib.suppress(ValueError):
            return int(str(value))
    number = read_number(str(value))
    if number is None or (kind is int and not number.is_integer()):
        return None
    return kind(number + 0.0)


def checked(name: str, value: object, rule: Rule) -> object:
    """The value of a parameter, converted and checked as its rule says.

    Without a "kind", a default that is a number, a truth value or a list of numbers gives the
    kind. Any other value is returned as it is, for the notebook to read.
    """
    default = rule.get("default")
    items = default if isinstance(default, list) else [default]
    types = set(map(type, items))
    if (kind := rule.get("kind")) is None:
        if not types or not types <= {bool, int, float}:
            return value
        kind = (float if float in types else types.pop()).__name__
        kind = f"list[{kind}]" if items is default else kind
    if kind == "metric":
        return metric_parameter(value)
    if kind not in _KINDS:
        raise InvalidInput(
            f"parameter {name} has the kind {kind!r}; choose from metric, {', '.join(_KINDS)}"
        )
    return parameter(name, value, _KINDS[kind], low=rule.get("low"), high=rule.get("high"))


def assignments(source: str) -> dict[str, Rule]:
    """The variables that a cell sets. Each that is set to a literal has that as its "default"."""
    found: dict[str, Rule] = {}
    with contextlib.suppress(SyntaxError, ValueError):  # Running the cell will tell.
        for statement in ast.parse(source).body:
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                    ast.Name(name), value=ast.expr() as value
                ):
                    found[name] = literal_rule(value)
                case ast.Assign() | ast.AugAssign():
                    for node in ast.walk(statement):
                        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                            found[node.id] = {}
    return found


def literal_rule(node: ast.expr) -> Rule:
    """The rule whose default is this literal or quotient; for any other expression it is empty."""
    with contextlib.suppress(ValueError, TypeError, ArithmeticError):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            return {"default": ast.literal_eval(node.left) / ast.literal_eval(node.right)}
        return {"default": ast.literal_eval(node)}
    return {}


def rules_in_kernel() -> dict[str, Rule]:
    """The parameters that this kernel's parameters cell sets, with the defaults of its first run.

    That cell is known by setting `output_dir`. A name that papermill was given and the cell lacks
    is refused here, since papermill only warns.
    """
    shell = running_shell()
    *cells, running = shell.history_manager.input_hist_parsed if shell else [""]
    rules: dict[str, Rule] = {}
    before: dict[str, Rule] = {}
    for cell in cells:
        found = assignments(cell)
        if cell.startswith(_INJECTED) and "output_dir" in before and rules == before:
            for name in sorted(found.keys() - rules.keys()):
                if not name.startswith("PAPERMILL_"):
                    hint = did_you_mean(name, rules) or f"; it has {', '.join(sorted(rules))}"
                    raise InvalidInput(f"this notebook has no parameter {name}{hint}")
        elif "output_dir" in found and cell != running:
            rules = found | rules
        before = found
    return {name: rule for name, rule in rules.items() if name != "output_dir"}
