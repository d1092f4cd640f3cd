"""The working model: fitted to (1, x, y*) on the overlap of A and B, and predicted for every unit of B.

With no source, B is the whole frame and there is no y*.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from saecore.base.arrays import Floats, Ints, chunks, random_stream, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable
from saecore.data.matrices import INTERCEPT, Matrix, joined, unit_matrix
from saecore.data.population import Population
from saecore.models.cross_fitting import CrossFit, cross_fit, require_enough
from saecore.models.registry import WORKING_MODELS
from saecore.models.training import FittedModel, Training, constant_columns
from saecore.study.settings import WorkingModelSettings

PROXY = "y*"
"""The name of the source's value among the coefficients."""
FOLDS = 10
"""The usual number: each fit keeps nine tenths of the units, and ten fits are quick."""
_FEWEST_TO_VALIDATE = 3
"""One unit to hold out, and two for the simplest model to be fitted on."""
_SEEDS = 2**32
"""scikit-learn takes a seed below this, and a study's may be larger."""


@dataclass(frozen=True)
class WorkingModel(Concise):
    """`prediction` is ŷ for every frame unit, NaN outside B. `rows` are the overlap's frame rows, `observed` its y."""

    prediction: Floats
    rows: Ints
    observed: Floats
    notices: tuple[Notice, ...]
    parameters: Mapping[str, Any]

    @property
    def fitted(self) -> Floats:
        """ŷ on the overlap."""
        return self.prediction[self.rows]


@dataclass(frozen=True)
class CrossValidation(Concise):
    """Each overlap unit's y, and its ŷ from a fit without its fold. The measures are unweighted, for every kind."""

    rows: Ints
    observed: Floats
    predicted: Floats
    folds: int

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.observed - self.predicted) ** 2)))

    @property
    def mae(self) -> float:
        return float(np.mean(np.abs(self.observed - self.predicted)))

    @property
    def r_squared(self) -> float:
        """1 − Σ(y − ŷ)²/Σ(y − ȳ)²: negative if the mean predicts better, and NaN if y is constant."""
        return float(1 - ratio(self.rmse**2, self.observed.var() if np.ptp(self.observed) else 0))


def fit_working_model(population: Population, settings: WorkingModelSettings, seed: int = 1) -> WorkingModel:
    """Fit the model on the overlap and predict y in B. Raises Unavailable where the data cannot carry it.

    Only a cross-fitted model draws on the `seed`.
    """
    rows, training = overlap_of(population, settings)
    parameters = {"kind": settings.kind, "weighted": settings.weighted, "units": len(rows)}
    if WORKING_MODELS[settings.kind].cross_fitted:
        crossed = cross_fitted(population, settings, seed)
        prediction = _predicted(population, settings, len(training.x.names), crossed.predict)
        parameters |= {"folds": len(crossed.fits), "features": list(training.x.names[1:])}
        return WorkingModel(prediction, rows, training.y, constant_columns(training), parameters)
    fit = _fit(training, settings, seed)
    prediction = _predicted(population, settings, len(training.x.names), lambda _, x, domain: fit.predict(x, domain))
    if fit.left_out is not None:
        prediction[rows] = fit.left_out
    return WorkingModel(prediction, rows, training.y, fit.notices, {**parameters, **fit.parameters})


def cross_fitted(population: Population, settings: WorkingModelSettings, seed: int) -> CrossFit:
    """The fits of a cross-fitted kind, one for each fold. Raises Unavailable."""
    rows, training = overlap_of(population, settings)
    return cross_fit(training, rows, len(population.frame), lambda part: _fit(part, settings, seed), seed)


def _predicted(
    population: Population, settings: WorkingModelSettings, width: int, predict: Callable[[Ints, Floats, Ints], Floats]
) -> Floats:
    """ŷ in B and NaN outside it. `predict` takes frame rows, their `width` columns and their domains."""
    frame = population.frame
    source = population.source
    members = source.row if source else np.arange(len(frame))
    prediction = np.full(len(frame), np.nan)
    for part in chunks(len(members), width):
        x = _features(population, settings, members[part], source.value[part] if source else None)
        prediction[members[part]] = predict(members[part], x.values, frame.domain[members[part]])
    return prediction


def cross_validate(
    population: Population, settings: WorkingModelSettings, seed: int, folds: int = FOLDS
) -> CrossValidation:
    """K-fold cross-validation on the overlap. The folds depend on the seed alone, so all kinds meet the same ones."""
    rows, training = overlap_of(population, settings)
    if len(rows) < _FEWEST_TO_VALIDATE:
        raise Unavailable(f"Cross-validation needs at least {_FEWEST_TO_VALIDATE} units in the overlap.")
    # If the model is unavailable, the reason counts all units and not those of one fold.
    if WORKING_MODELS[settings.kind].cross_fitted:
        require_enough(training)
    else:
        _fit(training, settings, seed)
    folds = min(folds, len(rows))
    fold = random_stream(seed, "cross-validation").permutation(len(rows)) % folds
    predicted = np.empty(len(rows))
    for each in range(folds):
        held = fold == each
        fit = _fit(training.only(~held), settings, seed)
        predicted[held] = fit.predict(training.x.values[held], training.domain[held])
    return CrossValidation(rows, training.y, predicted, folds)


def _fit(training: Training, settings: WorkingModelSettings, seed: int) -> FittedModel:
    entry = WORKING_MODELS[settings.kind]
    values = [getattr(settings, key) for key in entry.settings]
    if entry.cross_fitted:
        return entry.fit(training, *values, seed=int(random_stream(seed, "trees").integers(_SEEDS)))
    return entry.fit(training, *values)


def overlap_of(population: Population, settings: WorkingModelSettings) -> tuple[Ints, Training]:
    """The frame rows of the units in both A and B, and those units as a model takes them. Raises Unavailable."""
    sample = population.sample
    source = population.source
    if sample is None:
        raise Unavailable("The working model needs a probability sample A, which holds y.")
    inside = population.in_source[sample.row] if source else np.ones(len(sample.row), dtype=bool)
    rows = sample.row[inside]
    if not len(rows):
        raise Unavailable("No unit of A is in B, so the working model cannot be fitted. Check that their ids match.")
    x = _features(population, settings, rows, source.value[np.searchsorted(source.row, rows)] if source else None)
    weight = sample.weight[inside] if settings.weighted else None
    psu = None if sample.psu is None else sample.psu[inside]
    return rows, Training(x, sample.y[inside], weight, population.frame.domain[rows], len(population.domains), psu)


def _features(population: Population, settings: WorkingModelSettings, rows: Ints, proxy: Floats | None) -> Matrix:
    """(1, x, y*)."""
    parts = [
        Matrix(np.ones((len(rows), 1)), (INTERCEPT,)),
        unit_matrix(population.frame.variables, settings.x, rows, WORKING_MODELS[settings.kind].every_level),
    ]
    return joined(parts if proxy is None else [*parts, Matrix(proxy[:, None], (PROXY,))], len(rows))
