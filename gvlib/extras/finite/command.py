"""Print proved bounds on the number of codewords at one length and distance."""

import argparse
import math
from decimal import Decimal
from fractions import Fraction

from gvlib.base.numbers import bits_text, decimal_text
from gvlib.constraints.metrics import HAMMING, check_metric
from gvlib.constraints.system import name_of
from gvlib.extras.finite.counts import count_words, finite_gv_within
from gvlib.io.load import load_metric, load_system
from gvlib.run.cli.choices import add_metric, add_system
from gvlib.run.cli.options import positive_integer, print_facts

# The exact GV bound is left out if it is estimated to take longer.
_SECONDS_FOR_EXACT_GV = 15.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_system(parser)
    for short, name, meaning in (
        ("n", "length", "symbols in a codeword"),
        ("d", "distance", "the least distance between two codewords"),
    ):
        parser.add_argument(
            f"-{short}",
            f"--{name}",
            type=positive_integer,
            required=True,
            metavar=short.upper(),
            help=meaning,
        )
    add_metric(parser)
    parser.epilog = """\
"largest code" is a proved interval for the most codewords that there can be. The lines
above it give the GV bound, counted exactly; where that would be slow, or the metric has
none, they give the lower end of the interval.

examples:
  gvlib size "rll(1,3)" --length 64 --distance 5
  gvlib size "max_run(3,'ACGT')" --length 100 --distance 3 --metric edit
  gvlib size "forbid(['303'],'0123')" --length 32 --distance 5 --metric l1
"""


def run(args: argparse.Namespace) -> int:
    from gvlib.extras.finite.size import code_size

    system, n, d = load_system(args.system), args.length, args.distance
    metric = check_metric(load_metric(args.metric), system.alphabet)
    interval = code_size(system, n, d, metric=metric)
    gv = (
        finite_gv_within(_SECONDS_FOR_EXACT_GV, system, n, d, metric)
        if metric.is_additive
        else None
    )
    size = interval.lower if gv is None else gv
    facts: dict[str, object] = {
        "system": name_of(system),
        "length": n,
        "distance": d,
        **({} if metric == HAMMING else {"metric": metric}),
        # Python refuses to print a long int, but not a long Decimal.
        "words": Decimal(count_words(system, n)),
        "code size": f"at least {Decimal(size)}",
    }
    if size:
        rate = decimal_text(Fraction(math.log2(size)) / n, 9, "lower")
        facts["message bits"] = f"at least {size.bit_length() - 1}"
        facts["rate"] = f"at least {rate} bits per symbol"
        facts["these are from"] = "the lower end below" if gv is None else "the GV bound, finite_gv"
    lower, upper = interval.lower, interval.upper
    span = (
        f"exactly {Decimal(lower)}" if lower == upper else f"{Decimal(lower)} to {Decimal(upper)}"
    )
    facts["largest code"] = span
    if lower:
        facts["in bits"] = f"{bits_text(lower, 'lower')} to {bits_text(upper, 'upper')}"
    facts |= {"lower end by": interval.lower_kind, "upper end by": interval.upper_kind}
    print_facts(facts)
    return 0
