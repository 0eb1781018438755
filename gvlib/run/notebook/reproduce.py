"""Running many notebooks side by side, and saving or checking what each makes."""

import contextlib
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path

from filelock import FileLock

from gvlib.base.errors import GVError
from gvlib.base.files import make_folder, write_whole
from gvlib.base.progress import progress
from gvlib.run.notebook.agreement import differences, holds
from gvlib.run.notebook.execute import Kernels, Run, execute

_POLL_SECONDS = 0.2  # Between looks at the clock and at Ctrl-C.
# Checking a certificate sets a precision that all threads share.
_ONE_AT_A_TIME = threading.Lock()


def reproduce(runs: Sequence[Run], check: bool, jobs: int, report: Callable[[Run], None]) -> None:
    """Perform the runs, and `report` each as it ends. With `check`, compare and save nothing.

    Ctrl-C reaches this thread alone, so a run that has begun to save its files saves them all.
    """
    with (
        _scratch_folder() as scratch,
        ThreadPoolExecutor(jobs) as threads,  # Each mostly waits for its kernel.
        progress("notebooks", len(runs), "done") as counter,
    ):
        kernels, pending = Kernels(scratch, write_caches=not check), set()
        try:
            for index, run in enumerate(runs):
                pending.add(threads.submit(_perform, run, scratch / str(index), kernels, check))
            while pending:
                finished, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
                for future in finished:
                    report(future.result())
                counter.update(len(finished))
        finally:
            running = {future for future in pending if not future.cancel()}
            while running:  # A kernel that was still starting is caught on a later round.
                kernels.kill()
                running = wait(running, _POLL_SECONDS).not_done


@contextlib.contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A temporary folder, locked while in use. Those that killed runners left are removed."""
    for lock in Path(tempfile.gettempdir()).glob("gvlib-*/runner.lock"):
        with contextlib.suppress(OSError):  # It is in use, or another user's.
            FileLock(lock).acquire(blocking=False).lock.release()
            shutil.rmtree(lock.parent)
    with (
        tempfile.TemporaryDirectory(prefix="gvlib-", ignore_cleanup_errors=True) as folder,
        FileLock(Path(folder, "runner.lock")),
    ):
        yield Path(folder).resolve()


def _perform(run: Run, folder: Path, kernels: Kernels, check: bool) -> Run:
    """Execute the notebook in `folder`, and check or save its files; return `run`, filled in."""
    began, staging = time.monotonic(), folder / "out"
    try:
        executed = execute(run, staging, kernels)
        with _ONE_AT_A_TIME:
            if check:
                for file in run.files:
                    run.problems += differences(file, run.root, staging, run.notebook.tolerances)
            else:
                _publish(run, staging, executed)
    except Exception as error:  # Whatever went wrong with one notebook, the others go on.
        kind = "" if isinstance(error, GVError) else f"{type(error).__name__}: "
        run.problems.append(f"{kind}{error}")
    run.seconds = time.monotonic() - began
    return run


def _publish(run: Run, staging: Path, executed: str) -> None:
    """Put the files and the executed notebook under `run.root`; what is unchanged is not touched.

    Nor is a notebook whose parameters were edited: its outputs are its user's.
    """
    notebook, own_copy = run.notebook, f"notebooks/{run.notebook.place}"
    in_place = (run.root / own_copy).resolve() == notebook.path.resolve()
    if in_place and not holds(notebook.path, notebook.text.encode()):
        raise GVError("it was edited while it ran, so nothing was saved; run it again")
    contents = {file: (staging / file).read_bytes() for file in run.files}
    if not (in_place and run.given):
        contents[own_copy] = executed.encode()
    stale = [file for file, content in contents.items() if not holds(run.root / file, content)]
    for file in stale:
        make_folder((run.root / file).parent)
        if file != own_copy and (run.root / file).exists():
            found = differences(file, run.root, staging, notebook.tolerances)
            run.notes += [f"changed {line}" + ", and more" * (len(found) > 1) for line in found[:1]]
    for file in stale:
        write_whole(run.root / file, contents[file])
