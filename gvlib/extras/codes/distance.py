"""The minimum distance of a list of words, from every pair. It shares nothing with the search."""

import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import combinations_with_replacement
from string import digits
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gvlib.base.checks import is_several
from gvlib.base.errors import InvalidInput
from gvlib.base.limits import require_memory, require_time
from gvlib.base.numbers import exact, read_number
from gvlib.base.progress import progress
from gvlib.constraints.alphabet import Alphabet
from gvlib.constraints.arguments import check_symbols, check_within
from gvlib.constraints.metrics import TABLE, Metric, MetricLike, check_metric
from gvlib.extras.finite.counts import check_distance

# The distances from each word of one slice to each of another.
_Block: TypeAlias = Callable[[slice, slice], NDArray[Any]]

# A block has at most this many words on a side, and fewer of long words, to heed Ctrl-C.
_BLOCK_WORDS, _BLOCK_SYMBOLS = 1024, 2**16


def plain(number: Fraction) -> int | float:
    """`number` as an int if it is whole, and else as a float."""
    return int(number) if number.denominator == 1 else float(number)


def check_word_metric(metric: MetricLike, alphabet: Alphabet | None = None) -> Metric:
    """As `check_metric`, for a metric in which two given words can be compared here."""
    if not (checked := check_metric(metric)).has_costs:
        raise InvalidInput(
            f"codes cannot be found or measured in the {checked.label} distance: words are "
            "compared only by sums of costs, 'edit' and 'indel'; an error graph gives rates alone"
        )
    return check_metric(checked, alphabet)


def check_least_distance(d: Any, metric: Metric) -> Fraction:
    """Return `d`, if it can be a minimum distance. Only a table of costs allows a fraction."""
    if metric.name != TABLE or isinstance(d, numbers.Integral):
        return Fraction(check_distance(d))
    if not isinstance(d, numbers.Real | Decimal) or not 0 < float(d) < math.inf:
        raise InvalidInput(f"the distance d must be a number above 0, not {reprlib.repr(d)}")
    return exact(float(d))


def distance_of_text(text: str) -> int | float:
    """A distance as it is typed: 3, 2.5 or 5/2."""
    if (number := read_number(text)) is None:
        raise InvalidInput(f"the distance must be a number, not {reprlib.repr(text)}")
    return plain(exact(number))


def minimum_distance(
    words: Iterable[str], *, metric: MetricLike = "hamming", alphabet: Iterable[str] | None = None
) -> float:
    """The least distance between two of the words; 0 if one of them occurs twice.

    Parameters
    ----------
    words
        Two or more strings, of one length unless the metric is ``"edit"`` or ``"indel"``.
    metric
        As for `find_code`.
    alphabet
        The symbols, from lowest to highest. ``"lee"`` needs it for the size of its circle, and
        ``"l1"`` for the values of symbols other than digits, unless the words use all four bases.

    Returns
    -------
    int or float
        An int if it is whole.

    Examples
    --------
    >>> minimum_distance(["ACGT", "CGTA", "TTTT"])
    3
    >>> minimum_distance(["ACGT", "CGTA", "TTTT"], metric="edit")
    2
    """
    listed: list[Any] = list(words) if is_several(words) else [None]
    if not all(isinstance(word, str) for word in listed):
        raise InvalidInput(
            f"words must be a list of strings, such as ['0110', '1001'], not {reprlib.repr(words)}"
        )
    metric = check_word_metric(metric)
    symbols = None if alphabet is None else check_symbols(alphabet, "alphabet")
    return plain(closest_pair(listed, metric, symbols or alphabet_of(listed, metric))[0])


def alphabet_of(words: Sequence[str], metric: Metric) -> Alphabet:
    """The symbols of the words, unless those that they lack could change a distance."""
    used = "".join(sorted(set().union(*words)))
    has_values = metric.name == "l1" and not used.strip(digits)
    if metric.needs_order and not has_values and used.upper() not in ("ACGT", "ACGU"):
        raise InvalidInput(
            "the Lee and L1 distances need an order of all the symbols, and words over "
            f"{reprlib.repr(used)} do not show it; list them from lowest to highest, as in "
            "alphabet='0123', or for a file with --system or a first line '# alphabet: 0123'"
        )
    return Alphabet(used)


