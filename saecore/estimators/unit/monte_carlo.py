"""The EBP of any parameter, from whole populations that are drawn under the model, and its bootstrap MSE.

Guadarrama, Molina and Tillé (2020), equations 6.1 and 7.1.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from saecore.base.arrays import IN_CACHE, Floats, Ints, chunks, segments
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable
from saecore.base.indicators import of_population
from saecore.base.progress import Progress, part, silent
from saecore.data.matrices import unit_matrix
from saecore.estimators.unit.transforms import BOX_COX, Transform
from saecore.estimators.unit.unsampled import DOING, Unsampled
from saecore.models.nested_error import NestedError, NestedFits
from saecore.models.training import Training

MOST_VALUES = 10**10
"""Units × the populations drawn. This many take about ten minutes."""
DRAWS_IN_REPLICATE = 20
"""A mean of L draws adds at most 1/L to the MSE. So a replicate's EBP, with this many, overstates the RMSE by 2.5%."""


@dataclass(frozen=True)
class Laws(Concise):
    """One row for each law of the unsampled units: T(y) = x'β + u + e, with a normal u that a domain's units share."""

    coefficients: Floats
    effects: Floats
    effect_variance: Floats
    unit_variance: Floats
    power: Floats
    sampled: Floats
    """The y of A that go with it."""

    @classmethod
    def given(cls, sampled: Floats, fits: NestedFits, power: Floats) -> "Laws":
        """Given the sample, u has the mean û and the variance σᵤ²(1 − γ)."""
        left = fits.domain_variance[:, None] * (1 - fits.shrinkage)
        return cls(fits.coefficients, fits.effects, left, fits.unit_variance, power, sampled)

    def __len__(self) -> int:
        return len(self.power)


@dataclass(frozen=True)
class Census(Concise):
    """Each domain's `parameter`, of its sampled y together with modelled ones for its other units."""

    unsampled: Unsampled
    transform: Transform
    parameter: str
    line: float | None

    def check_size(self, draws: int, replicates: int) -> None:
        """Raises Unavailable before any work is done."""
        populations = draws + replicates * (1 + min(draws, DRAWS_IN_REPLICATE))
        if self.parameter == "poverty_rate":
            populations = 1 + 2 * replicates
        if (values := populations * len(self.unsampled.population.frame)) > MOST_VALUES:
            raise Unavailable(
                f"It would draw {values:,} values, and the limit is {MOST_VALUES:,}. "
                "Lower unit_model.replicates or unit_model.draws."
            )

    def predicted(self, laws: Laws, draws: int, rng: np.random.Generator, progress: Progress) -> Floats:
        """The parameter's expectation under each law. That of the poverty rate is exact: Σ P(y < z)/N."""
        if self.parameter != "poverty_rate":
            return self.averaged(laws, draws, rng, progress)
        assert self.line
        line = self.transform.forward(np.full(len(laws), self.line), laws.power)
        poor = self._expected_below(laws, line, progress)
        if self.transform.name == "sqrt":  # y is the square of a value of either sign.
            poor -= self._expected_below(laws, -line, silent)
        population = self.unsampled.population
        for domain, in_sample in enumerate(self._sampled_units()):
            poor[:, domain] += (laws.sampled[:, in_sample] < self.line).sum(axis=1)
        return poor / population.n_frame

    def averaged(self, laws: Laws, draws: int, rng: np.random.Generator, progress: Progress) -> Floats:
        """The parameter's mean over populations drawn from each law. It holds a few of one domain at a time."""
        sums = np.zeros(laws.effects.shape)
        in_sample = self._sampled_units()
        size = self.unsampled.population.n_frame
        for domain, run, mean in self._means(laws, draws, progress):
            for some in chunks(draws, IN_CACHE * len(mean) * size[domain]):
                shape = (len(mean), some.stop - some.start)
                values = rng.standard_normal((*shape, mean.shape[1]))
                values *= np.sqrt(laws.unit_variance[run, None, None])
                values += mean[:, None]
                values += np.sqrt(laws.effect_variance[run, domain, None, None]) * rng.standard_normal((*shape, 1))
                drawn = self.transform.inverse(values, laws.power[run, None, None])
                sampled = np.repeat(laws.sampled[run, None, in_sample[domain]], shape[1], axis=1)
                y = np.concatenate([sampled, drawn], axis=2)
                sums[run, domain] += of_population(self.parameter, y, self.line).sum(axis=1)
        return sums / draws

    def share_out_of_range(self, law: Laws) -> Floats:
        """The expected share of each domain's units whose drawn value has no y under the Box–Cox transformation."""
        if self.transform.name != BOX_COX or law.power[0] == 0:
            return np.zeros(law.effects.shape[1])
        below = self._expected_below(law, -1 / law.power, silent)[0]
        return (below if law.power[0] > 0 else self.unsampled.count - below) / self.unsampled.population.n_frame

    def _expected_below(self, laws: Laws, limit: Floats, progress: Progress) -> Floats:
        """The expected number of unsampled units with T(y) below each law's limit."""
        counts = np.zeros(laws.effects.shape)
        for domain, run, mean in self._means(laws, 1, progress):
            deviation = np.sqrt(laws.unit_variance[run] + laws.effect_variance[run, domain])
            counts[run, domain] = special.ndtr((limit[run, None] - mean) / deviation[:, None]).sum(axis=1)
        return counts

    def _sampled_units(self) -> list[slice]:
        ends = np.cumsum(self.unsampled.population.n_sample).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def _means(self, laws: Laws, draws: int, progress: Progress) -> Iterator[tuple[int, slice, Floats]]:
        """A domain, a run of laws, and under each the mean x'β + û of the domain's unsampled units."""
        rows = self.unsampled.rows
        population = self.unsampled.population
        for domain, units in enumerate(segments(population.frame.domain[rows], len(population.domains))):
            progress(units.start / max(len(rows), 1), DOING)
            for run in chunks(len(laws), IN_CACHE * draws * population.n_frame[domain]):
                yield domain, run, self._fixed(rows[units], laws.coefficients[run]) + laws.effects[run, domain, None]

    def _fixed(self, rows: Ints, coefficients: Floats) -> Floats:
        fixed = np.empty((len(coefficients), len(rows)))
        for block in chunks(len(rows), coefficients.shape[1]):
            x = unit_matrix(self.unsampled.population.frame.variables, self.unsampled.terms, rows[block])
            fixed[:, block] = coefficients @ x.with_intercept().values.T
        return fixed


