"""Regenerate the paper's figures, tables and examples, and the extras."""

import argparse
import sys
import textwrap
import time
from pathlib import Path

from gvlib.base.errors import InvalidInput
from gvlib.base.files import make_folder
from gvlib.base.settings import count_cores
from gvlib.run.cli.options import add_jobs, add_list, say, terminate_as_interrupt
from gvlib.run.notebook.catalog import find_checkout, select


def configure(parser: argparse.ArgumentParser) -> None:
    names = "a notebook, or how its name begins (default: all)"
    parser.add_argument("names", nargs="*", metavar="NAME", help=names)
    mode = parser.add_mutually_exclusive_group()
    grid = "run one notebook for each combination of these parameters, and join the tables"
    add_list(mode, "--grid", "RANGE", grid)
    check = "write nothing; fail if a saved number differs"
    mode.add_argument("--check", action="store_true", help=check)
    output = "the folder for data/, figures/ and notebooks/ (default: the checkout)"
    parser.add_argument("--output", metavar="DIR", help=output)
    parser.add_argument("--list", action="store_true", help="list the notebooks and their files")
    add_jobs(parser, "notebooks")
    parser.epilog = """\
--check allows 3e-9 in columns of capacity, simple and gv, and 3e-7 in other numbers
(relative, above 1), unless a notebook's metadata says otherwise. Counts and text must be equal.

examples:
  gvlib reproduce
  gvlib reproduce fig --output paper
  gvlib reproduce figure_1a --grid L=4..6 w=2..L --output runs
  gvlib reproduce --check
"""


def run(args: argparse.Namespace) -> int:
    if args.check:
        sys.dont_write_bytecode = True
    checkout = find_checkout()
    notebooks, passed_over = select(checkout, args.names)
    for place, reason in passed_over.items():
        say(f"gvlib: passing over {place}: {reason}", error=True)
    if args.list:
        for notebook in sorted(notebooks, key=lambda notebook: notebook.name):
            print(notebook.name, *notebook.outputs, sep="\n  ")
        return 0
    if args.grid and (len(notebooks) > 1 or not args.output):
        raise InvalidInput("--grid needs the name of one notebook before it, and --output DIR")
    root = Path(args.output).expanduser().absolute() if args.output else checkout
    if root is None:
        raise InvalidInput("this is not a checkout of gvlib, so name a folder with --output DIR")
    if args.check and not (root / "data").is_dir():
        raise InvalidInput(f"there is no data/ in {str(root)!r} to check")

    from gvlib.run.notebook import batch
    from gvlib.run.notebook.execute import Run
    from gvlib.run.notebook.reproduce import reproduce

    runs = [Run(notebook.name, notebook, root) for notebook in notebooks]
    if grid := args.grid and batch.grid_runs(notebooks[0], args.grid, root):
        runs = [each for each in grid if not batch.saved_files(each)]
    make_folder(root)
    ended: list[Run] = []

    def report(each: Run) -> None:
        ended.append(each)
        if grid and not each.problems:
            batch.mark_done(each)
        place = f"[{len(ended):>{len(str(len(runs)))}}/{len(runs)}]"
        say(f"{place} {'FAILED' if each.problems else 'ok':<6} {each.seconds:5.1f} s  {each.name}")
        more = [f"and {len(each.problems) - 20} more"] if len(each.problems) > 20 else []
        for line in [*each.problems[:20], *more, *each.notes]:
            say(textwrap.indent(f"{each.name}: {line}", "  "), error=True)

    jobs = min(args.jobs or count_cores(), len(runs)) or 1
    count = f"{len(runs)} notebook{'s' * (len(runs) != 1)}"
    earlier = f" ({len(grid) - len(runs)} of the grid's {len(grid)} are saved)" if grid else ""
    say(f"{'Checking' if args.check else 'Running'} {count}, {jobs} at a time{earlier}")
    began = time.monotonic()
    with terminate_as_interrupt():
        reproduce(runs, args.check, jobs, report)
    for path in batch.collect(grid or [], root):
        say(f"Saved {path}")
    if failed := sorted(each.name for each in runs if each.problems):
        say(f"gvlib: {len(failed)} of {count} failed: {', '.join(failed)}", error=True)
        return 1
    done = "The saved numbers agree" if args.check else f"Saved in {root}"
    say(f"{done} ({time.monotonic() - began:.0f} s)")
    return 0
