"""Regenerate the paper's figures, tables and examples, and the extras."""

import argparse
import sys
import textwrap
import time
from pathlib import Path
from typing import TYPE_CHECKING

from gvlib.base.errors import InvalidInput
from gvlib.base.settings import count_cores
from gvlib.run.cli.options import add_jobs, say, terminate_as_interrupt
from gvlib.run.notebook.catalog import find_checkout, select
from gvlib.run.notebook.names import make_folder

if TYPE_CHECKING:
    from gvlib.run.notebook.reproduce import NotebookReport

_MOST_PROBLEMS_SHOWN = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="a notebook, or how its name begins (default: all)"
    )
    parser.add_argument(
        "--check", action="store_true", help="write nothing; fail if a saved number differs"
    )
    parser.add_argument(
        "--output",
        metavar="DIR",
        help="the folder for data/, figures/ and notebooks/ (default: the checkout)",
    )
    parser.add_argument("--list", action="store_true", help="list the notebooks and their files")
    add_jobs(parser, "notebooks")
    parser.epilog = """\
--check allows 3e-9 in columns of capacity, simple and gv, and 3e-7 in other numbers
(relative, above 1), unless a notebook's metadata says otherwise. Counts and text must be equal.

examples:
  gvlib reproduce
  gvlib reproduce fig --output paper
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
    root = Path(args.output).expanduser().absolute() if args.output else checkout
    if root is None:
        raise InvalidInput("this is not a checkout of gvlib, so name a folder with --output DIR")
    if args.check and not (root / "data").is_dir():
        raise InvalidInput(f"there is no data/ in {str(root)!r} to check")

    from gvlib.run.notebook.reproduce import reproduce

    make_folder(root)
    results: list[NotebookReport] = []

    def report(result: "NotebookReport") -> None:
        results.append(result)
        _show(result, f"[{len(results):>{len(str(len(notebooks)))}}/{len(notebooks)}]")

    jobs = min(args.jobs or count_cores(), len(notebooks))
    count = f"{len(notebooks)} notebook{'s' * (len(notebooks) > 1)}"
    say(f"{'Checking' if args.check else 'Running'} {count}, {jobs} at a time")
    began = time.monotonic()
    with terminate_as_interrupt():
        reproduce(notebooks, root, check=args.check, jobs=jobs, report=report)
    if failed := sorted(result.name for result in results if result.problems):
        say(f"gvlib: {len(failed)} of {count} failed: {', '.join(failed)}", error=True)
        return 1
    done = "The saved numbers agree" if args.check else f"Saved in {root}"
    say(f"{done} ({time.monotonic() - began:.0f} s)")
    return 0


def _show(result: "NotebookReport", place: str) -> None:
    verdict = "FAILED" if result.problems else "ok"
    say(f"{place} {verdict:<6} {result.seconds:5.1f} s  {result.name}")
    lines = [f"{result.name}: {problem}" for problem in result.problems[:_MOST_PROBLEMS_SHOWN]]
    if (more := len(result.problems) - len(lines)) > 0:
        lines.append(f"{result.name}: and {more} more")
    if result.edited:
        lines.append(
            f"{result.name}: its parameters cell is edited ({', '.join(result.edited)}). "
            "It ran with the defaults, and the edited notebook is left as it is."
        )
    if result.warnings:
        lines.append(f"{result.name} warned: {result.warnings}")
    if lines:
        say(textwrap.indent("\n".join(lines), "  "), error=True)
