"""The words in a table: which column holds them, and which rows. Plain lines are one column."""

import io
import re
import reprlib
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

from gvlib.base.errors import InvalidInput
from gvlib.constraints.rows import column_key
from gvlib.io.csv_rows import BLANKS, COMMENT_MARKS, Header, find_header, records

# Words, each with the number of its line.
Numbered: TypeAlias = list[tuple[int, str]]
# The cells that are not empty, by the place of their column.
_Columns: TypeAlias = dict[int, list[str]]

# Headings, as `column_key` spells them: of words, of one index of a pair, and of other things.
_WORD_HEADING = re.compile(
    r"(.*_)?((code_?)?word|(bar_?code)?seq(uence)?|(bar_?)?code|index|oligo|primer|strand|tag|umi"
    r"|i[57]|[dr]na)s?\d?(_.*)?"
)
_INDEX_HEADING = re.compile(r"(.*_)?(index|i[57])\d?(_.*)?")
_OTHER_HEADING = re.compile(r"(.*_|sample)?(name|id|sample|well|lane|read|count|number|note)s?")
_BASES, IUPAC, _DIGITS = "ACGTUN", "ACGTUNRYSWKMBDHV", "0123456789"
# Four bases in a row are rare in a name, and are found in a word whatever is attached to it.
_RUN_OF_BASES = re.compile("[ACGT]{4}|[ACGU]{4}")
_GUARDED = re.compile(r"""'(.+?)'?|="(.+)"|“(.+)”""")


def table_words(
    lines: list[str], ending: str, alphabet: str, column: str | None, remarks: list[str]
) -> tuple[Numbered, str]:
    """The words, and a phrase that names their column. Warnings are added to `remarks`."""
    marks = tuple(mark for mark in COMMENT_MARKS if mark[0] not in alphabet)
    comments = {k: x for k, x in enumerate(lines, start=1) if x.lstrip(' \t"').startswith(marks)}
    others = ["\n" if k in comments else f"{line}\n" for k, line in enumerate(lines, start=1)]
    delimiter = _delimiter(others, alphabet)
    rows = [row for row in records(iter(others), delimiter, 1) if any(row[1])]
    header = _header(lines, delimiter, [cells for _, cells in rows], alphabet, column, ending)
    top, keys = header.number, [column_key(cell) for cell in header.cells]
    rows = [(k, cells) for k, cells in rows if k < top or not _is_repeat(cells, keys)]
    columns: _Columns = {}
    for row in (cells for number, cells in rows if number > top):
        for k, cell in enumerate(row):
            if cell:
                columns.setdefault(k, []).append(_word(row, k, alphabet))
    if not columns:
        return [], ""
    most = max(map(len, columns.values()))
    strays = [k for k, cells in columns.items() if k >= len(keys) and 2 * len(cells) < most]
    place = _column(
        {k: columns[k] for k in sorted(columns)}, strays, header, alphabet, column, remarks
    )
    symbols = alphabet or alphabet_of(columns[place])
    length = Counter(map(len, reversed(columns[place]))).most_common(1)[0][0]

    def has_word(row: list[str], places: Iterable[int]) -> bool:
        cells = (_word(row, k, alphabet) for k in places)
        return any(len(c) == length and not c.strip(symbols or c) and " " not in c for c in cells)

    words: Numbered = []
    for number, row in rows:
        cell = _word(row, place, alphabet)
        is_above = number < top or not top or not any(map(str.isalnum, "".join(row)))
        if not words and is_above and not _could_be_word(cell, symbols, length):
            fault = "has a word out of place" if symbols and has_word(row, range(len(row))) else ""
            remarks.append(f"line {number} is taken for a title: {_shown(lines, number)}")
        elif not cell or " " in cell:
            fault = f"has no word in column {place + 1}"
        elif number < top:
            fault = f"may hold a word, but is above the header in line {top}"
        else:
            fault = "has a second word" if column is None and has_word(row, strays) else ""
            words.append((number, cell))
        if fault:
            raise InvalidInput(
                f"line {number} {fault}: {_shown(lines, number)}; mend it, or put '# ' before it"
            )
    for number, line in comments.items():
        row = [cell.strip(BLANKS + '"') for cell in line.split(delimiter)]
        # A name may start with #, and so may a word that is not known to be of bases.
        is_row = has_word(row, [place]) or (
            not alphabet and not place and symbols in ("", _DIGITS) and len(row[0]) == length
        )
        if number != top and is_row and re.fullmatch(r"#\S*" if not place else r"#\S.*", row[0]):
            raise InvalidInput(
                f"line {number} may be a comment, or hold a word: {_shown(lines, number)}; put a "
                "space after the # of a comment, or give --system if # is a symbol"
            )
        if symbols and has_word([cell.lstrip("# ") for cell in row], range(len(row))):
            remarks.append(
                f"line {number} is a comment, so its word is left out: {_shown(lines, number)}"
            )
    if "lane" in keys and len(set(columns.get(keys.index("lane"), ()))) > 1:
        remarks.append(
            "the words of all lanes are compared as one set; separate lanes are not supported, so "
            "check each in a file of its own"
        )
    return words, f"column {_names([place], header)}, "


