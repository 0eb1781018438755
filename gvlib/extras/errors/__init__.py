"""Distances that are no sums of costs: edits, shifts, sticky insertions, a user's error graph.

An *alignment* is a path of the error graph together with the two walks that it reads. It weighs
``y ** cost * z ** symbols``, times the probabilities of the walks. M is the matrix of one move, on
*nodes*: a state of the error graph, and the state of each walk. At the z that gives M the spectral
radius 1, ``z ** -2`` takes the place of the pair graph's Perron root. docs/proofs/metrics.md
proves the bound that this gives.

| File | Holds |
|---|---|
| metrics.py, graphs.py | `error_graph`; the named graphs, their rules and their pruning |
| files.py | An error graph in a CSV file |
| distance.py | What the solver is handed in place of a sum of costs |
| ends.py | Where a curve ends, if it does |
| shifts.py | Bit shifts, whose graph is infinite |
| matrix.py, symmetry.py | M and its irreducible components; the nodes that can be merged |
| pairs.py, iterated.py | z for small components, by Newton's method; for large ones, by powers |
"""
