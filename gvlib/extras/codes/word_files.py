"""Files of words: writing one that reads back, and reading one as FASTA, lines or a table.

A checker must not measure the wrong text, so what may mean two things is refused. The manual's page
on checking a code has the rules.
"""

import csv
import io
import re
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gvlib.base.errors import InvalidInput, warn
from gvlib.extras.codes.word_tables import IUPAC, Numbered, alphabet_of, in_case, table_words
from gvlib.io.csv_rows import BLANKS, COMMENT_MARKS
from gvlib.io.text import read_text

_FASTA_ENDINGS = (".fasta", ".fa", ".fna", ".fas")
# A spreadsheet takes a cell that starts with one of these for a formula, or drops the quote.
_NEEDS_GUARD = tuple("=+-@'")
_STATED_ALPHABET = re.compile(r"# alphabet: (\S+)[ \t]*\n")
_SECTION = re.compile(r'"?\[(\w+)\]"?[,;\t ]*')
_SHEET_DATA = ("data", "bclconvert_data")
_STRUCTURED = re.compile(r'\s*([{<]|\[\s*["{]|---\n)|(.*\n){0,9}\s*- \w+: ')
_NUMBERED_NAME = re.compile(r"([A-Z]+[_-]?)\d+")


class WordFile(NamedTuple):
    """The words of a file, a phrase for their column and lines, and any alphabet that it states."""

    words: Numbered
    origin: str
    alphabet: str


def words_text(
    words: Sequence[str], ending: str, alphabet: str = "", *, must_state: bool = False
) -> str:
    """FASTA, CSV or plain lines, as a file's ending says.

    If the `alphabet` is given, the text reads back without it: where the words alone would be
    refused or misread, or with `must_state`, the first line states it. FASTA has no such line.
    """
    text = io.StringIO()
    if ending.lower() in _FASTA_ENDINGS:
        text.writelines(f">word_{k}\n{word}\n" for k, word in enumerate(words, start=1))
    elif ending.lower() == ".csv":
        cells = (["'" * word.startswith(_NEEDS_GUARD) + word] for word in ["word", *words])
        csv.writer(text, lineterminator="\n").writerows(cells)
    else:
        text.writelines(f"{word}\n" for word in words)
    plain = text.getvalue()
    # These are known to read back.
    is_known = alphabet in ("", "01", "ACGT") and not must_state
    if not words or is_known or ending.lower() in _FASTA_ENDINGS:
        return plain
    if len(set(alphabet.upper())) == len(alphabet) and not must_state:
        with suppress(InvalidInput):
            found, remarks = _parse(plain, ending, "", None)
            if not remarks and [word for _, word in found.words] == [w.upper() for w in words]:
                return plain
    return f"# alphabet: {alphabet}\n{plain}"


def read_words(path: Path, alphabet: str = "", column: str | None = None) -> WordFile:
    """The words of a file, in the case of `alphabet`, or without one in upper case.

    `column` is a heading or a number from 1. With an `alphabet`, a word with other symbols is
    returned, for the caller to report; without, it raises `InvalidInput`.
    """
    text = "".join(line.lstrip("\ufeff") for line in io.StringIO(read_text(path), newline=None))
    try:
        found, remarks = _parse(text, path.suffix, alphabet, column)
    except InvalidInput as error:
        cause = "it seems to be YAML, JSON or XML; save the words one to a line, or as CSV"
        raise InvalidInput(
            f"{str(path)!r}: {cause if _STRUCTURED.match(text) else error}"
        ) from None
    for remark in remarks:
        warn(remark)
    return found


def _parse(text: str, ending: str, given: str, column: str | None) -> tuple[WordFile, list[str]]:
    """The words of a text, and the warnings about it."""
    total, shift, own = len(text.rstrip("\n").split("\n")), 0, ""
    if stated := _STATED_ALPHABET.match(text):
        own, text, shift = stated[1], text[stated.end() :], 1
    elif ending.lower() in _FASTA_ENDINGS and text.startswith(">word_1\n"):
        # These names mark a file that gvlib wrote, whose words may be over any alphabet.
        written = _as_written(text, ending, "".join(sorted(set(text) - set(BLANKS))), 0)
        own = "" if given else "".join(sorted({s for _, word in written for s in word}))
    alphabet, where, remarks = given or own, "", list[str]()
    words = _as_written(text, ending, own or given, shift)
    if not words or column is not None:
        lines = [""] * shift + text.split("\n")
        if ">" not in alphabet and any(line.lstrip().startswith(">") for line in lines):
            if column is not None:
                raise InvalidInput("a FASTA file has no columns; leave out --column")
            words, where = _fasta(lines, alphabet), "FASTA, "
        else:
            words, where = table_words(_data_section(lines), ending, alphabet, column, remarks)
    if not words:
        raise InvalidInput("there are no words in it; if they start with #, give --system")
    if not given:
        _check_alphabet(words, alphabet)
    span = f"{len(words):,} of {total:,} lines, from line {words[0][0]} to {words[-1][0]}"
    if where == "FASTA, ":
        span = f"{len(words):,} sequences in {total:,} lines"
    return WordFile(words, where + span, stated[1] if stated else ""), remarks


