"""Running many notebooks side by side, and saving or checking what each makes."""

import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gvlib.base.errors import GVError
from gvlib.base.files import write_whole
from gvlib.base.progress import progress
from gvlib.run.notebook.agreement import differences
from gvlib.run.notebook.catalog import Notebook
from gvlib.run.notebook.execute import KernelPool, NotebookFailed, Staged, execute
from gvlib.run.notebook.names import make_folder

_POLL_SECONDS = 0.2  # Between looks at the clock and at Ctrl-C.


@dataclass
class NotebookReport:
    """How one notebook fared; it succeeded if there are no `problems`."""

    name: str
    seconds: float
    problems: list[str]
    warnings: str = ""
    edited: tuple[str, ...] = ()


def reproduce(
    notebooks: Sequence[Notebook],
    root: Path,
    *,
    check: bool,
    jobs: int,
    report: Callable[[NotebookReport], None],
) -> None:
    """Run the notebooks, and save what each makes under `root`, or with `check` compare it."""
    with (
        tempfile.TemporaryDirectory(prefix="gvlib-", ignore_cleanup_errors=True) as temporary,
        ThreadPoolExecutor(jobs) as threads,  # Each only waits for its kernel.
        progress("notebooks", len(notebooks), "done") as counter,
    ):
        scratch = Path(temporary).resolve()
        pool = KernelPool(scratch, write_caches=not check)
        began: dict[int, float] = {}

        def start(index: int) -> Staged:
            began[index] = time.monotonic()
            return execute(notebooks[index], scratch / str(index), pool, root)

        pending: dict[Future[Staged], int] = {}
        try:
            for index in range(len(notebooks)):
                pending[threads.submit(start, index)] = index
            while pending:
                finished, _ = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
                for future in finished:
                    index = pending.pop(future)
                    result = NotebookReport(
                        notebooks[index].name, time.monotonic() - began[index], []
                    )
                    _finish(notebooks[index], future, root, check, result)
                    report(result)
                counter.update(len(finished))
        finally:
            running = {future for future in pending if not future.cancel()}
            while running:  # A kernel that was still starting is caught on a later round.
                pool.kill()
                running = wait(running, _POLL_SECONDS).not_done


def _finish(
    notebook: Notebook, future: Future[Staged], root: Path, check: bool, result: NotebookReport
) -> None:
    try:
        staged = future.result()
        result.warnings, result.edited = staged.warnings, tuple(staged.edited)
        if check:
            for file in staged.files:
                result.problems += differences(file, root, staged.folder, notebook.tolerances)
        else:
            _publish(notebook, staged, root)
    except GVError as error:
        result.problems.append(str(error))
    except Exception as error:  # Whatever went wrong with one notebook, the others go on.
        result.problems.append(f"{type(error).__name__}: {error}")


def _publish(notebook: Notebook, staged: Staged, root: Path) -> None:
    """Put the files and the executed notebook under `root`; what is unchanged is not touched.

    Nor is a notebook whose parameters were edited: its outputs are its user's.
    """
    own_copy = root / "notebooks" / notebook.place
    in_place = own_copy.resolve() == notebook.path.resolve()
    if in_place and _was_edited(notebook):
        raise NotebookFailed("it was edited while it ran, so nothing was saved; run it again")
    contents = {root / file: (staged.folder / file).read_bytes() for file in staged.files}
    if not (in_place and staged.edited):
        contents[own_copy] = staged.text.encode()
    for path in contents:
        make_folder(path.parent)
    with _uninterrupted():
        for path, content in contents.items():
            if not path.is_file() or path.read_bytes() != content:
                write_whole(path, content)


def _was_edited(notebook: Notebook) -> bool:
    return not notebook.path.is_file() or notebook.path.read_text("utf-8") != notebook.text


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back, so that a figure and its data are replaced together."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
