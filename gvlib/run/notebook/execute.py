"""Running one notebook into a staging folder, and preparing it to be saved with its outputs."""

import json
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from gvlib.base.errors import GVError
from gvlib.base.settings import ONE_THREAD
from gvlib.run.notebook import catalog
from gvlib.run.notebook.parameters import assignments

# Papermill logs the failures that it also raises; once is enough.
logging.getLogger("papermill").addHandler(logging.NullHandler())


@dataclass
class Run:
    """A notebook to run into the folder `root`, and how it fared: well, if it has no `problems`.

    With a `point` of a grid, the other parameters are as the notebook's cell sets them. Without
    one, all have their declared defaults.
    """

    name: str
    notebook: catalog.Notebook
    root: Path
    point: Mapping[str, float] | None = None
    files: list[str] = field(default_factory=list)  # What it made, such as "data/errata.csv".
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seconds: float = 0

    @property
    def given(self) -> Mapping[str, object]:
        """The values that take the place of those in the parameters cell."""
        typed = assignments(self.notebook.parameters_cell)
        return self.point or {
            name: rule["default"]
            for name, rule in self.notebook.parameters.items()
            if typed.get(name) != {"default": rule["default"]}
        }


class Kernels:
    """The Jupyter kernels of one call of the runner. They keep their own files in `scratch`."""

    def __init__(self, scratch: Path, *, write_caches: bool) -> None:
        self._processes: list[Any] = []
        self._environment = {
            **os.environ,
            **ONE_THREAD,
            "GVLIB_PROGRESS": "0",
            "IPYTHONDIR": str(scratch / "ipython"),  # No start-up file of the user's.
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "PYTHONHASHSEED": "0",
            "PYTHONUTF8": "1",
        }
        if catalog.is_checkout(catalog.PACKAGE.parent):  # It need not be installed.
            folders = [str(catalog.PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
            self._environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        if not write_caches:
            self._environment["PYTHONDONTWRITEBYTECODE"] = "1"
            self._environment["NUMBA_CACHE_DIR"] = str(scratch / "numba")

    def manager_class(self, folder: Path, variables: dict[str, str]) -> type[AsyncKernelManager]:
        """For papermill: starts this Python, with its sockets and its log in `folder`."""
        processes, environment = self._processes, self._environment | variables

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to search, "python3" can only be the running interpreter.
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
                self.connection_file = str(folder / "kernel.json")
                # Unlike ports, socket files cannot be taken by a kernel that starts beside us.
                # Their paths may have about 104 bytes, and Jupyter adds a suffix.
                if os.name == "posix" and len(os.fsencode(folder)) < 90:
                    self.transport, self.ip = "ipc", str(folder / "socket")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                with (folder / "kernel.log").open("wb") as log:
                    await super().start_kernel(env=environment, stdout=log, stderr=log, **options)
                processes.append(getattr(self.provisioner, "process", None))

        return Manager

    def kill(self) -> None:
        """End every kernel that is running now."""
        for process in filter(None, self._processes):
            process.kill()


def execute(run: Run, staging: Path, kernels: Kernels) -> str:
    """The notebook with the outputs of a run in which it writes below `staging`.

    What it wrote is listed in `run.files`. Where a committed table or certificate still agrees,
    the notebook goes on with that.
    """
    notebook, given = run.notebook, run.given
    # Papermill only warns of an unknown parameter, and the notebook would write where it likes.
    if "output_dir" not in assignments(notebook.parameters_cell):
        raise GVError("it has no cell tagged 'parameters' that sets output_dir")
    if given and not run.point:
        run.notes.append(
            f"its parameters cell is edited ({', '.join(given)}). "
            "It ran with the defaults, and the edited notebook is left as it is."
        )
    for name in catalog.OUTPUT_FOLDERS:
        (staging / name).mkdir(parents=True)
    source = nbformat.reads(notebook.text, as_version=4)  # type: ignore[no-untyped-call]
    source.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": ""}
    declared = {"parameters": notebook.parameters, "tolerances": notebook.tolerances}
    variables = {catalog.RUNNER_VARIABLE: json.dumps({"folder": str(run.root), **declared})}
    try:
        executed = papermill.execute_notebook(
            source,
            None,
            parameters={**given, "output_dir": str(staging)},
            progress_bar=False,
            start_timeout=180,  # A busy machine is slow to import.
            kernel_manager_class=kernels.manager_class(staging.parent, variables),
            # As in JupyterLab, a path in the parameters cell starts from the notebook's folder.
            resources={"metadata": {"path": str(notebook.path.parent if run.point else staging)}},
        )
    except papermill.PapermillExecutionError as error:
        raise GVError(f"{error.ename}: {error.evalue}\n{_quote(error.source)}") from error
    except DeadKernelError as error:
        log = (staging.parent / "kernel.log").read_text("utf-8", "replace").strip()
        raise GVError(f"its kernel died\n{log[-1000:]}".strip()) from error
    outputs = [(cell, each) for cell in _own_cells(executed) for each in cell.get("outputs", ())]
    for cell, output in outputs:
        if output.output_type == "error":  # Papermill counts `sys.exit()` as success.
            raise GVError(f"it stopped early with {output.ename}\n{_quote(cell.source)}")
    # Standard error names paths, so it is shown but not kept.
    if warned := "".join(each.text for _, each in outputs if each.get("name") == "stderr").strip():
        run.notes.append(f"warned: {warned}")
    run.files = sorted(
        path.relative_to(staging).as_posix()
        for name in catalog.OUTPUT_FOLDERS
        for path in (staging / name).rglob("*")
        if path.is_file() and path.stat().st_size
    )
    if not run.point and (missing := [file for file in notebook.outputs if file not in run.files]):
        raise GVError(f"it did not write {', '.join(missing)}")
    return _with_outputs(notebook.text, executed, staging, given)


def _quote(source: str) -> str:
    return "\n".join(["in the cell", *(f"  | {line}" for line in source.splitlines())])


def _own_cells(notebook: Any) -> list[Any]:
    """The cells that papermill did not add."""
    added = {"injected-parameters", "papermill-error-cell-tag"}
    return [cell for cell in notebook.cells if added.isdisjoint(cell.metadata.get("tags", ()))]


def _with_outputs(source: str, executed: Any, staging: Path, given: Mapping[str, object]) -> str:
    """The notebook whose JSON is `source`, with the outputs of its run and the values `given`."""
    notebook = nbformat.reads(source, as_version=4)  # type: ignore[no-untyped-call]
    notebook.cells = _own_cells(notebook)
    count = 0
    for cell, ran in zip(notebook.cells, _own_cells(executed), strict=True):
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += "".join(f"\n{name} = {given[name]!r}  # in this run" for name in given)
        if cell.cell_type == "code":
            count += ran.execution_count is not None
            cell.execution_count = ran.execution_count and count
            cell.outputs = _tidy_outputs(ran.outputs, count, staging)
    for part in (notebook, *notebook.cells):
        for key in ("execution", "papermill", "widgets"):
            part.metadata.pop(key, None)
    return f"{nbformat.writes(notebook)}\n"  # type: ignore[no-untyped-call]


def _tidy_outputs(outputs: list[Any], count: int, staging: Path) -> list[Any]:
    kept: list[Any] = []
    for output in outputs:
        if output.get("name") == "stderr":
            continue
        # Where printed text is cut into pieces depends on timing.
        if output.output_type == "stream" and kept and kept[-1].output_type == "stream":
            kept[-1].text += output.text
        else:
            kept.append(output)
    for output in kept:
        if "execution_count" in output:
            output.execution_count = count
        if "text" in output:
            output.text = _scrub(output.text, staging)
        for kind, value in output.get("data", {}).items():
            if kind.startswith("text/"):
                output.data[kind] = _scrub(value, staging)
    return kept


def _scrub(text: str, staging: Path) -> str:
    """The text without what differs from run to run: the staging folder, and addresses."""
    text = text.replace(f"{staging}{os.sep}", "").replace(str(staging), ".")
    return re.sub(r" at 0x[0-9a-fA-F]+(?=>)", "", text)
