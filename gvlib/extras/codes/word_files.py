"""Files of words: writing one that reads back, and reading one as FASTA, lines or a table.

A checker must not measure the wrong text, so what may mean two things is refused. The manual's page
on checking a code has the rules.
"""

import io
import re
import reprlib
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gvlib.base.errors import InvalidInput
from gvlib.extras.codes.word_tables import Numbered, in_case, table_words
from gvlib.io.csv_rows import BLANKS, COMMENT_MARKS
from gvlib.io.text import as_csv, read_text

_FASTA_ENDINGS = (".fasta", ".fa", ".fna", ".fas")
_STATED_ALPHABET = re.compile(r"(?:# alphabet: |(>word_1) alphabet=)(\S+)[ \t]*\n")
_SECTION = re.compile(r'"?\[(\w+)\]"?[,;\t ]*')
_STRUCTURED = re.compile(r'\s*([{<]|\[\s*["{]|---\n)|(.*\n){0,9}\s*- \w+: ')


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
    refused or misread, or with `must_state`, the first line states it. FASTA needs that only
    for the order of the symbols, and has it after the first name.
    """
    if ending.lower() in _FASTA_ENDINGS:
        fasta = "".join(f">word_{k}\n{word}\n" for k, word in enumerate(words, start=1))
        return fasta.replace("\n", f" alphabet={alphabet}\n", 1) if must_state else fasta
    if ending.lower() == ".csv":
        # A spreadsheet takes 0011 for a number and -0+ for a formula, unless ' comes first.
        plain = as_csv([word if word.isalpha() else f"'{word}"] for word in ["word", *words])
    else:
        plain = "".join(f"{word}\n" for word in words)
    if not words or (alphabet in ("", "01", "ACGT") and not must_state):
        return plain
    if len(set(alphabet.upper())) == len(alphabet) and not must_state:
        with suppress(InvalidInput), warnings.catch_warnings(action="ignore"):
            found = _parse(plain, ending.lower(), "", None)
            if [word for _, word in found.words] == [word.upper() for word in words]:
                return plain
    return f"# alphabet: {alphabet}\n{plain}"


def read_words(path: Path, alphabet: str = "", column: str | None = None) -> WordFile:
    """The words of a file, in the case of `alphabet`, or without one in upper case.

    `column` is a heading or a number from 1. With an `alphabet`, a word with other symbols is
    returned, for the caller to report; without, it raises `InvalidInput`.
    """
    text = "".join(line.lstrip("\ufeff") for line in io.StringIO(read_text(path), newline=None))
    try:
        return _parse(text, path.suffix.lower(), alphabet, column)
    except InvalidInput as error:
        cause = "it seems to be YAML, JSON or XML; save the words one to a line, or as CSV"
        raise InvalidInput(
            f"{str(path)!r}: {cause if _STRUCTURED.match(text) else error}"
        ) from None


def _parse(text: str, ending: str, given: str, column: str | None) -> WordFile:
    """As `read_words`, for the text of a file with this ending."""
    lines, stated = text.rstrip("\n").split("\n"), ""
    if match := _STATED_ALPHABET.match(text):
        lines[0], stated = match.groups("")
    alphabet, where, words = given or stated, "", _as_written(lines, ending)
    used = "".join(set().union(*(word for _, word in words)))
    if ending in _FASTA_ENDINGS and not alphabet:
        alphabet = used  # gvlib wrote this file, whose words may be over any alphabet.
    if not words or column is not None or used.strip(stated or alphabet):
        if ">" not in alphabet and any(line.lstrip().startswith(">") for line in lines):
            if column is not None:
                raise InvalidInput("a FASTA file has no columns; leave out --column")
            words, where = _fasta(lines, alphabet), "FASTA, "
        else:
            words, where = table_words(_data_section(lines), alphabet, column)
    if not words:
        raise InvalidInput("there are no words in it")
    if not given:
        _check_alphabet(words, alphabet)
    span = f"{len(words):,} of {len(lines):,} lines, from line {words[0][0]} to {words[-1][0]}"
    if where == "FASTA, ":
        span = f"{len(words):,} sequences in {len(lines):,} lines"
    return WordFile(words, where + span, stated)


def _as_written(lines: list[str], ending: str) -> Numbered:
    """The words of a file that is laid out as `words_text` does it, or else none.

    Such words may hold symbols that mean something else in other files, such as ``#`` and ``,``.
    """
    words = [(number, line) for number, line in enumerate(lines, start=1) if line]
    if ending in _FASTA_ENDINGS:
        is_ours = all(name == f">word_{k}" for k, (_, name) in enumerate(words[::2], start=1))
        words = words[1::2] if is_ours and len(words) % 2 == 0 else []
    elif ending == ".csv":
        cells = ((k, w[1:-1].replace('""', '"') if w[0] == '"' else w) for k, w in words[1:])
        words = [(k, cell.removeprefix("'")) for k, cell in cells if words[0][1] == "word"]
    return words if all(word.split() == [word] for _, word in words) else []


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
    names = {k: m[1].lower() for k, line in enumerate(lines) if (m := _SECTION.fullmatch(line))}
    data = [k + 1 for k, name in names.items() if name in ("data", "bclconvert_data")]
    if len(data) == 1:
        end = min((k for k in names if k >= data[0]), default=len(lines))
        return [""] * data[0] + lines[data[0] : end]
    if data or "header" in names.values():
        raise InvalidInput(
            f"a sample sheet needs one section [Data] or [BCLConvert_Data], not {len(data)}"
        )
    return lines


def _check_alphabet(words: Numbered, alphabet: str) -> None:
    """Refuse a word with a symbol outside the words' alphabet, and names in place of words."""
    bare, (number, first) = [word for _, word in words], words[0]
    advice = "if it is meant, give --system with the whole alphabet"
    if alphabet := alphabet or _usual_alphabet(bare):
        for number, word in words:
            if word.strip(alphabet):
                odd = min((symbol for symbol in word if symbol not in alphabet), key=str.isalnum)
                raise InvalidInput(
                    f"line {number}: {reprlib.repr(word)} holds {odd!r}, which is not one of "
                    f"{alphabet}; remove titles, names, wildcards and second indexes; {advice}"
                )
    elif len(bare) > 1:
        numbered = (re.fullmatch(r"([A-Z]+[_-]?)\d+", word) for word in bare)
        names = {name and name[1] for name in numbered}
        marks = [s for s in first if not s.isalnum() and all(w.count(s) == 1 for w in bare)]
        if (len(names) == 1 and None not in names) or (marks and any(map(str.isalnum, first))):
            cause = f"two things joined by {marks[0]!r}" if marks else "a name"
            raise InvalidInput(
                f"line {number}: {reprlib.repr(first)} seems to be {cause}, not a word; {advice}"
            )


def _usual_alphabet(words: list[str]) -> str:
    """ACGT, ACGU or the digits, if these upper-case words are mostly that; else nothing."""
    counts = Counter("".join(words))
    # Words over A, B, C and D are not DNA, nor are those over H and T.
    bases = counts.keys() & set("ACGTU")
    is_plain = all(map(str.isalpha, counts)) and (len(bases) < 2 or bases == {"A", "C"})
    is_mostly = 2 * sum(counts[base] for base in "ACGTUN") > counts.total()
    has_runs = 4 * sum(bool(re.search("[ACGT]{4}|[ACGU]{4}", word)) for word in words) >= len(words)
    if set(counts) <= set("ACGTUN") or (not is_plain and (is_mostly or has_runs)):
        return "ACGU" if counts["U"] > counts["T"] else "ACGT"
    # The first may be a title, and one more mistyped.
    others = [word for word in words[1:] or words if not word.isdigit()]
    return "0123456789" if len(others) <= min(1, (len(words) - 2) // 2) or not others else ""
