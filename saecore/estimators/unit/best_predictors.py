"""The nested-error EBLUP and the empirical best predictor (Guadarrama, Molina and Tillé 2020, sections 5 to 7)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Floats, Ints, random_stream
from saecore.base.errors import Notice, Unavailable
from saecore.base.progress import Progress, part, silent
from saecore.base.rounding import CANCELLATION
from saecore.base.words import joined
from saecore.data.estimates import MODEL, NEVER_GOOD, DomainEstimates, interval, never_good, notes_for
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population, Sample
from saecore.data.poverty import of_welfare
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.estimators.unit.assumptions import heap, spread_between_domains
from saecore.estimators.unit.monte_carlo import DRAWS_IN_REPLICATE, Census, census_mse, fitted_laws
from saecore.estimators.unit.transforms import BOX_COX, Transform
from saecore.estimators.unit.unsampled import Unsampled, bootstrap_mse
from saecore.models.nested_error import NestedError, NestedFits
from saecore.models.residuals import residual_shape
from saecore.models.training import Training
from saecore.study.parameters import NON_LINEAR, POVERTY, adds_up, name_of
from saecore.study.settings import Parameter, Settings, UnitModelSettings

_SYNTHETIC = "No unit was sampled, so the estimate is synthetic."
_ENUMERATED = "Every unit was observed, so the value is exact."
_PERFECT_FIT = "The unit-level model fits the sample without error, so the MSE cannot be estimated."
_DOUBTFUL = "The residuals contradict the model, so the MSE is not to be trusted."
_OVERFLOW = "The prediction or its MSE is too large to compute: under the log transform, use log terms too."
_NO_GINI = "There is no Gini coefficient, since the total of y, as observed or as drawn, is not finite and above 0."
_UNVARIED = "No replicate of the bootstrap shows an error, so the MSE cannot be estimated."
_MOST_OUT_OF_RANGE = 0.05
"""Where more of a domain's units are drawn beyond the transformation's range, y is plainly not normal on its scale."""
_OUT_OF_RANGE = (
    f"Over {_MOST_OUT_OF_RANGE:.0%} of its units are drawn beyond the range of the Box–Cox transform, and are put at "
    f"its end. {NEVER_GOOD}"
)
_OF_SPREAD = (*POVERTY, "gini")
"""These depend on the spread of y within a domain, which the model takes to be the same in all."""
_PREDICTED = 0.05
"""Where the progress bar stands before the bootstrap of a Monte Carlo EBP."""
_MODELLED = {"none": "it as it is", "log": "its logarithm", "sqrt": "its square root", BOX_COX: "its Box–Cox transform"}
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

    It is the EBP of y itself, whatever `settings.transform` says. For a poverty measure, y is the unit's term of it.
    """
    parameter = "mean" if parameter in POVERTY else parameter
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
    """E(parameter | sample) in each domain, where the transformed y follows the nested-error model.

    A poverty measure's model is of y as it was measured. `with_mse=False` skips the bootstrap, and leaves the MSE and
    the interval NaN. Raises Unavailable.
    """
    if parameter in POVERTY:
        population = of_welfare(population)
    if (sample := population.sample) is None:
        raise Unavailable("A unit-level model needs a probability sample A, which holds y.")
    transform = Transform.of(sample.y, settings, parameter)
    training, model = unit_level_model(population, sample, settings)
    fit, law = fitted_laws(model, transform, sample.y[None])
    training = replace(training, y=transform.forward(sample.y, law.power))
    fitted = training.x.values @ fit.coefficients[0] + fit.effects[0, training.domain]
    residuals = training.y - fitted
    rounding = _NO_RESIDUAL * training.y.std() + CANCELLATION * np.abs(training.y).max()
    perfect = bool(residuals.std() <= rounding)
    faults = "" if perfect else residual_shape(fitted, residuals).faults
    if not (perfect or faults) and (better := transform.better_power(model, sample.y, law.power)) is not None:
        faults = f"ask for the power {better:g}, and not {law.power[0]:g}"
    if not (perfect or faults) and parameter in NON_LINEAR:
        faults = heap(sample.y)
    if not (perfect or faults) and parameter in _OF_SPREAD:
        faults = spread_between_domains(residuals, training.domain, fit.shrinkage[0])

    unsampled = Unsampled.of(population, settings.x, settings.transform, sample.row, training.x.values)
    census = Census(unsampled, transform, parameter, population.poverty_line if parameter in POVERTY else None)
    enumerated = unsampled.count == 0
    synthetic = population.n_sample == 0
    replicates = settings.replicates if with_mse and not perfect else 0
    rng = random_stream(seed, "unit-level")
    mse = np.full(training.domains, np.nan)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if _sums_predictions(parameter, settings.transform):
            size = population.divisor(parameter)
            predicted = np.where(enumerated, 0, unsampled.predicted(fit, silent)[0])
            estimate = (population.domain_sums(sample.y, sample.row) + predicted) / size
            if replicates:
                mse = bootstrap_mse(model, training, fit, unsampled, replicates, rng, progress) / size**2
        else:
            census.check_size(settings.draws, replicates)
            estimate = census.predicted(law, settings.draws, rng, part(progress, 0, _PREDICTED))[0]
            if replicates:
                rest = part(progress, _PREDICTED, 1)
                mse = census_mse(census, model, training, fit, law, replicates, settings.draws, rng, rest)
        out_of_range = census.share_out_of_range(law)

    overflow = (~np.isfinite(estimate) | (bool(replicates) & ~np.isfinite(mse))) & ~enumerated
    undefined = enumerated & np.isnan(estimate)
    unvaried = ~enumerated & (mse <= (CANCELLATION * estimate) ** 2)
    estimate = np.where(overflow, np.nan, estimate)
    mse = np.select([overflow | undefined | unvaried, enumerated], [np.nan, 0], mse)
    low, high = interval(estimate, mse)
    cases = [
        (synthetic & ~overflow, _SYNTHETIC),
        (enumerated & ~undefined, _ENUMERATED),
        (overflow | undefined, _NO_GINI if parameter == "gini" else _OVERFLOW),
        (unvaried, _UNVARIED),
        (~enumerated & perfect, _PERFECT_FIT),
        (~enumerated & ~overflow & bool(faults), _DOUBTFUL),
        (~overflow & (out_of_range > _MOST_OUT_OF_RANGE), _OUT_OF_RANGE),
    ]
    described = transform.described(float(law.power[0]))
    if described:
        described["share_out_of_range"] = float(np.average(out_of_range, weights=population.n_frame))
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
        parameters={
            "transform": settings.transform,
            **described,
            "weighted": settings.weighted,
            **model.described(fit),
        },
        transform=settings.transform,
        rows=sample.row,
        fitted=fitted,
        residuals=residuals,
        effects=fit.effects[0],
        shrinkage=fit.shrinkage[0],
    )