def _delimiter(lines: list[str], alphabet: str) -> str:
    """The mark that is in most lines, and a tab in a tie; a space only if no other is usual."""
    filled = [text for line in lines if (text := line.strip())]
    counts = {m: sum(m in line for line in filled) for m in "\t;,|" if m not in alphabet}
    best = max(counts, key=lambda m: (counts[m], m == "\t", "".join(filled).count(m)))
    is_spaced = " " not in alphabet and 2 * sum(" " in line for line in filled) > len(filled)
    return " " if is_spaced and 2 * counts[best] < len(filled) else best


def _header(
    lines: list[str],
    delimiter: str,
    rows: list[list[str]],
    alphabet: str,
    column: str | None,
    ending: str,
) -> Header:
    """The first line with a known heading and no word, unless the next is one too; or line 0."""
    named = None if column is None or column.isdecimal() else column_key(column)
    is_wide = 2 * sum(any(cells[1:]) for cells in rows) > len(rows)
    is_cut = is_wide or (delimiter != " " and 2 * sum(len(cells) > 1 for cells in rows) > len(rows))

    def is_header(cells: list[str]) -> bool:
        keys = [column_key(cell) for cell in cells]
        known = [
            k
            for k in keys
            if k == named or _WORD_HEADING.fullmatch(k) or _OTHER_HEADING.fullmatch(k)
        ]
        # A header is as wide as its rows, though a column below it may have been left empty.
        if not known or not (is_cut if any(cells[1:]) else not is_wide):
            return False
        if cells[0].startswith("# ") or (cells[0], delimiter) == ("#", " "):
            is_prose = " " in "".join(cells)[2:] and named not in keys
            if is_prose or delimiter == " ":
                return False
        for cell, key in zip(cells, keys, strict=True):
            word = in_case(cell, alphabet)
            is_word = len(word) > 1 and not word.strip(alphabet or _BASES)
            if key not in known:
                if is_word or _RUN_OF_BASES.search(cell) or (len(word) > 1 and word.isdigit()):
                    return False
            # TAG is a word, unless --column, its spelling or the rest of its row says otherwise.
            elif is_word and key != named and not cell.istitle() and len(known) == 1:
                return (cell, ending.lower()) == ("word", ".csv")
        return True

    def fits(header: Header) -> bool:
        if not is_header(header.cells):
            return False
        following = next((row for _, row in records(stream, delimiter, 1) if any(row)), [])
        return following == header.cells or not is_header(following)

    stream = io.StringIO("\n".join(lines))
    return find_header(stream, fits, delimiter) or Header(0, delimiter, [])


def _is_repeat(cells: list[str], keys: list[str]) -> bool:
    return keys[:1] == [column_key(cells[0])] and list(map(column_key, cells)) == keys


def _column(
    columns: _Columns,
    strays: list[int],
    header: Header,
    alphabet: str,
    column: str | None,
    remarks: list[str],
) -> int:
    """The column that is named; else the one headed as words; else the only one that can be."""
    keys = dict(enumerate(map(column_key, header.cells)))
    full = {k: cells for k, cells in columns.items() if k not in strays}
    is_list = len(full) == 1 and not any(
        _OTHER_HEADING.fullmatch(keys.get(k, "")) and _are_row_numbers(full[k]) for k in full
    )
    able = list(full) if is_list else _candidates(full, keys, alphabet)
    headed = [k for k, key in keys.items() if _WORD_HEADING.fullmatch(key)]
    indexes = [k for k in able if _INDEX_HEADING.fullmatch(keys.get(k, ""))]
    pairs, advice = "pairs of indexes are not supported", "give --column a name or a number"
    if column is not None:
        named = [k for k, key in keys.items() if key == column_key(column)]
        named = [int(column) - 1] if column.isdecimal() and len(column) < 10 else named
        if len(named) != 1 or named[0] not in columns:
            raise InvalidInput(
                f"there is no column {column!r}, or it is empty or named twice; choose "
                f"{_names(columns, header)}"
            )
        if len(indexes) > 1 and named[0] in indexes:
            remarks.append(f"{pairs}, so this index is measured alone, and may repeat by design")
        return named[0]
    if len(indexes) > 1:
        raise InvalidInput(
            f"{pairs}; to measure one alone, give --column {_names(indexes, header)}"
        )
    chosen = [k for k in headed if k in able] or able
    chosen = chosen or [k for k in headed if k in full and not _are_row_numbers(full[k])]
    if headed and able and chosen[0] not in headed:
        raise InvalidInput(
            f"the heading puts the words in column {_names(headed, header)}, but they seem to be "
            f"in column {_names(able, header)}; {advice}"
        )
    if len(chosen) != 1:
        raise InvalidInput(
            f"the words may be in column {_names(chosen or full, header)}; {advice}, or write each "
            "word with nothing between its symbols"
        )
    return chosen[0]


