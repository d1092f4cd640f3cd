"""Model calibration, MC (Šlevinskas, Burakauskaitė and Čiginas 2026, section 2.2).

δ is 1 for a unit of the source B, and ŷ is the working model's prediction there. In a domain of N units, of which N_B
are in B, the weights w of the sampled units are those nearest to their design weights d, by Σ d (w/d − 1)², that meet

    Σ w (1 − δ) = N − N_B    (3)    `source_size_margins`
    Σ w δ       = N_B        (4)    `source_size_margins`
    Σ w δ ŷ     = Σ_B ŷ      (5)    `prediction_margin`

and the estimate of the domain's total is

    t = Σ w y                (6)    `estimate`

With no source, B is the whole frame, and (3) falls away. The hybrids of Lehtonen and Veijanen (sections 4.2 to 4.5) add
the totals of a calibration set x, in the domain or over its region; without (5) they are model-free calibration.

A small domain often cannot meet these totals, or only with wild weights. `calibration.soft = true` then approaches
them as far as its sample allows (`assisted.py`).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.errors import Unavailable, counted
from saecore.data.matrices import Matrix
from saecore.data.population import Population, Sample
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.context import Stages, stage
from saecore.estimators.design import direct
from saecore.estimators.design.assisted import assisted_plan
from saecore.estimators.design.model_mse import with_model_mse
from saecore.estimators.design.unknown_sizes import as_sizes_allow, require_sizes
from saecore.estimators.design.variance import precision_of
from saecore.estimators.design.weighted import WeightedEstimates, WeightingPlan
from saecore.estimators.design.winsorised import estimates_as_asked
from saecore.estimators.entry import Paragraphs
from saecore.precision.anticipated import Anticipated
from saecore.study.settings import CalibrationSettings, Settings
from saecore.weighting.constraints import Margins, auxiliary_margins, calibrate_domains, constraints_of, size_margin
from saecore.weighting.distances import Distance
from saecore.weighting.recipe import Recipe

UNITS_IN_SOURCE = 3
"""The fewest sampled units in B that MC calibrates. Two would meet (4) and (5) exactly, whatever their y."""


def estimate(stages: Stages) -> WeightedEstimates:
    """Equation 6 in every domain, with its variance."""
    plan = calibrated_weights(stages)
    uses_predictions = stages.settings.calibration.prediction
    precision = precision_of(stages, uses_predictions, _own_terms(stages))
    reported = estimates_as_asked(stages, plan, precision)
    return with_model_mse(stages, reported, precision, calibrated_weights, uses_predictions)


@stage("calibrated weights")
def calibrated_weights(stages: Stages) -> WeightingPlan:
    population = stages.population
    sample = stages.sample
    settings = stages.settings.calibration
    if not population.knows_sizes:
        return _on_totals_alone(stages)
    own_terms = _own_terms(stages)
    if settings.soft:
        model = shared_stages.expected(stages) if own_terms is None else shared_stages.expected_by_x(stages, own_terms)
        split = settings.prediction and population.source is not None
        return assisted_plan(population, sample, model, settings.x, settings.softness, split)
    prediction = _prediction(stages) if settings.prediction else None
    baseline = direct.direct_weights(stages).recipe if settings.baseline != "design" else None
    if settings.fallback == "difference":
        fallback = difference(population, sample, _fallback_model(stages, own_terms).assisting)
    else:
        fallback = direct.direct_weights(stages).recipe
    return calibration_plan(population, sample, settings, prediction, baseline, fallback)


def _prediction(stages: Stages) -> Floats | None:
    """Without a frame, a working model with no term would only repeat the constraint on the size."""
    if stages.population.framed:
        return shared_stages.working_model(stages).prediction
    return shared_stages.expected(stages).assisting if stages.settings.working_model.x else None


def _on_totals_alone(stages: Stages) -> WeightingPlan:
    """With no sizes, no prediction can be summed. What is left is exact calibration to the calibration set."""
    population = stages.population
    settings = stages.settings.calibration
    if settings.soft:
        require_sizes(population, "Soft calibration")
    if not settings.x:
        raise Unavailable("There is nothing to calibrate to. Name calibration.x, or the domains' sizes as totals.size.")
    plain = direct.horvitz_thompson(population, stages.sample)
    plan = calibration_plan(population, stages.sample, settings, None, None, plain)
    return as_sizes_allow(stages, replace(plan, stand_in="Horvitz–Thompson"))


def _own_terms(stages: Stages) -> tuple[str, ...] | None:
    """The calibration set, where nothing else may enter: neither the fallback nor the variance has a working model."""
    settings = stages.settings.calibration
    is_model_free = not settings.prediction and (settings.soft or settings.strictly_model_free)
    return shared_stages.in_frame(stages, settings.x) if is_model_free else None


def _fallback_model(stages: Stages, own_terms: tuple[str, ...] | None) -> Anticipated:
    if own_terms is not None:
        return shared_stages.expected_by_x(stages, own_terms)
    if stages.settings.estimation.variance == "conditional" and stages.settings.calibration.prediction:
        return shared_stages.expected(stages)
    return shared_stages.anticipated(stages)


def source_size_margins(population: Population, sample: Sample) -> Margins:
    """Equations 3 and 4: the weights count the domain's units outside B, and those in it."""
    delta = population.in_source[sample.row].astype(float)
    columns = Matrix(np.column_stack([1 - delta, delta]), ("units outside B", "units in B"))
    totals = np.column_stack([population.n_frame - population.n_source, population.n_source])
    return Margins(columns, totals.astype(float))


