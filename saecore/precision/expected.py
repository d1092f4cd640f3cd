"""What y is expected to be for every frame unit, and how far it varies, by models that one stray value cannot decide.

Soft calibration, the relative scale and the conditional MSE all start from this μ and σ².
"""

from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Floats, Ints, chunks, is_binary
from saecore.base.errors import Unavailable
from saecore.data.matrices import Matrix, unit_matrix
from saecore.data.population import Population, Sample
from saecore.models.proportion import fit_logistic
from saecore.models.ratio import fit_ratio
from saecore.models.regression import constant
from saecore.models.training import Training
from saecore.precision.anticipated import Anticipated, Features
from saecore.study.settings import YKind

_UNITS_A_COEFFICIENT = 8
"""With fewer sampled units outside B, the model for those units is fitted on all of A."""
_SIZE_FLOOR = 0.1
"""This share of the mean |μ| is added to a unit's size, since a μ near 0 does not make y certain."""


def expectation(
    population: Population, sample: Sample, terms: Sequence[str], kind: YKind, prediction: Floats | None = None
) -> Anticipated:
    """μ is the working model's `prediction` where it has one, and elsewhere a ratio or logistic model on x.

    σ² is μ(1 − μ) for a y of 0 and 1, and otherwise a Gamma regression of the squared residuals.
    """
    features = Features(population, sample, terms)
    is_predicted = np.zeros(len(population.frame), dtype=bool) if prediction is None else np.isfinite(prediction)
    units = np.flatnonzero(~is_predicted[sample.row])
    if len(units) < _UNITS_A_COEFFICIENT * (features.width + 1):
        units = np.arange(len(sample.row))
    if prediction is not None and is_predicted.all():
        mean = prediction
    else:
        mean = _on_x(population, sample, features, units, kind)
    if prediction is not None:
        mean = np.where(is_predicted, prediction, mean)
    mean = mean.clip(-np.inf if kind == "signed" else 0, 1 if kind == "proportion" else np.inf)

    # Residuals on the units that were fitted are smaller than those of the others: n − p to n.
    coefficients = min(features.width + 1 + is_predicted.any(), len(sample.row) // 2)
    overfit = len(sample.row) / (len(sample.row) - coefficients)
    if is_binary(sample.y):
        chance = features.calibrated_chance(mean)
        return Anticipated(mean, overfit * chance * (1 - chance), mean)
    return Anticipated(mean, overfit * features.resistant_variance(mean, is_predicted), mean)


def unit_sizes(model: Anticipated) -> Floats:
    """g = |μ| + a tenth of its mean. A domain's departure from the model is a share of its units' sizes."""
    size = np.abs(model.mean)
    return size + (_SIZE_FLOOR * size.mean() or 1)


def _on_x(population: Population, sample: Sample, features: Features, units: Ints, kind: YKind) -> Floats:
    def columns(rows: Ints) -> Matrix:
        if features.terms or features.rate is None:
            return unit_matrix(population.frame.variables, features.terms, rows).with_intercept()
        return Matrix(features.rate[rows, None], ("sampling rate",)).with_intercept()

    rows = sample.row[units]
    domain = population.frame.domain
    training = Training(columns(rows), sample.y[units], sample.weight[units], domain[rows], len(population.domains))
    try:
        model = fit_logistic(training) if kind == "proportion" else fit_ratio(training)
    except Unavailable:  # No more units than coefficients. Any μ leaves the estimator's design bias as it is.
        model = constant(float(np.average(training.y, weights=training.weight)))
    pieces = (np.arange(each.start, each.stop) for each in chunks(len(domain), 2 * len(training.x.names)))
    return np.concatenate([model.predict(columns(each).values, domain[each]) for each in pieces])
