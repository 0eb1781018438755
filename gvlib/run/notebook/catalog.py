"""The checkout, the notebooks in it, and what each declares in its metadata."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gvlib.base.checks import did_you_mean
from gvlib.base.errors import InvalidInput

OUTPUT_FOLDERS = ("data", "figures")
PACKAGE = Path(__file__).resolve().parents[2]
# `gvlib reproduce` has a notebook write into an empty folder. In this variable it says, as JSON,
# which "folder" holds the saved files, and the notebook's "tolerances" and "parameters".
RUNNER_VARIABLE = "GVLIB_SAVED"


@dataclass(frozen=True)
class Notebook:
    """A notebook as it was when it was read.

    `outputs`, `tolerances` and `parameters` come from the ``gvlib`` entry of its metadata.
    """

    path: Path
    name: str  # Of its file, without ".ipynb".
    place: str  # Below notebooks/, as in "extras/dna_storage.ipynb".
    text: str
    outputs: tuple[str, ...]
    tolerances: Mapping[str, float]
    parameters: Mapping[str, Mapping[str, Any]]
    code: str  # Of all its cells.
    parameters_cell: str  # With any values that papermill has injected below it.

    @property
    def saves_as(self) -> str:
        """The name that its set-up cell gives to its files, or else its own."""
        call = re.search(r"""\bsetup\(\s*["']([\w.-]+)""", self.code)
        return call[1] if call else self.name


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
    paths = [*reversed(_paths(find_checkout())), Path.cwd() / f"{name}.ipynb"]
    return next((_read(path) for path in paths if path.stem == name and path.is_file()), None)


def select(checkout: Path | None, names: Sequence[str]) -> tuple[list[Notebook], dict[str, str]]:
    """The named notebooks, or all; and the place of each that is passed over, with the reason.

    They are the checkout's, or else those that came with the package.
    """
    if not (paths := _paths(checkout)):
        raise InvalidInput(f"there are no notebooks in {str(checkout or PACKAGE)!r}")
    wanted = {path for name in names for path in _matches(name, paths)} if names else set(paths)
    notebooks = []
    for path in paths:
        try:
            notebooks.append(_read(path))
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


def _paths(checkout: Path | None) -> list[Path]:
    """The paths of all notebooks. The extras take longest, so they come first."""
    folder = checkout / "notebooks" if checkout else PACKAGE / "_notebooks"
    return [*sorted(folder.glob("extras/[!.]*.ipynb")), *sorted(folder.glob("[!.]*.ipynb"))]


def _matches(name: str, paths: list[Path]) -> list[Path]:
    """The notebooks that `name` means: it is a path, a file name, or how some file names begin."""
    stem = Path(name).name.removesuffix(".ipynb")
    # A number is not cut: "example_1" does not stand for "example_10".
    for pattern in (f"{re.escape(stem)}$", rf"{re.escape(stem)}(?!(?<=\d)\d)"):
        if stem and (found := [path for path in paths if re.match(pattern, path.stem)]):
            return found
    stems = sorted(path.stem for path in paths)
    hint = did_you_mean(stem, stems) or f"; there are {', '.join(stems)}"
    raise InvalidInput(f"there is no notebook {name!r}{hint}")


def _read(path: Path) -> Notebook:
    place = "extras/" * (path.parent.name == "extras") + path.name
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
        if outside := [x for x in outputs if not re.match(r"(data|figures)/(?!.*\.\./)", x)]:
            raise ValueError(f"it declares {outside[0]!r}, which is not in data/ or figures/")
        cells = [cell for cell in document["cells"] if cell["cell_type"] == "code"]
        tags = {"parameters", "injected-parameters"}
        tagged = [cell for cell in cells if tags & set(cell["metadata"].get("tags", ()))]
        code = ["\n".join("".join(cell["source"]) for cell in some) for some in (cells, tagged)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"it lacks the entry {error}" if isinstance(error, KeyError) else error
        raise InvalidInput(f"cannot read the notebook {place}: {cause}") from error
    return Notebook(path, path.stem, place, text, outputs, tolerances, parameters, *code)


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
        claims = [*each.outputs, f"files named {each.saves_as}"]
        if not (each.outputs or each.parameters_cell):
            reasons[each.place] = "it declares no outputs, and has no parameters cell"
        elif taken := next((claim for claim in claims if claim in owners), None):
            reasons[each.place] = f"it is a copy of {owners[taken]}, as both write {taken}"
        else:
            owners |= dict.fromkeys(claims, each.place)
    return reasons
