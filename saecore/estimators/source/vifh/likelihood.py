"""The VI-FH mixture by maximum likelihood: Newton's method from several starts, batched over replicates.

The unknowns are β, a = log(1 + σᵤ²/c) and t = log(1 + τ/(σᵤ² + c)), with c the smallest input variance. The likelihood
is nearly quadratic in them whatever the scale of y, and σᵤ² = 0 and τ = 0 are the plain bounds a = 0 and t = 0.
"""

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.progress import check_stop
from saecore.estimators.source.vifh.mixture import Mixture, MixtureFit, initial_fit
from saecore.models.fay_herriot import fit_fay_herriot

_STEPS = 100
"""Far more than Newton's method needs. A fit that uses them all is reported as not converged."""
_LONGEST_STEP = 3.0
"""In a or t, so a variance changes about twentyfold at most: further off, the quadratic is no guide."""
_SPLITS = ((1.0, 0.0), (0.3, 1.5), (0.0, 3.0))
"""Starting values of σᵤ² and τ, as multiples of what plain Fay–Herriot leaves unexplained.

The likelihood may have several maxima, so they run from no inflation to no model variance.
"""
_SHORTENING = 4
"""A step that fails is divided by this, which finds a safe length in fewer trials than halving."""
_FLATTEST = 1e-8
"""The least curvature, in units of the expected one, so that a flat direction gives a finite step."""


def fit_likelihood(data: Mixture, tolerance: float) -> MixtureFit:
    """The highest of the maxima reached from the paper's start and from splits of the plain model's variance."""
    paper = initial_fit(data)
    plain = fit_fay_herriot(data.observed(data.used), data.variance, data.z, "ml")
    replicates = len(data.y)
    unexplained = (plain.residual**2).sum(axis=1) / data.used.sum(axis=1)
    starts = [(paper.coefficients, paper.model_variance, paper.inflation)]
    starts += [(plain.coefficients, a * plain.variance, t * unexplained) for a, t in _SPLITS]
    coefficients, variance, inflation = (np.concatenate(each) for each in zip(*starts, strict=True))
    repeated = data.rows(np.tile(np.arange(replicates), len(starts)))
    floor = repeated.smallest_variance
    point = np.column_stack([coefficients, np.log1p(variance / floor), np.log1p(inflation / (variance + floor))])
    point, height, converged = _climb(repeated, point, tolerance)
    best = height.reshape(len(starts), replicates).argmax(axis=0) * replicates + np.arange(replicates)
    return _at(data, point[best], converged[best])


def _at(data: Mixture, point: Floats, converged: Bools) -> MixtureFit:
    floor = data.smallest_variance
    variance = floor * np.expm1(point[:, -2])
    return MixtureFit(data, point[:, :-2], variance, (variance + floor) * np.expm1(point[:, -1]), converged)


def _climb(data: Mixture, point: Floats, tolerance: float) -> tuple[Floats, Floats, Bools]:
    """Each row shortens its step until the likelihood rises, and stops when the step promises under `tolerance`."""
    step = np.zeros_like(point)
    height, promise = np.full((2, len(point)), -np.inf)
    active = np.ones(len(point), dtype=bool)
    for _ in range(_STEPS):
        check_stop()
        live = np.flatnonzero(active)
        trial = point[live] + step[live]
        trial[:, -2:] = trial[:, -2:].clip(0)
        fit = _at(data if active.all() else data.rows(live), trial, ~active[live])
        rose = fit.log_likelihood >= height[live]
        next_step, next_promise = _newton_step(fit, trial)
        point[live[rose]] = trial[rose]
        height[live[rose]] = fit.log_likelihood[rose]
        step[live] = np.where(rose[:, None], next_step, step[live] / _SHORTENING)
        promise[live] = np.where(rose, next_promise, promise[live] / _SHORTENING)
        active[live] = promise[live] > tolerance
        if not active.any():
            break
    return point, height, ~active


