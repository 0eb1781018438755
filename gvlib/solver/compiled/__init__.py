"""The pair solver for large graphs: Gauss-Seidel passes of an operator that is never stored.

A vector on pairs of states is a matrix V, and the pair operator T of protocol.py acts on it as

    (TV)[i, j] = Σ p[e] p[f] K[symbol(e), symbol(f)] V[target(e), target(f)],    K = y ** cost,

over the edges e out of i and f out of j. Row i of TV needs only the rows of i's successors. So
take a set F of *feedback* states that meets every cycle. Given the rows of F and a guess at the
root Λ, every other row follows from V = TV / Λ, successors first, and at last new rows of F. One
such *pass* carries a walk from F back to F, about ten steps, and only the rows of F pass from one
pass to the next. Λ is the Perron root when they come back unchanged.

The left vector U is found likewise on the reversed graph. The quotient <U, TV> / <U, V> then has
the product of their errors, so vectors in single precision give a root to 1e-11.

| File | Job |
|---|---|
| solver.py | One solve: the start, the iteration, the quotient, and what to try if they fail |
| iterate.py | Predicted starts; Anderson's mixing, which is fast; Arnoldi's method, which is sure |
| relaxation.py | How slowly the graph mixes, which sets the tolerance |
| feedback.py, plan.py | The plan of a pass: F, the order of rows and columns, and the memory |
| kernel.py, vectors.py | The compiled loops on all rows, and on the rows of F |

Importing any of them loads numba.
"""
