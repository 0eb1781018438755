"""Upper bounds on the rate.

`bound` chooses among `closed_forms` and `chords`. A chord joins points that `search` finds, with
the `designs` that it can afford, and that `ladder` tests; `channels` gives their costs on the
graph of `windows`.
"""
