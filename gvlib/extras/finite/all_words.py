"""The textbook's upper bounds on a code of length `n` and distance `d` among all qⁿ words.

They hold under any constraint too. docs/proofs/finite-lengths.md has the proofs.
"""

import math
from functools import lru_cache

from flint import fmpq, fmpq_mat, fmpz_poly

from gvlib.base.errors import NotConverged
from gvlib.base.progress import tick
from gvlib.extras.finite.paths import ball_sizes


def sphere_packing(q: int, n: int, d: int) -> int:
    """Hamming's bound with Johnson's lists, which is Elias's."""
    # Puncturing gains at an even distance. For bits, a parity bit undoes it.
    bounds = []
    for length in {n, n - 1 + d % 2, n + d % 2 * (q == 2)}:
        lists = list_sizes(q, length, d + length - n)
        radius, ball = best_ball(q, length, lists)
        bounds.append(lists[radius] * q**length // ball)
    return int(min(bounds))


def best_ball(q: int, n: int, lists: dict[int, int]) -> tuple[int, int]:
    """The radius in `lists` whose ball has the most words for each codeword, and those words."""
    balls = ((r, ball) for r, ball in enumerate(ball_sizes(q, n, max(lists))) if r in lists)
    return max(balls, key=lambda each: math.log(each[1]) - math.log(lists[each[0]]))


def list_sizes(q: int, n: int, d: int) -> dict[int, int]:
    """For each useful radius, Johnson's bound on the codewords within it of any one word."""
    sizes = {(d - 1) // 2: 1}
    for radius in range((d + 1) // 2, n * (q - 1) // q + 1):
        mean_distance = 2 * radius - fmpq(q * radius**2, (q - 1) * n)
        if mean_distance >= d:
            break
        sizes[radius] = int((d / (d - mean_distance)).floor())
    return sizes


def plotkin(q: int, n: int, d: int) -> int:
    """Plotkin's bound on the codewords that share a prefix, or Singleton's if that is less."""
    if q == 2 and d % 2:
        n, d = n + 1, d + 1
    size, longest = 1, min(n, (q * d - 1) // (q - 1))
    for length in range(d, longest + 1):
        size = min(q * size, q * d // (q * d - (q - 1) * length))
    return int(size * q ** (n - longest))


@lru_cache(maxsize=1024)  # A table of sizes asks for the same short lengths again and again.
def delsarte(q: int, n: int, d: int) -> int:
    """Delsarte's bound, by the simplex method in exact fractions.

    It is the largest 1 + Σ Aᵢ over Aᵢ ≥ 0 for i ≥ d, such that K(0) + Σ Aᵢ K(i) ≥ 0 for each
    Krawtchouk polynomial K. For bits, the code may be taken to have even weights.
    """
    if q == 2 and d % 2:
        n, d = n + 1, d + 1
    step = 2 if q == 2 else 1  # At even distances, the polynomials of degree k and n − k agree.
    # Row k holds K(0) and each −K(i) for degree k. As K is 1 for degree 0, row 0 is the objective.
    columns = [
        (fmpz_poly([1, q - 1]) ** (n - i) * fmpz_poly([1, -1]) ** i * (-1 if i else 1)).coeffs()
        for i in (0, *range(d, n + 1, step))
    ]
    height, width = n // step + 1, len(columns)
    tableau = fmpq_mat([column[:height] for column in columns]).transpose()
    for _ in range(100 * n):  # About 2n pivots are usual.
        tick()
        gain, j = min((tableau[0, j], j) for j in range(width))
        if gain >= 0:
            return int(tableau[0, 0].floor())
        column = [tableau[i, j] for i in range(height)]
        _, i = min((tableau[i, 0] / entry, i) for i, entry in enumerate(column) if entry > 0)
        row = [(tableau[i, k] + int(k == j)) / column[i] for k in range(width)]
        column[i] -= 1
        tableau -= fmpq_mat(height, 1, column) * fmpq_mat(1, width, row)
    raise NotConverged("Delsarte's linear program was not solved")


def yasunaga(q: int, n: int, d: int) -> int:
    """Yasunaga's bound for the indel distance, and so for the edit distance too.

    Each codeword lies in as many words of length n + t as a Hamming ball of radius t has, and
    Johnson's bound for constant weight limits the codewords that lie in one.
    """
    half, ball, sphere, best = (d + 1) // 2, 1, 1, (math.inf, 0, 1, 1)
    for t in range(4 * n):  # Longer words gain only if nearly all symbols may be lost.
        if (slack := half * (n + t) - t * n) <= 0:
            break
        most = 1 if t < half else half * (n + t) // slack
        best = min(best, (math.log(most) + t * math.log(q) - math.log(ball), t, most, ball))
        ball = q * ball + sphere * n * (q - 1) // (t + 1)
        sphere = sphere * (n + t + 1) * (q - 1) // (t + 1)
    _, t, most, ball = best
    return int(most * q ** (n + t) // ball)
