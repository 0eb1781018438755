"""A system as an edge list in CSV: reading one, and writing one."""

import os
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput, TooLarge, located, shorten
from gvlib.base.files import write_whole
from gvlib.base.limits import StepLimit, max_edges, require_edges, require_file_size, require_states
from gvlib.constraints.arguments import check_switch
from gvlib.constraints.automata import boundary_states, minimise, reached_from, subsets
from gvlib.constraints.edges import from_triples, meanings, without_empty_moves
from gvlib.constraints.graph import Edge, Graph
from gvlib.constraints.labels import count_label_edges, numbered_edges
from gvlib.constraints.rows import ALPHABET, EDGE, MARKS
from gvlib.constraints.system import (
    System,
    has_listed_labels,
    name_of,
    require_graph,
    rules_of,
    union_of,
    word_graph_of,
)
from gvlib.io.csv_rows import Row, read_rows
from gvlib.io.text import as_csv, read_text

# The ways to keep a spreadsheet from turning a label into a number: ="001", '001' and '001.
# The last also makes every character a symbol.
_GUARDED = re.compile(r"""="([^"]+)"|'([^']+)'|“(.+)”|‘(.+)’|'(.+)""")
_REFORMATTED = re.compile(r"\d+[.,]0+|\d(?:[.,]\d+)?[Ee]\+\d+|\d{1,3}(?:,\d{3})+")
_DECORATION = re.compile(r"""[\s"“”]|^'(?=.)|\*\*|</?[biu]>|&nbsp;|\.$""")
_DECIMAL = re.compile(r"-?\d+(?:[.,]0+|(?:[.,]\d+)?e[+-]\d+)")
_KEEP_AS_TEXT = "format the label column as text, enter the labels again and save"

# Labels that no spreadsheet takes for a formula.
_PLAIN_LABEL = re.compile(r"\w[^.,+]*|[^\w=+\-@'“‘].*")


class _Parsed(NamedTuple):
    """A file's edges, whether its default marks are labels, and any orders of its symbols."""

    edges: list[tuple[str, str, str]]
    listed: bool
    orders: Sequence[Sequence[str]]


def read_system(path: str | os.PathLike[str], *, literal: bool = False) -> System:
    """Read a graph from a CSV file with the columns ``source``, ``target`` and ``label``.

    The delimiter and the encoding are detected, the columns may come in any order, and a title
    may stand above them. Every cell is text, and nothing is evaluated. Labels are read as in
    `from_edges`, and a row whose ``Type`` is ``Undirected`` leads both ways. A column ``alphabet``
    lists the symbols from lowest to highest, for the Lee and L1 distances.

    Parameters
    ----------
    path
        The file.
    literal
        Whether every character of a label is a symbol, as for `from_edges`.

    Returns
    -------
    System
        The words that the graph's paths spell, named after the file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "no11.csv")
    ...     _ = path.write_text("From;To;Label\\na;a;0\\na;b;1\\nb;a;0\\n")
    ...     read_system(path)
    <System no11.csv: 2 states, alphabet '01'>
    """
    file, literal = check_path(path), check_switch(literal, "literal")
    text = read_text(file)
    name = "".join(character if character.isprintable() else "?" for character in file.name)
    with located(repr(str(file))):
        edges, listed, orders = _parse_edges(text, literal=literal)
        return from_triples(edges, name, listed=listed, orders=orders)


def _parse_edges(text: str, *, literal: bool = False) -> _Parsed:
    rows = list(islice(read_rows(text, EDGE, optional=(MARKS, ALPHABET)), max_edges() + 1))
    require_edges(len(rows), "the file", at_least=True)
    if len(rows) > 1 and _is_ruled_line(rows[0].cells, rows[1:]):
        del rows[0]
    if not rows:
        raise InvalidInput("there are no edges below the header, so there are no long words")
    first_row: dict[str, int] = {}
    for row in rows:
        first_row.setdefault(row.cells[2], row.number)
    meant = _labels(first_row, literal)
    require_edges(sum(len(meant[row.cells[2]]) for row in rows), "the file")
    check_states(rows)
    for number, _, options in rows:
        if any(name == MARKS and cell != "symbols" for name, cell in options):
            raise InvalidInput(f"row {number}: {MARKS} must be 'symbols' or empty")
    stated = dict.fromkeys(option for row in rows for option in row.options)
    orders = [list(c[1:]) if c[0] == "'" else c for name, c in stated if name == ALPHABET]
    edges = [(s, t, label) for _, (s, t, cell), _ in rows for label in meant[cell]]
    return _Parsed(without_empty_moves(edges), (MARKS, "symbols") not in stated, orders)


