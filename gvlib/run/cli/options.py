"""The parser, and what several subcommands share."""

import argparse
import re
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from gvlib.base.errors import InvalidInput
from gvlib.base.progress import wipe


class Parser(argparse.ArgumentParser):
    """Raises `InvalidInput` where argparse would print its usage and exit."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        if message.endswith("required: SPEC"):
            message += ", before any option that takes a list"
        if re.match("unrecognized arguments: [^-]", message):
            message += "; a spec with spaces needs quotes"
        raise InvalidInput(f"{message} (see {self.prog} --help)")


def one_line(message: object) -> str:
    """The text of `message`, with spaces for its line breaks."""
    return " ".join(str(message).splitlines())


def positive_integer(text: str) -> int:
    """An argparse type: a whole number, 1 or more."""
    if not text.strip().isdecimal() or len(text) > 100 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number, 1 or more, not {text!r}")
    return int(text)


def add_list(parser: argparse._ActionsContainer, flag: str, metavar: str, meaning: str) -> None:
    """An option that takes one or more words. If it is given again, they are added."""
    parser.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=meaning)


def add_jobs(parser: argparse._ActionsContainer, what: str) -> None:
    meaning = f"{what} to run at a time (default: one for each core)"
    parser.add_argument("-j", "--jobs", type=positive_integer, metavar="N", help=meaning)


def say(line: str, *, error: bool = False) -> None:
    """Print a line at once, above any progress bar."""
    wipe()
    print(line, file=sys.stderr if error else sys.stdout, flush=True)


def print_facts(facts: Mapping[str, object]) -> None:
    """Print a line for each name and its value, with the values aligned."""
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {value}")


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """Clean up after `kill` as after Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
