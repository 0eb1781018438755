"""CSV as people save it: finding the header and the delimiter, and reading the rows below.

Edge lists, error graphs, tables of costs and tables of words all find their header with
`find_header`, and differ only in what they accept as one.
"""

import csv
import io
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from gvlib.base.errors import InvalidInput
from gvlib.constraints.rows import OTHER_NAMES, check_ignorable, column_key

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


class Table(NamedTuple):
    """A header, the place in it of each column that was sought, and the rows below it."""

    header: Header
    places: dict[str, int]
    rows: Iterator[Record]


def find_header(
    lines: io.StringIO, fits: Callable[[Header], object], delimiters: str = DELIMITERS
) -> Header | None:
    """The first line, split at the first of `delimiters`, that `fits` accepts; or `None`.

    `lines` is left just below the header. `fits` may read on in `lines` to see the rows below a
    candidate, and rejects it by returning a false value or by raising `InvalidInput`.
    """
    numbered = ((number, line.lstrip("\ufeff")) for number, line in enumerate(lines, start=1))
    filled = (each for each in numbered if each[1].strip(BLANKS + delimiters))
    for number, line in islice(filled, _MOST_TITLE_LINES):
        below = lines.tell()
        for delimiter in delimiters:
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


def read_table(
    text: str,
    columns: Sequence[str],
    *,
    may_be_empty: Collection[str] = (),
    optional: Collection[str] = (),
) -> Table:
    """The table of edges in `text`, below the first line that names all of `columns`.

    Parameters
    ----------
    text
        The whole file.
    columns
        The name of each column that must be there. It may have one of its `OTHER_NAMES`.
    may_be_empty
        Those of `columns` in which a row need have nothing.
    optional
        The names of further columns that the caller looks for.

    Returns
    -------
    Table
        Each row is as wide as the header. Empty rows, comments and repeats of the header are left
        out, and a row that lacks a cell raises `InvalidInput` when it is reached.
    """
    meant = {other: name for name in columns for other in (name, *OTHER_NAMES.get(name, ()))}
    nearest: list[tuple[int, int, list[str]]] = []

    def fits(header: Header) -> bool:
        keys = [column_key(cell) for cell in header.cells]
        # With spaces as the delimiter, a title in prose might hold the names.
        if header.delimiter == " " and not all(key in meant or key in optional for key in keys):
            return False
        missing = [name for name in columns if name not in map(meant.get, keys)]
        if len(missing) < len(columns):
            nearest.append((len(missing), header.number, missing))
        return not missing

    lines = io.StringIO(text, newline=None)
    if (header := find_header(lines, fits)) is None:
        *names, last = columns
        if not text.strip(BLANKS + DELIMITERS):
            cause = f"the file is empty; it needs the header {','.join(columns)} and edges"
        elif nearest:
            _, number, missing = min(nearest, key=lambda each: each[0])
            cause = (
                f"the header in row {number} has no column {' or '.join(map(repr, missing))}; "
                f"it must name {', '.join(names)} and {last}"
            )
        else:
            cause = f"no header was found; put {','.join(columns)} above the edges"
        raise InvalidInput(cause)
    places: dict[str, int] = {}
    for place, cell in enumerate(header.cells):
        if (name := meant.get(column_key(cell))) and places.setdefault(name, place) != place:
            raise InvalidInput(
                f"the header has two columns for the {name}, {header.cells[places[name]]!r} and "
                f"{cell!r}; rename or remove one"
            )
    check_ignorable(header.cells)
    needed = {name: places[name] for name in columns if name not in may_be_empty}
    return Table(header, places, _whole_rows(lines, header, needed))


def _whole_rows(lines: io.StringIO, header: Header, needed: dict[str, int]) -> Iterator[Record]:
    """The rows below `header`, each of which must fill the `needed` columns."""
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
