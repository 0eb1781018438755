"""One notebook at every point of a grid of parameters, and the tables of those runs in one.

Each run has a folder of its own. Its `run.json`, written last, says what ran and what it made.
"""

import contextlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from gvlib import __version__
from gvlib.base.errors import InvalidInput
from gvlib.base.files import write_whole
from gvlib.io.plot import curves_figure, figure_bytes
from gvlib.run.notebook.catalog import OUTPUT_FOLDERS, Notebook, is_checkout
from gvlib.run.notebook.execute import Run
from gvlib.run.notebook.names import digest, suffix
from gvlib.run.notebook.parameters import assignments, check_names
from gvlib.run.sweep.grid import points
from gvlib.solver.result import LOWER_BOUNDS


def grid_runs(notebook: Notebook, ranges: Sequence[str], root: Path) -> list[Run]:
    """A run for each point of the `ranges`, which are written as for ``gvlib sweep``."""
    if root.resolve().name in (*OUTPUT_FOLDERS, "notebooks") and is_checkout(root.resolve().parent):
        raise InvalidInput(f"{str(root)!r} holds committed files; give the grid its own --output")
    names = re.findall(r"(\w+)=", " ".join(ranges))
    check_names(names, assignments(notebook.parameters_cell).keys() - {"output_dir"})
    named = {f"{notebook.name}_{suffix(point)}": point for point in points(ranges)}
    return [Run(name, notebook, root / name, point) for name, point in named.items()]


def mark_done(run: Run) -> None:
    """Record that the run has saved all its files."""
    files = [*run.files, f"notebooks/{run.notebook.place}"]
    record = {"grid": run.point, "code": _code(run), "files": files}
    write_whole(run.root / "run.json", json.dumps(record, indent=2) + "\n")


def saved_files(run: Run) -> list[str]:
    """The files that this very run made before, or none if it must be run (again)."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((run.root / "run.json").read_bytes())
        files = list(record["files"])
        if record["code"] == _code(run) and all((run.root / file).is_file() for file in files):
            return files
    return []


def _code(run: Run) -> str:
    """A digest of what a run's results follow from, apart from its point."""
    return digest([__version__, run.notebook.code, run.notebook.parameters])


def collect(runs: Sequence[Run], root: Path) -> Iterator[Path]:
    """Join each table of the finished runs, draw the first that holds curves; yield the paths."""
    parts: dict[str, list[tuple[Run, Path]]] = defaultdict(list)
    for run in runs:
        files = [run.root / file for file in saved_files(run)]
        # Files are named after the parameters, as the list of those is; a default run has none.
        listed = (file.name for file in files if file.name.endswith("_parameters.json"))
        stem = next(listed, run.notebook.saves_as).removesuffix("_parameters.json")
        for file in (file for file in files if file.suffix == ".csv"):
            part = file.stem.removeprefix(stem).strip("_")
            parts[f"{run.notebook.name}_{part}".rstrip("_")].append((run, file))
    is_drawn = False
    for name, members in sorted(parts.items()):
        # As text, so that every digit stays as it was saved.
        tables = [pd.read_csv(file, dtype=str, keep_default_na=False) for _, file in members]
        points = [tuple((run.point or {}).values()) for run, _ in members]
        own = {column for table in tables for column in table}
        keys = [f"grid_{key}" if key in own else key for key in runs[0].point or {}]
        joined = pd.concat(tables, keys=points, names=keys).reset_index(keys)
        write_whole(path := root / f"{name}.csv", joined.to_csv(index=False, lineterminator="\n"))
        yield path
        if not is_drawn and (is_drawn := _draw(path, keys)):
            yield from (path.with_suffix(".pdf"), path.with_suffix(".png"))


def _draw(path: Path, keys: list[str]) -> bool:
    """Draw the curves of a joined table beside its file; return whether it holds any."""
    table = pd.read_csv(path)
    # Of the lower bounds, only the strongest, or the lines would hide each other.
    table = table.drop(columns=[bound for bound in LOWER_BOUNDS if bound in table][:-1])
    labels = [[f"{key.removeprefix('grid_')} = {value}" for value in table[key]] for key in keys]
    labels += [table.system.astype(str).tolist()] if "system" in table else []
    try:
        figure = curves_figure(table.assign(system=list(map(", ".join, zip(*labels, strict=True)))))
    except InvalidInput:
        return False
    for form in ("pdf", "png"):
        write_whole(path.with_suffix(f".{form}"), figure_bytes(figure, form))
    return True