def _is_ruled_line(cells: list[str], others: list[Row]) -> bool:
    """Whether a row is dashes under the header, and not an edge of a graph that uses dashes."""
    return all(re.fullmatch(":?-+:?", cell) for cell in cells) and not any(
        source in cells or target in cells or "-" in label
        for _, (source, target, label), _ in others
    )


def _labels(row_of: dict[str, int], literal: bool) -> dict[str, list[str]]:
    """The checked labels that each cell stands for, given the first row in which it stands."""
    guards = {cell: _GUARDED.fullmatch(cell) for cell in row_of}
    bare = {cell: guard[guard.lastindex or 0] if guard else cell for cell, guard in guards.items()}
    if len(set(map(len, bare.values()))) > 1 or all(map(_REFORMATTED.fullmatch, bare.values())):
        for cell, label in bare.items():
            if _REFORMATTED.fullmatch(label) and not cell.startswith(("'", "=")):
                choice = ", or if it is a choice, give each label a row" if "," in label else ""
                raise InvalidInput(
                    f"row {row_of[cell]}: the label {reprlib.repr(label)} looks like a number that "
                    f"a spreadsheet has rewritten; {_KEEP_AS_TEXT}{choice}"
                )
    typed = {cell: label for cell, label in bare.items() if not literal and cell != f"'{label}"}
    rows: dict[str, int] = {}
    for cell, label in typed.items():
        rows.setdefault(label, row_of[cell])
    remedy = "To take every character as a symbol, put an apostrophe before the label"
    choices = meanings(rows, remedy)
    meant = {cell: choices[label] if cell in typed else [label] for cell, label in bare.items()}
    _check_labels([(row_of[cell], label) for cell in meant for label in meant[cell] if label])
    return meant


def _check_labels(labels: list[tuple[int, str]]) -> None:
    """Refuse a symbol that cannot be seen or looks like another, and labels of unequal length."""
    if not labels:
        raise InvalidInput("every edge is an empty move, so there are no long words")
    text, lengths = "".join(label for _, label in labels), Counter(len(x) for _, x in labels)
    symbols = set(text)
    twins = {s: p for s in symbols if s != (p := unicodedata.normalize("NFKC", s)) and p in symbols}
    # Eaten zeros shorten a label, so with digits the longest are the ones to trust.
    usual = max(lengths) if text.isdigit() else lengths.most_common(1)[0][0]
    model_row, model = next(each for each in labels if len(each[1]) == usual)
    for number, label in labels:
        if " " in label or not label.isprintable():
            raise InvalidInput(
                f"row {number}: the label {reprlib.repr(label)} holds a space or an invisible "
                "character; write its symbols with nothing between them"
            )
        for symbol in filter(twins.__contains__, label):
            raise InvalidInput(
                f"row {number}: the symbol {symbol!r} (U+{ord(symbol):04X}) looks like "
                f"{twins[symbol]!r}, which is in use too; write them alike"
            )
        if len(label) != usual:
            cause = f". A spreadsheet has likely dropped leading zeros: {_KEEP_AS_TEXT}"
            raise InvalidInput(
                f"row {number}: the label {reprlib.repr(label)} has length {len(label)}, but "
                f"{reprlib.repr(model)} in row {model_row} has length {usual}; "
                f"all labels must have one length{cause if label.isdigit() else ''}"
            )


def check_states(rows: list[Row]) -> None:
    """Refuse a state with no edge in or none out if it looks misspelt: it would cut the graph."""
    sources, targets = {row.cells[0] for row in rows}, {row.cells[1] for row in rows}
    if not (loose := sources ^ targets):
        return
    spellings: dict[str, list[str]] = {}
    for name in sorted(sources | targets):
        spellings.setdefault(_loosely(name), []).append(name)
    for number, cells, _ in rows:
        for name in filter(loose.__contains__, cells[:2]):
            if name.startswith("#") or not name.isprintable():
                raise InvalidInput(
                    f"row {number}: {reprlib.repr(name)} may be a state, or else a comment, a "
                    "spreadsheet's error or a broken cell; mend the row, or rename the state"
                )
            if twins := [other for other in spellings[_loosely(name)] if other != name]:
                raise InvalidInput(
                    f"row {number}: no edge {'enters' if name in sources else 'leaves'} the "
                    f"state {reprlib.repr(name)}, and another is named {reprlib.repr(twins[0])}; "
                    "spell them alike if they are one state, or rename one if they are two"
                )


