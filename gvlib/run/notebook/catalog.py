"""The checkout, the notebooks in it, and what each declares in its metadata."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from gvlib.base.checks import did_you_mean
from gvlib.base.errors import InvalidInput

OUTPUT_FOLDERS = ("data", "figures")
PACKAGE = Path(__file__).resolve().parents[2]
# `gvlib reproduce` has a notebook write into an empty folder. In this variable it says, as JSON,
# which "folder" holds the saved files, and the notebook's "tolerances" and "parameters".
RUNNER_VARIABLE = "GVLIB_SAVED"
# The extras take longest, so they start first.
_NOTEBOOK_FOLDERS = ("extras", "")
_SET_UP_CALL = re.compile(r"""\bsetup\(\s*["']([\w.-]+)""")


@dataclass(frozen=True)
class Notebook:
    """A notebook as it was when it was read.

    `outputs`, `tolerances` and `parameters` come from the ``gvlib`` entry of its metadata.
    """

    path: Path
    place: str  # Below notebooks/, as in "extras/dna_storage.ipynb".
    text: str
    outputs: tuple[str, ...]
    tolerances: Mapping[str, float]
    parameters: Mapping[str, Mapping[str, Any]]
    saves_as: str | None  # The name that its set-up cell gives to its files.
    is_scratch: bool  # It has neither that entry nor a parameters cell.

    @property
    def name(self) -> str:
        return self.path.stem


def find_checkout() -> Path | None:
    """The checkout that holds the current folder, or else the one that holds this code."""
    here = Path.cwd()
    return next(filter(is_checkout, [here, *here.parents, PACKAGE.parent]), None)


def is_checkout(folder: Path) -> bool:
    """Whether the folder holds gvlib's pyproject.toml and notebooks."""
    try:
        settings = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))
        return settings["project"]["name"] == "gvlib" and (folder / "notebooks").is_dir()
    except (OSError, ValueError, KeyError, TypeError):
        return False


def find_notebook(name: str) -> Notebook | None:
    """The notebook NAME.ipynb of the checkout or the package, or else of the current folder."""
    folder = _notebook_folder(find_checkout())
    for path in (folder / below / f"{name}.ipynb" for below in reversed(_NOTEBOOK_FOLDERS)):
        if path.is_file():
            return _read(path, folder)
    path = Path.cwd() / f"{name}.ipynb"
    return _read(path, path.parent) if path.is_file() else None


def select(checkout: Path | None, names: Sequence[str]) -> tuple[list[Notebook], dict[str, str]]:
    """The named notebooks, or all; and the place of each that is passed over, with the reason.

    They are the checkout's, or else those that came with the package.
    """
    folder = _notebook_folder(checkout)
    paths = [path for below in _NOTEBOOK_FOLDERS for path in (folder / below).glob("[!.]*.ipynb")]
    paths.sort(key=lambda path: (path.parent == folder, path))
    if not paths:
        raise InvalidInput(f"there are no notebooks in {str(folder)!r}")
    wanted = {path for name in names for path in _matches(name, paths)} if names else set(paths)
    notebooks = []
    for path in paths:
        try:
            notebooks.append(_read(path, folder))
        except InvalidInput:
            if path in wanted:
                raise
    reasons = _strays(notebooks)
    notebooks = [each for each in notebooks if each.path in wanted]
    passed = {each.place: reasons[each.place] for each in notebooks if each.place in reasons}
    if len(passed) == len(notebooks):
        place, reason = passed.popitem()
        raise InvalidInput(f"cannot run {place}: {reason}")
    return [each for each in notebooks if each.place not in passed], passed


def _notebook_folder(checkout: Path | None) -> Path:
    return checkout / "notebooks" if checkout else PACKAGE / "_notebooks"


def _matches(name: str, paths: list[Path]) -> list[Path]:
    """The notebooks that `name` means: it is a path, a file name, or how some file names begin."""
    stem = Path(name).name.removesuffix(".ipynb")
    found = [path for path in paths if path.stem == stem]
    # "example_1" does not stand for "example_10".
    found = found or [
        path
        for path in paths
        if stem
        and path.stem.startswith(stem)
        and not (stem[-1].isdigit() and path.stem[len(stem)].isdigit())
    ]
    if found:
        return found
    stems = sorted(path.stem for path in paths)
    hint = did_you_mean(stem, stems) or f"; there are {', '.join(stems)}"
    raise InvalidInput(f"there is no notebook {name!r}{hint}")


def _read(path: Path, folder: Path) -> Notebook:
    place = path.relative_to(folder).as_posix()
    try:
        text = path.read_text("utf-8")
        document = json.loads(text)
        declared = document["metadata"].get("gvlib", {})
        outputs = tuple(declared.get("outputs", ()))
        tolerances = {key: float(value) for key, value in declared.get("tolerances", {}).items()}
        parameters = {
            key: {"default": rule["default"], **rule}
            for key, rule in declared.get("parameters", {}).items()
        }
        outside = [output for output in outputs if not _is_output_path(PurePosixPath(output))]
        cells = [cell for cell in document["cells"] if cell["cell_type"] == "code"]
        call = _SET_UP_CALL.search("\n".join("".join(cell["source"]) for cell in cells))
        is_tagged = any("parameters" in cell["metadata"].get("tags", ()) for cell in cells)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"it lacks the entry {error}" if isinstance(error, KeyError) else error
        raise InvalidInput(f"cannot read the notebook {place}: {cause}") from error
    if outside:
        raise InvalidInput(f"{place} declares {outside[0]!r}, which is not in data/ or figures/")
    saves_as, is_scratch = call[1] if call else None, not (declared or is_tagged)
    return Notebook(path, place, text, outputs, tolerances, parameters, saves_as, is_scratch)


def _is_output_path(path: PurePosixPath) -> bool:
    return len(path.parts) > 1 and path.parts[0] in OUTPUT_FOLDERS and ".." not in path.parts


def _strays(notebooks: list[Notebook]) -> dict[str, str]:
    """The place of each scratch notebook and each copy, with the reason not to run it.

    "Save As" and "Duplicate" copy the metadata too. Of the notebooks that claim the same files,
    the original is the one that the index links to, or else the one that they are named after.
    """
    index = next((each.text for each in notebooks if each.place == "index.ipynb"), "")

    def originality(each: Notebook) -> tuple[bool, int, bool]:
        named = sum(Path(output).name.startswith(each.name) for output in each.outputs)
        return f"]({each.place})" in index, named, each.saves_as == each.name

    reasons: dict[str, str] = {}
    owners: dict[str, str] = {}
    for each in sorted(notebooks, key=originality, reverse=True):
        claims = [*each.outputs, *([f"files named {each.saves_as}"] if each.saves_as else [])]
        if each.is_scratch:
            reasons[each.place] = "it declares no outputs, and has no parameters cell"
        elif taken := next((claim for claim in claims if claim in owners), None):
            reasons[each.place] = f"it is a copy of {owners[taken]}, as both write {taken}"
        else:
            owners |= dict.fromkeys(claims, each.place)
    return reasons
