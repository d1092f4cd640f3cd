"""A weighting recipe: the steps from design weights to domain totals, repeatable on any replicate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.weighting.constraints import Calibration
from saecore.weighting.soft import SoftCalibration
from saecore.weighting.solver import Solution, System, calibrate, regression


@dataclass(frozen=True)
class Recipe(Concise):
    """Start from the `baseline`'s weights or from d, calibrate, then rescale; elsewhere take the `fallback`.

    With no step at all this is Horvitz–Thompson, and with `rescale_to` alone it is Hájek.
    """

    domain: Ints
    domains: int
    design_weight: Floats
    calibration: Calibration | None = None
    rescale_to: Floats | None = None
    """N_m, for the Hájek type N_m Σwy / Σw."""
    baseline: "Recipe | None" = None
    fallback: "Recipe | None" = None
    assisting: tuple[Floats, Floats] | None = None
    """μ of the sampled units and Σ_U μ by domain, for the difference estimator Σ_U μ + Σ_A d(y − μ)."""
    soft: SoftCalibration | None = None
    """Stands in place of `calibration`, and never fails."""

    @cached_property
    def _plain(self) -> System:
        return System(self.domain, np.empty((len(self.domain), 0)), 0, np.arange(self.domains))

    @cached_property
    def _unscaled(self) -> Floats:
        calibration = self.calibration or self.soft
        return calibration.weights if calibration else self.design_weight

    @cached_property
    def applies(self) -> Bools:
        """The domains that this recipe estimates itself, without its fallback."""
        applies = self.calibration.solved if self.calibration else np.bincount(self.domain, None, self.domains) > 0
        return applies if self.rescale_to is None else applies & (self.sum(self._unscaled) > 0)

    def sum(self, values: Floats | Bools) -> Floats:
        return group_sums(self.domain, values, self.domains)

    def steps(self) -> list[tuple["Recipe", Bools]]:
        """This recipe and its fallbacks, each with the domains whose estimate it gives."""
        later = self.fallback.steps() if self.fallback else []
        return [(self, self.applies), *((recipe, where & ~self.applies) for recipe, where in later)]

    @cached_property
    def weights(self) -> Floats:
        """The final weight of each sampled unit."""
        weights = self._unscaled
        if self.rescale_to is not None:
            weights = weights * ratio(self.rescale_to, self.sum(weights), 1)[self.domain]
        return np.where(self.applies[self.domain], weights, self.fallback.weights) if self.fallback else weights

    def estimate(self, y: Floats) -> Floats:
        """The domain totals; NaN where there is no sample."""
        totals = np.full(self.domains, np.nan)
        for recipe, where in self.steps():
            mean, mean_total = recipe.assisting or (0.0, 0.0)
            totals[where] = (mean_total + self.sum(self.weights * (y - mean)))[where]
        return totals

    def replicate_totals(self, design_weights: Floats, y: Floats) -> tuple[Floats, Bools]:
        """The totals for each column of design weights, and where a replicate had to take the fallback."""
        mean, mean_total = self.assisting or (0.0, np.zeros(self.domains))
        values = np.column_stack([y - mean] if self.rescale_to is None else [y - mean, np.ones(len(y))])
        solution, works = self._repeat(design_weights)
        sums = solution.sums(values) if solution else self._plain.sums(values, self._softened(design_weights))
        totals = sums[:, 0] + mean_total[:, None]
        if self.rescale_to is not None:
            works = works & (sums[:, 1] > 0)
            totals = ratio(totals, sums[:, 1]) * self.rescale_to[:, None]
        instead = self.fallback.replicate_totals(design_weights, y)[0] if self.fallback else np.nan
        return np.where(works, totals, instead), self.applies[:, None] & ~works

    def replicate_weights(self, design_weights: Floats) -> Floats:
        """The final weights for each column of design weights."""
        solution, works = self._repeat(design_weights)
        weights = solution.weights() if solution else self._softened(design_weights)
        if self.rescale_to is not None:
            size = self._plain.sums(np.ones((len(weights), 1)), weights)[:, 0]
            weights = weights * ratio(self.rescale_to[:, None], size, 1)[self.domain]
        if self.fallback and not works.all():
            return np.where(works[self.domain], weights, self.fallback.replicate_weights(design_weights))
        return weights

    def _softened(self, design_weights: Floats) -> Floats:
        return self.soft.applied(design_weights) if self.soft else design_weights

    def _repeat(self, design_weights: Floats) -> tuple[Solution | None, Bools]:
        works = np.repeat(self.applies[:, None], design_weights.shape[1], axis=1)
        if not self.calibration:
            return None, works
        base = self.baseline.replicate_weights(design_weights) if self.baseline else design_weights
        constraints = self.calibration.constraints
        solution = calibrate(constraints.system, base, constraints.totals, self.calibration.distance)
        return solution, works & ~solution.missed.any(axis=1)

    @cached_property
    def group(self) -> Ints:
        """For each domain, the widest group of domains that share a constraint with it."""
        own = self.calibration.constraints.system.group if self.calibration else self._plain.group
        return self.baseline.group if self.baseline and self.baseline.group.max() < own.max() else own

    def residuals(self, values: Floats) -> Floats:
        """What is left of `values` (units × k) to vary with the sample: each step's regression, last step first."""
        if self.rescale_to is not None:
            means = ratio(self.sum(self.weights[:, None] * values), self.sum(self.weights)[:, None], 0)
            values = values - means[self.domain]
        if self.calibration:
            base = self.baseline.weights if self.baseline else self.design_weight
            values = values - regression(self.calibration.constraints.system, base, values)
        if self.soft:
            values = self.soft.residuals(values)
        return self.baseline.residuals(values) if self.baseline else values

    def unit_residuals(self, values: Floats) -> Floats:
        """What is left of each unit's value, under the step that gives its domain's estimate."""
        residuals = np.zeros(len(values))
        for step, where in self.steps():
            if where.any():
                left = values - (step.assisting[0] if step.assisting else 0)
                residuals = np.where(where[self.domain], step.residuals(left[:, None])[:, 0], residuals)
        return residuals

    @cached_property
    def constraints_used(self) -> Floats:
        """For each domain, how many independent constraints its own sample has to meet."""
        used = np.zeros(self.domains)
        for recipe, where in self.steps():
            used[where] = recipe.rescale_to is not None
            if recipe.calibration:
                system = recipe.calibration.constraints.system
                used[where] += (self.sum(system.basis[0][:, : system.local] ** 2) > 0).sum(axis=1)[where]
        return used
