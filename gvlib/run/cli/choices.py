"""The options that say what to compute: the system, the bounds and the distances."""

import argparse
import math
import os
from functools import partial

from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import read_list, read_number
from gvlib.constraints.metrics import LABELS, check_metric
from gvlib.constraints.system import System
from gvlib.io.load import load_metric, named_systems
from gvlib.run.cli.options import add_list
from gvlib.solver.result import BOUNDS, DEFAULT_BOUNDS, check_name
from gvlib.tabulate import Request, check_request, default_bounds

# The options that only one bound reads.
_BOUND_OF = {"memory": "markov", "span": "upper"}


def add_system(parser: argparse.ArgumentParser) -> None:
    meaning = 'a spec such as "rll(1,3)", or the path of an edge list'
    parser.add_argument("system", metavar="SPEC", help=meaning)


def add_systems(parser: argparse.ArgumentParser) -> None:
    meaning = 'specs such as "rll(1,3)", or edge lists'
    parser.add_argument("systems", nargs="+", metavar="SPEC", help=meaning)


def add_metric(parser: argparse.ArgumentParser) -> None:
    """The option --metric, whose value is for `load_metric`."""
    meaning = f"{', '.join(LABELS)}, or a CSV file of costs or of moves (default: hamming)"
    parser.add_argument("--metric", default="hamming", metavar="M", help=f"the distance: {meaning}")


def add_request(parser: argparse.ArgumentParser) -> None:
    """The options that `read_request` reads."""
    delta = "relative distances, such as 0.1 or 1/4 (default: 101 along the whole curve)"
    add_list(parser, "--delta", "DELTA", delta)
    bounds = f"any of {', '.join(BOUNDS)} (default: {', '.join(DEFAULT_BOUNDS)})"
    add_list(parser, "--bounds", "BOUND", bounds)
    add_whole = partial(parser.add_argument, type=int)
    add_whole("--memory", metavar="M", help="the memory of the markov bound (default: 0)")
    p = "a codeword's marked fraction, or its least and greatest, as in --p 0.4 0.6 (default: any)"
    add_list(parser, "--p", "P", p)
    add_list(parser, "--marked", "LABEL", "the symbols or labels that mr and --p count")
    more = "more is tighter and slower"
    span = f"the span of the upper bound; {more} (default: a quick one)"
    add_whole("--span", metavar="M", help=span)
    add_metric(parser)
    depth = "for edits and other error graphs: drop surplus alignments of up to K symbols"
    add_whole("--depth", metavar="K", help=f"{depth}; {more} (default: none)")


def read_request(args: argparse.Namespace) -> Request:
    """What the options of `add_request` ask for."""
    metric = check_metric(load_metric(args.metric), depth=args.depth)
    if args.bounds:
        words = read_list(",".join(args.bounds).lower())
        bounds = tuple(check_name(str(word).removeprefix("gv-")) for word in words)
    else:
        implied = (bound for name, bound in _BOUND_OF.items() if getattr(args, name) is not None)
        bounds = (*default_bounds(metric), *implied)
    for name, bound in _BOUND_OF.items():
        if getattr(args, name) is not None and bound not in bounds:
            raise InvalidInput(f"--{name} is for the {bound} bound; add that to --bounds")
    ends = _numbers(args.p, "--p")
    if ends and (len(ends) > 2 or ends[0] > ends[-1]):
        raise InvalidInput(
            "--p takes one number, or the least and then the greatest, as in --p 0.4 0.6; "
            f"not {' '.join(args.p)!r}"
        )
    return check_request(
        bounds,
        _numbers(args.delta, "--delta", metric.largest_delta),
        metric,
        marked=args.marked,
        memory=args.memory or 0,
        p=(ends[0], ends[-1]) if ends else None,
        span=args.span,
    )._replace(is_default=not args.bounds)


def refuse_overwriting(args: argparse.Namespace, outputs: list[str]) -> None:
    """Refuse an output that is a file which the command reads, or is another output."""
    inputs = [*args.systems, *([] if args.metric.lower() in LABELS else [args.metric])]
    for k, path in enumerate(outputs):
        if os.path.realpath(path) in map(os.path.realpath, inputs + outputs[:k]):
            raise InvalidInput(f"will not overwrite {path!r}, which this command also uses")


def _numbers(words: list[str] | None, flag: str, most: float = 1) -> tuple[float, ...] | None:
    """The numbers from 0 to `most` that follow `flag`, or `None` if it was not given."""
    numbers = []
    for word in words or ():
        # "0.1,0.2" is a list; but "0,1" may have a decimal comma, so it is left to be refused.
        items = read_list(word) if "." in word or "/" in word else word.split()
        for text in map(str, items or [word]):
            if (number := read_number(text)) is None or not 0 <= number <= most:
                span = f"from 0 to {most:g}" if most < math.inf else "of 0 or more"
                raise InvalidInput(f"{flag} takes numbers {span}, such as 0.1 or 1/4, not {text!r}")
            numbers.append(number)
    return tuple(numbers) or None


def load_systems(words: list[str], names: list[str] | None = None) -> dict[str, System]:
    """As `named_systems`, but a spec that the shell has split at its spaces is refused as such."""
    for word in words if len(words) > 1 else ():
        is_piece = word.count("(") != word.count(")") or word.strip("&") != word
        if is_piece and not os.path.exists(word):
            raise InvalidInput(f"{word!r} is not a whole spec; a spec with spaces needs quotes")
    return named_systems(words, names)
