"""The words in a table. Plain lines are a table of one column.

The column is the one that is named; or else the one that is headed as words; or else the only one
that can hold them. Any other table is refused.
"""

import re
import reprlib
from collections.abc import Iterable
from itertools import pairwise
from typing import TypeAlias

from gvlib.base.errors import InvalidInput, warn
from gvlib.constraints.rows import column_key
from gvlib.io.csv_rows import records

# Words, each with the number of its line.
Numbered: TypeAlias = list[tuple[int, str]]

# Headings, as `column_key` spells them: of words, and of what stands beside them.
_WORD_HEADING = re.compile(
    r"(.*_)?((code_?)?word|(bar_?code)?seq(uence)?|(bar_?)?code|index|oligo|primer|strand|tag|umi"
    r"|i[57]|[dr]na)s?\d?(_.*)?"
)
_OTHER_HEADING = re.compile(r"(.*_|sample)?(name|id|sample|well|lane|read|count|number|note)s?")
# A # before a blank, or before prose. Any other # may start a header, a name or a word.
_COMMENT = re.compile(r"(^|\s)#+( .*)?$|^#+[A-Z]?[a-z][^,;\t|]*$|^```.*")
# What keeps a cell as text in a spreadsheet.
_GUARDED = re.compile(r"""'(.+?)'?|="(.+)"|“(.+)”""")


def table_words(lines: list[str], alphabet: str, column: str | None) -> tuple[Numbered, str]:
    """The words, and a phrase that names their column. `column` is a heading or a number from 1."""
    lines = [x if "#" in alphabet and " " not in x else _COMMENT.sub("", x) for x in lines]
    filled = [text for line in lines if (text := line.strip())]
    marks = [mark for mark in "\t;,| " if mark not in alphabet]
    usual = (mark for mark in marks if 2 * sum(mark in line for line in filled) > len(filled))
    delimiter = next(usual, "," if "," in marks else "\t")
    rows = [row for row in records((f"{line}\n" for line in lines), delimiter, 1) if any(row[1])]

    heads = (_is_header(cells, alphabet, column) for _, cells in [*rows, (0, [])])
    # A title may pass for a header too, but then the header follows it.
    top = next((k for k, pair in enumerate(pairwise(heads)) if pair == (True, False)), -1)
    header = rows[top][1] if top >= 0 else []
    for number, cells in rows[: max(top, 0)]:
        if any(_holds_word(cell, alphabet) for cell in cells):
            raise _unclear(lines, number, "may hold a word, but is above the header")
        warn(f"line {number} is taken for a title: {reprlib.repr(lines[number - 1].strip())}")
    keys = list(map(column_key, header))
    rows = [row for row in rows[top + 1 :] if not keys or list(map(column_key, row[1])) != keys]

    columns: dict[int, dict[int, str]] = {}
    for number, cells in rows:
        for place, cell in enumerate(cells):
            if "'" not in alphabet and (guarded := _GUARDED.fullmatch(cell)):
                cell = guarded[guarded.lastindex or 0]
            if cell:
                columns.setdefault(place, {})[number] = in_case(cell, alphabet)
    if not columns:
        return [], ""
    place = _column(dict(sorted(columns.items())), header, alphabet, column)
    for number, _ in rows:
        if " " in columns[place].get(number, " "):
            raise _unclear(lines, number, f"has no word in column {place + 1}")
    return list(columns[place].items()), f"column {_names([place], header)}, "


def _is_header(cells: list[str], alphabet: str, column: str | None) -> bool:
    """Whether a row has a heading that is known, or is `column`, and no word."""
    named = column_key(column) if column and not column.isdecimal() else None
    known = [
        cell
        for cell, key in zip(cells, map(column_key, cells), strict=True)
        if key == named or _WORD_HEADING.fullmatch(key) or _OTHER_HEADING.fullmatch(key)
    ]
    # TAG is a word too, unless a second heading, its spelling or `column` says otherwise.
    sure = [cell for cell in known if len(known) > 1 or cell.istitle() or column_key(cell) == named]
    others = (cell for cell in cells if cell not in sure and len(cell) > 1)
    return bool(known) and not any(c.isdigit() or _holds_word(c, alphabet) for c in others)


def _column(
    columns: dict[int, dict[int, str]], header: list[str], alphabet: str, column: str | None
) -> int:
    """The place of the words' column, among `columns` that map line numbers to cells."""
    keys = dict(enumerate(map(column_key, header)))
    if column is not None:
        named = [k for k in columns if column_key(column) in (keys.get(k), str(k + 1))]
        if len(named) != 1:
            raise InvalidInput(
                f"there is no column {column!r}, or it is empty or named twice; choose "
                f"{_names(columns, header)}"
            )
        return named[0]
    able = [
        k
        for k, cells in columns.items()
        if 2 * sum(_holds_word(cell, alphabet) for cell in cells.values()) >= len(cells)
    ]
    headed = [k for k, key in keys.items() if _WORD_HEADING.fullmatch(key)]
    if able:
        chosen = [k for k in able if k in headed or not headed]
    elif headed:  # An index may also number the rows.
        chosen = [k for k in headed if k in columns and keys[k] != "index"]
    else:
        chosen = [] if header else list(columns)
    if len(chosen) != 1:
        places = chosen or sorted({*headed, *(able or columns)})
        raise InvalidInput(
            f"the words may be in column {_names(places, header)}; give --column a name or a "
            "number, or write each word with nothing between its symbols"
        )
    return chosen[0]


def _holds_word(cell: str, alphabet: str) -> bool:
    """Whether a cell is two or more symbols, or has four in a row. By default these are bases."""
    symbols = alphabet or "ACGTU"
    is_word = len(cell) > 1 and not in_case(cell, alphabet).strip(symbols)
    return is_word or re.search(f"[{re.escape(symbols)}]{{4}}", cell) is not None


def in_case(word: str, alphabet: str) -> str:
    """`word` in the case of `alphabet`, unless that has both; in upper case if it is empty."""
    if alphabet == alphabet.upper():
        return word.upper()
    return word.lower() if alphabet == alphabet.lower() else word


def _names(places: Iterable[int], header: list[str]) -> str:
    headings = {k: f" ({reprlib.repr(cell)})" for k, cell in enumerate(header) if cell}
    return " or ".join([f"{k + 1}{headings.get(k, '')}" for k in places][:9])


def _unclear(lines: list[str], number: int, fault: str) -> InvalidInput:
    shown = reprlib.repr(lines[number - 1].strip())
    return InvalidInput(f"line {number} {fault}: {shown}; mend it, or put '# ' before it")
