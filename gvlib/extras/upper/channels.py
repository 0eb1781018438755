"""The two kinds of channel, and the costs of their windows.

For a law μ on windows, I(μ) is the information that an edge's output adds, in nats, and E(μ) the
errors in guessing its symbols. The costs i and e are their tangents at a given law.
docs/proofs/upper-ladder.md derives them, with the symbols used here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from gvlib.base.types import Floats, Ints
from gvlib.extras.upper.windows import Windows

# Added to the eigenvalues of a Gram matrix: far above their rounding, and far below any weight.
# A certificate's checker adds the same.
_RIDGE = 1e-11
# What a checker must allow for rounding in a cost: this, times the windows, over the weight.
_EIGEN_ERROR = 2e-13
_TINY = 1e-300  # Keeps logarithms finite.


class Costs(NamedTuple):
    """What is known of I and E at one law.

    Attributes
    ----------
    tangents
        The costs i and e of each window, in two rows.
    gradients
        Of I and of E in the channel's points, if they were asked for.
    curvature
        Roughly minus the Hessian of aI + bE in the law, if weights (a, b) were given.
    """

    tangents: Floats
    gradients: Floats
    curvature: Floats


# One phase's costs, and a way to get the Fisher information between its windows, and its prefixes.
_PhaseCosts: TypeAlias = tuple[Floats, Callable[[], tuple[Floats, Floats]]]


class Channel(ABC):
    """A channel on a window graph, given by a row of `points` for each colour."""

    kind: ClassVar[str]

    def __init__(self, windows: Windows, points: Floats) -> None:
        self.windows, self.points = windows, points

    @classmethod
    @abstractmethod
    def start(cls, windows: Windows) -> Self:
        """A first channel, which confuses two labels the more, the nearer they are."""

    @classmethod
    @abstractmethod
    def seconds(cls, windows: Windows) -> float:
        """The estimated time of one call of `costs`: a formula in sizes, fitted to measurements."""

    def costs(
        self, law: Floats, *, gradients: bool = False, weights: Sequence[float] = ()
    ) -> Costs:
        """The costs at a positive `law` that sums to 1."""
        n, shape = len(law), self.points.shape
        costs = Costs(np.empty((2, n)), np.zeros((2, *shape)), np.zeros((n, n) if weights else 0))
        for number, (members, prefix, _) in enumerate(self.windows.phases):
            p, centres = law[members], self.windows.centres[members]
            tangents, fishers = self._phase_costs(number, p, costs.gradients if gradients else None)
            costs.tangents[:, members] = tangents
            if weights:
                # E's Hessian is about the Fisher information between the errors of guessing.
                errors = centres - p @ centres / p.sum()
                errors *= np.sqrt(abs(tangents[1]) / ((errors**2).sum(axis=1) + 1e-12))[:, None]
                (a, b), (fisher, short) = weights, fishers()
                fisher *= 2 * b * errors @ errors.T + a
                costs.curvature[members, members] = fisher - (a * short).take(prefix, 1)[prefix]
        return costs

    @abstractmethod
    def _phase_costs(self, number: int, p: Floats, gradients: Floats | None) -> _PhaseCosts:
        """The costs of one phase. Its part of the gradients is added to `gradients`."""

    def signal(self, law: Floats) -> Floats:
        """Each colour's point less the mean in its phase. Scaling it up makes a clearer channel."""
        shares = np.bincount(self.windows.words[:, -1], law, len(self.points))
        same_phase = (self.windows.colour_phase[:, None] == self.windows.colour_phase) * shares
        return np.asarray(self.points - same_phase @ self.points / same_phase.sum(axis=1)[:, None])

    def moved(self, change: Floats) -> Self:
        """The channel whose points are these plus `change`."""
        return type(self)(self.windows, self.points + change)


class Pure(Channel):
    """Each colour sends a unit vector; two of them overlap by exp(−|a − a′|²) for points a, a′."""

    kind = "pure"

    @classmethod
    def start(cls, windows: Windows) -> Self:
        points = 0.4 * windows.places  # Two bits then overlap by about 0.7.
        return cls(windows, np.column_stack([points, np.zeros(len(points))]))

    @classmethod
    def seconds(cls, windows: Windows) -> float:
        sizes = np.array([len(phase.prefix) for phase in windows.phases], float)
        return float((1e-4 + 1.1e-7 * sizes**2 + 4e-10 * sizes**3).sum())

    @cached_property
    def _overlaps(self) -> list[tuple[Floats, Floats]]:
        """For each phase, the Gram matrices of the windows and of their prefixes."""
        overlap = np.exp(-((self.points[:, None] - self.points) ** 2).sum(axis=2))
        overlaps: list[tuple[Floats, Floats]] = []
        for members, prefix, first in self.windows.phases:
            *earlier, last = self.windows.words[members].T
            short = np.ones((len(first), len(first)))
            for colours in earlier:
                short *= overlap.take(colours[first], 1)[colours[first]]
            overlaps.append((short.take(prefix, 1)[prefix] * overlap.take(last, 1)[last], short))
        return overlaps

    def _phase_costs(self, number: int, p: Floats, gradients: Floats | None) -> _PhaseCosts:
        members, prefix, first = self.windows.phases[number]
        p_short, centres = np.bincount(prefix, p).astype(float), self.windows.centres[members]
        gram, g, q = _spectrum(self._overlaps[number][0], p)
        gram_short, g_short, q_short = _spectrum(self._overlaps[number][1], p_short)
        log_g, log_short = np.log(g + _TINY), np.log(g_short + _TINY)
        information = (q_short**2 @ (g_short * log_short) / p_short)[prefix]
        information -= q**2 @ (g * log_g) / p

        z, agreement = np.sqrt(g + _RIDGE), centres @ centres.T
        v = 2 * q.T @ (agreement * ((q * z) @ q.T)) @ q / (z[:, None] + z)
        b = q * (g / z)  # Row w is √p_w b_w.
        amplitudes = b @ q.T
        errors = ((b @ v) * b - 2 * agreement * amplitudes**2).sum(axis=1) / p
        tangents = np.array([information, agreement.diagonal() + errors])

        if gradients is not None:
            words = self.windows.words[members]
            log_g, log_short = np.log(g + _RIDGE), np.log(g_short + _RIDGE)
            gradients[0] += self._gradient(gram * ((q * log_g) @ q.T), words)
            log_gram_short = (q_short * log_short) @ q_short.T
            gradients[0] -= self._gradient(gram_short * log_gram_short, words[first, :-1])
            gradients[1] += self._gradient(gram * (q @ v @ q.T), words)

        def fishers() -> tuple[Floats, Floats]:
            short = (q_short * (g_short / np.sqrt(g_short + _RIDGE))) @ q_short.T
            return amplitudes**2 / p / p[:, None], short**2 / p_short / p_short[:, None]

        return tangents + _EIGEN_ERROR * len(p) / p, fishers

    def _gradient(self, weights: Floats, words: Ints) -> Floats:
        """The gradient of Σ weights[w, x] · |a_w − a_x|², where a_w strings a window's points."""
        strung = self.points[words].reshape(len(words), -1)
        by_window = 4 * (weights.sum(axis=1)[:, None] * strung - weights @ strung)
        is_colour = words.ravel() == np.arange(len(self.points))[:, None]
        return np.asarray(is_colour @ by_window.reshape(-1, self.points.shape[1]))


