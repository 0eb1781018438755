"""CSV as people save it: finding the header and the delimiter, and reading the rows below.

Edge lists, error graphs and tables of costs all find their header with `find_header`, and differ
only in what they accept as one.
"""

import csv
import io
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from gvlib.base.errors import InvalidInput
from gvlib.constraints.rows import DIRECTIONS, FORWARD, check_ignorable, column_name

# A row's number, as a spreadsheet shows it, and its cells.
Record: TypeAlias = tuple[int, list[str]]

DELIMITERS = ",;\t| "
COMMENT_MARKS = ("#", "```")
BLANKS = " \t\r\n\v\f\u00a0\u2007\u2009\u202f\u3000\u200b\u2060\ufeff"
# Each is tried with every delimiter, so a long file with no header must be given up early.
_MOST_TITLE_LINES = 1000


class Header(NamedTuple):
    """A line that may name the columns: its number, a delimiter, and its cells by that one."""

    number: int
    delimiter: str
    cells: list[str]


class Row(NamedTuple):
    """An edge as text: its row's number, its cells, and each filled optional cell by its name."""

    number: int
    cells: list[str]
    options: list[tuple[str, str]]


def find_header(lines: io.StringIO, fits: Callable[[Header], object]) -> Header | None:
    """The first line, split at the first of `DELIMITERS`, that `fits` accepts; or `None`.

    `lines` is left just below the header. `fits` may read on in `lines` to see the rows below a
    candidate, and rejects it by returning a false value or by raising `InvalidInput`.
    """
    numbered = ((number, line.lstrip("\ufeff")) for number, line in enumerate(lines, start=1))
    filled = (each for each in numbered if each[1].strip(BLANKS + DELIMITERS))
    for number, line in islice(filled, _MOST_TITLE_LINES):
        below = lines.tell()
        for delimiter in DELIMITERS:
            try:
                header = Header(number, delimiter, next(records(iter([line]), delimiter, 1))[1])
                if fits(header):
                    return header
            except InvalidInput:
                continue
            finally:
                lines.seek(below)
    return None


def records(lines: Iterator[str], delimiter: str, first: int) -> Iterator[Record]:
    """The number and the trimmed cells of each row, counting from `first`."""
    if delimiter == " ":
        lines = (line.strip(BLANKS) for line in lines)
    # An open quote swallows the lines after it, so a last record shows that none was left open.
    reader = csv.reader(chain(lines, [""]), delimiter=delimiter, skipinitialspace=True)
    number, record = first, [""]
    try:
        for number, record in enumerate(reader, start=first):
            yield number, [cell.strip(BLANKS) for cell in record]
    except csv.Error as error:
        raise InvalidInput(f"near row {number}: {error}; is a quote left open?") from None
    if record:
        raise InvalidInput(f"row {number} has a quote that is never closed")


def read_rows(
    text: str,
    columns: Sequence[str],
    *,
    may_be_empty: Collection[str] = (),
    optional: Collection[str] = (),
) -> Iterator[Row]:
    """The edges of a graph in CSV, each with its cells in the order of `columns`.

    The first two `columns` are the source and the target; an edge that leads both ways comes twice.
    Every cell must be filled, unless its column `may_be_empty`. `optional` names further columns.
    """
    # An accented letter is one character, whichever way it was stored.
    lines = io.StringIO(unicodedata.normalize("NFC", text), newline=None)
    header = _header_with(lines, columns, {*columns, *optional, *DIRECTIONS})
    names = list(map(column_name, header.cells))
    for name in columns:
        if names.count(name) > 1:
            both = (repr(cell) for cell in header.cells if column_name(cell) == name)
            raise InvalidInput(
                f"the header has two columns for the {name}, {' and '.join(both)}; rename or "
                "remove one"
            )
    check_ignorable(header.cells)
    places = [names.index(name) for name in columns]
    needed = {name: names.index(name) for name in columns if name not in may_be_empty}
    others = [(name, place) for place, name in enumerate(names) if name in optional]
    for number, cells, ways in _directed(_whole_rows(lines, header, needed), names):
        picked = [cells[place] for place in places]
        options = [(name, cells[place]) for name, place in others if cells[place]]
        for way in ways:
            yield Row(number, picked[:2][::way] + picked[2:], options)


def _header_with(lines: io.StringIO, columns: Sequence[str], known: set[str]) -> Header:
    """The first line that names all of `columns`. The refusal names the line that came nearest."""
    nearest: list[tuple[int, int, list[str]]] = []

    def fits(header: Header) -> bool:
        names = set(map(column_name, header.cells))
        # With spaces as the delimiter, a title in prose might hold the names.
        if (header.delimiter == " " and not names <= known) or names.isdisjoint(columns):
            return False
        missing = [name for name in columns if name not in names]
        nearest.append((len(missing), header.number, missing))
        return not missing

    if header := find_header(lines, fits):
        return header
    cause = "no header was found" if lines.getvalue().strip(BLANKS) else "the file is empty"
    if nearest:
        _, number, missing = min(nearest)
        cause = f"the header in row {number} has no column {' or '.join(map(repr, missing))}"
    raise InvalidInput(f"{cause}; put {','.join(columns)} above the edges")


def _directed(
    rows: Iterator[Record], names: list[str]
) -> Iterator[tuple[int, list[str], tuple[int, ...]]]:
    """Each row with its directions. A column in which no value is a direction holds notes."""
    columns = {place: name for place, name in enumerate(names) if name in DIRECTIONS}
    known: set[int] = set()
    unknown: dict[int, str] = {}
    for number, cells in rows:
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


def _whole_rows(lines: io.StringIO, header: Header, needed: dict[str, int]) -> Iterator[Record]:
    """The rows that fill the `needed` columns, without comments and repeats of the header."""
    width, places = len(header.cells), list(needed.values())
    names = [header.cells[place].casefold() for place in places]
    for number, cells in records(lines, header.delimiter, header.number + 1):
        if not any(cells):
            continue
        cells += [""] * (width - len(cells))
        picked = [cells[place] for place in places]
        if all(picked) and not any(cells[width:]):
            if picked[-1].casefold() != names[-1] or list(map(str.casefold, picked)) != names:
                yield number, cells
        elif not cells[0].startswith(COMMENT_MARKS):
            shown = repr(header.delimiter.join(cells).rstrip(header.delimiter)[:60])
            if any(cells[width:]):
                raise InvalidInput(
                    f"row {number} has more cells than the header: {shown}; give each edge a row "
                    "of its own"
                )
            missing = " and no ".join(name for name, place in needed.items() if not cells[place])
            raise InvalidInput(
                f"row {number} has no {missing}: {shown}; an edge needs its cells separated by "
                f"{header.delimiter!r}, and a comment starts with #"
            )
