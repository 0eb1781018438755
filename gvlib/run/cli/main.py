"""Choosing the subcommand, and turning errors into one line and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from gvlib import __version__
from gvlib.base.errors import GVError, InvalidInput, TooLarge
from gvlib.base.extensions import EXTENSIONS, load
from gvlib.run.cli import bounds, info, reproduce, sweep
from gvlib.run.cli.options import Parser, one_line

_OWN = {"bounds": bounds, "info": info, "sweep": sweep, "reproduce": reproduce}
_COMMANDS = (*_OWN, *EXTENSIONS["command"])

_EXAMPLES = """\
examples:
  gvlib bounds "rll(1,3)" --delta 0.1 0.2
  gvlib info "max_run(3,'ACGT') & window(10,4,6,'GC','ACGT')"
  gvlib size "swcc(10,7)" --length 100 --distance 10
  gvlib code "max_run(2,'ACGT')" --length 8 --distance 3 --output barcodes.fasta
  gvlib check-code barcodes.fasta --distance 3 --metric edit
  gvlib sweep "swcc(L,w)" --grid L=2..12 w=1..L --csv swcc.csv
  gvlib certify "rll(1,3)" --delta 0.1 --output proof.json
  gvlib reproduce --output paper

Each command has its own --help.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 if it failed, 2 for bad input, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        argv = sys.argv[1:] if argv is None else argv
        parser = _build_parser([name for name in argv[:1] if name in _COMMANDS] or _COMMANDS)
        args = parser.parse_args(argv)
        if args.command is None:
            parser.error(f"give a command: {', '.join(_COMMANDS)}")
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status: int = args.run(args)
        sys.stdout.flush()
    except GVError as error:
        print(f"gvlib: {one_line(error)}", file=sys.stderr)
        return 2 if isinstance(error, InvalidInput | TooLarge) else 1
    except MemoryError:
        print("gvlib: the machine ran out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("gvlib: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # As with `| head`. Python would try to flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"gvlib: warning: {one_line(message)}", file=sys.stderr)


def _build_parser(names: Sequence[str]) -> Parser:
    """The parser for these commands, so that one command loads no other's extension."""
    summary = "Gilbert-Varshamov bounds for constrained systems."
    parser = Parser(prog="gvlib", description=summary, epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"gvlib {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name in names:
        module = _OWN.get(name) or load("command", name)
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.configure(command)
    return parser
