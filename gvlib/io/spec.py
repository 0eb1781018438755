"""Systems written as text, such as ``max_run(3) & charge(6)``. The text is never evaluated.

A file stores a system as a *recipe*: a JSON list of the rules that are intersected. Each is a spec,
such as ``"rll(3, 7)"``, or an edge list, ``{"edges": [[source, target, label], ...]}``. An edge
list whose default marks are symbols, though its labels are longer, also has
``"default_marks": "symbols"``; one with an order of symbols has ``"orders": [["-", "0", "+"]]``.
A call on a system that holds an edge list has that recipe under its name: ``{"nrzi": [...]}``.

A recipe is literal: every character of a label or an alphabet is a symbol. So what was stored
keeps its meaning, however the builders come to read what people type.
"""

import ast
import inspect
import math
import re
import reprlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from gvlib.base.checks import did_you_mean
from gvlib.base.errors import InvalidInput, TooLarge, shorten
from gvlib.base.extensions import EXTENSIONS, load
from gvlib.base.limits import require_file_size
from gvlib.constraints.edges import codebook, from_edges, from_triples
from gvlib.constraints.patterns import forbid
from gvlib.constraints.runs import max_run, mtr, prml, rll
from gvlib.constraints.signals import RECODINGS, charge, nrzi, transitions
from gvlib.constraints.system import Rule, System, has_listed_labels, intersection, join, rules_of
from gvlib.constraints.windows import secc, subblock, swcc, window

_BUILDERS: list[Callable[..., System]] = [rll, swcc, secc, charge, forbid, max_run, window]
_BUILDERS += [subblock, codebook, from_edges, mtr, prml, nrzi, transitions]
_OWN = {builder.__name__: builder for builder in _BUILDERS}
FAMILIES = (*_OWN, *EXTENSIONS["family"])

# Far more than anyone types, and little enough that Python's parser is quick and keeps its stack.
_MAX_LENGTH = 100_000
_MAX_RULES = 100
_MAX_NESTING = 20
_PAST_THE_LIMIT = "past it, call the builders from Python, or save the graph as a CSV file"
_EXAMPLE = "such as rll(1, 3) or max_run(3) & charge(6)"
_INFINITY = re.compile(r"(?:math\.|np\.|numpy\.)?inf(?:inity)?|float\('inf(?:inity)?'\)", re.I)
# Word processors and slides put these in place of what was typed.
_TYPOGRAPHY = str.maketrans("‘’“”\u00a0\ufeff", "''\"\"  ") | {ord("∞"): "inf"}
_BY_SYMBOL = {"default_marks": "symbols"}


def parse_system(text: str) -> System:
    """Read a system from calls of the builders with literal arguments, joined by ``&``.

    Parameters
    ----------
    text
        The spec, which is parsed and never evaluated. The arguments may be numbers, strings,
        lists, dicts, ``None``, ``inf``, ``True`` and ``False``, by position or by name; that of
        `nrzi` and `transitions` is a spec itself.

    Returns
    -------
    System

    Examples
    --------
    >>> parse_system("rll(d=2, k=inf) & forbid(['0000'])")
    <System rll(2) & forbid(['0000']): 4 states, alphabet '01'>
    """
    if not isinstance(text, str):
        raise InvalidInput(f"a spec must be text {_EXAMPLE}, not {reprlib.repr(text)}")
    if len(text) > _MAX_LENGTH:
        raise TooLarge(
            f"the spec has {len(text):,} characters, and the limit is {_MAX_LENGTH:,}; "
            f"{_PAST_THE_LIMIT}"
        )
    return _read(text, stored=False)


def _read(text: str, *, stored: bool) -> System:
    """The system of a spec. In one that gvlib has `stored`, no text is interpreted or refused."""
    tree = _syntax_tree(text)
    if (n_rules := 1 + sum(isinstance(node, ast.BitAnd) for node in ast.walk(tree))) > _MAX_RULES:
        raise TooLarge(
            f"the spec joins {n_rules:,} rules, and the limit is {_MAX_RULES}; {_PAST_THE_LIMIT}"
        )
    return _joined(tree, 0, stored)


def _syntax_tree(text: str) -> ast.expr:
    if not text.strip():
        raise InvalidInput(f"the spec is empty; give one {_EXAMPLE}")
    for typed in (text, text.translate(_TYPOGRAPHY)):
        # Brackets let a spec run over several lines.
        for source in [typed.strip()] + [f"({typed}\n)"] * ("\n" in typed.strip()):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return ast.parse(source, mode="eval").body
            except (RecursionError, MemoryError):
                raise _too_deep() from None
            except (SyntaxError, ValueError) as error:
                cause = str(getattr(error, "msg", error))
    if "too many nested" in cause:
        raise _too_deep()
    if "leading zeros" in cause:
        cause = "put words in quotes, as in forbid(['011'])"
    raise InvalidInput(f"cannot read the spec {shorten(text)!r} ({cause}); expected one {_EXAMPLE}")


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd):
        return _operands(node.left) + _operands(node.right)
    return [node]


def _joined(tree: ast.expr, depth: int, stored: bool) -> System:
    """The intersection of calls that are joined by ``&``: a whole spec, or an argument."""
    if depth > _MAX_NESTING:
        raise _too_deep()
    systems = [_call(node, depth, stored) for node in _operands(tree)]
    return join(systems) if stored else intersection(systems)


