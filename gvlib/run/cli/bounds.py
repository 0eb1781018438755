"""Print, save or plot the asymptotic bounds of one system or several."""

from __future__ import annotations

import argparse
import math
import os
import sys
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from gvlib.base.errors import InvalidInput
from gvlib.base.files import check_output, write_whole
from gvlib.constraints.metrics import HAMMING, TABLE, Metric
from gvlib.constraints.system import name_of
from gvlib.io.latex import to_latex
from gvlib.io.tables import csv_text, for_print, join_systems, p_text
from gvlib.run.cli import choices
from gvlib.run.cli.options import add_list, one_line
from gvlib.tabulate import Request, tabulate

if TYPE_CHECKING:
    import pandas as pd

_FORMS = (".pdf", ".png", ".svg")
_MOST_DIGITS = 9
# A whole curve of 101 rows, and all its digits, would not fit on a page.
_TEX_STEP = 0.05
_TEX_DIGITS = 4


def configure(parser: argparse.ArgumentParser) -> None:
    choices.add_systems(parser)
    choices.add_request(parser)
    add_list(parser, "--names", "NAME", "one for each system")
    digits = f"at most N decimals (default: all that have converged; for --tex, {_TEX_DIGITS})"
    parser.add_argument("--digits", type=int, metavar="N", help=digits)
    parser.add_argument("--csv", metavar="PATH", help="save the table; - for standard output")
    parser.add_argument("--tex", metavar="PATH", help="save a LaTeX table; - for standard output")
    parser.add_argument("--plot", metavar="PATH", help=f"save a figure, as {', '.join(_FORMS)}")
    parser.epilog = f"""\
Rates are in bits per symbol, as the length tends to infinity; for a given length, use gvlib size.
Lower bounds are rounded down and upper bounds up.
Without --delta, --tex has a row for every {_TEX_STEP} of δ.

examples:
  gvlib bounds "rll(1,3)" --delta 0.1 0.2
  gvlib bounds "swcc(3,2)" --bounds mr markov upper --memory 2 --delta 0.2
  gvlib bounds "max_run(3,'ACGT')" --csv dna.csv --plot dna.pdf
  gvlib bounds "max_run(3,'ACGT')" --metric edit --depth 2 --delta 0.1
  gvlib bounds "rll(2,7)" --metric shift --plot shifts.pdf
  gvlib bounds "rll(1,3)" "rll(2,7)" --names MFM "(2,7)-RLL" --plot rll.pdf --tex rll.tex
"""


def run(args: argparse.Namespace) -> int:
    request = choices.read_request(args)
    _check_outputs(args)
    systems = choices.load_systems(args.systems, args.names)

    def tabulate_all(request: Request) -> dict[str, pd.DataFrame]:
        return {name: tabulate(system, request) for name, system in systems.items()}

    tables = tabulate_all(request)
    table, options = join_systems(tables), _described(request)
    titles = [
        (name if args.names or os.path.isfile(name) else name_of(system)) + options
        for name, system in systems.items()
    ]
    texts = {}
    if args.csv is not None:
        texts[args.csv] = csv_text(table, {})
    if args.tex is not None:
        rows = table
        if request.deltas is None:
            steps = _tex_deltas(table.delta.max(), request.options.metric)
            rows = join_systems(tabulate_all(request._replace(deltas=steps)))
        texts[args.tex] = to_latex(rows, _TEX_DIGITS if args.digits is None else args.digits)
    # The files come first, or a reader that leaves early, like `head`, would lose them.
    for path in texts.keys() - {"-"}:
        write_whole(path, texts[path])
    if args.plot is not None:
        from gvlib.io.plot import curves_figure, figure_bytes  # It loads matplotlib.

        subject = options if titles[1:] else f" for {titles[0]}"
        figure = curves_figure(table, f"Asymptotic bounds{subject}")
        write_whole(args.plot, figure_bytes(figure, Path(args.plot).suffix[1:].lower()))
    if "-" in texts:
        sys.stdout.write(texts["-"])
        return 0
    digits = _MOST_DIGITS if args.digits is None else args.digits
    print("\n\n".join(map(_printed, titles, (for_print(t, digits) for t in tables.values()))))
    return 0


def _described(request: Request) -> str:
    """The options that bear on the rates, as words to follow a system's name."""
    options, metric = request.options, request.options.metric
    words = f", Markov memory {options.memory}" if "markov" in request.bounds else ""
    if options.p is not None:
        words += f", marked fraction {p_text(*options.p, ' '.join(options.marked or ()))}"
    if metric != HAMMING:
        words += f", costs {metric}" if metric.name == TABLE else f", {metric.label} distance"
    return f"{words}, depth {metric.depth}" if metric.depth else words


def _tex_deltas(end: float, metric: Metric) -> tuple[float, ...]:
    """Round δ from 0 to `end`. If δ may be on any scale, the step gains a power of 10 to suit."""
    is_scaled = metric.largest_delta == math.inf
    power = math.floor(math.log10(end / 0.2)) if is_scaled else 0  # So there are 5 to 40 rows.
    step = Fraction(str(_TEX_STEP)) * Fraction(10) ** power
    return tuple(float(k * step) for k in range(int(end / step + 1e-8) + 1))


def _printed(title: str, table: pd.DataFrame) -> str:
    columns = [[name, *table[name]] for name in table.columns]
    widths = [max(map(len, column)) for column in columns]
    rows = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
    unit = "rates in bits per symbol, asymptotic (for a given length, use gvlib size)"
    return "\n".join([f"{one_line(title)}: {unit}", *rows])


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse before the work what could not be shown or saved after it."""
    if args.digits is not None and not 0 <= args.digits <= _MOST_DIGITS:
        raise InvalidInput(f"--digits must be from 0 to {_MOST_DIGITS}, not {args.digits}")
    if args.plot is not None and Path(args.plot).suffix.lower() not in _FORMS:
        raise InvalidInput(f"--plot needs a name that ends in {', '.join(_FORMS)}: {args.plot!r}")
    if args.csv == args.tex == "-":
        raise InvalidInput("only one of --csv and --tex can go to standard output")
    files = [path for path in (args.csv, args.tex, args.plot) if path not in (None, "-")]
    for path in files:
        check_output(path)
    choices.refuse_overwriting(args, files)