def _candidates(columns: _Columns, keys: dict[int, str], alphabet: str) -> list[int]:
    """The columns that can hold words: those of bases if there are any, else those of one kind."""

    def is_of_one_kind(cell: str, length: int) -> bool:
        if alphabet:
            return 2 * sum(symbol in alphabet for symbol in cell) > len(cell)
        is_unmixed = cell.isalpha() or not any(map(str.isalnum, cell))
        return cell.isdigit() or (is_unmixed and len(cell) == length)

    if not alphabet.upper().strip(_BASES):
        able = [
            k for k, cells in columns.items() if 2 * sum(map(_holds_bases, cells)) >= len(cells)
        ]
        if able or alphabet:
            return able
    return [
        k
        for k, cells in columns.items()
        if not _OTHER_HEADING.fullmatch(keys.get(k, ""))
        and not _are_row_numbers(cells)
        and 2 * sum(is_of_one_kind(cell, len(cells[-1])) for cell in cells) > len(cells)
    ]


def _names(places: Iterable[int], header: Header) -> str:
    headings = {k: f" ({reprlib.repr(cell)})" for k, cell in enumerate(header.cells) if cell}
    return " or ".join([f"{k + 1}{headings.get(k, '')}" for k in places][:9])


def _shown(lines: list[str], number: int) -> str:
    return reprlib.repr(lines[number - 1].strip())


def _word(row: list[str], place: int, alphabet: str) -> str:
    cell = row[place] if place < len(row) else ""
    cell = cell if "#" in alphabet else cell.partition(" #")[0].rstrip()
    if "'" not in alphabet and (guarded := _GUARDED.fullmatch(cell)):
        cell = guarded[guarded.lastindex or 0]
    return in_case(cell, alphabet)


def in_case(word: str, alphabet: str) -> str:
    """`word` in the case of `alphabet`, unless that has both; in upper case if it is empty."""
    if alphabet == alphabet.upper():
        return word.upper()
    return word.lower() if alphabet == alphabet.lower() else word


def _holds_bases(cell: str) -> bool:
    """Whether a cell is bases, or holds a run of them. One letter, or NA, means something else."""
    cell = cell.upper()
    return (len(cell) > 1 and cell != "NA" and not cell.strip(_BASES)) or bool(
        _RUN_OF_BASES.search(cell)
    )


def _are_row_numbers(cells: list[str]) -> bool:
    return any(all(cell == str(k) for k, cell in enumerate(cells, first)) for first in (0, 1))


def _could_be_word(cell: str, symbols: str, length: int) -> bool:
    """Whether a cell may be a word over `symbols` (any, if empty), however badly mistyped."""
    strangers = [symbol for symbol in cell if symbol not in (symbols or cell)]
    if " " in cell:
        return bool(symbols) and (set(strangers) == {" "} or bool(_RUN_OF_BASES.search(cell)))
    if len(cell) == length and (len(set(strangers)) <= 2 or not cell.upper().strip(IUPAC)):
        return True
    return 2 * len(strangers) < len(cell) or _holds_bases(cell)


def alphabet_of(words: list[str]) -> str:
    """ACGT, ACGU or the digits, if these upper-case words are mostly that; else nothing."""
    counts = Counter("".join(words))
    # Words over A, B, C and D are not DNA, nor are those over H and T.
    bases = counts.keys() & set("ACGTU")
    is_plain = all(map(str.isalpha, counts)) and (len(bases) < 2 or bases == {"A", "C"})
    is_mostly = 2 * sum(counts[base] for base in _BASES) > counts.total()
    has_runs = 4 * sum(map(bool, map(_RUN_OF_BASES.search, words))) >= len(words)
    if set(counts) <= set(_BASES) or (not is_plain and (is_mostly or has_runs)):
        return "ACGU" if counts["U"] > counts["T"] else "ACGT"
    # The first may be a title, and one more mistyped.
    others = [word for word in words[1:] or words if not word.isdigit()]
    return _DIGITS if len(others) <= min(1, (len(words) - 2) // 2) or not others else ""