def prediction_margin(population: Population, sample: Sample, prediction: Floats) -> Margins:
    """Equation 5: the weights reproduce the domain's total of ŷ over B. `prediction` is NaN outside B."""
    delta_y_hat = np.nan_to_num(prediction)
    columns = Matrix(delta_y_hat[sample.row, None], ("predicted y",))
    return Margins(columns, population.domain_sums(delta_y_hat)[:, None])


def calibration_plan(
    population: Population,
    sample: Sample,
    settings: CalibrationSettings,
    prediction: Floats | None,
    baseline: Recipe | None,
    fallback: Recipe,
) -> WeightingPlan:
    """The weights that meet equations 3 to 5 and the calibration set, starting from d or from a `baseline`'s weights.

    With no `prediction` this is model-free calibration. The Hájek type leaves out the sizes, and rescales to N instead.
    """
    meets_sizes = settings.type == "ht"
    in_each_domain = []
    if meets_sizes and prediction is not None and population.source:
        in_each_domain.append(source_size_margins(population, sample))
    elif meets_sizes and population.knows_sizes:
        in_each_domain.append(size_margin(population, sample.row))
    shortages = ("",) * len(population.domains)
    eligible = population.n_sample > 0
    if prediction is not None:
        in_each_domain.append(prediction_margin(population, sample, prediction))
        shortages = _shortages(population)
        eligible = np.array([not shortage for shortage in shortages])
    calibration_set = auxiliary_margins(
        population, settings.x, sample.row, every_level=meets_sizes or not population.knows_sizes
    )
    asked = constraints_of(population, sample.row, in_each_domain, calibration_set, settings.level)

    start = baseline.weights if baseline else sample.weight
    calibration = calibrate_domains(asked, start, Distance(settings.distance, settings.bounds), eligible)
    recipe = replace(
        direct.horvitz_thompson(population, sample),
        calibration=calibration,
        rescale_to=None if meets_sizes else population.size.astype(float),
        baseline=baseline,
        fallback=fallback,
    )
    reasons = tuple(shortage or reason for shortage, reason in zip(shortages, calibration.reasons, strict=True))
    return WeightingPlan(recipe, asked, settings.fallback, reasons)


def difference(population: Population, sample: Sample, mean: Floats) -> Recipe:
    """The difference estimator Σ_U μ + Σ_A d(y − μ), which can stand in where MC has no solution."""
    assisting = (mean[sample.row], population.domain_sums(mean))
    return replace(direct.horvitz_thompson(population, sample), assisting=assisting)