def _newton_step(fit: MixtureFit, point: Floats) -> tuple[Floats, Floats]:
    """An uphill step that leaves alone what presses on its bound, and the rise that it promises."""
    score, information, scale = _derivatives(fit)
    scale[:, -2:] *= (point[:, -2:] > 0) | (score[:, -2:] > 0)
    step = scale * _uphill(information * scale[:, :, None] * scale[:, None, :], scale * score, scale == 0)
    step /= np.maximum(np.abs(step[:, -2:]).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return step, (step * score).sum(axis=1)


def _uphill(information: Floats, score: Floats, held: Bools) -> Floats:
    """Solve information × step = score, with each curvature taken by its size and as at least `_FLATTEST`.

    Most rows curve the right way in all unknowns that are not `held`, and so need no eigenvalues.
    """
    inverse, curved = _inverse(information + held[:, :, None] * np.eye(held.shape[1]))
    step = np.einsum("rjk,rk->rj", inverse, score)
    curvature, axes = np.linalg.eigh(information[~curved])
    along = np.einsum("rj,rjk->rk", score[~curved], axes) / np.maximum(np.abs(curvature), _FLATTEST)
    step[~curved] = np.einsum("rjk,rk->rj", axes, along)
    return step


def _inverse(matrices: Floats) -> tuple[Floats, Bools]:
    """Gauss–Jordan elimination, and the rows whose eigenvalues surely exceed `_FLATTEST`: only their inverse counts.

    Positive pivots show that the eigenvalues are positive, and the inverse's trace then bounds the smallest.
    """
    inverse = matrices.transpose(1, 2, 0).copy()
    curved = np.ones(len(matrices), dtype=bool)
    for k in range(len(inverse)):
        curved &= inverse[k, k] > _FLATTEST
        pivot = np.where(curved, inverse[k, k], np.inf)
        column = inverse[:, k].copy()
        inverse[:, k] = 0
        inverse[k, k] = 1
        row = inverse[k] / pivot
        inverse -= column[:, None] * row
        inverse[k] = row
    return inverse.transpose(2, 0, 1), curved & (np.trace(inverse) * _FLATTEST < 1)


def _derivatives(fit: MixtureFit) -> tuple[Floats, Floats, Floats]:
    """The score, the observed information (Louis 1982), and each unknown's rough standard error."""
    data = fit.data
    r = fit.residual
    width = fit.coefficients.shape[1]
    ordinary = (fit.model_variance + data.smallest_variance)[:, None]
    w1, w0 = fit.precisions
    p1, p0 = fit.posterior * data.used, (1 - fit.posterior) * data.used
    # For each component: h is the share of its variance that moves, and u and q its scores for z'β and log variance.
    h1, h0 = ordinary * w1, (ordinary + fit.inflation[:, None]) * w0
    u1, u0 = r * w1, r * w0
    q1, q0 = h1 * (r * u1 - 1) / 2, h0 * (r * u0 - 1) / 2
    mixing = p1 * p0
    du = u0 - u1
    dq = q0 - q1
    bend1, bend0 = p1 * (h1**2 * (r * u1 - 1 / 2) - q1), p0 * (h0**2 * (r * u0 - 1 / 2) - q0)
    cross0 = p0 * u0 * h0
    weight = p1 * w1 + p0 * w0
    by_domain = np.stack([p1 * u1 + p0 * u0, p1 * u1 * h1 + cross0 - mixing * du * dq, cross0 - mixing * du * q0], 1)
    projected = by_domain @ data.z
    score = np.column_stack([projected[:, 0], (p1 * q1 + p0 * q0).sum(axis=1), (p0 * q0).sum(axis=1)])
    information = np.empty((len(r), width + 2, width + 2))
    information[:, :width, :width] = (data.z.swapaxes(1, 2) * (weight - mixing * du**2)[:, None]) @ data.z
    information[:, width:, :width] = projected[:, 1:]
    information[:, :width, width:] = projected[:, 1:].swapaxes(1, 2)
    information[:, -2, -2] = (bend1 + bend0 - mixing * dq**2).sum(axis=1)
    information[:, -2, -1] = information[:, -1, -2] = (bend0 - mixing * dq * q0).sum(axis=1)
    information[:, -1, -1] = (bend0 - mixing * q0**2).sum(axis=1)
    of_coefficients = (weight[:, None] @ data.z**2)[:, 0]
    of_inflation = (p0 * h0**2).sum(axis=1)
    expected = np.column_stack([of_coefficients, (p1 * h1**2).sum(axis=1) + of_inflation, of_inflation])
    return score, information, ratio(1, np.sqrt(expected), 0)
