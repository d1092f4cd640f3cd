"""The nested-error model y = x'β + u + e (Battese, Harter and Fuller 1988), fitted to many y at once.

Given λ = σᵤ²/σₑ², everything follows from the domain means and the within-domain cross-products, so a fit costs one
pass over the units, and the search for λ costs nothing more a unit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import elementwise

from saecore.base.arrays import IN_CACHE, Floats, Ints, chunks, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.base.progress import check_stop
from saecore.base.rounding import RANK_TOLERANCE
from saecore.models.training import FittedModel, Training, basis_of

_GRID = np.r_[0, np.logspace(-5, 9, 29)]
"""The values of λ among which the highest restricted likelihood is looked for, before it is refined."""
_TOLERANCE = 1e-10
"""The relative precision of λ: far below its standard error, and above the rounding of the slope."""


@dataclass(frozen=True)
class NestedFits(Concise):
    """One row for each y. A domain with no sample has effect 0 and shrinkage 0."""

    coefficients: Floats
    domain_variance: Floats
    unit_variance: Floats
    effects: Floats
    shrinkage: Floats
    """γ: the weight of the domain's own mean residual in its effect."""


class _Grouped:
    """The columns x split into (weighted) means by sampled domain and deviations from them."""

    def __init__(self, x: Floats, group: Ints, weight: Floats) -> None:
        self.group = group
        self.weight = weight
        self.size = np.bincount(group, weight)
        self.effective_size = self.size**2 / np.bincount(group, weight**2)
        self.averaging = sparse.csr_array((weight / self.size[group], (group, np.arange(len(group)))))
        self.means = self.averaging @ x
        self.deviations = (x - self.means[group]) * weight[:, None]
        self.within = self.deviations.T @ (x - self.means[group])

    def statistics(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row of y: its domain means, and its within-domain products with x and with itself."""
        means = (self.averaging @ y.T).T
        centred = y - means[:, self.group]
        return means, centred @ self.deviations, centred**2 @ self.weight

    def solve(self, variance_ratio: Floats, means: Floats, products: Floats) -> tuple[Floats, Floats, Floats]:
        """β for each λ, with the matrix of its equations and the weight a = (1 − γ) Σw that a domain's mean gets."""
        check_stop()
        between = self.size / (1 + variance_ratio[:, None] * self.effective_size)
        matrix = self.within + (self.means.T * between[:, None, :]) @ self.means
        beta = np.linalg.solve(matrix, (products + (between * means) @ self.means)[..., None])[..., 0]
        return beta, matrix, between


class NestedError:
    """The model for fixed x and domains. `fit` estimates it by REML.

    With weights, β and the effects are the pseudo-EBLUP's (You and Rao 2002), and as there the variances stay those
    of the unweighted fit.
    """

    def __init__(self, training: Training, model: str) -> None:
        self.basis = basis_of(training.x, model)
        self.domains = training.domains
        self.sampled, group = np.unique(training.domain, return_inverse=True)
        self.degrees_of_freedom = len(training) - len(self.basis.kept)
        x = self.basis.values
        self._plain = _Grouped(x, group, np.ones(len(training)))
        self._weighted = None if training.weight is None else _Grouped(x, group, training.relative_weight)

    @property
    def identified(self) -> bool:
        """Whether x leaves variation both between and within domains, without which σᵤ² and σₑ² cannot be parted."""
        within = int((np.linalg.eigvalsh(self._plain.within) > RANK_TOLERANCE).sum())
        return len(self.basis.kept) - within < len(self.sampled) < len(self._plain.group) - within

    @property
    def cells_each(self) -> int:
        """The size of the working arrays for one y, for `chunks`."""
        columns = len(self.basis.kept)
        return max(len(self._plain.group), columns * max(columns, len(self.sampled)))

    def fit(self, y: Floats) -> NestedFits:
        """Fit each row of y. Its least-squares fit is taken out first, so that no sum of squares cancels."""
        start = y @ self.basis.values
        residuals = y - start @ self.basis.values.T
        means, products, squares = self._plain.statistics(residuals)
        variance_ratio = self._variance_ratio(means, products, squares) if self.identified else np.zeros(len(y))
        unit_variance = self._profile(variance_ratio, means, products, squares)[0]
        grouped = self._weighted or self._plain
        if self._weighted:
            means, products, _ = grouped.statistics(residuals)
        beta, _, between = grouped.solve(variance_ratio, means, products)
        shrinkage, effects = np.zeros((2, len(y), self.domains))
        shrinkage[:, self.sampled] = 1 - between / grouped.size
        effects[:, self.sampled] = shrinkage[:, self.sampled] * (means - beta @ grouped.means.T)
        coefficients = (start + beta) @ self.basis.rotation.T
        return NestedFits(coefficients, variance_ratio * unit_variance, unit_variance, effects, shrinkage)

    def deviance(self, y: Floats) -> Floats:
        """For each row of y, −2 × the highest restricted log-likelihood, but for a constant. It takes no weights."""
        statistics = self._plain.statistics(y - (y @ self.basis.values) @ self.basis.values.T)
        return self._profile(self._variance_ratio(*statistics), *statistics)[1]

    def _profile(
        self, variance_ratio: Floats, means: Floats, products: Floats, squares: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """σₑ² given λ, the REML deviance (n − p) log σₑ² + Σ log(1 + λn) + log|X'V⁻¹X|, and its slope in λ."""
        plain = self._plain
        beta, matrix, between = plain.solve(variance_ratio, means, products)
        residuals = means - beta @ plain.means.T
        within = squares - ((2 * products - beta @ plain.within) * beta).sum(axis=1)
        variance = (np.maximum(within, 0) + (between * residuals**2).sum(axis=1)) / self.degrees_of_freedom
        deviance = self.degrees_of_freedom * np.log(np.maximum(variance, np.finfo(float).tiny))
        deviance += np.log(plain.size / between).sum(axis=1) + np.linalg.slogdet(matrix)[1]
        leverage = ((plain.means @ np.linalg.inv(matrix)) * plain.means).sum(axis=2)
        slope = between - between**2 * (leverage + ratio(residuals**2, variance[:, None], 0))
        return variance, deviance, slope.sum(axis=1)

    def _variance_ratio(self, means: Floats, products: Floats, squares: Floats) -> Floats:
        """The best λ of the grid, moved to the root of the slope on its downhill side."""

        def profile(variance_ratio: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            return self._profile(variance_ratio, means[rows], products[rows], squares[rows])

        rows = np.arange(len(squares))
        runs = [_GRID[run] for run in chunks(len(_GRID), IN_CACHE * len(rows) * self.cells_each)]
        on_grid = np.hstack([profile(np.repeat(run, len(rows)), np.tile(rows, len(run))) for run in runs])
        _, deviance, slope = on_grid.reshape(3, len(_GRID), len(rows))
        best = deviance.argmin(axis=0)
        beside = np.clip(best - np.sign(slope[best, rows]).astype(np.intp), 0, len(_GRID) - 1)
        variance_ratio = _GRID[best]
        inner = rows[slope[best, rows] * slope[beside, rows] < 0]
        if len(inner):
            bracket = _GRID[np.minimum(best, beside)[inner]], _GRID[np.maximum(best, beside)[inner]]
            found = elementwise.find_root(
                lambda at, which: profile(at, which)[2], bracket, args=(inner,), tolerances={"xrtol": _TOLERANCE}
            )
            variance_ratio[inner] = np.where(found.success, found.x, variance_ratio[inner])
        return variance_ratio

    def described(self, fits: NestedFits) -> dict[str, object]:
        """The first fit's parameters, for run.json."""
        return {
            "coefficients": self.basis.named(fits.coefficients[0]),
            "domain_variance": float(fits.domain_variance[0]),
            "unit_variance": float(fits.unit_variance[0]),
        }


def no_domain_effects(model: str) -> Notice:
    message = f"The {model} finds no variance between domains beyond its terms, so every domain effect is 0."
    return Notice("no-domain-effects", message)


def fit_linear_mixed(training: Training) -> FittedModel:
    """ŷ = x'β + u, with a random intercept by domain (Lehtonen and Veijanen, equation 3)."""
    model = NestedError(training, "working model")
    fits = model.fit(training.y[None])
    beta = fits.coefficients[0]
    effects = fits.effects[0]
    notices = model.basis.notices + (() if fits.domain_variance[0] > 0 else (no_domain_effects("working model"),))
    return FittedModel(lambda x, domain: x @ beta + effects[domain], model.described(fits), notices)
