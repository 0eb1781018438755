"""Codes as lists of words: finding one, and measuring one.

| File | Job |
|---|---|
| find.py | `find_code`: its arguments, the choice of method, and the limits |
| trellis.py | the words of one length, numbered without being listed |
| greedy.py | greedy codes, from all the words in some order or from random ones |
| swaps.py | a larger code, by tabu search on the orbits of a symmetry |
| loops.py | the compiled loops of the files above |
| distance.py | `minimum_distance`, which imports none of them |

The search uses integers alone, and counts steps rather than seconds, so that its words are the
same on every machine.
"""
