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

import lazy_loader as _lazy_loader

# __init__.pyi lists the public names.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
