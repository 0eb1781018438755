"""Many intervals of `code_size` in one table, with numbers that a CSV file can hold."""

from collections.abc import Iterable

import pandas as pd

from gvlib.base.errors import shorten
from gvlib.base.numbers import bits_text
from gvlib.base.progress import progress, stages
from gvlib.constraints.metrics import MetricLike, check_metric
from gvlib.constraints.system import System, check_system, name_of
from gvlib.extras.finite.size import code_size
from gvlib.io.tables import SIZE_COLUMNS


def size_table(
    system: System, points: Iterable[tuple[int, int]], *, metric: MetricLike = "hamming"
) -> pd.DataFrame:
    """The interval of `gvlib.code_size` for each length and distance.

    `size_grid` and `gvlib.to_latex` lay it out as papers do.

    Parameters
    ----------
    system, metric
        As for `gvlib.code_size`.
    points
        Pairs of a length n and a minimum distance d.

    Returns
    -------
    pandas.DataFrame
        The columns `n` and `d`; `at_least` and `at_most` in words, which are empty if they differ
        and reach 100,000; `bits_at_least` and `bits_at_most`, their logarithms rounded outward to
        two decimals; and `system` and `metric`.

    Examples
    --------
    >>> from gvlib import rll
    >>> size_table(rll(1), [(10, 6)])
        n  d  at_least  at_most  bits_at_least  bits_at_most  system   metric
    0  10  6         5        5           2.32          2.33  rll(1)  hamming
    """
    metric = check_metric(metric, check_system(system).alphabet)
    rows = []
    with progress("code sizes"):
        for n, d in stages(list(points)):
            size = code_size(system, n, d, metric=metric)
            ends = {"lower": size.lower, "upper": size.upper}
            # Python prints at most 4,300 digits; and long ends say no more than their logarithms.
            most = 10**4000 if size.lower == size.upper else 99_999
            words = [end if size.upper <= most else None for end in ends.values()]
            bits = [float(bits_text(end, side)) if end else None for side, end in ends.items()]
            rows.append((n, d, *words, *bits))
    table = pd.DataFrame(rows, columns=list(SIZE_COLUMNS), dtype=object)
    is_long = any((row[3] or 0) >= 2**63 for row in rows)
    types = {name: kind for name, kind in SIZE_COLUMNS.items() if kind != "Int64" or not is_long}
    return table.astype(types).assign(system=shorten(name_of(system)), metric=str(metric))
