"""The nested-error EBLUP and the empirical best predictor (Guadarrama, Molina and Tillé 2020, sections 5 to 7)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats, Ints, random_stream
from saecore.base.errors import Notice, Unavailable, counted
from saecore.base.progress import Progress, silent
from saecore.base.rounding import CANCELLATION
from saecore.base.words import joined
from saecore.data.estimates import MODEL, DomainEstimates, interval, never_good, notes_for
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population, Sample
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.estimators.unit.unsampled import Unsampled, bootstrap_mse
from saecore.models.nested_error import NestedError, NestedFits
from saecore.models.residuals import residual_shape
from saecore.models.training import Training
from saecore.study.settings import Parameter, Settings, UnitModelSettings

_SYNTHETIC = "No unit was sampled, so the estimate is synthetic."
_ENUMERATED = "Every unit was observed, so the value is exact."
_PERFECT_FIT = "The unit-level model fits the sample without error, so the MSE cannot be estimated."
_DOUBTFUL = "The residuals contradict the model, so the MSE is not to be trusted."
_OVERFLOW = "The prediction or its MSE is too large to compute: under the log transform, use log terms too."
_PREDICTIONS = {
    "none": "With no transformation of y, it equals the unit EBLUP.",
    "log": "The model is fitted to log y, and a unit's prediction is exp(μ + v/2), with v its predictive variance.",
    "sqrt": "The model is fitted to √y, and a unit's prediction is μ² + v, with v its predictive variance.",
}
_NO_RESIDUAL = 1e-7
"""Residuals below this share of y's spread are rounding: a sum of squares keeps only half the digits."""


@dataclass(frozen=True, kw_only=True)
class UnitLevelEstimates(DomainEstimates):
    """`fitted` (x'β + û) and `residuals` belong to the frame `rows` of A, and like `effects` to the model's scale."""

    transform: str
    rows: Ints
    fitted: Floats
    residuals: Floats
    effects: Floats
    shrinkage: Floats


def estimate_eblup(stages: Stages) -> UnitLevelEstimates:
    settings = stages.settings
    parameter = settings.estimation.parameter
    return _guarded(
        stages, unit_eblup(stages.population, settings.unit_model, parameter, settings.seed, stages.progress)
    )


def estimate_ebp(stages: Stages) -> UnitLevelEstimates:
    settings = stages.settings
    parameter = settings.estimation.parameter
    return _guarded(stages, ebp(stages.population, settings.unit_model, parameter, settings.seed, stages.progress))


def _guarded(stages: Stages, estimates: UnitLevelEstimates) -> UnitLevelEstimates:
    if not stages.settings.guards.unit_residuals:
        return estimates
    return never_good(estimates, np.array([_DOUBTFUL in note for note in estimates.notes]), "")


def unit_eblup(
    population: Population,
    settings: UnitModelSettings,
    parameter: Parameter,
    seed: int,
    progress: Progress = silent,
    *,
    with_mse: bool = True,
) -> UnitLevelEstimates:
    """Σ_A y + Σ_{U∖A} (x'β + û) in each domain, by equation 5.3; the pseudo-EBLUP's β and û if `weighted`.

    It is the EBP of y itself, whatever `settings.transform` says.
    """
    untransformed = settings.model_copy(update={"transform": "none"})
    return ebp(population, untransformed, parameter, seed, progress, with_mse=with_mse)


