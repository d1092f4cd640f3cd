"""Totals of the frame units outside the sample under a nested-error model, and the errors of predicting them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from saecore.base.arrays import Floats, Ints, chunks
from saecore.base.concise import Concise
from saecore.base.progress import Progress, part
from saecore.data.matrices import domain_totals, unit_matrix
from saecore.data.population import Population
from saecore.models.nested_error import NestedError, NestedFits
from saecore.models.training import Training

DOING = "Bootstrapping the unit-level model"
_BLOCK_CELLS = 40
"""Units go in blocks that leave room for at least this many numbers each, so several replicates share a pass."""
_REFITTED = 0.2
"""Where the progress bar stands after the refits, which pass over the sample alone."""
_PREDICTED = 0.45
"""And after the predictions. Drawing the populations is slowest, as it takes a random number for each unit."""


@dataclass(frozen=True)
class Unsampled(Concise):
    """The frame units outside A, whose y under `transform` follows the model with these `terms`."""

    population: Population
    terms: Sequence[str]
    transform: str
    rows: Ints
    count: Ints
    x_totals: Floats

    @classmethod
    def of(cls, population: Population, terms: Sequence[str], transform: str, sampled: Ints, x: Floats) -> "Unsampled":
        """`sampled` are A's frame rows, and `x` their columns."""
        count = population.n_frame - population.n_sample
        totals = np.column_stack([population.n_frame, domain_totals(population, terms).values])
        totals = (totals - population.domain_sums(x, sampled)) * (count > 0)[:, None]
        return cls(population, terms, transform, np.delete(np.arange(len(population.frame)), sampled), count, totals)

    def predicted(self, fits: NestedFits, progress: Progress) -> Floats:
        """E(Σ y | sample) for each fit and domain, by Guadarrama, Molina and Tillé (2020), equation 6.1.

        Given the sample, a transformed y is normal with mean μ = x'β + û and variance v = σₑ² + σᵤ²(1 − γ), so y has
        the mean exp(μ + v/2) under the log and μ² + v under the square root.
        """
        if self.transform == "none":
            return fits.coefficients @ self.x_totals.T + self.count * fits.effects
        variance = fits.unit_variance[:, None] + fits.domain_variance[:, None] * (1 - fits.shrinkage)
        sums = self._sums(fits.coefficients, fits.effects, progress)
        return sums * np.exp(variance / 2) if self.transform == "log" else sums + self.count * variance

    def drawn(self, fit: NestedFits, effects: Floats, rng: np.random.Generator, progress: Progress) -> Floats:
        """Σ y in populations drawn from the fit, one for each row of domain effects."""
        deviation = float(np.sqrt(fit.unit_variance[0]))
        if self.transform == "none":
            errors = deviation * np.sqrt(self.count) * rng.standard_normal(effects.shape)
            return fit.coefficients @ self.x_totals.T + self.count * effects + errors
        return self._sums(np.repeat(fit.coefficients, len(effects), axis=0), effects, progress, (rng, deviation))

    def _sums(
        self,
        coefficients: Floats,
        effects: Floats,
        progress: Progress,
        errors: tuple[np.random.Generator, float] | None = None,
    ) -> Floats:
        """Σ T⁻¹(x'β + u + e) by domain for each row, where e is 0 or drawn with the given standard deviation."""
        sums = np.zeros(effects.shape)
        for done, x, domain in self._blocks():
            present, starts = np.unique(domain, return_index=True)
            for run in chunks(len(effects), len(domain)):
                progress(done + len(domain) / len(self.rows) * run.start / len(effects), DOING)
                values = coefficients[run] @ x.T
                values += effects[run][:, domain]
                if errors:
                    values += errors[0].normal(0, errors[1], values.shape)
                (np.exp if self.transform == "log" else np.square)(values, out=values)
                sums[run, present] += np.add.reduceat(values, starts, axis=1)
        return sums

    def _blocks(self) -> Iterator[tuple[float, Floats, Ints]]:
        """The share of units done, and the next block's x and domains."""
        frame = self.population.frame
        for block in chunks(len(self.rows), max(self.x_totals.shape[1], _BLOCK_CELLS)):
            rows = self.rows[block]
            x = unit_matrix(frame.variables, self.terms, rows).with_intercept().values
            yield block.start / len(self.rows), x, frame.domain[rows]


def bootstrap_mse(
    model: NestedError,
    training: Training,
    fit: NestedFits,
    unsampled: Unsampled,
    replicates: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """The parametric-bootstrap MSE of each domain's total (Guadarrama, Molina and Tillé 2020, equation 7.1).

    Each replicate draws a population from the fit, refits on the same sample units and predicts. The sampled y are
    part of both the prediction and the truth, so the error is that of the unsampled units alone.
    """
    effects = np.sqrt(fit.domain_variance) * rng.standard_normal((replicates, training.domains))
    fixed = fit.coefficients @ training.x.values.T
    runs = []
    for run in chunks(replicates, model.cells_each):
        progress(_REFITTED * run.start / replicates, DOING)
        errors = np.sqrt(fit.unit_variance) * rng.standard_normal((run.stop - run.start, len(training)))
        runs.append(model.fit(fixed + effects[run][:, training.domain] + errors))
    refits = NestedFits(*(np.concatenate([getattr(each, field.name) for each in runs]) for field in fields(NestedFits)))
    predicted = unsampled.predicted(refits, part(progress, _REFITTED, _PREDICTED))
    truth = unsampled.drawn(fit, effects, rng, part(progress, _PREDICTED, 1))
    progress(1, DOING)
    return np.mean((predicted - truth) ** 2, axis=0)
