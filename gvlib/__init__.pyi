# Every public name with its module. Editors read this file, and so does `lazy_loader`.

from . import notebook as notebook
from . import paper as paper
from .base.errors import GVError, InvalidInput, NotConverged, TooLarge
from .constraints.edges import codebook, from_edges
from .constraints.patterns import forbid
from .constraints.runs import max_run, mtr, prml, rll
from .constraints.signals import charge, nrzi, transitions
from .constraints.system import System
from .constraints.windows import secc, subblock, swcc, window
from .extras.averages.rules import frequency, mean_cost, synthesis
from .extras.certificates.certify import certify
from .extras.certificates.verify import verify
from .extras.codes.distance import minimum_distance
from .extras.codes.find import find_code
from .extras.errors.metrics import error_graph
from .extras.finite.counts import count_words, distance_distribution, finite_gv
from .extras.finite.size import code_size
from .extras.markov.bound import markov_bound
from .extras.upper.bound import upper_bound
from .io.costs import read_metric
from .io.edge_lists import read_system, write_system
from .io.latex import to_latex
from .io.plot import plot
from .io.spec import parse_system
from .run.sweep.run import sweep
from .solver.bounds import capacity, gv_bound, mr_bound
from .solver.result import Bound
from .solver.simple import simple_bound
from .tabulate import curves, max_delta

__version__: str
__all__ = [
    "Bound",
    "GVError",
    "InvalidInput",
    "NotConverged",
    "System",
    "TooLarge",
    "capacity",
    "certify",
    "charge",
    "code_size",
    "codebook",
    "count_words",
    "curves",
    "distance_distribution",
    "error_graph",
    "find_code",
    "finite_gv",
    "forbid",
    "frequency",
    "from_edges",
    "gv_bound",
    "markov_bound",
    "max_delta",
    "max_run",
    "mean_cost",
    "minimum_distance",
    "mr_bound",
    "mtr",
    "nrzi",
    "parse_system",
    "plot",
    "prml",
    "read_metric",
    "read_system",
    "rll",
    "secc",
    "simple_bound",
    "subblock",
    "swcc",
    "sweep",
    "synthesis",
    "to_latex",
    "transitions",
    "upper_bound",
    "verify",
    "window",
    "write_system",
]
