"""A progress line for long work, in a terminal or in Jupyter.

Whoever starts the work opens `progress`. Code further down needs no handle: it calls `tick` to
show that it is alive, `report_error` as a search converges, and loops over `stages`.
"""

import io
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, TypeVar

from gvlib.base.settings import switch_setting

Item = TypeVar("Item")

# Shorter work is over before a line could be read.
_QUIET_SECONDS = 2.0
# Often enough to look alive; a notebook's server passes every update on to the browser.
_REFRESH_SECONDS = 0.5
# The tqdm bar of the innermost work. Its `stage` is the start and the length of the present stage,
# as shares of the whole, or `None` if the work counts for itself.
_bar: ContextVar[Any] = ContextVar("progress", default=None)


class _CellOutput(io.StringIO):
    """One output of a Jupyter cell, redrawn. Standard error would be painted red, and saved."""

    handle: Any = None

    def write(self, text: str) -> int:
        shown = {"text/plain": text.strip()}
        if self.handle:
            self.handle.update(shown, raw=True)
        elif text.strip():
            self.handle = sys.modules["IPython"].display.display(shown, raw=True, display_id=True)
        return len(text)


@contextmanager
def progress(description: str, total: int | None = None, unit: str = "steps") -> Iterator[Any]:
    """Show some work: `update` counts up to `total`, or else its stages give an estimate."""
    is_jupyter, bar = hasattr(running_shell(), "kernel"), None
    if switch_setting("GVLIB_PROGRESS", is_jupyter or bool(sys.stderr and sys.stderr.isatty())):
        from tqdm import tqdm

        count = " {n:,}/{total:,} {unit}" if total else ""
        bar = tqdm(
            desc=description,
            total=total or 1,
            unit=unit,
            bar_format="{desc}: {percentage:3.0f}% |{bar:20}|" + count + " [{elapsed}]",
            ascii=" #",
            file=_CellOutput() if is_jupyter else sys.stderr,
            position=0,
            leave=False,
            delay=_QUIET_SECONDS,
            mininterval=_REFRESH_SECONDS,
            miniters=0,
        )
        vars(bar)["stage"] = None if total else (0, 1)
    token = _bar.set(bar)
    try:
        yield bar if bar is not None and total else SimpleNamespace(update=lambda n=1: tick())
    except KeyboardInterrupt as interrupt:
        # Jupyter shows this in place of a traceback, as it does for gvlib's own errors.
        message = f"KeyboardInterrupt: {description} was stopped"
        vars(interrupt).setdefault("_render_traceback_", lambda: [message])
        raise
    finally:
        _bar.reset(token)
        if bar is not None:
            bar.close()


def tick(share: float = 0) -> None:
    """Keep the clock running, with this share of the present stage done. No bar goes back."""
    if (bar := _bar.get()) is not None:
        if bar.stage:  # An estimate never says that the work is done.
            bar.n = max(bar.n, min(bar.stage[0] + bar.stage[1] * share, 0.99))
        bar.update(0)


def report_error(error: float, tolerance: float) -> None:
    """Advance the present stage to log(error) / log(tolerance), the share of digits found."""
    if 0 < abs(error) < 1:
        tick(min(math.log(abs(error)) / math.log(tolerance), 1))


def stages(items: Sequence[Item]) -> Iterator[Item]:
    """Go through `items`, each of which is an equal part of the present stage."""
    if (bar := _bar.get()) is None or not bar.stage:
        yield from items
        return
    (start, length), name = bar.stage, bar.desc
    try:
        for k, item in enumerate(items):
            bar.stage = start + length * k / len(items), length / len(items)
            if length == 1 < len(items):  # Only the outermost stages are named.
                bar.desc = f"{name}, stage {k + 1:,} of {len(items):,}"
            tick()
            yield item
    finally:
        bar.stage, bar.desc = (start, length), name


def wipe() -> None:
    """Clear the line for other output. (`tqdm.write` would draw a bar that is still waiting.)"""
    if (bar := _bar.get()) is not None and bar.last_print_t > bar.start_t:
        bar.clear()


def running_shell() -> Any:
    """The IPython shell that runs this code, or `None`. IPython is not imported to find out."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