def _loosely(name: str) -> str:
    """A state's name without its case, width, spaces, markup, full stop or number format."""
    bare = _DECORATION.sub("", unicodedata.normalize("NFKC", name).casefold())
    return f"{float(bare.replace(',', '.')):.15g}" if _DECIMAL.fullmatch(bare) else bare


def write_system(system: System, path: str | os.PathLike[str]) -> None:
    """Write `system` as a CSV file that `read_system` reads back as the same system.

    The file has the same words, alphabet in the same order, label length and default marks, so it
    gives the same bounds. If that cannot be, nothing is written and an error says why.

    Parameters
    ----------
    system
        The constraint.
    path
        The file, which is replaced if it exists.

    Returns
    -------
    None

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from gvlib import rll
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "no11.csv")
    ...     write_system(rll(1), path)
    ...     print(path.read_text(), end="")
    source,target,label
    0,1,0
    1,1,0
    1,0,1
    """
    if not isinstance(system, System):
        raise InvalidInput(
            f"write_system takes a System and then a path, not {reprlib.repr(system)} first"
        )
    file = check_path(path)
    what = f"the edge list of {shorten(name_of(system))}"
    edges = _edges_of(system, what)
    if unused := set(system.alphabet).difference(*(label for _, _, label in edges)):
        raise InvalidInput(
            f"{what} would not read back the same: no word holds {min(unused)!r}, so the file "
            "would have a smaller alphabet"
        )
    listed = has_listed_labels(system)
    orders: list[Sequence[str]] = [list(order) for order in system.alphabet.orders]
    if system.alphabet.is_natural and all(order == sorted(order) for order in orders):
        orders = []
    for names, guard_all in product(_namings(system, edges), (False, True)):
        named = [(names[source], names[target], label) for source, target, label in edges]
        text = _edge_list_text(content := _Parsed(named, listed, orders), guard_all=guard_all)
        require_file_size(len(text.encode(errors="replace")), what)
        try:
            change = None if _parse_edges(text) == content else "a label would change"
        except InvalidInput as error:
            change = str(error)
        if change is None:
            from_triples(named, what)  # Raises if reading would meet a limit.
            return write_whole(file, text)
    raise InvalidInput(f"{what} would not read back the same: {change}")


def _edges_of(system: System, what: str) -> Sequence[Edge]:
    """A graph that spells the system's finite words, from any state."""
    require_graph(system, "an edge list", "keep its spec, which parse_system reads")
    rule, *others = rules_of(system)
    if rule.edges is not None and not others:
        return rule.edges
    graph = union_of(system)
    known = rule.components_suffice and not others
    if not known and not _has_all_words(graph, system):
        graph = word_graph_of(system)
    n_states = count_label_edges(graph, prefixes=True)
    require_states(n_states, len(system.alphabet), f"reading back {what}")
    return numbered_edges(graph, system.alphabet)


def _has_all_words(components: Graph, system: System) -> bool:
    """Whether every finite word is shown to lie in a component, as most systems' do."""
    try:
        spelled = subsets(components, boundary_states(components).tolist(), StepLimit("the words"))
    except TooLarge:
        return False
    minimal = reached_from(minimise(spelled)[0], 0)
    return bool(minimal.table.tolist() == word_graph_of(system).table.tolist())


def _namings(system: System, edges: Sequence[Edge]) -> list[Sequence[str]]:
    """The states' own names, if they stay distinct and cannot be formulas; and then numbers."""
    numbers = [str(state) for state in range(1 + max(max(edge[:2]) for edge in edges))]
    names = rules_of(system)[0].state_names if len(rules_of(system)) == 1 else None
    if names is None or len(set(names)) < len(names):
        return [numbers]
    plain = all(re.fullmatch(r"[\w(][^;]*", name) and name.isprintable() for name in names)
    return [names, numbers] if plain else [numbers]


def _edge_list_text(content: _Parsed, *, guard_all: bool) -> str:
    """The text of the file. An apostrophe before a label makes each character a symbol."""
    more = [] if content.listed else [(MARKS, "symbols")]
    more += [(ALPHABET, "".join(["'", *order])) for order in content.orders]
    rows = [[*EDGE, *(name for name, _ in more)]]
    for source, target, label in content.edges:
        guard = "'" if guard_all or not _PLAIN_LABEL.fullmatch(label) else ""
        rows.append([source, target, guard + label, *(cell for _, cell in more)])
    return as_csv(rows)
