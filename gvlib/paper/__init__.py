"""The method of Goyal and Kiah, as their paper gives it.

K. Goyal and H. M. Kiah, "Evaluating the Gilbert-Varshamov Bound for Constrained Systems",
arXiv:2402.18869. Equations, theorems and examples are numbered as in that version.

This code is for reading beside the paper, and it shares no solver with the rest of gvlib, so
each checks the other. It is slow, and like the paper it needs a primitive graph. Misprints are
corrected, and each docstring says where.

Examples
--------
>>> from gvlib import paper, swcc
>>> round(paper.procedure_1(swcc(3, 2), 0.1).rate, 6)
0.203174
"""

from gvlib.paper._gv import procedure_1, theorem_2
from gvlib.paper._matrices import (
    LabelledGraph,
    matrix_a,
    matrix_b,
    matrix_c,
    matrix_d,
    matrix_t,
    presentation,
    product_graph,
)
from gvlib.paper._mr import procedure_2, theorem_7, theorem_9, x_sharp
from gvlib.paper._polynomials import PolynomialMatrix
from gvlib.paper._power import Eigenvalue, power_iteration_1, power_iteration_2, power_iteration_3
from gvlib.paper._single_state import (
    SingleState,
    corollary_12,
    corollary_14,
    secc_closed_form,
    single_state,
)
from gvlib.paper._solution import Solution

__all__ = [
    "Eigenvalue",
    "LabelledGraph",
    "PolynomialMatrix",
    "SingleState",
    "Solution",
    "corollary_12",
    "corollary_14",
    "matrix_a",
    "matrix_b",
    "matrix_c",
    "matrix_d",
    "matrix_t",
    "power_iteration_1",
    "power_iteration_2",
    "power_iteration_3",
    "presentation",
    "procedure_1",
    "procedure_2",
    "product_graph",
    "secc_closed_form",
    "single_state",
    "theorem_2",
    "theorem_7",
    "theorem_9",
    "x_sharp",
]
