"""The least change of some figures that meets many sums at once.

Minimise Σ (x − θ)²/q subject to Ax = b, and to x ≥ 0 where that is asked for. The solution is x = θ + q A'λ, cut off at
0. Newton's method finds λ: without a cut its first step is the answer, q A'(A q A')⁻¹(b − Aθ).
"""

import numpy as np
from scipy import linalg, optimize, sparse

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.errors import Unavailable
from saecore.base.progress import check_stop

MET = 1e-12
"""A sum is met within this share of its terms' sizes, which is some thousand roundings."""
_NEW_DIRECTION = 1e-7
"""Rows of 0 and 1 that others imply leave a squared distance of rounding alone, and any other row far more."""
_RIDGE = 1e-14
"""Keeps Newton's system solvable where all the figures of a sum have stopped at 0. It changes the path, not the end."""
_MOST_STEPS = 200
"""Each step frees or stops whole sets of figures, so a problem that has a solution takes a few."""


def implied_sums(members: sparse.csr_array) -> dict[int, tuple[Ints, Floats]]:
    """The rows that are combinations of earlier ones, each with those rows and their coefficients.

    It builds the Cholesky factor of the rows' inner products, and skips each row that would make it singular.
    """
    products = (members @ members.T).toarray()
    factor = np.zeros_like(products)
    kept: list[int] = []
    implied = {}
    for row in range(len(products)):
        check_stop()
        count = len(kept)
        earlier = factor[:count, :count]
        projection = products[kept, row]
        if projection.any():
            projection = linalg.solve_triangular(earlier, projection, lower=True, check_finite=False)
        distance = products[row, row] - projection @ projection
        if distance > _NEW_DIRECTION:
            factor[count, :count] = projection
            factor[count, count] = np.sqrt(distance)
            kept.append(row)
        else:
            coefficients = linalg.solve_triangular(earlier.T, projection, check_finite=False)
            used = np.abs(coefficients) > _NEW_DIRECTION
            implied[row] = (np.array(kept, dtype=np.intp)[used], coefficients[used])
    return implied


def reconciled(start: Floats, share: Floats, members: sparse.csr_array, sums: Floats, never_negative: Bools) -> Floats:
    """The figures nearest to `start` for which `members` @ figures = `sums`.

    Every `share` q is positive, and no row of `members` is implied by the others. Raises Unavailable where the sums
    cannot be met without taking a `never_negative` figure below 0.
    """
    floor = np.where(never_negative, 0, -np.inf)
    scale = np.sqrt(members @ share)
    uncut = start
    for _ in range(_MOST_STEPS):
        check_stop()
        figures = np.maximum(uncut, floor)
        gaps = sums - members @ figures
        if (np.abs(gaps) <= MET * (members @ (np.abs(figures) + np.abs(start)))).all():
            return figures
        free_share = sparse.diags_array(np.where(uncut >= floor, share, 0))
        curvature = (members @ free_share @ members.T).toarray() / np.outer(scale, scale)
        step = np.linalg.solve(curvature + _RIDGE * np.eye(len(sums)), gaps / scale) / scale
        pull = members.T @ step
        uncut = uncut + _length(uncut, floor, share, pull, float(step @ gaps)) * share * pull
    raise Unavailable("the sums could be met only by estimates below 0.")


def _length(uncut: Floats, floor: Floats, share: Floats, pull: Floats, first_slope: float) -> float:
    """How far to follow a step: to where the dual function stops rising, or the whole way if it still rises there."""

    def slope(length: float) -> float:
        move = length * share * pull
        moved = np.where(uncut >= floor, np.maximum(move, floor - uncut), np.maximum(uncut + move, 0))
        return first_slope - float(pull @ moved)

    if first_slope <= 0 or slope(1) >= 0:
        return 1
    return optimize.brentq(slope, 0, 1, xtol=np.finfo(float).tiny, rtol=MET, disp=False)
