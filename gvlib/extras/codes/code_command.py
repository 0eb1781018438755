"""Write the words of a code: words of a system that are pairwise far apart."""

import argparse
import sys
from contextlib import redirect_stdout

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput
from gvlib.base.files import check_output, write_whole
from gvlib.constraints.system import name_of
from gvlib.extras.codes.distance import check_least_distance, check_word_metric, distance_of_text
from gvlib.extras.codes.word_files import words_text
from gvlib.io.load import load_metric, load_system
from gvlib.run.cli.choices import add_metric, add_system
from gvlib.run.cli.options import positive_integer, print_facts, terminate_as_interrupt


def configure(parser: argparse.ArgumentParser) -> None:
    add_system(parser)
    add = parser.add_argument
    add("-n", "--length", type=positive_integer, required=True, metavar="N", help="of a word")
    add("-d", "--distance", required=True, metavar="D", help="the least between two words")
    add("--size", type=positive_integer, metavar="K", help="in words (default: all that fit)")
    add_metric(parser)
    add("--seed", type=int, default=0, metavar="S", help="of the random choices (default: 0)")
    add("--effort", type=float, default=0, metavar="E", help="seconds to seek more words by swaps")
    add("-o", "--output", metavar="FILE", help="FASTA (.fasta, .fa), CSV (.csv) or plain lines")
    parser.epilog = """\
Without --size, words are added until none can be, which needs a short length. Without --output,
they are printed, and the report goes to standard error.

examples:
  gvlib code "max_run(2,'ACGT')" --length 8 --distance 3 --output barcodes.fasta
  gvlib code "max_run(3,'ACGT')" --length 30 --distance 9 --metric edit --size 96
  gvlib code "rll(1)" --length 10 --distance 6 --effort 2
"""


def run(args: argparse.Namespace) -> int:
    from gvlib.extras.codes.find import describe_guarantee, find_code  # It loads numba.

    system, metric = load_system(args.system), check_word_metric(load_metric(args.metric))
    d = distance_of_text(args.distance)
    path = None if args.output is None else check_path(args.output)
    # A long search should not end in a slip that was plain at its start.
    if path:
        check_output(path)
    if odd := [s for s in system.alphabet if s.isspace() or (path and not s.isprintable())]:
        raise InvalidInput(
            f"{odd[0]!r} is blank, so no file of words can hold it; use find_code in Python"
        )
    words = find_code(
        system, args.length, d, metric=metric, size=args.size, seed=args.seed, effort=args.effort
    )
    if path:
        order, used = system.alphabet.written, "".join(sorted(set().union(*words)))
        is_plain = order == used == "ACGT" or (metric.name == "l1" and order.isdigit())
        must_state = metric.needs_order and not is_plain
        with terminate_as_interrupt():
            write_whole(path, words_text(words, path.suffix, order, must_state=must_state))
    else:
        sys.stdout.writelines(f"{word}\n" for word in words)
        sys.stdout.flush()
    least = check_least_distance(d, metric)
    facts = {
        "system": name_of(system),
        "length": args.length,
        "distance": f"at least {d} ({metric.label})",
        "code size": len(words),
        "GV guarantee": describe_guarantee(system, args.length, least, metric),
    }
    with redirect_stdout(sys.stdout if path else sys.stderr):
        print_facts(facts)
    return 0
