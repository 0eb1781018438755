"""Measure the minimum distance of a file of words, and check them against a system."""

import argparse
from collections import Counter
from itertools import pairwise

from gvlib.base.checks import check_path
from gvlib.base.errors import InvalidInput, warn
from gvlib.constraints.arguments import check_symbols
from gvlib.constraints.metrics import Metric
from gvlib.constraints.system import System, faults_of
from gvlib.extras.codes import distance
from gvlib.extras.codes.word_files import read_words
from gvlib.extras.codes.word_tables import Numbered
from gvlib.io.load import load_metric, load_system
from gvlib.run.cli.choices import add_metric
from gvlib.run.cli.options import print_facts


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="words: one to a line, FASTA, or a column of a CSV file")
    add("--system", metavar="SPEC", help="a spec or an edge list that every word must obey")
    add("-d", "--distance", metavar="D", help="the least distance that two words must have")
    add_metric(parser)
    add("--column", action="append", metavar="C", help="the name or number of the words' column")
    parser.epilog = """\
The exit code is 1 if the set fails: a duplicate, a word that breaks the system, words of unequal
length in a metric that needs equal ones, or with D, a minimum distance below it or fewer than two
words. It is 2 if the file cannot be read with certainty.

examples:
  gvlib check-code barcodes.fasta --system "max_run(2,'ACGT')" --distance 3 --metric edit
"""


def run(args: argparse.Namespace) -> int:
    column, *more = args.column or [None]
    if more:
        raise InvalidInput("give --column once: pairs of indexes are not supported")
    system = None if args.system is None else load_system(args.system)
    given = system.alphabet if system else None
    metric = distance.check_word_metric(load_metric(args.metric), given)
    d = args.distance
    least = 0 if d is None else distance.check_least_distance(distance.distance_of_text(d), metric)
    alphabet = given or sorted({s for p, _ in metric.entries for s in p})
    words, origin, stated = read_words(check_path(args.file), "".join(alphabet), column)
    faults, measured = _faults(words, system, metric, "".join(alphabet))
    lengths = sorted({len(word) for _, word in words})
    facts: dict[str, object] = {
        "words": len(words),
        "length": lengths[0] if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}",
        "minimum distance": "none, with fewer than 2 words to compare",
    }
    if len(measured) > 1:
        bare = [word for _, word in measured]
        if metric.needs_order and (order := given or stated):
            symbols = check_symbols(order, "alphabet")
        else:
            symbols = distance.alphabet_of([*alphabet, *bare], metric)
        facts |= {"alphabet": symbols.written} if metric.needs_order else {}
        found, *pair = distance.closest_pair(bare, metric, symbols)
        among = f", among {len(measured)} of the words" if len(measured) < len(words) else ""
        facts["minimum distance"] = f"{distance.plain(found)} ({metric.label}){among}"
        facts["closest pair"] = " and ".join("{1} (line {0})".format(*measured[k]) for k in pair)
        if found < least:
            faults.append(f"the minimum distance is below {d}")
    elif d is not None:
        faults.append(f"a distance of {d} needs at least 2 words to compare")
    for (line, word), (other, longer) in pairwise(sorted(measured, key=lambda each: each[1])):
        if longer.startswith(word) and longer != word:
            warn(
                f"{word} (line {line}) begins {longer} (line {other}), so a read that goes on "
                "after the word cannot tell them apart"
            )
            break
    print_facts(facts | {"read": origin})
    print(*faults, "FAILED" if faults else "passed", sep="\n")
    return 1 if faults else 0


def _faults(
    words: Numbered, system: System | None, metric: Metric, alphabet: str
) -> tuple[list[str], Numbered]:
    """A line for each fault of a word, and the words between which the metric has a value."""
    usual = Counter(len(word) for _, word in words).most_common(1)[0][0]
    needs_values = bool(alphabet) and metric.is_additive and metric.name != "hamming"
    first_line: dict[str, int] = {}
    faults, measured = [], []
    for line, word in words:
        reasons = list(faults_of(system, word)) if system else []
        if first_line.setdefault(word, line) != line:
            reasons.append(f"is a duplicate of line {first_line[word]}")
        if metric.is_additive and len(word) != usual:
            hint = "; has a spreadsheet dropped leading zeros?" if word.isdigit() else ""
            reasons.append(f"has length {len(word)}, and others have {usual}{hint}")
        elif needs_values and (strangers := set(word).difference(alphabet)):
            reasons = reasons or [f"holds {min(strangers)!r}, for which the metric has no costs"]
        else:
            measured.append((line, word))
        faults += [f"line {line}: {word} {reason}" for reason in reasons]
    return faults, measured