def _as_written(text: str, ending: str, alphabet: str, shift: int) -> Numbered:
    """The words, if `text` is just what `words_text` writes for words over `alphabet`."""
    words = list(enumerate(text.split("\n")[:-1], start=1 + shift))
    if ending.lower() in _FASTA_ENDINGS:
        words = words[1::2]
    elif ending.lower() == ".csv":
        cells = ((k, w[1:-1].replace('""', '"') if w[:1] == '"' else w) for k, w in words[1:])
        words = [(number, cell.removeprefix("'")) for number, cell in cells]
    bare = [word for _, word in words]
    fits = all(word and not word.strip(alphabet) for word in bare)
    return words if fits and words_text(bare, ending) == text else []


def _fasta(lines: list[str], alphabet: str) -> Numbered:
    """The sequences, each with the number of its first line."""
    comments = tuple(mark for mark in (";", *COMMENT_MARKS) if mark[0] not in alphabet)
    entries: list[tuple[int, Numbered]] = []
    for number, line in enumerate(lines, start=1):
        text = "".join(line.split()).strip(BLANKS)
        if text.startswith(">"):
            entries.append((number, []))
        elif text and not text.startswith(comments):
            if not entries:
                raise InvalidInput(f"line {number} comes before the first '>' of a FASTA file")
            entries[-1][1].append((number, text))
    for number, parts in entries:
        if not parts:
            raise InvalidInput(f"the name in line {number} has no sequence below it")
    return [(p[0][0], in_case("".join(text for _, text in p), alphabet)) for _, p in entries]


def _data_section(lines: list[str]) -> list[str]:
    """The lines, with all but the data section of an Illumina sample sheet made empty."""
    sections = [
        (k, m[1].lower()) for k, line in enumerate(lines) if (m := _SECTION.fullmatch(line))
    ]
    ends = [*(k for k, _ in sections[1:]), len(lines)]
    data = [(k + 1, ends[i]) for i, (k, name) in enumerate(sections) if name in _SHEET_DATA]
    if len(data) == 1:
        return [""] * data[0][0] + lines[slice(*data[0])]
    if data or any(name == "header" for _, name in sections):
        raise InvalidInput(
            f"a sample sheet needs one section [Data] or [BCLConvert_Data], not {len(data)}"
        )
    return lines


def _check_alphabet(words: Numbered, stated: str) -> None:
    """Refuse a word with a symbol outside the words' alphabet, and names in place of words."""
    bare, (number, first) = [word for _, word in words], words[0]
    advice = "if it is meant, give --system with the whole alphabet"
    if alphabet := stated or alphabet_of(bare):
        for number, word in words:
            if word.strip(alphabet):
                odd = min((symbol for symbol in word if symbol not in alphabet), key=str.isalnum)
                is_code = odd in IUPAC and alphabet.startswith("ACG") and odd not in "TU"
                cause = (
                    "that IUPAC code stands for several bases"
                    if is_code
                    else ("remove names, suffixes and anchors; pairs of indexes are not supported")
                )
                raise InvalidInput(
                    f"line {number}: {reprlib.repr(word)} holds {odd!r}, which is not one of "
                    f"{alphabet}: {cause}; {advice}"
                )
    elif len(bare) > 1:
        names = {name and name[1] for name in map(_NUMBERED_NAME.fullmatch, bare)}
        marks = [s for s in first if not s.isalnum() and all(w.count(s) == 1 for w in bare)]
        if (len(names) == 1 and None not in names) or (marks and any(map(str.isalnum, first))):
            cause = f"two things joined by {marks[0]!r}" if marks else "a name"
            raise InvalidInput(
                f"line {number}: {reprlib.repr(first)} seems to be {cause}, not a word; {advice}"
            )
