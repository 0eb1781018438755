"""Where results are saved, and file names that say what a file holds."""

import hashlib
import json
import numbers
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from gvlib.base.errors import InvalidInput
from gvlib.constraints.metrics import LABELS, check_metric
from gvlib.constraints.system import System, name_of
from gvlib.extras.certificates.verify import Certificate
from gvlib.io.spec import describe
from gvlib.run.notebook.catalog import PACKAGE, find_checkout

# In characters: short enough to read in a listing, and to leave room in a path.
_LONGEST_VALUE = 24
_LONGEST_SUFFIX = 60
_LONGEST_BEFORE_HASH = 40
_LONGEST_NUMBER = 10
_PLAIN_CALL = re.compile(r"[a-z_]+\(\d+(, \d+)*\)")


def output_root(output_dir: object) -> Path:
    """`output_dir` if given; else the checkout's root; else the current folder."""
    if output_dir is not None and output_dir != "":
        # Papermill turns `-p output_dir 2024` into a number.
        given = str(output_dir) if type(output_dir) is int else output_dir
        if not isinstance(given, str | os.PathLike) or "\0" in str(given):
            raise InvalidInput(
                f"parameter output_dir must be a path, not {reprlib.repr(output_dir)}; "
                "put ./ before a name that looks like a number"
            )
        root = Path(os.path.expanduser(given)).absolute()
        if os.path.isfile(root):
            raise InvalidInput(f"output_dir {os.fspath(given)!r} is a file, not a folder")
        return root
    here = Path.cwd()
    if checkout := find_checkout():
        return checkout
    if here.is_relative_to(PACKAGE) or {"site-packages", "dist-packages"} & set(here.parts):
        raise InvalidInput(
            f"the current folder {str(here)!r} belongs to an installed package; "
            "set output_dir to a folder of your own"
        )
    return here


def check_stem(name: str) -> str:
    """Return `name`, if it is safe as part of a file name."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*", name):
        raise InvalidInput(f"an output's name takes letters, digits, _, . and -, not {name!r}")
    return name


def plain(value: object) -> object:
    """A copy of a parameter in built-in types, so that equal values compare and hash alike."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, System):
        return f"{name_of(value)} {_hash(describe(value))}"
    if isinstance(value, Mapping):
        return [[plain(key), plain(item)] for key, item in value.items()]
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def suffix(changed: Mapping[str, object]) -> str:
    """Parameters as part of a file name, such as ``L6_w4`` or ``y0-0.5``."""
    words, is_exact = [], True
    for key, value in changed.items():
        text = str(value)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if is_number and len(text) > _LONGEST_NUMBER and isinstance(value, float):
            text = f"{value:.4g}"
        if not re.fullmatch(r"-?[0-9.]+(e-[0-9]+)?", text) or not is_number:
            text = _spelt(text, "-")
        is_exact &= text == str(value) and (is_number or isinstance(value, bool | None))
        joint = "" if is_number and key[-1:].isalpha() else "-"
        words.append(f"{key}{joint}{text}" if text else key)
    spelt = "_".join(words)
    if is_exact and len(spelt) <= _LONGEST_SUFFIX and re.fullmatch(r"[A-Za-z0-9_.-]+", spelt):
        return spelt
    # The hash stands for every parameter, so the last ones can be left out.
    while len(words) > 1 and len("_".join(words)) > _LONGEST_BEFORE_HASH:
        words.pop()
    safe = re.sub(r"[^A-Za-z0-9_.-]", "-", "_".join(words))[:_LONGEST_BEFORE_HASH].rstrip("-_.")
    return f"{safe}_{_hash(changed)}"


def certificate_stem(certificate: Certificate) -> str:
    """Such as ``rll_1_3_mr_0.1``."""
    system = _spelt(certificate.name, "_")
    if not _PLAIN_CALL.fullmatch(certificate.name) or len(certificate.name) > _LONGEST_VALUE:
        system = f"{system}_{_hash(system_in(certificate))}".lstrip("_")
    # Which kind of upper bound wins can depend on the machine.
    kind = "upper" if certificate.side == "upper" else certificate.kind
    stem = f"{system}_{kind}_{round(float(certificate.delta), 12)}"
    metric = check_metric(certificate.metric)
    if metric.name in LABELS:
        stem += "" if metric.name == "hamming" else f"_{metric.name}"
    else:  # With small costs, the rounded δ may be that of another certificate.
        word = "costs" if metric.has_costs else "graph"
        stem += f"_{word}_{_hash([certificate.metric, certificate.delta])}"
    stem += f"_depth{metric.depth}" if metric.depth else ""
    if certificate.p is None:
        return stem
    ends = "-".join(f"{float(end):.4g}" for end in dict.fromkeys(certificate.p))
    return f"{stem}_p{ends}_{_hash([certificate.p, sorted(certificate.marked or ())])}"


def system_in(certificate: Certificate) -> object:
    """The whole description of the system; two edge lists can have one name."""
    return json.loads(certificate._content)["system"]


def _spelt(text: str, joint: str) -> str:
    return joint.join(re.findall(r"[A-Za-z0-9]+(?:\.[0-9]+)?", text))[:_LONGEST_VALUE].rstrip("-_.")


def _hash(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:8]