def _shortages(population: Population) -> tuple[str, ...]:
    """Why each domain's sample is too small for equations 3 to 5, or nothing if it is large enough."""
    in_source = population.n_source if population.source else np.ceil(population.n_frame).astype(np.intp)
    sampled_in_source = population.n_overlap if population.source else population.n_sample
    needed = np.minimum(UNITS_IN_SOURCE, in_source)
    none_outside = (population.n_sample == sampled_in_source) & (population.n_frame > in_source)
    where = " in B" if population.source else ""

    def shortage(have: int, need: int, lacks_outside: bool) -> str:
        if have < need:
            return f"calibrating on 'predicted y' needs {counted(need, 'sampled unit')}{where}, and there are {have}"
        if lacks_outside:
            return "the constraint on 'units outside B' needs a sampled unit outside B, and there is none"
        return ""

    return tuple(map(shortage, sampled_in_source.tolist(), needed.tolist(), none_outside))


def uses_working_model(settings: Settings) -> bool:
    return settings.calibration.prediction and not settings.lacks_frame


def methods(settings: Settings) -> Paragraphs:
    calibration = settings.calibration
    if settings.lacks_frame and not settings.value("totals.size"):
        return {"MC": _sentences_without_sizes(settings), **direct.error_methods(settings)}
    paragraphs = {
        "MC": _soft_sentences(settings) if calibration.soft else _sentences(settings),
        **direct.error_methods(settings),
    }
    if not calibration.soft and (calibration.baseline != "design" or calibration.fallback != "difference"):
        paragraphs.update(direct.methods(settings))
    if calibration.prediction:
        paragraphs.update(shared_methods.working_model(settings))
    return paragraphs


def _sentences_without_sizes(settings: Settings) -> Iterator[str]:
    targets = "; and ".join(shared_methods.calibration_set(settings)) or "no total"
    yield f"The design weights are adjusted {shared_methods.distance(settings)}, to meet {targets}."
    yield shared_methods.WITHOUT_SIZES
    yield "Where a domain has no solution, the design weights stand in."


def _soft_sentences(settings: Settings) -> Iterator[str]:
    calibration = settings.calibration
    on_x = f"a {'logistic' if settings.estimation.y_kind == 'proportion' else 'ratio'} model"
    on_x = "a linear model" if settings.lacks_frame else on_x
    if not calibration.prediction:
        mean = f"comes from {on_x} on the calibration set alone"
    elif settings.source:
        mean = f"is the working model's prediction in B, and outside B comes from {on_x} on the same x"
    else:
        mean = "is the working model's prediction"
    split = " inside and outside B" if settings.source and calibration.prediction else ""
    targets = [f"the domain's total of μ{split}", *shared_methods.calibration_set(settings)]
    yield f"Soft calibration: the total is Σμ + Σw(y − μ), where μ {mean}."
    yield f"The design weights are adjusted linearly towards {'; and '.join(targets)}."
    yield shared_methods.softness(settings)


def _sentences(settings: Settings) -> Iterator[str]:
    calibration = settings.calibration
    targets = []
    if calibration.type == "ht":
        split = " inside and outside B" if settings.source and calibration.prediction else ""
        targets.append(f"the domain's number of units{split}")
    if calibration.prediction:
        targets.append("the domain's total of the predictions")
    targets += shared_methods.calibration_set(settings)
    kind = "Model calibration" if calibration.prediction else "Model-free calibration"
    start = "the design weights" if calibration.baseline == "design" else "the direct estimator's weights"
    distance = shared_methods.distance(settings)
    yield f"{kind}: {start} are adjusted {distance}, to meet {'; and '.join(targets) or 'no total'}."
    yield f"The total is {'Σwy' if calibration.type == 'ht' else 'N Σwy/Σw'}."
    stand_in = "the direct estimator"
    if calibration.fallback == "difference":
        stand_in = "the difference estimator Σμ + Σd(y − μ), with μ a unit's expected y,"
    yield f"Where a domain has too few sampled units or no solution, {stand_in} stands in."
