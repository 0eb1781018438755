"""Where results are saved, and file names that say what a file holds."""

import hashlib
import numbers
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput
from gvlib.constraints.system import System, name_of
from gvlib.io.spec import describe
from gvlib.run.notebook.catalog import PACKAGE, find_checkout

# In characters: short enough to read in a listing, and to leave room in a path.
LONGEST_VALUE = 24
_LONGEST_BEFORE_DIGEST = 40


def output_root(output_dir: object) -> Path:
    """`output_dir` if given; else the checkout's root; else the current folder."""
    if output_dir is None or output_dir == "":
        root = find_checkout() or Path.cwd()
        if root.is_relative_to(PACKAGE) or {"site-packages", "dist-packages"} & set(root.parts):
            raise InvalidInput(f"{str(root)!r} belongs to an installed package; set output_dir")
        return root
    # A number is refused: papermill has already turned `-p output_dir 1_3` into 13.
    if not isinstance(output_dir, str | os.PathLike):
        raise InvalidInput(
            f"parameter output_dir must be a path, not {reprlib.repr(output_dir)}; "
            "put ./ before a name that looks like a number"
        )
    if os.path.isfile(root := check_path(output_dir).absolute()):
        raise InvalidInput(f"output_dir {os.fspath(output_dir)!r} is a file, not a folder")
    return root


def check_stem(name: str) -> str:
    """Return `name`, if it is safe as part of a file name."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*", name):
        raise InvalidInput(f"an output's name takes letters, digits, _, . and -, not {name!r}")
    return name


def plain(value: object) -> object:
    """A copy of a parameter in built-in types, so that equal values compare and hash alike."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, System):
        return f"{name_of(value)} {digest(describe(value))}"
    if isinstance(value, Mapping):
        keys = ("".join(map(str, key if isinstance(key, tuple) else [key])) for key in value)
        return dict(zip(keys, map(plain, value.values()), strict=True))
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def suffix(changed: Mapping[str, object]) -> str:
    """Parameters as part of a file name, such as ``L6_w4`` or ``y0-0.5``.

    Unless that spells each value in full, a digest of them all follows.
    """
    words, is_exact = [], True
    for key, value in changed.items():
        is_number = type(value) in (int, float)
        is_long = type(value) is float and len(str(value)) > 10
        text = f"{value:.4g}" if is_long else str(value) if is_number else spelt(str(value), "-")
        is_exact &= text == str(value) and not isinstance(value, str)
        joint = "" if is_number and key[-1:].isalpha() else "-"
        words.append(f"{key}{joint}{text}" if text else key)
    if is_exact and re.fullmatch(r"[A-Za-z0-9_.-]{1,60}", whole := "_".join(words)):
        return whole
    while len(words) > 1 and len("_".join(words)) > _LONGEST_BEFORE_DIGEST:
        words.pop()
    safe = re.sub(r"[^A-Za-z0-9_.-]", "-", "_".join(words))[:_LONGEST_BEFORE_DIGEST]
    return f"{safe.rstrip('-_.')}_{digest(changed)}"


def spelt(text: str, joint: str) -> str:
    """The first words and numbers of `text`, with `joint` between them."""
    return joint.join(re.findall(r"[A-Za-z0-9]+(?:\.[0-9]+)?", text))[:LONGEST_VALUE].rstrip("-_.")


def digest(value: object) -> str:
    """Eight hexadecimal digits that tell values apart."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:8]
