"""Print proved bounds on the number of codewords at one length and distance."""

import argparse
from decimal import Decimal
from functools import partial

from gvlib.base.numbers import bits_text
from gvlib.constraints.metrics import HAMMING, check_metric
from gvlib.constraints.system import name_of
from gvlib.extras.finite.counts import count_words
from gvlib.io.load import load_metric, load_system
from gvlib.run.cli.choices import add_metric, add_system
from gvlib.run.cli.options import positive_integer, print_facts


def configure(parser: argparse.ArgumentParser) -> None:
    add_system(parser)
    add = partial(parser.add_argument, type=positive_integer, required=True)
    add("-n", "--length", metavar="N", help="symbols in a codeword")
    add("-d", "--distance", metavar="D", help="the least distance between two codewords")
    add_metric(parser)
    parser.epilog = """\
"largest code" is a proved interval for the most codewords that there can be.

examples:
  gvlib size "rll(1,3)" --length 64 --distance 5
  gvlib size "max_run(3,'ACGT')" --length 100 --distance 3 --metric edit
  gvlib size "forbid(['303'],'0123')" --length 32 --distance 5 --metric l1
"""


def run(args: argparse.Namespace) -> int:
    from gvlib.extras.finite.size import code_size

    system, n, d = load_system(args.system), args.length, args.distance
    metric = check_metric(load_metric(args.metric), system.alphabet)
    size = code_size(system, n, d, metric=metric)
    # Python refuses to print a long int, but not a long Decimal.
    least, most = Decimal(size.lower), Decimal(size.upper)
    facts: dict[str, object] = {
        "system": name_of(system),
        "length": n,
        "distance": d,
        **({} if metric == HAMMING else {"metric": metric}),
        "words": Decimal(count_words(system, n)),
        "largest code": f"exactly {least}" if least == most else f"{least} to {most}",
    }
    if size.lower:
        facts["in bits"] = f"{bits_text(size.lower, 'lower')} to {bits_text(size.upper, 'upper')}"
    facts |= {"lower end by": size.lower_kind, "upper end by": size.upper_kind}
    print_facts(facts)
    return 0
