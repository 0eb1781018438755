# Every public name with its module. Editors read this file, and so does `lazy_loader`.

from ._gv import procedure_1 as procedure_1
from ._gv import theorem_2 as theorem_2
from ._matrices import LabelledGraph as LabelledGraph
from ._matrices import matrix_a as matrix_a
from ._matrices import matrix_b as matrix_b
from ._matrices import matrix_c as matrix_c
from ._matrices import matrix_d as matrix_d
from ._matrices import matrix_t as matrix_t
from ._matrices import presentation as presentation
from ._matrices import product_graph as product_graph
from ._mr import procedure_2 as procedure_2
from ._mr import theorem_7 as theorem_7
from ._mr import theorem_9 as theorem_9
from ._mr import x_sharp as x_sharp
from ._polynomials import PolynomialMatrix as PolynomialMatrix
from ._power import Eigenvalue as Eigenvalue
from ._power import power_iteration_1 as power_iteration_1
from ._power import power_iteration_2 as power_iteration_2
from ._power import power_iteration_3 as power_iteration_3
from ._single_state import SingleState as SingleState
from ._single_state import corollary_12 as corollary_12
from ._single_state import corollary_14 as corollary_14
from ._single_state import secc_closed_form as secc_closed_form
from ._single_state import single_state as single_state
from ._solution import Solution as Solution
