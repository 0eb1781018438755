"""A notebook's parameters: their names and defaults, and their values as typed or passed."""

import ast
import contextlib
import numbers
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from gvlib.base.checks import did_you_mean
from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import read_list, read_literal, read_number
from gvlib.base.progress import running_shell
from gvlib.base.settings import TRUTH
from gvlib.io.load import load_metric

_WANTED = {
    "int": "a whole number",
    "float": "a finite number",
    "bool": "true or false",
    "str": "text",
}

# What the metadata says of one parameter: its "default", and maybe "kind", "low" and "high".
Rule = Mapping[str, Any]


def checked(name: str, value: object, rule: Rule) -> object:
    """The value of a parameter, converted to the kind that its rule says and checked.

    Papermill hands over lists, ``false`` and some numbers as text. Nothing is evaluated.

    Examples
    --------
    >>> checked("deltas", "[0.1, 1e-9, 1/4]", {"default": [0.5], "high": 1})
    [0.1, 1e-09, 0.25]
    """
    if (kind := rule.get("kind") or _kind_of(rule.get("default"))) is None:
        return value
    if kind.endswith(" | None"):
        kind = kind.removesuffix(" | None")
        no_limit = ("inf", ".inf", "infinity") if kind == "int" else ()
        if str(value).strip().lower() in ("", "none", "null", *no_limit):
            return None
    if kind == "metric":
        is_table = isinstance(value, str) and value.lstrip().startswith("{")
        return load_metric((is_table and read_literal(str(value))) or value).public
    if listed := re.fullmatch(r"list\[(\w+)\]", kind):
        if not (items := read_list(value)):
            raise InvalidInput(f"parameter {name} needs at least one value, not {value!r}")
        return [checked(name, item, {**rule, "kind": listed[1]}) for item in items]
    if kind not in _WANTED:
        raise InvalidInput(
            f"parameter {name} has the kind {kind!r}; choose from metric, {', '.join(_WANTED)}, "
            "or such as list[int] or int | None"
        )
    if (result := _convert(value, kind)) is None:
        raise InvalidInput(f"parameter {name} must be {_WANTED[kind]}, not {reprlib.repr(value)}")
    if result < rule.get("low", result):
        raise InvalidInput(f"parameter {name} must be at least {rule['low']}, not {result}")
    if result > rule.get("high", result):
        raise InvalidInput(f"parameter {name} must be at most {rule['high']}, not {result}")
    return result


def _kind_of(default: object) -> str | None:
    """The kind of a number, a truth value or a list of those. Other values stay as typed."""
    types = set(map(type, default if isinstance(default, list) else [default]))
    if not types or not types <= {bool, int, float}:
        return None
    kind = (float if float in types else types.pop()).__name__
    return f"list[{kind}]" if isinstance(default, list) else kind


def _convert(value: object, kind: str) -> Any:
    """The value as one of the kinds in `_WANTED`, or `None` if it is not."""
    if kind == "bool":
        return TRUTH.get(str(value).strip().lower())
    if kind == "str":
        # A number is refused: papermill has already turned `-p word 011` into 11.
        return value if isinstance(value, str) else None
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return None
    if kind == "int":
        with contextlib.suppress(ValueError):  # A float would lose the digits of a long one.
            return int(str(value))
    if (number := read_number(str(value))) is None or kind == "float":
        return number
    return int(number) if number.is_integer() else None


def assignments(source: str) -> dict[str, Rule]:
    """The variables that a cell sets. Each that is set to a literal has that as its "default"."""
    found: dict[str, Rule] = {}
    with contextlib.suppress(SyntaxError, ValueError):  # Running the cell will tell.
        for statement in ast.parse(source).body:
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                    ast.Name(name), value=ast.expr() as value
                ):
                    found[name] = _literal_rule(value)
                case ast.Assign() | ast.AugAssign():
                    for node in ast.walk(statement):
                        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                            found[node.id] = {}
    return found


def _literal_rule(node: ast.expr) -> Rule:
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
        # Papermill puts its cell, under this heading, right after the notebook's own.
        if cell.startswith("# Parameters\n") and "output_dir" in before and rules == before:
            check_names([name for name in found if not name.startswith("PAPERMILL_")], rules)
        elif "output_dir" in found and cell != running:
            rules = found | rules
        before = found
    return {name: rule for name, rule in rules.items() if name != "output_dir"}


def check_names(names: Collection[str], known: Collection[str]) -> None:
    """Refuse any of the names that is not that of a `known` parameter."""
    if unknown := [name for name in names if name not in known]:
        hint = did_you_mean(unknown[0], known) or f"; it has {', '.join(sorted(known))}"
        raise InvalidInput(f"this notebook has no parameter {unknown[0]}{hint}")
