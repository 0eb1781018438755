"""Running one notebook into a staging folder, and preparing it to be saved with its outputs.

The file reads in that order: `execute`, the parameters that it restores, the Jupyter kernels that
it starts, and the tidying of their outputs.
"""

from __future__ import annotations

import contextlib
import json
import logging
import os
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from gvlib.base.errors import GVError
from gvlib.base.settings import ONE_THREAD
from gvlib.run.notebook.catalog import (
    OUTPUT_FOLDERS,
    PACKAGE,
    RUNNER_VARIABLE,
    Notebook,
    is_checkout,
)
from gvlib.run.notebook.parameters import Rule, assignments

_START_SECONDS = 180  # For a kernel to answer; a busy machine is slow to import.
_LONGEST_SOCKET_PATH = 90  # Systems allow about 104 bytes, and Jupyter adds a suffix.
_RUN_METADATA = ("execution", "papermill", "widgets")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+(?=>)")

# Papermill logs the failures that it also raises; once is enough.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class NotebookFailed(GVError):
    """A notebook did not run to its end, or did not write what it declares."""


@dataclass(frozen=True)
class Staged:
    """What a notebook made: `files` are relative to `folder`; `text` is itself, with outputs.

    `edited` has the default of each parameter that the notebook set otherwise. It ran with those.
    """

    folder: Path
    files: list[str]
    text: str
    warnings: str
    edited: dict[str, object]


def execute(notebook: Notebook, folder: Path, pool: KernelPool, root: Path) -> Staged:
    """Run the notebook so that it writes only below `folder`, which must not exist yet.

    Where a table or a certificate under `root` still agrees, the notebook goes on with that.
    """
    staging = folder / "out"
    for name in OUTPUT_FOLDERS:
        (staging / name).mkdir(parents=True)
    source = nbformat.reads(notebook.text, as_version=4)  # type: ignore[no-untyped-call]
    edited = edited_parameters(source, notebook.parameters)
    saved = json.dumps(
        {"folder": str(root), "tolerances": notebook.tolerances, "parameters": notebook.parameters}
    )
    try:
        executed = _run(
            source, staging, edited, pool.manager_class(folder, {RUNNER_VARIABLE: saved})
        )
    except papermill.PapermillExecutionError as error:
        raise NotebookFailed(f"{error.ename}: {error.evalue}\n{_quote(error.source)}") from error
    except DeadKernelError as error:
        log = (folder / "kernel.log").read_text("utf-8", "replace").strip()
        raise NotebookFailed(f"its kernel died\n{log[-1000:]}".strip()) from error
    _check_finished(executed)
    files = sorted(
        path.relative_to(staging).as_posix()
        for name in OUTPUT_FOLDERS
        for path in (staging / name).rglob("*")
        if path.is_file() and path.stat().st_size
    )
    if missing := [output for output in notebook.outputs if output not in files]:
        raise NotebookFailed(f"it did not write {', '.join(missing)}")
    text = _with_outputs(notebook.text, executed, staging, edited)
    return Staged(staging, files, text, _warnings_of(executed), edited)


def _run(source: Any, staging: Path, parameters: dict[str, object], manager_class: type) -> Any:
    source.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": ""}
    # Papermill only warns of an unknown parameter, and the notebook would write where it likes.
    if "output_dir" not in papermill.inspect_notebook(source):
        raise NotebookFailed("it has no cell tagged 'parameters' that sets output_dir")
    return papermill.execute_notebook(
        source,
        None,
        parameters={**parameters, "output_dir": str(staging)},
        progress_bar=False,
        start_timeout=_START_SECONDS,
        kernel_manager_class=manager_class,
        resources={"metadata": {"path": str(staging)}},
    )


def _check_finished(executed: Any) -> None:
    """Raise if a cell ended in an error that papermill counts as success, as `sys.exit()` does."""
    for cell in _own_cells(executed):
        for output in cell.get("outputs", ()):
            if output.output_type == "error":
                raise NotebookFailed(f"it stopped early with {output.ename}\n{_quote(cell.source)}")


def _quote(source: str) -> str:
    return "\n".join(["in the cell", *(f"  | {line}" for line in source.splitlines())])


