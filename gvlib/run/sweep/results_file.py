"""The table of a sweep. Its CSV file is also the record of what has been finished."""

import codecs
import csv
import errno
import hashlib
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

import pandas as pd
from filelock import FileLock, Timeout

from gvlib.base.errors import GVError, InvalidInput, shorten, trying_to
from gvlib.base.files import check_output, write_whole
from gvlib.constraints.metrics import GRAPH, LABELS, Metric
from gvlib.io.tables import csv_text, inert
from gvlib.io.text import as_csv
from gvlib.run.sweep.job import INVALID, OK, Answer, Job
from gvlib.solver.result import LOWER_BOUNDS
from gvlib.tabulate import DEFAULT_POINTS, Request, noted_options

_FINGERPRINT = "fingerprint"
# No variable of a grid may have one of these names.
COLUMNS = ("system", "states", "capacity", "memory", "delta", "status", "error", _FINGERPRINT)
_TEXT_COLUMNS = ("system", "metric", "marked", "status", "error")
# What a network file system without locks answers. A sweep then does without.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_Cells = dict[str, str]


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Bar other sweeps from `path`. The operating system lifts the bar if this one is killed."""
    # The lock is on a file beside the table, as each rewrite puts a new file in the table's place.
    real = Path(os.path.realpath(path))
    # The table's own name may be as long as a name can be; some file systems ignore its case.
    digest = hashlib.sha256(os.fsencode(real.name.casefold())).hexdigest()
    marker = real.with_name(f".gvlib-{digest[:12]}.lock")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InvalidInput(f"a sweep needs an ordinary file, and {str(path)!r} is not one")
    check_output(real)  # Or filelock would make the folder.
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(marker, timeout=0, fallback_to_soft=False))
        except Timeout:
            raise InvalidInput(f"another sweep is writing {str(path)!r}") from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise InvalidInput(f"cannot write {str(path)!r}: {error.strerror}") from error
        try:
            yield
        finally:
            # Safe while it is held, for filelock takes no lock on a file that has lost its name.
            with suppress(OSError):
                marker.unlink()


def _encode(rows: Iterable[_Cells], columns: Sequence[str]) -> bytes:
    """These columns of the rows as CSV."""
    return as_csv([row[column] for column in columns] for row in rows).encode()


def _decode(content: bytes, columns: Sequence[str]) -> list[_Cells]:
    """The whole rows of a file with these columns. A `ValueError` says why it is no such file."""
    try:
        # This decoder holds back half a character. A power cut may leave zeros at the end.
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(content.rstrip(b"\0"))
        header, *lines = csv.reader(io.StringIO(text, newline=""))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"it is not the CSV of a sweep ({error})") from error
    if header not in ([*columns], [*columns, _FINGERPRINT]):
        raise ValueError(f"its columns are {','.join(header)[:200]!r}, not {','.join(columns)!r}")
    if lines and (not text.endswith("\n") or text.count('"') % 2):
        # An editor may have dropped the last line's end; a row that is ok shows that it is whole.
        is_whole = len(lines[-1]) == len(header) and lines[-1][header.index("status")] == OK
        # A stray quote in a damaged file swallows all later rows, which must not pass for a cut.
        if not is_whole and f",{OK}," not in "".join(lines[-1]):
            del lines[-1]
    for number, line in enumerate(lines, start=2):
        if any(line) and len(line) != len(header):
            raise ValueError(f"line {number} has {len(line)} cells, not {len(header)}")
    return [{_FINGERPRINT: ""} | dict(zip(header, row, strict=True)) for row in filter(any, lines)]


class ResultsFile:
    """The rows of each finished system. Without a `path` they are only kept in memory.

    The caller holds the lock on `path`. Nothing is written before `recording` starts, so a
    refusal leaves the file as it was.
    """

    def __init__(self, path: Path | None, request: Request, variables: Sequence[str]) -> None:
        self._path, self._request, self._options = path, request, _option_cells(request)
        self._header = ["system", *variables, "states", "capacity", *self._options, "delta"]
        self._header += [*request.bounds, "status", "error"]
        for name in sorted(set(variables) & set(self._options)):
            raise InvalidInput(f"the name {name!r} is taken; call that variable something else")
        self._rows: dict[str, list[_Cells]] = {}
        self._unsaved: dict[str, list[_Cells]] = {}
        self._short: str | None = None
        self._file: BinaryIO | None = None
        # Up to release 0.3.0, these rates could be far too low. Today's end their fingerprint so.
        metric, has_marks = request.options.metric.name, {"mr", "markov"} & {*request.bounds}
        self._revision = "r4" if metric == "shift" or (metric == GRAPH and has_marks) else ""
        if path is not None and os.path.exists(path):
            with trying_to("write", path), path.open("r+b") as file:
                content = file.read()
            try:
                self._load(_decode(content, self._header) if content else [])
            except ValueError as error:
                raise self._refusal(str(error)) from error

    def status(self, job: Job) -> str | None:
        """How a system fared, or `None` if it is not finished, or has changed since."""
        rows = self._rows.get(_key(job.name), [])
        is_same = {row[_FINGERPRINT] for row in rows} == {job.fingerprint + self._revision}
        return rows[0]["status"] if is_same else None

    def check_meanings(self, jobs: Sequence[Job], job_of: Callable[[str], Job]) -> None:
        """Refuse a file with rates of an earlier meaning, unless `jobs` will replace them."""
        asked = {_key(job.name): job for job in jobs}
        for key in (key for key, rows in self._rows.items() if rows[0]["status"] == OK):
            job = asked.get(key) or job_of(key)
            is_refused = isinstance(job.system, GVError)
            is_old = not self._rows[key][0][_FINGERPRINT].endswith(self._revision)
            is_old |= job.has_new_meaning and not self.status(job)
            if is_old and (is_refused or key not in asked):
                why = job.system if is_refused else "ask for it too, to have it computed again"
                raise self._refusal(f"its rates of {key} are not today's ({why})")

    def unconfirmed(self, jobs: Sequence[Job]) -> list[Job]:
        """The job, if any, that must be solved before the file may be changed.

        A file's only system may have just the first values of δ because a kill cut it short, or
        because that sweep asked for no more. It is replaced only by rows that start with those δ.
        """
        found = [job for job in jobs if _key(job.name) == self._short]
        if self._short is not None and not found:
            raise self._refusal(_other_deltas(self._short))
        return found

    @contextmanager
    def recording(self, jobs: Sequence[Job], unfinished: Sequence[Job]) -> Iterator[None]:
        """Keep the file open for `record`; on leaving, rewrite it with `jobs` in their order."""
        stored = (rows[0][_FINGERPRINT] for rows in self._rows.values())
        has_any = self._revision or any(stored) or any(job.fingerprint for job in jobs)
        self._columns = [*self._header, _FINGERPRINT] if has_any else self._header
        for job in unfinished:
            rows = self._rows.get(key := _key(job.name))
            # An edge list that cannot be found may come back, or lie in another folder.
            if rows and rows[0]["status"] == OK and job.is_missing:
                self._unsaved[key] = []
            else:
                self._rows.pop(key, None)
        if self._path is None:
            yield
            return
        path = self._path.absolute()
        self._rewrite(path, jobs)
        with trying_to("write", self._path):
            self._file = path.open("ab", buffering=0)
        with self._file:
            yield
        self._rewrite(path, jobs)

    def record(self, job: Job, answer: Answer) -> None:
        """Keep the rows of a finished job, and append them to the file at once."""
        key, rows = _key(job.name), self._rows_of(job, answer)
        if key == self._short:
            before, metric = _deltas(self._rows[key]), self._request.options.metric
            if answer.status != OK or not _begins(before, _deltas(rows), metric):
                raise self._refusal(_other_deltas(key))
            self._short = None
        if key in self._unsaved:
            self._unsaved[key] = rows
            return
        self._rows[key] = rows
        if self._file is not None:
            with trying_to("write", self._path):
                data = _encode(rows, self._columns)
                while data:  # A full disk takes a part, and raises only the next time.
                    data = data[self._file.write(data) :]
                os.fsync(self._file.fileno())

    def table(self, jobs: Sequence[Job]) -> pd.DataFrame:
        """The same numbers as in the file, whether they were computed now or earlier."""
        known = self._rows | self._unsaved
        rows = [{**row, "system": job.name} for job in jobs for row in known[_key(job.name)]]
        table = pd.DataFrame(rows, columns=self._header)
        fractional = ["capacity", "delta", *self._request.bounds]
        fractional += ["p_low", "p_high"] if self._request.options.p else []
        for column in table.columns.difference(list(_TEXT_COLUMNS)):
            cells = [Decimal(cell) if cell else None for cell in table[column]]
            kind = float if column in fractional or any(x and x != int(x) for x in cells) else int
            numbers = [None if cell is None else kind(cell) for cell in cells]
            table[column] = pd.Series(numbers, dtype=float if kind is float else "Int64")
        return table

    def _rows_of(self, job: Job, answer: Answer) -> list[_Cells]:
        table = pd.DataFrame(index=[0]) if answer.table is None else answer.table
        table = table.assign(states=answer.states, capacity=answer.capacity)
        # `csv_text` needs the metric for the digits of δ, and would round p.
        table.attrs = {"metric": self._options["metric"]} if "metric" in self._options else {}
        cells = dict.fromkeys(self._header, "")
        cells |= {name: _key(cell) for name, cell in self._options.items()}
        cells |= {name: str(value) for name, value in job.variables.items()}
        cells |= {"system": _key(job.name), "status": answer.status, "error": _key(answer.error)}
        cells[_FINGERPRINT] = job.fingerprint + self._revision
        return [cells | row for row in csv.DictReader(io.StringIO(csv_text(table, {})))]

    def _rewrite(self, path: Path, jobs: Sequence[Job]) -> None:
        """Write the whole file. Systems that are not among `jobs` stay, unless they are invalid."""
        asked = dict.fromkeys(_key(job.name) for job in jobs)
        others = [key for key in self._rows if key not in asked]
        kept = [key for key in others if self._rows[key][0]["status"] != INVALID]
        rows = (row for key in (*kept, *asked) for row in self._rows.get(key, ()))
        write_whole(path, _encode([{name: name for name in self._columns}, *rows], self._columns))

    def _load(self, rows: list[_Cells]) -> None:
        """Take over the rows of an earlier run, but for a last system that was cut short."""
        for row in rows:
            self._check(row)
            self._rows.setdefault(row["system"], []).append(row)
        finished = [key for key, own in self._rows.items() if own[0]["status"] == OK]
        for key in finished:
            if self._is_whole(self._rows[key]):
                continue
            if key != rows[-1]["system"]:  # A kill can cut only the last system short.
                raise ValueError(_other_deltas(key))
            if len(finished) == 1:
                self._short = key
            else:
                del self._rows[key]

    def _check(self, row: _Cells) -> None:
        """Raise `ValueError` if a row is damaged, or was computed with other options."""
        needed = ["states", "capacity", "delta", *self._request.bounds] * (row["status"] == OK)
        # By default, a system with a rule on an average has no GV-MR.
        needed = [column for column in needed if column != "mr" or not self._request.is_default]
        for column in self._header:
            if column not in _TEXT_COLUMNS and (row[column] or column in needed):
                try:
                    int(Decimal(row[column]))  # Fails for all but a finite number.
                except (ArithmeticError, ValueError):
                    raise ValueError(
                        f"a row of {row['system']} is damaged: its {column} is {row[column]!r}"
                    ) from None
        for column, cell in self._options.items():
            read = _key if column in _TEXT_COLUMNS else float
            if not row[column] or read(row[column]) != read(cell):
                raise ValueError(f"it was computed with {column} {row[column]}, not {cell}")

    def _is_whole(self, rows: list[_Cells]) -> bool:
        """Whether a system has all its rows, and not just the first few. Raises if neither."""
        found, wanted = _deltas(rows), self._request.deltas
        metric, stops_early = self._request.options.metric, False
        if wanted is None:
            step = found[-1] / max(1, len(found) - 1)
            wanted = tuple(step * i for i in range(DEFAULT_POINTS))
            rates = [rows[-1][name] for name in self._request.bounds if name in LOWER_BOUNDS]
            # Where every curve ends, a whole one ends in 0, give or take its last decimal.
            stops_early = metric.has_costs and any(float(rate or 0) > 1e-6 for rate in rates)
        if not _begins(found, wanted, metric) or (len(found) == len(wanted) and stops_early):
            raise ValueError(_other_deltas(rows[0]["system"]))
        return len(found) == len(wanted)

    def _refusal(self, why: str) -> InvalidInput:
        return InvalidInput(
            f"cannot go on with {str(self._path)!r}: {why}; name another file, or delete this one"
        )


def _option_cells(request: Request) -> dict[str, str]:
    """The options that bear on the rates, as every row records them."""
    options, cells = request.options, noted_options(request.options)
    cells["memory"] = options.memory if "markov" in request.bounds else None
    cells["span"] = options.span if "upper" in request.bounds else None
    if options.marked is not None:
        text = " ".join(sorted(options.marked))
        digest = f" #{hashlib.sha256(_key(text).encode()).hexdigest()[:12]}"
        cells["marked"] = shorten(text) + digest * (shorten(text) != text)
    order = "memory", "p_low", "p_high", "marked", "span", "metric", "depth"
    return {name: str(cells[name]) for name in order if cells.get(name) is not None}


def _key(text: str) -> str:
    """The text as the file holds it. A file's name may have bytes that are not UTF-8."""
    return inert(text).encode(errors="backslashreplace").decode()


def _deltas(rows: list[_Cells]) -> list[float]:
    return [float(row["delta"]) for row in rows]


def _begins(start: Sequence[float], whole: Sequence[float], metric: Metric) -> bool:
    """Whether the δ of `start` are the first of `whole`, to the digits that a file holds."""
    pairs = zip(start, whole, strict=False)
    # δ is written with 12 decimals, but a user's costs can put it on any scale.
    tolerance = 1e-11 * (max(1, *whole) if metric.name in LABELS else 10 * max(whole))
    return len(start) <= len(whole) and all(abs(a - b) <= tolerance for a, b in pairs)


def _other_deltas(name: str) -> str:
    return f"it holds {name} at other values of delta"
