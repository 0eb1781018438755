"""Graphs as edge lists in CSV: reading a system or an error graph, and writing a system."""

import csv
import io
import os
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, islice, product
from typing import NamedTuple

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.base.files import write_whole
from gvlib.base.limits import StepLimit, max_edges, require_edges, require_states
from gvlib.constraints.arguments import check_switch
from gvlib.constraints.automata import (
    boundary_states,
    minimise,
    reached_from,
    side_by_side,
    subsets,
)
from gvlib.constraints.edges import (
    EMPTY,
    AmbiguousLabel,
    from_triples,
    meanings,
    without_empty_moves,
)
from gvlib.constraints.graph import Edge, Graph
from gvlib.constraints.labels import count_prefixes, numbered_edges
from gvlib.constraints.rows import (
    ALPHABET,
    DIRECTIONS,
    EDGE,
    FORWARD,
    MARKS,
    MOVE,
    OTHER_NAMES,
    column_key,
)
from gvlib.constraints.system import (
    System,
    components_of,
    has_listed_labels,
    name_of,
    rules_of,
    shorten,
    word_graph_of,
)
from gvlib.io.csv_rows import Header, Table, find_header, read_table
from gvlib.io.text import read_text, require_file_size

# The ways to keep a spreadsheet from turning a label into a number: ="001", '001' and '001.
# The last also makes every character a symbol.
_GUARDED = re.compile(r"""="([^"]+)"|'([^']+)'|“(.+)”|‘(.+)’|'(?P<literal>.+)""")
_DASHES = re.compile(r":?-+:?")
_TO_KEEP = "To take every character as a symbol, put an apostrophe before the label"
_REFORMATTED = re.compile(r"\d+[.,]0+|\d(?:[.,]\d+)?[Ee]\+\d+|\d{1,3}(?:,\d{3})+")
_DECORATION = re.compile(r"""[\s"“”]|^'(?=.)|\*\*|</?[biu]>|&nbsp;|\.$""")
_DECIMAL = re.compile(r"-?\d+(?:[.,]0+|(?:[.,]\d+)?e[+-]\d+)")
_KEEP_AS_TEXT = "format the label column as text, enter the labels again and save"

# Labels that no spreadsheet takes for a formula.
_PLAIN_LABEL = re.compile(r"\w[^.,+]*|[^\w=+\-@'“‘].*")
# Names of states that no spreadsheet takes for a formula.
_PLAIN_NAME = re.compile(r"[\w(][^;]*")


class _Row(NamedTuple):
    """One edge as text, with its row number as a spreadsheet shows it, and its directions."""

    number: int
    source: str
    target: str
    label: str
    default_marks: str
    orders: list[str]
    ways: tuple[int, ...]


class _Parsed(NamedTuple):
    """A file's edges, whether its default marks are labels, and any orders of its symbols."""

    edges: list[tuple[str, str, str]]
    listed: bool
    orders: list[Sequence[str]]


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
    try:
        edges, listed, orders = _parse_edges(text, literal=literal)
        return from_triples(edges, name, listed=listed, orders=orders)
    except InvalidInput as error:
        raise InvalidInput(f"{str(file)!r}: {error}") from None


def read_moves(text: str) -> list[tuple[int, str, str, str, str, str]] | None:
    """The rows (number, source, target, first, second, cost) of an error graph, all as text.

    Returns `None` for a file in which no line names ``first``, ``second`` and a state's column,
    such as a table of costs. An empty ``first`` or ``second`` stays empty.
    """
    states = {other for name in MOVE[:2] for other in (name, *OTHER_NAMES[name])}

    def fits(header: Header) -> bool:
        keys = set(map(column_key, header.cells))
        return (
            {"first", "second"} <= keys
            and bool(keys & states)
            and (header.delimiter != " " or keys <= {*states, *MOVE, *DIRECTIONS})
        )

    if find_header(io.StringIO(text, newline=None), fits) is None:
        return None
    table = read_table(text, MOVE, may_be_empty=("first", "second"), optional=DIRECTIONS)
    moves = []
    for number, cells, ways in _directed_rows(table):
        source, target, first, second, cost = (
            _composed(cells[table.places[name]]) for name in MOVE
        )
        moves += [
            (number, *((source, target) if way > 0 else (target, source)), first, second, cost)
            for way in ways
        ]
    _check_states([move[0] for move in moves], [move[1:4] for move in moves])
    return moves


def _edge_rows(text: str) -> Iterator[_Row]:
    table = read_table(text, EDGE, optional=[MARKS, ALPHABET, *DIRECTIONS])
    source, target, label = (table.places[name] for name in EDGE)
    keys = list(map(column_key, table.header.cells))
    marks, orders = ([k for k, key in enumerate(keys) if key == name] for name in (MARKS, ALPHABET))
    for number, cells, ways in _directed_rows(table):
        more = "".join([cells[k] for k in marks]), [cells[k] for k in orders if cells[k]]
        yield _Row(number, cells[source], cells[target], cells[label], *more, ways)


