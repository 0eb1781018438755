"""Exact counts, and bounds on the size of a code, at one length.

| File | Job |
|---|---|
| counts.py | `count_words`, `distance_distribution` and `finite_gv` |
| paths.py | the exact numbers of paths, and of pairs of paths, behind them |
| size.py | `code_size`: the choice of methods and graphs, and the integer program |
| lower.py, upper.py | its lower and upper bounds, proved in docs/proofs/finite-lengths.md |
| search/ | the search for a code, whose size is a lower bound too |
| all_words.py | the upper bounds that ignore the constraint |
| network.py | the recursion in floating point that the bounds share, and its rounding error |
"""