def _sums_predictions(parameter: Parameter, transform: str) -> bool:
    """Whether the EBP is a sum of units' expected y, each in closed form."""
    return parameter not in NON_LINEAR and transform != BOX_COX


def unit_level_model(
    population: Population, sample: Sample, settings: UnitModelSettings
) -> tuple[Training, NestedError]:
    training = Training(
        unit_matrix(population.frame.variables, settings.x, sample.row).with_intercept(),
        sample.y,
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


def _warnings(fit: NestedFits, perfect: bool, faults: str, transform: str, y: Floats) -> tuple[Notice, ...]:
    if perfect:
        return (Notice("unit-model-perfect-fit", _PERFECT_FIT),)
    name = "unit-level model of " + modelled_y(transform)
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


def modelled_y(transform: str) -> str:
    """`y`, `log(y)` or `Box–Cox(y)`."""
    return "y" if transform == "none" else f"{'Box–Cox' if transform == BOX_COX else transform}(y)"


def _advice(transform: str, y: Floats) -> str:
    if transform == BOX_COX:
        return "Try other terms or another shift, or prefer the area-level EBLUP."
    allowed = {"log": y.min() > 0, "sqrt": y.min() >= 0 and len(np.unique(y)) > 2}
    others = " or ".join(f'"{name}"' for name, possible in allowed.items() if possible and name != transform)
    if not others:
        return "No other transform suits this y: prefer model calibration and the area-level EBLUP."
    return f"Try the EBP with unit_model.transform = {others}, and the same function on the size terms."


def eblup_methods(settings: Settings) -> Paragraphs:
    return {"Unit-level model": _sentences(settings.unit_model, settings.estimation.parameter)}


def ebp_methods(settings: Settings) -> Paragraphs:
    return {**eblup_methods(settings), "EBP": _ebp_sentences(settings)}


def _ebp_sentences(settings: Settings) -> Iterator[str]:
    model = settings.unit_model
    parameter = settings.estimation.parameter
    yield "The empirical best predictor under the unit-level model."
    if _sums_predictions(parameter, model.transform):
        yield _PREDICTIONS[model.transform]
        return
    yield f"The model is of {settings.value('sample.y')}, and is fitted to {_MODELLED[model.transform]}."
    if model.transform == BOX_COX:
        power = "estimated by REML, anew in each replicate" if model.power is None else f"{model.power:g}"
        shift = "found from the data, and 0 if every value is above 0" if model.shift is None else f"{model.shift:g}"
        yield f"The power is {power}. The shift is {shift}."
        yield "A draw beyond the transformation's range is put at the end of it."
    if parameter == "poverty_rate":
        yield "Each unit outside A counts with its probability of being poor, given the sample."
    else:
        yield (
            f"The {name_of(parameter)} is averaged over {model.draws:,} populations, in which the units outside A are "
            f"drawn given the sample. A bootstrap replicate takes {min(model.draws, DRAWS_IN_REPLICATE)}."
        )


def _sentences(model: UnitModelSettings, parameter: Parameter) -> Iterator[str]:
    terms = joined("an intercept", *model.x)
    yield f"A nested-error model with {terms} and a random effect for each domain is fitted to A by REML."
    if model.weighted:
        yield "Coefficients and effects use the design weights (pseudo-EBLUP)."
    if adds_up(parameter):
        yield (
            "A domain's total is its sampled y plus a prediction for each other unit; "
            "the unit EBLUP predicts y as it is."
        )
    yield f"The MSE comes from a parametric bootstrap with {model.replicates:,} replicates. It trusts the model."