def _directed_rows(table: Table) -> Iterator[tuple[int, list[str], tuple[int, ...]]]:
    """Each row with its directions. A column in which no value is a direction holds notes."""
    keys = map(column_key, table.header.cells)
    columns = {place: name for place, name in enumerate(keys) if name in DIRECTIONS}
    known: set[int] = set()
    unknown: dict[int, str] = {}
    for number, cells in table.rows:
        ways: tuple[int, ...] = FORWARD
        for place, name in columns.items():
            words, value = DIRECTIONS[name], cells[place].strip("'\"")
            if found := words.get(value.casefold()):
                known.add(place)
                ways = ways if found == FORWARD else found
            elif value:
                unknown.setdefault(place, f"row {number}: the {name} {reprlib.repr(value)}")
            if place in known and place in unknown:
                raise InvalidInput(
                    f"{unknown[place]} is no direction, though others in its column are; "
                    f"write one of {', '.join(words)}, or rename the column if it holds notes"
                )
        yield number, cells, ways


def _parse_edges(text: str, *, literal: bool = False) -> _Parsed:
    rows = list(islice(_edge_rows(text), max_edges() + 1))
    require_edges(len(rows), "the file", at_least=True)
    if len(rows) > 1 and _is_ruled_line(rows[0], rows[1:]):
        del rows[0]
    if not rows:
        raise InvalidInput("there are no edges below the header, so there are no long words")
    choices = _choices(rows, literal)
    require_edges(sum(len(r.ways) * len(c) for r, c in zip(rows, choices, strict=True)), "the file")
    edges, row_of = [], []
    for row, labels in zip(rows, choices, strict=True):
        ends = _composed(row.source), _composed(row.target)
        for way in row.ways:
            source, target = ends[::way]
            edges += [(source, target, label) for label in labels]
            row_of += [row] * len(labels)
    spelled = [index for index, edge in enumerate(edges) if edge[2] != EMPTY]
    if not spelled:
        raise InvalidInput("every edge is an empty move, so there are no long words")
    for check in (_check_visible, _check_lengths, _check_look_alikes):
        check([row_of[index] for index in spelled], [edges[index][2] for index in spelled])
    _check_states([row.number for row in row_of], edges)
    for row in rows:
        if row.default_marks not in ("", "symbols"):
            raise InvalidInput(
                f"row {row.number}: {MARKS} must be 'symbols' or empty, "
                f"not {reprlib.repr(row.default_marks)}"
            )
    listed = not any(row.default_marks for row in rows)
    cells = dict.fromkeys(_composed(cell) for row in rows for cell in row.orders)
    orders: list[Sequence[str]] = [list(cell[1:]) if cell[0] == "'" else cell for cell in cells]
    return _Parsed(without_empty_moves(edges), listed, orders)


def _is_ruled_line(row: _Row, others: list[_Row]) -> bool:
    """Whether a row is dashes under the header, and not an edge of a graph that uses dashes."""
    cells = {row.source, row.target, row.label}
    return all(map(_DASHES.fullmatch, cells)) and not any(
        other.source in cells or other.target in cells or "-" in other.label for other in others
    )


def _composed(text: str) -> str:
    """An accented letter is one character, whichever way it was stored."""
    return unicodedata.normalize("NFC", text)


def _choices(rows: list[_Row], literal: bool) -> list[list[str]]:
    """The labels that each row stands for."""
    guards = [_GUARDED.fullmatch(row.label) for row in rows]
    labels = [
        _composed(guard[guard.lastindex or 0] if guard else row.label)
        for row, guard in zip(rows, guards, strict=True)
    ]
    _check_numbers(rows, labels)
    typed = [not literal and not (guard and guard["literal"]) for guard in guards]
    try:
        meant = meanings(compress(labels, typed))
    except AmbiguousLabel as error:
        row = rows[labels.index(error.label)]
        raise InvalidInput(f"row {row.number}: {error}. {_TO_KEEP}") from None
    return [meant[x] if is_typed else [x] for x, is_typed in zip(labels, typed, strict=True)]


def _check_numbers(rows: list[_Row], labels: list[str]) -> None:
    """Refuse numbers that a spreadsheet has rewritten."""
    if len(set(map(len, labels))) > 1 or all(map(_REFORMATTED.fullmatch, labels)):
        for row, label in zip(rows, labels, strict=True):
            if _REFORMATTED.fullmatch(label) and not row.label.startswith(("'", "=")):
                choice = ", or if it is a choice, give each label a row" if "," in label else ""
                raise InvalidInput(
                    f"row {row.number}: the label {reprlib.repr(label)} looks like a number that "
                    f"a spreadsheet has rewritten; {_KEEP_AS_TEXT}{choice}"
                )


def _check_visible(rows: list[_Row], labels: list[str]) -> None:
    """Refuse a symbol that cannot be seen."""
    for row, label in zip(rows, labels, strict=True):
        if " " in label or not label.isprintable():
            raise InvalidInput(
                f"row {row.number}: the label {reprlib.repr(label)} holds a space or an invisible "
                "character; write its symbols with nothing between them"
            )


