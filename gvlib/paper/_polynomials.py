"""Matrices whose entries are polynomials, so that their derivatives are exact."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from gvlib.base.errors import InvalidInput

Powers: TypeAlias = tuple[int, ...]
Term: TypeAlias = tuple[int, int, Powers]

_LARGEST_SHOWN = 15  # In rows; more do not fit a page.


class PolynomialMatrix:
    """A square matrix of polynomials; `matrix_b` and its like make them.

    Call it to get numbers: a NumPy array or, past 100 rows, a SciPy sparse array. A notebook
    typesets it, up to 15 rows, with its name and the states of its rows and columns.

    Attributes
    ----------
    size : int
        The number of rows.
    variables : str
        One letter for each, in the order that a call takes them.

    Examples
    --------
    >>> from gvlib import paper, secc
    >>> B = paper.matrix_b(secc(3, 2))
    >>> B.entries()
    [['4 + 6y + 6y^2']]
    >>> B(0.5), B(0.5, derivative="y")
    (array([[8.5]]), array([[12.]]))
    """

    def __init__(self, name: str, variables: str, states: Sequence[str], terms: Iterable[Term]):
        """Each term ``(row, column, powers)`` adds one monomial to an entry."""
        self.size, self.variables = len(states), variables
        self._name, self._states = name, states
        places = defaultdict(list)
        for row, column, powers in terms:
            places[powers].append((row, column))
        self._coefficients = {powers: self._count(places[powers]) for powers in sorted(places)}

    def __call__(self, *point: float, derivative: str = "") -> Any:
        """The matrix at a point, or a derivative of it such as ``"y"`` or ``"xy"``."""
        if len(point) != len(self.variables) or not all(0 <= v < math.inf for v in point):
            raise InvalidInput(f"expected {list(self.variables)}, finite and ≥ 0, not {point}")
        if not set(derivative) <= set(self.variables):
            raise InvalidInput(f"derivative={derivative!r} is not in {list(self.variables)}")
        orders = [derivative.count(variable) for variable in self.variables]
        return sum(
            math.prod(map(_differentiated, point, powers, orders), start=1.0) * coefficients
            for powers, coefficients in self._coefficients.items()
        )

    def entries(self) -> list[list[str]]:
        """The entries as text, such as ``2xy``.

        Returns
        -------
        list of list of str
            One list for each row.

        Examples
        --------
        >>> from gvlib import paper, secc
        >>> paper.matrix_b(secc(3, 2)).entries()
        [['4 + 6y + 6y^2']]
        """
        monomials: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for powers, counts in self._coefficients.items():
            for place in zip(*counts.nonzero(), strict=True):
                monomials[place].append(_monomial(int(counts[place]), self.variables, powers))
        rows = range(self.size)
        return [[" + ".join(monomials.get((i, j), ["0"])) for j in rows] for i in rows]

    def __repr__(self) -> str:
        if self.size > _LARGEST_SHOWN:
            return f"<a matrix of {self.size} rows, too large to show>"
        entries = self.entries()
        width = max(len(entry) for row in entries for entry in row)
        return "\n".join("  ".join(entry.rjust(width) for entry in row) for row in entries)

    def _repr_latex_(self) -> str | None:
        if self.size > _LARGEST_SHOWN:
            return None
        corner = f"{self._name}({', '.join(self.variables)})".removesuffix("()")
        rows = zip([corner, *self._states], [self._states, *self.entries()], strict=True)
        head, *lines = (" & ".join([first, *others]) for first, others in rows)
        body = r" \\ ".join(lines)
        return rf"$$\begin{{array}}{{c|{'c' * self.size}}} {head} \\ \hline {body} \end{{array}}$$"

    def _count(self, places: Sequence[tuple[int, int]]) -> Any:
        """The matrix that says how often each (row, column) is listed."""
        counts = csr_array((np.ones(len(places)), np.transpose(places)), (self.size, self.size))
        return counts.toarray() if self.size <= 100 else counts  # Whichever multiplies sooner.

    def _fixing_first(self, value: float) -> "PolynomialMatrix":
        """For evaluation only: the matrix in the other variables, with the first one fixed."""
        fixed = PolynomialMatrix(self._name, self.variables[1:], self._states, [])
        for powers, coefficients in self._coefficients.items():
            term = value ** powers[0] * coefficients
            fixed._coefficients[powers[1:]] = fixed._coefficients.get(powers[1:], 0) + term
        return fixed


def _differentiated(value: float, power: int, order: int) -> float:
    return math.perm(power, order) * float(value) ** (power - order) if order <= power else 0.0


def _monomial(count: int, variables: str, powers: Powers) -> str:
    letters = "".join(
        letter if power == 1 else f"{letter}^{power}" if power < 10 else f"{letter}^{{{power}}}"
        for letter, power in zip(variables, powers, strict=True)
        if power
    )
    return letters if count == 1 and letters else f"{count}{letters}"
