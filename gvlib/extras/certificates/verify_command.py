"""Check certificates of lower and upper bounds."""

import argparse
import os
from decimal import Decimal
from fractions import Fraction

from gvlib.base.errors import GVError, InvalidInput
from gvlib.base.numbers import decimal_text
from gvlib.extras.certificates.verify import subject_of, verify
from gvlib.run.cli.options import one_line, say


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a certificate, as JSON")
    parser.epilog = """\
The exit code is 0 only if every certificate proves its rate.

examples:
  gvlib verify data/certificates/*.json
"""


def run(args: argparse.Namespace) -> int:
    for file in args.files:
        if not os.path.exists(file):
            raise InvalidInput(f"there is no file {file!r}")
    code = 0
    for file in args.files:
        try:
            proved = verify(file)
        except GVError as error:
            say(f"gvlib: rejected: {one_line(error)}", error=True)
            code = 1
        else:
            subject = one_line(subject_of(proved, proved.name, "delta", _exactly))
            sign, side = (">=", "a lower") if proved.side == "lower" else ("<=", "an upper")
            rate = decimal_text(proved.rate, 12, proved.side)  # All that `certify` writes.
            say(f"{file}: verified: {subject} has rate {sign} {rate} ({proved.kind}), {side} bound")
    return code


def _exactly(number: Fraction) -> str:
    """As a decimal, if that loses nothing."""
    decimal = Decimal(number.numerator) / number.denominator
    if Fraction(decimal) == number:
        return f"{decimal:f}"
    return f"{Decimal(number.numerator)}/{Decimal(number.denominator)}"
