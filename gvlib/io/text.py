"""The text of a file, in whatever encoding it was saved."""

import codecs
import gzip
import io
import os
import zlib
from contextlib import suppress
from pathlib import Path

from gvlib.base.errors import InvalidInput, TooLarge
from gvlib.base.settings import count_setting

# About a million short rows, which is the limit on edges too.
_DEFAULT_MEBIBYTES = 16
_MIB = 2**20
# UTF-32 comes first, since its mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text",
}


def require_file_size(n_bytes: int, what: str) -> None:
    """Raise `TooLarge` if a file of this size may not be read."""
    if n_bytes > (limit := _max_bytes()):
        raise TooLarge(
            f"{what} takes at least {n_bytes:,} bytes, and the limit is {limit // _MIB:,} MiB; "
            "to raise it, set the environment variable GVLIB_MAX_FILE_MB"
        )


def read_text(path: Path) -> str:
    """The text of the file at `path`, unpacked if it is compressed with gzip."""
    shown = repr(str(path))
    chunks: list[bytes] = []
    try:
        with path.open("rb") as file:
            require_file_size(os.fstat(file.fileno()).st_size, shown)
            while chunk := file.read(_MIB):  # A pipe does not tell its size.
                chunks.append(chunk)
                require_file_size(sum(map(len, chunks)), shown)
    except OSError as error:
        # A notebook runs in its own folder, which is not always the one that its user has in mind.
        folder = ""
        with suppress(OSError):  # The folder itself may be gone.
            folder = "" if path.is_absolute() else f" in {os.getcwd()!r}"
        raise InvalidInput(f"cannot read {shown}{folder}: {error.strerror}") from error
    data = b"".join(chunks)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_max_bytes() + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InvalidInput(f"{shown} is a damaged gzip file: {error}") from None
        require_file_size(len(data), f"{shown}, unpacked,")
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InvalidInput(f"{shown} is {kind}; save it as plain CSV")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InvalidInput(
            f"{shown} is not valid {error.encoding} at byte {error.start:,}; save it as CSV UTF-8"
        ) from None
    text = text.rstrip("\0\x1a")  # Old programs pad a file or mark its end with these.
    if "\0" in text:
        raise InvalidInput(f"{shown} is not a text file; save it as plain CSV")
    return text


def _decode(data: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return data.decode(encoding)
    even, odd = data[0:2000:2], data[1:2000:2]
    if 2 * odd.count(0) > len(odd) > 2 * even.count(0):
        return data.decode("utf-16-le")
    if 2 * even.count(0) > len(even) > 2 * odd.count(0):
        return data.decode("utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")  # What Excel calls plain CSV, in Western Europe and America.


def _max_bytes() -> int:
    return _MIB * count_setting("GVLIB_MAX_FILE_MB", _DEFAULT_MEBIBYTES)
