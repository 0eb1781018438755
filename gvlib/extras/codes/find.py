"""`find_code`: its arguments, the choice of method within the limits, and the GV guarantee."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from gvlib.base.checks import check_fraction, check_whole
from gvlib.base.errors import NotConverged, TooLarge
from gvlib.base.limits import most_hours, require_memory, require_time
from gvlib.base.progress import progress
from gvlib.base.types import Ints
from gvlib.constraints.metrics import HAMMING, Metric, MetricLike
from gvlib.constraints.system import System, word_graph_of
from gvlib.extras.codes.distance import check_least_distance, check_word_metric
from gvlib.extras.finite.counts import check_length, count_words, finite_gv_within
from gvlib.extras.finite.paths import ball_size, estimate_bits
from gvlib.extras.finite.search import greedy
from gvlib.extras.finite.search.loops import STEP_SECONDS
from gvlib.extras.finite.search.swaps import STEPS_PER_SECOND, enlarge, require_room
from gvlib.extras.finite.search.trellis import COUNT_BITS, Trellis, build_trellis, random_numbers

# Up to this many words, a maximal code takes a minute or so, and stands in when sampling fails.
_FEW_WORDS = 2**26
# About what a maximal code costs for each word of the system.
_STEPS_PER_WORD = 200
# The least effort for a size that was missed. Among few words the search stops gaining much
# sooner, so there it is cut to this many steps for each pair of words.
_EFFORT_FOR_A_SIZE, _STEPS_PER_PAIR = 5, 1000
# A remark beside a result is not worth a longer wait.
_SECONDS_FOR_A_REMARK = 20.0


def find_code(
    system: System,
    n: int,
    d: float,
    *,
    metric: MetricLike = "hamming",
    size: int | None = None,
    seed: int = 0,
    effort: float = 0,
) -> list[str]:
    """Words of the system that are pairwise at distance `d` or more.

    The same arguments give the same words on every machine.

    Parameters
    ----------
    system
        The constraint.
    n
        The length in symbols, a multiple of the label length.
    d
        The least distance: a whole number, or with a table of costs any positive one.
    metric
        ``"hamming"``, ``"lee"``, ``"l1"``, ``"edit"``, ``"indel"``, or a mapping from pairs of
        symbols to costs.
    size
        How many words to find, which works at any length. Without it, the code is one to which
        no word can be added, and has at least `finite_gv` words; every word of the system then
        takes a few bytes.
    seed
        Of the random choices.
    effort
        Above 0, a tabu search then seeks a larger code, for about that many seconds on an ordinary
        core. It counts steps, not time, and more effort never gives fewer words. With `size`, that
        search runs only if the words were not found without it, with an effort of at least 5.

    Returns
    -------
    list of str
        In dictionary order without `size`, and in random order with it.

    Raises
    ------
    TooLarge
        If the work would not fit in memory or in the time limit.
    NotConverged
        If `size` words were not found. The message says how many were.

    Examples
    --------
    >>> from gvlib import find_code, max_run, rll
    >>> find_code(rll(1), 5, 3)
    ['00000', '10101']
    >>> len(find_code(rll(1), 10, 6)), len(find_code(rll(1), 10, 6, effort=0.1))
    (2, 5)
    >>> len(find_code(max_run(3, "ACGT"), 40, 10, metric="edit", size=96))
    96
    """
    system, n = check_length(system, n)
    metric = check_word_metric(metric, system.alphabet)
    least, seed = check_least_distance(d, metric), check_whole(seed, "the seed")
    size = None if size is None else check_whole(size, "the size", 1, 2**63 - 1)
    effort = check_fraction(effort, "the effort", math.inf)
    require_time(effort, f"a search with the effort {effort:g}")

    with progress("finding a code"):
        if size is None:
            code = _whole_code(system, n, least, metric, seed, effort)
        else:
            code = _sized_code(system, n, least, metric, seed, effort, size)
    points = np.array([ord(symbol) for symbol in system.alphabet], "<u4")
    text = points[code].tobytes().decode("utf-32-le", "surrogatepass")
    return [text[k * n : (k + 1) * n] for k in range(len(code))]


def _whole_code(
    system: System, n: int, d: Fraction, metric: Metric, seed: int, effort: float
) -> Ints:
    """A code to which no word can be added, one word to a row."""
    bits = estimate_bits(word_graph_of(system).table, n)
    what = f"a code of length {n:,} to which no word can be added"
    try:
        # So high an estimate needs no exact count, which might itself take long.
        if bits > 500 or (count := count_words(system, n)) >> COUNT_BITS:
            raise TooLarge(f"{what} needs a mark for each of more than 2^{COUNT_BITS} words")
        if not count or not n:
            return np.zeros((count, n), np.uint8)
        require_memory(count * greedy.BYTES_PER_WORD, what)
        if effort:
            require_room(count)
        trellis = build_trellis(system, n)
        return _maximal_code(system, trellis, d, metric, seed, effort * STEPS_PER_SECOND, None)
    except TooLarge as error:
        raise TooLarge(f"{error}. Give a size, which needs no list of all the words") from None


def _maximal_code(
    system: System,
    trellis: Trellis,
    d: Fraction,
    metric: Metric,
    seed: int,
    steps: float,
    goal: int | None,
) -> Ints:
    """The best greedy code, enlarged for `steps` or up to `goal` words; one word to a row."""
    n = trellis.n

    def guarantee(seconds: float) -> int | None:
        if not _has_guarantee(system, metric):
            return 0
        return finite_gv_within(seconds, system, n, math.ceil(d), metric)

    scaled = greedy.integer_metric(metric, system.alphabet, n, d)
    ranks = greedy.maximal_code(trellis, scaled, seed, guarantee)
    return trellis.words_at(enlarge(trellis, scaled, ranks, seed, steps, goal) if steps else ranks)


def _sized_code(
    system: System, n: int, d: Fraction, metric: Metric, seed: int, effort: float, size: int
) -> Ints:
    """A code of `size` words, one to a row: from random words, or else from a maximal code."""
    trellis = build_trellis(system, n)
    count = trellis.count
    wanted, is_few = min(size, count), count <= _FEW_WORDS
    what = f"{size:,} words of length {n:,}"
    code: Ints = np.zeros((0 if n else count, n), np.uint8)
    is_slow, advice = False, "Ask for fewer words, longer ones or a smaller distance"
    if wanted and n:
        steps = _STEPS_PER_WORD * count if is_few else 3600 * most_hours() / STEP_SECONDS
        scaled = greedy.integer_metric(metric, system.alphabet, n, d)
        code, is_slow = greedy.random_code(trellis, scaled, wanted, seed, steps, wanted)
    if len(code) < size and is_few and wanted and n:
        steps = min(_EFFORT_FOR_A_SIZE * STEPS_PER_SECOND, _STEPS_PER_PAIR * count**2)
        steps = max(steps, effort * STEPS_PER_SECOND)
        try:
            whole = _maximal_code(system, trellis, d, metric, seed, steps * (size < count), size)
        except TooLarge as error:
            advice += f"; no more were sought, as {error}"
        else:
            # The first words in dictionary order would all start alike.
            order = np.argsort(random_numbers(np.random.PCG64(seed), len(whole)), kind="stable")
            code = max(code, whole[order[:size]], key=len)
            if size < count:
                advice += f", or give an effort above {max(effort, _EFFORT_FOR_A_SIZE):g}"
    if len(code) == size:
        return code
    guarantee = f"the GV guarantee (finite_gv) is {describe_guarantee(system, n, d, metric)}"
    if is_slow and not is_few:
        raise TooLarge(
            f"found {len(code):,} of {what}, and the rest would take more hours than the limit of "
            f"{most_hours():g}, which the environment variable GVLIB_MAX_HOURS sets; {guarantee}"
        )
    raise NotConverged(f"found only {len(code):,} of {what}; {guarantee}. {advice}")


def _has_guarantee(system: System, metric: Metric) -> bool:
    """Whether `finite_gv` takes this metric."""
    return metric.is_additive and not (metric.costs(system.alphabet) % 1).any()


def describe_guarantee(system: System, n: int, d: Fraction, metric: Metric) -> str:
    """The guarantee as a phrase, or why there is none."""
    if not _has_guarantee(system, metric):
        kind = "fractional costs" if metric.is_additive else f"{metric.label} distance"
        return f"none, as finite_gv does not take {kind}"
    size = finite_gv_within(_SECONDS_FOR_A_REMARK, *check_length(system, n), math.ceil(d), metric)
    if size is not None:
        return f"{Decimal(size)}"  # Python refuses to print a long int, but not a long Decimal.
    if metric != HAMMING:
        return "not counted, as finite_gv is slow here"
    ball = ball_size(len(system.alphabet), n, min(int(d) - 1, n))
    size = -(-count_words(system, n) // ball)
    return f"{Decimal(size)} or more (from the unconstrained ball, as finite_gv is slow here)"
