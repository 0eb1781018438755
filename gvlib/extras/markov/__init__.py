"""The Markov bound: bound.py chooses where to start, and weights.py searches from there."""
