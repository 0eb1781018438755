"""Prove bounds, and save each proof as a certificate."""

import argparse
from itertools import product
from pathlib import Path

from gvlib.base.errors import InvalidInput
from gvlib.base.files import make_folder
from gvlib.constraints.system import System, require_graph
from gvlib.extras.certificates.certify import certify
from gvlib.extras.certificates.saved import certificate_stem
from gvlib.extras.certificates.writing import NO_AVERAGES, NO_LOWER_P, NO_SIMPLE
from gvlib.extras.markov.bound import markov_bound
from gvlib.extras.upper.bound import upper_bound
from gvlib.run.cli import choices
from gvlib.run.cli.options import one_line, say
from gvlib.solver.bounds import gv_bound, mr_bound
from gvlib.solver.result import Bound, Options


def configure(parser: argparse.ArgumentParser) -> None:
    choices.add_systems(parser)
    choices.add_request(parser)
    for action in parser._actions:
        if action.dest == "delta":
            action.required, action.help = True, "relative distances, such as 0.1 or 1/4"
        elif action.dest == "p":
            action.help = "the marked fraction, or its least and greatest; only upper states it"
        elif action.dest == "bounds":
            action.help = "any of gv, mr, markov, upper (default: mr; with --memory, markov)"
    output = "a folder, or for one certificate a name that ends in .json (default: this folder)"
    parser.add_argument("-o", "--output", default=".", metavar="PATH", help=output)
    parser.epilog = """\
Each system, bound and distance gets a file such as rll_1_3_mr_0.1.json, for `gvlib verify`.

examples:
  gvlib certify "rll(1,3)" --delta 0.1 --output proof.json
  gvlib certify "rll(1,7)" "rll(2,7)" --delta 0.1 0.2 --bounds mr upper --output proofs
"""


def run(args: argparse.Namespace) -> int:
    if not args.bounds:
        args.bounds = ["mr" if args.memory is None else "markov"]
        args.bounds += ["upper"] * (args.span is not None)
    request = choices.read_request(args)
    if "simple" in request.bounds:
        raise InvalidInput(NO_SIMPLE)
    if request.options.p is not None and "gv" in request.bounds:
        raise InvalidInput(NO_LOWER_P)
    systems = choices.load_systems(list(dict.fromkeys(args.systems)))
    for system in systems.values():
        require_graph(system, "certificates", NO_AVERAGES)
    deltas = list(dict.fromkeys(request.deltas or ()))
    output = Path(args.output).expanduser()
    is_file = output.suffix.lower() == ".json" and not output.is_dir()
    if is_file and (count := len(systems) * len(request.bounds) * len(deltas)) > 1:
        raise InvalidInput(f"--output must be a folder for {count} certificates: {args.output!r}")
    choices.refuse_overwriting(args, [str(output)])
    folder = output.parent if is_file else output
    make_folder(folder)

    for system, kind, delta in product(systems.values(), request.bounds, deltas):
        certificate = certify(system, _bound(system, kind, delta, request.options))
        path = output if is_file else folder / f"{certificate_stem(certificate)}.json"
        certificate.save(path)
        say(f"{path}: {one_line(certificate)}")
        if request.options.p is not None and certificate.p is None:
            say(f"gvlib: note: {path} is for all words, and does not state p", error=True)
    return 0


def _bound(system: System, kind: str, delta: float, options: Options) -> Bound:
    metric, marked, p = options.metric, options.marked, options.p
    if kind == "gv":
        return gv_bound(system, delta, metric=metric)
    if kind == "mr":
        return mr_bound(system, delta, marked=marked, p=p, metric=metric)
    if kind == "markov":
        return markov_bound(system, delta, memory=options.memory, metric=metric)
    return upper_bound(system, delta, span=options.span, p=p, marked=marked, metric=metric)