def closest_pair(
    words: Sequence[str], metric: Metric, alphabet: Alphabet
) -> tuple[Fraction, int, int]:
    """The minimum distance, and the places of two words that have it."""
    if len(words) < 2:
        raise InvalidInput(f"a minimum distance needs at least 2 words, not {len(words)}")
    check_within("".join(sorted(set().union(*words))), alphabet, "the words' alphabet")
    n, pairs = max(map(len, words)), len(words) * (len(words) - 1) // 2
    what = f"comparing {len(words):,} words of length {n:,}"
    has_repeats = len(set(words)) < len(words)
    if not metric.is_additive:
        require_time(pairs * n * max(n, 64) * 5e-11, what)  # For each cell of an alignment.
        least, i, j = _least(_alignments(words, metric), len(words), n, 0 if has_repeats else 1)
        return Fraction(int(least)), i, j
    if odd := [word for word in words if len(word) != len(words[0])]:
        raise InvalidInput(
            f"{metric.label} distance needs words of one length, but {reprlib.repr(words[0])} has "
            f"{len(words[0])} symbols and {reprlib.repr(odd[0])} has {len(odd[0])}"
        )
    if not n:
        return Fraction(0), 0, 1
    require_time(pairs * n * len(alphabet) * 3e-11, what)  # For each term of a matrix product.
    require_memory(16 * (len(words) * n + len(alphabet) * (_BLOCK_SYMBOLS + n)), what)
    points = np.frombuffer("".join(words).encode("utf-32-le", "surrogatepass"), "<u4")
    symbols = np.searchsorted([ord(symbol) for symbol in alphabet], points).reshape(-1, n)
    costs = metric.costs(alphabet)
    floor = 0 if has_repeats else costs[np.triu_indices(len(costs), 1)].min()
    _, i, j = _least(_sums(symbols, costs), len(words), n, floor)
    return sum(map(exact, costs[symbols[i], symbols[j]].tolist()), Fraction(0)), i, j


def _sums(symbols: NDArray[Any], costs: NDArray[Any]) -> _Block:
    """Sums of costs as a matrix product: one word's rows of `costs`, times the other's one-hot."""
    # Single precision holds every whole number up to 2²⁴.
    is_small = not (costs % 1).any() and costs.max() * symbols.shape[1] <= 2**24
    costs = costs.astype(np.float32 if is_small else np.float64)
    identity = np.eye(len(costs), dtype=costs.dtype)

    def block(some: slice, others: slice) -> NDArray[Any]:
        left, right = costs.take(symbols[some], 0), identity.take(symbols[others], 0)
        return np.asarray(left.reshape(len(left), -1) @ right.reshape(len(right), -1).T)

    return block


def _alignments(words: Sequence[str], metric: Metric) -> _Block:
    from rapidfuzz.distance import Indel, Levenshtein
    from rapidfuzz.process import cdist

    scorer = Levenshtein.distance if metric.name == "edit" else Indel.distance
    return lambda some, others: cdist(words[some], words[others], scorer=scorer, dtype=np.float32)


def _least(block: _Block, count: int, n: int, floor: float) -> tuple[float, int, int]:
    """The least entry above the diagonal, with its place. None is below `floor`."""
    side = min(_BLOCK_WORDS, _BLOCK_SYMBOLS // (n + 1) + 1)
    starts = range(0, count, side)
    best = np.inf, 0, 1
    with progress("comparing words", len(starts) * (len(starts) + 1) // 2, "blocks") as counter:
        for top, left in combinations_with_replacement(starts, 2):
            distances = block(slice(top, top + side), slice(left, left + side))
            if top == left:
                distances[np.tril_indices(len(distances))] = np.inf
            i, j = divmod(int(distances.argmin()), distances.shape[1])
            best = min(best, (float(distances[i, j]), top + i, left + j))
            if best[0] <= floor:
                break
            counter.update()
    return best