def fitted_laws(model: NestedError, transform: Transform, y: Floats) -> tuple[NestedFits, Laws]:
    """The power and the model, fitted to each row of A's y."""
    power = transform.best_powers(model, y)
    fits = model.fit(transform.forward(y, power[:, None]))
    return fits, Laws.given(y, fits, power)


def census_mse(
    census: Census,
    model: NestedError,
    training: Training,
    fit: NestedFits,
    law: Laws,
    replicates: int,
    draws: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """Each replicate draws a population from the fit, refits the power and the model on A's units, and predicts."""
    squares = np.zeros(training.domains)
    for run in chunks(replicates, IN_CACHE * max(model.cells_each, training.domains)):
        step = part(progress, run.start / replicates, run.stop / replicates)
        step(0, DOING)
        true = _replicated(census.transform, training, fit, law, run.stop - run.start, rng)
        refitted = fitted_laws(model, census.transform, true.sampled)[1]
        predicted = census.predicted(refitted, min(draws, DRAWS_IN_REPLICATE), rng, step)
        squares += ((predicted - census.averaged(true, 1, rng, silent)) ** 2).sum(axis=0)
    return squares / replicates


def _replicated(
    transform: Transform, training: Training, fit: NestedFits, law: Laws, count: int, rng: np.random.Generator
) -> Laws:
    """Populations whose domain effects and sampled y have been drawn.

    Box and Cox's likelihood cannot take a y at the end of its range. A sampled one that falls there becomes A's lowest
    or highest.
    """
    effects = np.sqrt(fit.domain_variance) * rng.standard_normal((count, training.domains))
    errors = np.sqrt(fit.unit_variance) * rng.standard_normal((count, len(training)))
    y = transform.inverse(fit.coefficients @ training.x.values.T + effects[:, training.domain] + errors, law.power)
    if transform.name == BOX_COX:
        y = np.select([y + transform.shift <= 0, np.isinf(y)], [law.sampled.min(), law.sampled.max()], y)
    return Laws(
        coefficients=np.repeat(fit.coefficients, count, axis=0),
        effects=effects,
        effect_variance=np.zeros_like(effects),
        unit_variance=np.repeat(fit.unit_variance, count),
        power=np.repeat(law.power, count),
        sampled=y,
    )
