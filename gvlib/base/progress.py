"""A progress line for long work, in a terminal or in Jupyter.

Whoever starts the work opens `progress`. Code further down needs no handle: it calls `tick` to
show that it is alive, `report_error` as a search converges, and loops over `stages`.
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from gvlib.base.errors import show_as_one_line
from gvlib.base.settings import switch_setting

Item = TypeVar("Item")

# Shorter work is over before a line could be read.
_QUIET_SECONDS = 2.0
# Often enough to look alive; a notebook's server passes every update on to the browser.
_REFRESH_SECONDS = 0.5
_COUNTED = "{desc}: {percentage:3.0f}% |{bar:20}| {n:,.0f}/{total:,.0f} {unit} [{elapsed}]"
_ESTIMATED = "{desc}: {percentage:3.0f}% |{bar:20}| [{elapsed}]"
_MOST_ESTIMATED = 0.99  # An estimate never says that the work is done.


class Progress:
    """A line that shows itself once the work has lasted a while."""

    def __init__(self, description: str, total: int | None, unit: str) -> None:
        self._description, self._total, self._unit = description, total, unit
        self._began = time.monotonic()
        self._next = self._began + _QUIET_SECONDS if _is_watched() else math.inf
        self._done = 0.0
        # Without a total: the part of the whole that the present stage stands for.
        self.stage = 0.0, 1.0
        self.stage_name = ""  # Such as ", stage 2 of 5", for the outermost stages.
        self._line: Any = None

    def update(self, n: int = 1) -> None:
        """Count `n` more of the total."""
        self._done += n if self._total else 0
        if (now := time.monotonic()) >= self._next:
            from tqdm import tqdm

            self._next = now + _REFRESH_SECONDS
            self._show(
                tqdm.format_meter(
                    self._done,
                    self._total or 1,
                    now - self._began,
                    prefix=self._description + self.stage_name,
                    unit=self._unit,
                    ascii=" #",
                    bar_format=_COUNTED if self._total else _ESTIMATED,
                )
            )

    def advance_to(self, share: float) -> None:
        """Without a total: this share of the present stage is done. The line never goes back."""
        if not self._total:
            start, length = self.stage
            self._done = max(self._done, min(start + length * share, _MOST_ESTIMATED))
        self.update(0)

    def close(self) -> None:
        """Wipe the line."""
        if self._line is not None:
            self._show("")
            getattr(self._line, "close", bool)()

    def _show(self, text: str) -> None:
        if _is_in_jupyter():  # Standard error would be painted red, and saved.
            from IPython.display import DisplayHandle

            is_new, self._line = self._line is None, self._line or DisplayHandle()  # type: ignore[no-untyped-call]
            (self._line.display if is_new else self._line.update)({"text/plain": text}, raw=True)
        elif self._line is None:
            from tqdm import tqdm

            self._line = tqdm(desc=text, bar_format="{desc}", total=1, leave=False)
        else:
            self._line.set_description_str(text)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def progress(description: str, total: int | None = None, unit: str = "steps") -> Iterator[Progress]:
    """Show some work: a count of `total`, or else an estimate from its stages and searches."""
    counter = Progress(description, total, unit)
    token = _current.set(counter)
    try:
        yield counter
    except KeyboardInterrupt as interrupt:
        show_as_one_line(interrupt, f"{description} was stopped")
        raise
    finally:
        _current.reset(token)
        counter.close()


def tick() -> None:
    """Keep the clock of this thread's innermost work running, if there is any."""
    if (counter := _current.get()) is not None:
        counter.update(0)


def report_error(error: float, tolerance: float) -> None:
    """Advance the present stage to log(error) / log(tolerance), the share of digits found."""
    if (counter := _current.get()) is not None and 0 < abs(error) < 1:
        counter.advance_to(min(math.log(abs(error)) / math.log(tolerance), 1))


def stages(items: Sequence[Item]) -> Iterator[Item]:
    """Go through `items`, each of which is an equal part of the present stage."""
    if (counter := _current.get()) is None:
        yield from items
        return
    start, length = whole = counter.stage
    outer_name = counter.stage_name
    try:
        for k, item in enumerate(items):
            counter.stage = start + length * k / len(items), length / len(items)
            if len(items) > 1 and not outer_name:
                counter.stage_name = f", stage {k + 1:,} of {len(items):,}"
            counter.advance_to(0)
            yield item
    finally:
        counter.stage, counter.stage_name = whole, outer_name


def running_shell() -> Any:
    """The IPython shell that runs this code, or `None`. IPython is not imported to find out."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _is_watched() -> bool:
    if (choice := switch_setting("GVLIB_PROGRESS")) is not None:
        return choice
    return _is_in_jupyter() or (sys.stderr is not None and sys.stderr.isatty())


def _is_in_jupyter() -> bool:
    return hasattr(running_shell(), "kernel")