def edited_parameters(document: Any, declared: Mapping[str, Rule]) -> dict[str, object]:
    """The `declared` default of each parameter that the parameters cell sets otherwise."""
    typed: dict[str, Rule] = {}
    for cell in document.cells:
        if {"parameters", "injected-parameters"} & set(cell.metadata.get("tags", ())):
            typed |= assignments(cell.source)
    defaults = {name: rule["default"] for name, rule in declared.items()}
    return {
        name: value for name, value in defaults.items() if typed.get(name) != {"default": value}
    }


class KernelPool:
    """The Jupyter kernels of one run. They keep their own files in `scratch`."""

    def __init__(self, scratch: Path, *, write_caches: bool) -> None:
        self._pids: set[int] = set()
        self._environment = _environment(scratch, write_caches)

    def manager_class(self, folder: Path, variables: dict[str, str]) -> type[AsyncKernelManager]:
        """For papermill: starts this Python, with its sockets and its log in `folder`."""
        pool = self

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to search, "python3" can only be the running interpreter.
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
                self.connection_file = str(folder / "kernel.json")
                self._pid = 0
                # Unlike ports, socket files cannot be taken by a kernel that starts beside us.
                if os.name == "posix" and len(os.fsencode(folder)) < _LONGEST_SOCKET_PATH:
                    self.transport, self.ip = "ipc", str(folder / "socket")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                with (folder / "kernel.log").open("wb") as log:
                    options |= {"stdout": log, "stderr": subprocess.STDOUT}
                    await super().start_kernel(env=pool._environment | variables, **options)
                self._pid = getattr(self.provisioner, "pid", 0)
                pool._pids.add(self._pid)

            async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
                pool._pids.discard(self._pid)
                await super().cleanup_resources(restart)

        return Manager

    def kill(self) -> None:
        """End every kernel that is running now."""
        for pid in self._pids.copy() - {0}:
            with contextlib.suppress(psutil.Error):
                psutil.Process(pid).kill()


def _environment(scratch: Path, write_caches: bool) -> dict[str, str]:
    environment = {
        **os.environ,
        **ONE_THREAD,
        "GVLIB_PROGRESS": "0",
        "IPYTHONDIR": str(scratch / "ipython"),  # No start-up file of the user's.
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PYTHONHASHSEED": "0",
        "PYTHONUTF8": "1",
    }
    if is_checkout(PACKAGE.parent):  # It need not be installed.
        folders = [str(PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    if not write_caches:
        environment["PYTHONDONTWRITEBYTECODE"] = "1"
        environment["NUMBA_CACHE_DIR"] = str(scratch / "numba")
    return environment


def _own_cells(notebook: Any) -> list[Any]:
    """The cells that papermill did not add."""
    added = {"injected-parameters", "papermill-error-cell-tag"}
    return [cell for cell in notebook.cells if added.isdisjoint(cell.metadata.get("tags", ()))]


def _with_outputs(source: str, executed: Any, staging: Path, restored: dict[str, object]) -> str:
    """The notebook whose JSON is `source`, with the outputs of its run and the values restored."""
    notebook = nbformat.reads(source, as_version=4)  # type: ignore[no-untyped-call]
    notebook.cells = _own_cells(notebook)
    count = 0
    for cell, ran in zip(notebook.cells, _own_cells(executed), strict=True):
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += "".join(
                f"\n{name} = {value!r}  # the default, with which this copy ran"
                for name, value in restored.items()
            )
        if cell.cell_type == "code":
            count += ran.execution_count is not None
            cell.execution_count = ran.execution_count and count
            cell.outputs = _tidy_outputs(ran.outputs, count, staging)
    for part in (notebook, *notebook.cells):
        for key in _RUN_METADATA:
            part.metadata.pop(key, None)
    return f"{nbformat.writes(notebook)}\n"  # type: ignore[no-untyped-call]


def _warnings_of(executed: Any) -> str:
    """What the notebook sent to standard error. It names paths, so it is shown but not kept."""
    outputs = (output for cell in executed.cells for output in cell.get("outputs", ()))
    return "".join(output.text for output in outputs if output.get("name") == "stderr").strip()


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
    return _ADDRESS.sub("", text.replace(f"{staging}{os.sep}", "").replace(str(staging), "."))
