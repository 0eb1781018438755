"""The parser, and what several subcommands share."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NoReturn

from gvlib.base.checks import did_you_mean
from gvlib.base.errors import InvalidInput
from gvlib.base.numbers import decimal_text


class Parser(argparse.ArgumentParser):
    """Raises `InvalidInput`, with a suggestion for a misspelt word, where argparse would exit."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        if message.endswith("required: SPEC"):
            message += ", before any option that takes a list"
        raise InvalidInput(f"{message} (see {self.prog} --help)")

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        parsed, rest = super().parse_known_args(args, namespace)
        if rest and rest[0].startswith("-"):
            word = rest[0].partition("=")[0]
            self.error(f"unknown option {word!r}{did_you_mean(word, self._option_string_actions)}")
        if rest:
            self.error(f"unexpected argument {rest[0]!r}; a spec with spaces needs quotes")
        return parsed, rest

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            hint = (
                did_you_mean(value, action.choices) or f"; choose from {', '.join(action.choices)}"
            )
            self.error(f"unknown {action.dest} {value!r}{hint}")


def one_line(message: object) -> str:
    """The text of `message`, with spaces for its line breaks."""
    return " ".join(str(message).splitlines())


def positive_integer(text: str) -> int:
    """An argparse type: a whole number, 1 or more."""
    if not text.strip().isdecimal() or len(text) > 100 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number, 1 or more, not {text!r}")
    return int(text)


def add_jobs(parser: argparse._ActionsContainer, what: str) -> None:
    parser.add_argument(
        "-j",
        "--jobs",
        type=positive_integer,
        metavar="N",
        help=f"{what} to run at a time (default: one for each core)",
    )


def say(line: str, *, error: bool = False) -> None:
    """Print a line at once, above any progress bar."""
    from tqdm import tqdm

    stream = sys.stderr if error else sys.stdout
    tqdm.write(line, file=stream)
    stream.flush()


def print_facts(facts: Mapping[str, object]) -> None:
    """Print a line for each name and its value, with the values aligned."""
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {value}")


def rounded_down(number: Fraction, places: int) -> str:
    return decimal_text(number, places, "lower")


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
