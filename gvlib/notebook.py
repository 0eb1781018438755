"""What every notebook needs: checked parameters, safe output files, tables and figures.

A notebook's set-up cell is one call, which checks its parameters and names its files after them::

    outputs = notebook.setup("figure_1a_swcc", globals())

With ``L = 6`` and ``w = 4``, ``table = outputs.save_table(table)`` then writes
``data/figure_1a_swcc_L6_w4.csv``, and ``outputs.save_figure(notebook.curves_figure(table))``
writes a PDF and a PNG in ``figures/`` and shows the figure.
"""

from typing import Any

from gvlib.base.extensions import EXTENSIONS, load
from gvlib.io.drawing import graph_figure
from gvlib.io.load import named_systems
from gvlib.io.plot import curves_figure, line_style, short_name, style
from gvlib.io.tables import for_print, size_grid
from gvlib.run.notebook.outputs import Outputs, setup

__all__ = [
    "Outputs",
    "curves_figure",
    "for_print",
    "graph_figure",
    "line_style",
    "named_systems",
    "setup",
    "short_name",
    "size_grid",
    "style",
    *EXTENSIONS["notebook"],
]


def __getattr__(name: str) -> Any:
    if name not in EXTENSIONS["notebook"]:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load("notebook", name)