def ebp(
    population: Population,
    settings: UnitModelSettings,
    parameter: Parameter,
    seed: int,
    progress: Progress = silent,
    *,
    with_mse: bool = True,
) -> UnitLevelEstimates:
    """Σ_A y + Σ_{U∖A} E(y | sample) in each domain, where the transformed y follows the nested-error model.

    `with_mse=False` skips the bootstrap, and leaves the MSE and the interval NaN. Raises Unavailable.
    """
    if (sample := population.sample) is None:
        raise Unavailable("A unit-level model needs a probability sample A, which holds y.")
    training, model = _model(population, sample, settings)
    fit = model.fit(training.y[None])
    fitted = training.x.values @ fit.coefficients[0] + fit.effects[0, training.domain]
    residuals = training.y - fitted
    rounding = _NO_RESIDUAL * training.y.std() + CANCELLATION * np.abs(training.y).max()
    perfect = bool(residuals.std() <= rounding)
    faults = "" if perfect else residual_shape(fitted, residuals).faults

    unsampled = Unsampled.of(population, settings.x, settings.transform, sample.row, training.x.values)
    enumerated = unsampled.count == 0
    synthetic = population.n_sample == 0
    mse = np.full(training.domains, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        total = population.domain_sums(sample.y, sample.row) + np.where(
            enumerated, 0, unsampled.predicted(fit, silent)[0]
        )
        overflow = ~np.isfinite(total)
        if with_mse and not perfect:
            rng = random_stream(seed, "unit-level")
            mse = bootstrap_mse(model, training, fit, unsampled, settings.replicates, rng, progress)
            overflow = (overflow | ~np.isfinite(mse)) & ~enumerated

    size = population.divisor(parameter)
    estimate = np.where(overflow, np.nan, total) / size
    mse = np.select([enumerated, overflow], [0, np.nan], mse) / size**2
    low, high = interval(estimate, mse)
    cases = [
        (synthetic & ~overflow, _SYNTHETIC),
        (enumerated, _ENUMERATED),
        (overflow, _OVERFLOW),
        (~enumerated & perfect, _PERFECT_FIT),
        (~enumerated & ~overflow & bool(faults), _DOUBTFUL),
    ]
    return UnitLevelEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=MODEL,
        notes=notes_for(training.domains, cases),
        parts={"bootstrap": mse},
        fallback=np.zeros_like(synthetic),
        synthetic=synthetic,
        notices=model.basis.notices + _warnings(fit, perfect, faults, settings.transform, sample.y),
        parameters={"transform": settings.transform, "weighted": settings.weighted, **model.described(fit)},
        transform=settings.transform,
        rows=sample.row,
        fitted=fitted,
        residuals=residuals,
        effects=fit.effects[0],
        shrinkage=fit.shrinkage[0],
    )


def _model(population: Population, sample: Sample, settings: UnitModelSettings) -> tuple[Training, NestedError]:
    training = Training(
        unit_matrix(population.frame.variables, settings.x, sample.row).with_intercept(),
        _transformed(sample.y, settings.transform),
        sample.weight if settings.weighted else None,
        population.frame.domain[sample.row],
        len(population.domains),
    )
    model = NestedError(training, "unit-level model")
    if not model.identified:
        raise Unavailable(
            "The unit-level model cannot tell the variance between domains from that within them. It needs more "
            "sampled domains than terms that describe domains, and domains with several sampled units."
        )
    return training, model


def _transformed(y: Floats, transform: str) -> Floats:
    if transform == "none":
        return y
    if outside := int((y <= 0 if transform == "log" else y < 0).sum()):
        found, other = ("negative", "none") if y.min() < 0 else ("0", "sqrt")
        raise Unavailable(
            f"The {transform} transform is undefined for {counted(outside, 'sampled unit')}; the lowest y is {found}. "
            f'Use unit_model.transform = "{other}".'
        )
    return np.log(y) if transform == "log" else np.sqrt(y)


def _warnings(fit: NestedFits, perfect: bool, faults: str, transform: str, y: Floats) -> tuple[Notice, ...]:
    if perfect:
        return (Notice("unit-model-perfect-fit", _PERFECT_FIT),)
    name = "unit-level model of " + ("y" if transform == "none" else f"{transform}(y)")
    notices = []
    if faults:
        message = (
            f"In the {name} the residuals {faults}. Its MSE assumes normal errors of equal variance, so it may be far "
            f"too small and is not to be trusted. {_advice(transform, y)}"
        )
        notices.append(Notice("unit-model-residuals", message))
    if fit.domain_variance[0] == 0:
        message = (
            f"The {name} finds no variance between domains, so every domain effect is 0. Its MSE takes that as "
            "certain, and is too small if domains do differ."
        )
        notices.append(Notice("no-domain-effects", message))
    return tuple(notices)


def _advice(transform: str, y: Floats) -> str:
    allowed = {"log": y.min() > 0, "sqrt": y.min() >= 0 and len(np.unique(y)) > 2}
    others = " or ".join(f'"{name}"' for name, possible in allowed.items() if possible and name != transform)
    if not others:
        return "No other transform suits this y: prefer model calibration and the area-level EBLUP."
    return f"Try the EBP with unit_model.transform = {others}, and the same function on the size terms."


def eblup_methods(settings: Settings) -> Paragraphs:
    return {"Unit-level model": _sentences(settings.unit_model)}


def ebp_methods(settings: Settings) -> Paragraphs:
    own = ["The empirical best predictor under the unit-level model.", _PREDICTIONS[settings.unit_model.transform]]
    return {**eblup_methods(settings), "EBP": own}


def _sentences(model: UnitModelSettings) -> Iterator[str]:
    terms = joined("an intercept", *model.x)
    yield f"A nested-error model with {terms} and a random effect for each domain is fitted to A by REML."
    if model.weighted:
        yield "Coefficients and effects use the design weights (pseudo-EBLUP)."
    yield "A domain's total is its sampled y plus a prediction for each other unit; the unit EBLUP predicts y as it is."
    yield f"The MSE comes from a parametric bootstrap with {model.replicates:,} replicates. It trusts the model."
