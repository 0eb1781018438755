"""Save the asymptotic bounds of a grid of systems in one CSV file."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput
from gvlib.run.cli.choices import add_request, read_request
from gvlib.run.cli.options import add_jobs, add_list, one_line, say, terminate_as_interrupt
from gvlib.run.sweep.job import INVALID, OK, Answer, Job


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("systems", nargs="+", metavar="SPEC", help="specs, which may have variables, or edge lists")
    grid = "the variables' values, ends included: L=2..12, w=1..L, k=d+1..10 or h=0,0.05,0.1"
    add_list(parser, "--grid", "RANGE", grid)
    add("--csv", required=True, metavar="PATH", help="the table; systems that it holds are skipped")
    add_request(parser)
    add("--retry", action="store_true", help="try failed systems again")
    where = parser.add_mutually_exclusive_group()
    add_jobs(where, "systems")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.epilog = """\
A system that fails gets a row that says why, the rest go on, and the exit code is 1.
After Ctrl-C or a kill, run the same command again.

examples:
  gvlib sweep "swcc(L,w)" --grid L=2..12 w=1..L --csv swcc.csv
  gvlib sweep "rll(d,k)" --grid d=0..3 k=d+1..10 --bounds gv upper --delta 0.1 --csv rll.csv
  gvlib sweep "max_run(r,'ACGT')" --grid r=1..4 --p 0.4 0.6 --csv dna.csv
  gvlib sweep "charge(3)" graphs/*.csv --csv mine.csv --scheduler tcp://127.0.0.1:8786
"""


def run(args: argparse.Namespace) -> int:
    from gvlib.run.sweep.grid import expand  # They load pandas.
    from gvlib.run.sweep.run import run_sweep

    request = read_request(args)
    jobs = expand(args.systems, args.grid or [])
    if args.csv == "-":
        raise InvalidInput("a sweep needs a file for --csv, so that it can go on after a kill")
    path, computed = check_path(args.csv), []

    def report(finished: int, total: int, job: Job, answer: Answer) -> None:
        computed.append(job.name)
        verdict = f"{answer.status}: {answer.error}" if answer.error else answer.status
        say(f"[{finished:>{len(str(total))}}/{total}] {job.name}  {verdict}")

    cluster = nullcontext() if args.scheduler is None else _cluster(args.scheduler)
    with terminate_as_interrupt(), cluster as executor:
        table = run_sweep(jobs, path, request, executor, args.retry, args.jobs, report)
    systems = table.drop_duplicates("system")
    if (systems["status"] == INVALID).all():
        raise InvalidInput(f"no system is valid: {systems['error'].iloc[0]}")
    say(f"Saved {args.csv}: {len(computed)} computed, {len(systems) - len(computed)} already there")
    if failed := int((systems["status"] != OK).sum()):
        say(f"gvlib: {failed} of {len(systems)} systems failed; see the column error", error=True)
    return 1 if failed else 0


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InvalidInput("--scheduler needs Dask: install the extra gvlib[dask]") from error
    if not address.strip():  # Dask would start a cluster of its own.
        raise InvalidInput("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        # A scheduler that is up answers at once; Dask's own 30 s is long for a mistyped address.
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InvalidInput(f"no Dask scheduler at {address!r}: {one_line(error)}") from error
    with client:
        if not client.nthreads():
            say("The cluster has no workers yet; waiting for one")
        yield client.get_executor(pure=False)
