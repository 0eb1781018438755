"""Matrices whose entries are polynomials, so that their derivatives are exact."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from gvlib.base.errors import InvalidInput

Powers: TypeAlias = tuple[int, ...]
Term: TypeAlias = tuple[int, int, Powers]

# In rows: past these, sparse products are quicker, and a matrix no longer fits a page.
_LARGEST_DENSE = 100
_LARGEST_SHOWN = 15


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

    def __init__(self, size: int, variables: str, terms: Iterable[Term]) -> None:
        """Each term ``(row, column, powers)`` adds one monomial to an entry."""
        self.size, self.variables = size, variables
        self._heading: tuple[str, Sequence[str]] | None = None
        places = defaultdict(list)
        for row, column, powers in terms:
            places[powers].append((row, column))
        self._places = dict(sorted(places.items()))
        self._coefficients = {powers: self._count(at) for powers, at in self._places.items()}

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
        monomials: dict[tuple[int, int], list[str]] = defaultdict(list)
        for powers, places in self._places.items():
            for place, count in Counter(places).items():
                monomials[place].append(_monomial(count, self.variables, powers))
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
        if self._heading is None:
            rows = r" \\ ".join(" & ".join(row) for row in self.entries())
            return rf"$$\begin{{bmatrix}} {rows} \end{{bmatrix}}$$"
        name, states = self._heading
        head = " & ".join([f"{name}({', '.join(self.variables)})".removesuffix("()"), *states])
        body = r" \\ ".join(
            " & ".join([state, *row]) for state, row in zip(states, self.entries(), strict=True)
        )
        return rf"$$\begin{{array}}{{c|{'c' * self.size}}} {head} \\ \hline {body} \end{{array}}$$"

    def _named(self, name: str, states: Sequence[str]) -> PolynomialMatrix:
        self._heading = name, states
        return self

    def _count(self, places: Sequence[tuple[int, int]]) -> Any:
        rows, columns = np.transpose(places)
        if self.size <= _LARGEST_DENSE:
            counts = np.zeros((self.size, self.size))
            np.add.at(counts, (rows, columns), 1)
            return counts
        from scipy.sparse import csr_array

        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(self.size, self.size))

    def _fixing_first(self, value: float) -> PolynomialMatrix:
        """For evaluation only: the matrix in the other variables, with the first one fixed."""
        fixed = PolynomialMatrix(self.size, self.variables[1:], [])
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