def _call(node: ast.expr, depth: int, stored: bool) -> System:
    """The system that one call of a builder gives."""
    if isinstance(node, ast.Name):
        raise InvalidInput(f"{node.id} needs its arguments: {_usage(_builder(node.id))}")
    match node:
        case ast.Call(ast.Name(family) | ast.Attribute(ast.Name("gvlib"), family)):
            builder = _builder(family)
        case _:
            raise InvalidInput(f"a spec is calls joined by &, {_EXAMPLE}, not {_source(node)!r}")
    signature = inspect.signature(builder)
    read = partial(_joined, depth=depth + 1, stored=stored) if family in RECODINGS else _literal
    named = {keyword.arg or "**": read(keyword.value) for keyword in node.keywords}
    for name in named:
        if name not in signature.parameters:
            raise InvalidInput(
                f"{_usage(builder)} has no argument {shorten(name)!r}"
                f"{did_you_mean(name, signature.parameters)}"
            )
    try:
        if len(named) < len(node.keywords):
            raise TypeError("an argument is given twice")
        arguments = signature.bind(*map(read, node.args), **named).arguments
    except TypeError as error:
        raise InvalidInput(f"{_source(node)}: {error}; the call is {_usage(builder)}") from None
    for name in ("alphabet", "symbols") if stored else ():
        if isinstance(arguments.get(name), str):
            arguments[name] = list(arguments[name])
    if stored and "literal" in signature.parameters:
        arguments["literal"] = True
    try:
        return builder(**arguments)
    except InvalidInput as error:
        raise InvalidInput(f"in {_usage(builder)}, {error}") from None


def _builder(name: str) -> Callable[..., System]:
    if name not in FAMILIES:
        hint = did_you_mean(name, FAMILIES) or f"; the names are {', '.join(FAMILIES)}"
        raise InvalidInput(f"unknown constraint {shorten(name)!r}{hint}")
    return _OWN.get(name) or load("family", name)


def _literal(node: ast.expr, depth: int = 0) -> object:
    """The value of an argument, which must be a constant, ``inf``, or a list or dict of such."""
    if depth > _MAX_NESTING:
        raise _too_deep()
    match node:
        case ast.Constant(value):
            return value
        case ast.List(items) | ast.Set(items):
            return [_literal(item, depth + 1) for item in items]
        case ast.Tuple(items):
            return tuple(_literal(item, depth + 1) for item in items)
        case ast.Dict(keys, values) if all(isinstance(key, ast.Constant) for key in keys):
            pairs = zip(keys, values, strict=True)
            return {_literal(key): _literal(value, depth + 1) for key, value in pairs if key}
        case ast.UnaryOp(ast.USub(), operand):
            if isinstance(number := _literal(operand, depth + 1), int | float):
                return -number
    if _INFINITY.fullmatch(_source(node)):
        return math.inf
    hint = f"; for text, write {_source(node)!r}" if isinstance(node, ast.Name) else ""
    if (word := _source(node).title()) in ("True", "False", "None"):
        hint = f"; write {word}"
    raise InvalidInput(
        "an argument in a spec must be a number, a quoted string, a list, None, inf, True or "
        f"False, not {_source(node)}{hint}"
    )


def _source(node: ast.expr) -> str:
    try:
        return shorten(ast.unparse(node))
    except (RecursionError, ValueError):
        raise _too_deep() from None


def _usage(builder: Callable[..., System]) -> str:
    parameters = inspect.signature(builder).parameters.values()
    shown = (p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters)
    return f"{builder.__name__}({', '.join(shown)})"


def _too_deep() -> TooLarge:
    return TooLarge(
        f"the spec is nested too deeply: the limits are {_MAX_RULES} rules, {_MAX_NESTING} levels "
        f"of calls or lists and 200 of brackets; {_PAST_THE_LIMIT}"
    )


def describe(system: System) -> list[Any]:
    """The recipe of `system`, as the top of this file defines it."""
    by_symbol = len(rules_of(system)) == 1 and not has_listed_labels(system)
    return [_describe_rule(rule, _BY_SYMBOL if by_symbol else {}) for rule in rules_of(system)]


def _describe_rule(rule: Rule, options: dict[str, str]) -> object:
    if rule.edges is not None:
        order = {"orders": list(map(list, rule.alphabet.orders))} if rule.alphabet.orders else {}
        return {"edges": [list(edge) for edge in rule.edges], **options, **order}
    inner = [_describe_rule(each, {}) for each in rule.inner]
    return rule.name if all(isinstance(each, str) for each in inner) else {rule.family: inner}


def rebuild(recipe: object, depth: int = 0) -> System:
    """The system of a recipe, which may come from anyone."""
    if not isinstance(recipe, list) or not recipe:
        raise InvalidInput(f"a system must be a list of rules, not {reprlib.repr(recipe)}")
    if depth > _MAX_NESTING:
        raise _too_deep()
    require_file_size(sum(len(rule) for rule in recipe if isinstance(rule, str)), "the system")
    return join([_rebuild_rule(rule, depth) for rule in recipe])


def _rebuild_rule(rule: object, depth: int) -> System:
    if isinstance(rule, str):
        return _read(rule, stored=True)
    if isinstance(rule, dict) and "edges" in rule:
        options = {key: value for key, value in rule.items() if key not in ("edges", "orders")}
        if options in ({}, _BY_SYMBOL) and isinstance(orders := rule.get("orders", []), list):
            return from_triples(rule["edges"], listed=not options, orders=orders)
    if isinstance(rule, dict) and len(rule) == 1 and (family := next(iter(rule))) in RECODINGS:
        return RECODINGS[family](rebuild(rule[family], depth + 1))
    raise InvalidInput(f"a rule must be a spec or an edge list, not {reprlib.repr(rule)}")