class Classical(Channel):
    """Each colour sends output y with probability in proportion to exp(point[y])."""

    kind = "classical"

    @classmethod
    def start(cls, windows: Windows) -> Self:
        outputs = windows.places[np.unique(windows.labels, axis=0, return_index=True)[1]]
        squares = ((windows.places[:, None] - outputs) ** 2).sum(axis=2)
        return cls(windows, 2 * windows.unit - squares)

    @classmethod
    def seconds(cls, windows: Windows) -> float:
        outputs: int = len(np.unique(windows.labels, axis=0)) ** windows.span
        sizes = np.array([len(phase.prefix) for phase in windows.phases], float)
        return float((1e-4 + (1e-8 + 4e-11 * sizes) * sizes * float(min(outputs, 10**30))).sum())

    @cached_property
    def rows(self) -> Floats:
        """The law of each colour's output."""
        rows = np.exp(self.points - self.points.max(axis=1, keepdims=True))
        return np.asarray(rows / rows.sum(axis=1, keepdims=True))

    @cached_property
    def _products(self) -> list[Floats]:
        """The laws of each window's first 0, 1, ..., m outputs."""
        products: list[Floats] = [np.ones((len(self.windows.words), 1))]
        for colours in self.windows.words.T:
            # The newest output varies slowest, which keeps NumPy's inner loops long.
            longer = self.rows[colours][:, :, None] * products[-1][:, None, :]
            products.append(longer.reshape(len(colours), -1))
        return products

    def _phase_costs(self, number: int, p: Floats, gradients: Floats | None) -> _PhaseCosts:
        members, _, first = self.windows.phases[number]
        centres, last = self.windows.centres[members], self.windows.words[members, -1]
        likelihood, log_rows = self._products[-1][members], np.log(self.rows + _TINY)
        outputs = p @ likelihood + _TINY
        outputs_short = outputs.reshape(self.rows.shape[1], -1).sum(axis=0)
        surprise = np.log(np.tile(outputs_short, self.rows.shape[1]) / outputs)
        information = likelihood @ surprise + (self.rows * log_rows).sum(axis=1)[last]

        guess = (centres.T * p) @ likelihood / outputs
        squares = (guess**2).sum(axis=0)
        errors = likelihood @ squares + (centres * (centres - 2 * likelihood @ guess.T)).sum(axis=1)

        if gradients is not None:
            noise = np.bincount(last, p, len(log_rows))[:, None] * log_rows
            of_information = self._gradient(p[:, None] * surprise, members) + noise
            of_errors = self._gradient(p[:, None] * (squares - 2 * centres @ guess), members)
            in_rows = np.array([of_information, of_errors])
            gradients += self.rows * (in_rows - (in_rows * self.rows).sum(axis=2, keepdims=True))

        def fishers() -> tuple[Floats, Floats]:
            scores = likelihood / np.sqrt(outputs)
            short = self._products[-2][members][first] / np.sqrt(outputs_short)
            return scores @ scores.T, short @ short.T

        return np.array([information, errors]), fishers

    def _gradient(self, weights: Floats, members: slice) -> Floats:
        """The gradient in `rows` of Σ weights[w, y] · Pr(outputs y | window w)."""
        gradient = np.zeros(self.points.shape)
        for place in reversed(range(self.windows.span)):
            colours = self.windows.words[members, place]
            split = weights.reshape(len(colours), self.rows.shape[1], -1)
            np.add.at(gradient, colours, (split @ self._products[place][members, :, None])[..., 0])
            weights = self.rows[colours][:, None, :] @ split
        return gradient


def _spectrum(overlaps: Floats, p: Floats) -> tuple[Floats, Floats, Floats]:
    """The Gram matrix G of the vectors √p_w v_w, its eigenvalues and its eigenvectors."""
    root = np.sqrt(p)
    gram = overlaps * root * root[:, None]
    values, vectors = np.linalg.eigh(gram)
    return gram, np.maximum(values, 0), vectors
