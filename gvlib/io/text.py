"""The text of a file, as a spreadsheet or an editor saved it; and rows as the text of CSV."""

import csv
import gzip
import os
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_file_size


def read_text(path: Path) -> str:
    """The text of the file at `path`, unpacked if it is compressed with gzip."""
    from bs4 import UnicodeDammit

    shown, data = repr(str(path)), bytearray()
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek().startswith(b"\x1f\x8b")
            file = gzip.GzipFile(fileobj=raw) if is_packed else raw
            while chunk := file.read(2**20):  # Neither a pipe nor gzip tells its size.
                data += chunk
                require_file_size(len(data), shown + ", unpacked," * is_packed)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InvalidInput(f"{shown} is a damaged gzip file: {error}") from None
    except OSError as error:
        # A notebook runs in its own folder, which is not always the one that its user has in mind.
        folder = ""
        with suppress(OSError):  # The folder itself may be gone.
            folder = "" if path.is_absolute() else f" in {os.getcwd()!r}"
        raise InvalidInput(f"cannot read {shown}{folder}: {error.strerror}") from error
    if not data.strip(b"\0\xef\xbb\xbf\xfe\xff"):  # At most a byte order mark.
        return ""
    # Windows-1252 is what Excel calls plain CSV, in Western Europe and America.
    decoded = UnicodeDammit(bytes(data), user_encodings=["utf-8", "cp1252"])
    text = (decoded.unicode_markup or "").rstrip("\0\x1a")  # Old programs end a file with these.
    is_guess = not str(decoded.original_encoding).startswith(("utf-", "cp1252"))
    if is_guess or "\0" in text or text.startswith(("PK\3\4", "%PDF-", "{\\rtf")):
        raise InvalidInput(
            f"{shown} is not a text file in a known encoding, but perhaps a workbook, a document "
            "or UTF-16 with no byte order mark; save it as CSV UTF-8"
        )
    return text


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV, with LF at the end of each line."""
    # Only with its default ending does every version of `csv` quote a carriage return.
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append)).writerows(rows)
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)
