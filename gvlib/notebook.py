"""What every notebook needs: checked parameters, safe output files, tables and figures.

A notebook's set-up cell is one call, which checks its parameters and names its files after them::

    outputs = notebook.setup("figure_1a_swcc", globals())

With ``L = 6`` and ``w = 4``, ``table = outputs.save_table(table)`` then writes
``data/figure_1a_swcc_L6_w4.csv``, and ``outputs.save_figure(notebook.curves_figure(table))``
writes a PDF and a PNG in ``figures/`` and shows the figure.
"""

from gvlib.extras.finite.table import size_table
from gvlib.io.load import named_systems
from gvlib.io.plot import curves_figure, graph_figure, line_style
from gvlib.io.tables import for_print, size_grid
from gvlib.run.notebook.outputs import Outputs, setup
from gvlib.run.notebook.parameters import metric_parameter, parameter

__all__ = [
    "Outputs",
    "curves_figure",
    "for_print",
    "graph_figure",
    "line_style",
    "metric_parameter",
    "named_systems",
    "parameter",
    "setup",
    "size_grid",
    "size_table",
]