def _check_lengths(rows: list[_Row], labels: list[str]) -> None:
    """Refuse labels of unequal length."""
    lengths = Counter(map(len, labels))
    # Eaten zeros shorten a label, so with digits the longest are the ones to trust.
    digits = all(label.isdigit() for label in labels)
    usual = max(lengths) if digits else lengths.most_common(1)[0][0]
    model = next(index for index, label in enumerate(labels) if len(label) == usual)
    for row, label in zip(rows, labels, strict=True):
        if len(label) != usual:
            cause = f". A spreadsheet has likely dropped leading zeros: {_KEEP_AS_TEXT}"
            raise InvalidInput(
                f"row {row.number}: the label {reprlib.repr(label)} has length {len(label)}, but "
                f"{reprlib.repr(labels[model])} in row {rows[model].number} has length {usual}; "
                f"all labels must have one length{cause if label.isdigit() else ''}"
            )


def _check_look_alikes(rows: list[_Row], labels: list[str]) -> None:
    """Refuse two forms of one character, such as 1 and its full-width form."""
    symbols = set("".join(labels))
    for symbol in sorted(symbols):
        if (plain := unicodedata.normalize("NFKC", symbol)) != symbol and plain in symbols:
            row = next(row for row, label in zip(rows, labels, strict=True) if symbol in label)
            raise InvalidInput(
                f"row {row.number}: the symbol {symbol!r} (U+{ord(symbol):04X}) looks like "
                f"{plain!r}, which is in use too; write them alike"
            )


def _check_states(numbers: list[int], edges: list[tuple[str, str, str]]) -> None:
    """Refuse a state with no edge in or none out if it looks misspelt: it would cut the graph."""
    sources, targets = {edge[0] for edge in edges}, {edge[1] for edge in edges}
    if not (loose := sources ^ targets):
        return
    spellings: dict[str, list[str]] = {}
    for name in sorted(sources | targets):
        spellings.setdefault(_loosely(name), []).append(name)
    for number, edge in zip(numbers, edges, strict=True):
        for name in edge[:2]:
            if name not in loose:
                continue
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
    listed = has_listed_labels(system) or system.label_length == 1
    orders: list[Sequence[str]] = [list(order) for order in system.alphabet.orders]
    if system.alphabet.is_natural and all(order == sorted(order) for order in orders):
        orders = []
    for names, guard_all in product(_namings(system, edges), (False, True)):
        named = [(names[source], names[target], label) for source, target, label in edges]
        text = _edge_list_text(content := _Parsed(named, listed, orders), guard_all=guard_all)
        require_file_size(len(text.encode(errors="replace")), what)
        if (change := _change_on_reading(text, content)) is None:
            from_triples(named, what)  # Raises if reading would meet a limit.
            return write_whole(file, text)
    raise InvalidInput(f"{what} would not read back the same: {change}")


def _edges_of(system: System, what: str) -> Sequence[Edge]:
    """A graph that spells the system's finite words, from any state."""
    rule, *others = rules_of(system)
    if rule.edges is not None and not others:
        return rule.edges
    graph = side_by_side(
        components_of(system, may_be_empty=True), len(system.alphabet), system.label_length
    )
    known = rule.components_suffice and not others
    if not known and not _has_all_words(graph, system):
        graph, _ = word_graph_of(system)
    require_states(count_prefixes(graph), len(system.alphabet), f"reading back {what}")
    return numbered_edges(graph, system.alphabet)


def _has_all_words(components: Graph, system: System) -> bool:
    """Whether every finite word is shown to lie in a component, as most systems' do."""
    try:
        spelled = subsets(components, boundary_states(components).tolist(), StepLimit("the words"))
    except TooLarge:
        return False
    minimal = reached_from(minimise(spelled)[0], 0)
    return bool(minimal.table.tolist() == word_graph_of(system)[0].table.tolist())


def _namings(system: System, edges: Sequence[Edge]) -> list[Sequence[str]]:
    """The states' own names, if they stay distinct and cannot be formulas; and then numbers."""
    numbers = [str(state) for state in range(1 + max(max(edge[:2]) for edge in edges))]
    names = rules_of(system)[0].state_names if len(rules_of(system)) == 1 else None
    if names is None or len(set(names)) < len(names):
        return [numbers]
    plain = all(_PLAIN_NAME.fullmatch(name) and name.isprintable() for name in names)
    return [names, numbers] if plain else [numbers]


def _change_on_reading(text: str, content: _Parsed) -> str | None:
    try:
        return None if _parse_edges(text) == content else "a label would change"
    except InvalidInput as error:
        return str(error)


def _edge_list_text(content: _Parsed, *, guard_all: bool) -> str:
    """The text of the file. An apostrophe before a label makes each character a symbol."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    more = [] if content.listed else [(MARKS, "symbols")]
    more += [(ALPHABET, "".join(["'", *order])) for order in content.orders]
    writer.writerow([*EDGE, *(name for name, _ in more)])
    for source, target, label in content.edges:
        guard = "'" if guard_all or not _PLAIN_LABEL.fullmatch(label) else ""
        writer.writerow([source, target, guard + label, *(cell for _, cell in more)])
    return text.getvalue()
