"""Files that are written whole or not at all."""

import os
import platform
import shutil
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

from gvlib.base.errors import InvalidInput, trying_to


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, or whose ending would belie its content."""
    ending, cause = Path(path).suffix, None
    if os.path.isdir(path):
        cause = "it is a folder"
    elif not os.path.isdir(Path(path).parent):
        cause = "its folder does not exist"
    elif ending.lower() in (".gz", ".bz2", ".xz", ".zst", ".zip", ".xls", ".xlsx"):
        cause = f"gvlib neither compresses a file nor makes a workbook; name it without {ending}"
    if cause:
        raise InvalidInput(f"cannot write {os.fspath(path)!r}: {cause}")


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path` in one step; text is saved as UTF-8."""
    check_output(path)
    data = content.encode() if isinstance(content, str) else content
    with trying_to("write", path):
        given = Path(path)
        if given.exists() and not given.is_file():
            given.write_bytes(data)  # A device or a pipe must not be replaced.
        else:
            _replace(given.resolve(), data)


def make_folder(folder: Path) -> None:
    """Make the folder, and any above it, unless it is there."""
    with trying_to("make the folder", folder):
        folder.mkdir(parents=True, exist_ok=True)


def _replace(target: Path, data: bytes) -> None:
    import psutil

    # A draft names its machine and its process, so that one left by a kill is known for that.
    prefix = f".gvlib-{zlib.crc32(os.fsencode(platform.node())):x}"
    for left in target.parent.glob(f"{prefix}-*-*.tmp"):
        with suppress(OSError, ValueError):
            if not psutil.pid_exists(int(left.name.split("-")[2])):
                left.unlink()
    draft = target.with_name(f"{prefix}-{os.getpid()}-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
