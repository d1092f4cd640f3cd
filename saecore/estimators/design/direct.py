"""The direct estimators of a domain's total, from its own sampled units and their design weights d.

Horvitz–Thompson is Σ d y. Hájek is N Σ d y / Σ d (Šlevinskas, Burakauskaitė and Čiginas 2026, equation 1). GREG
calibrates d on (1, x): in each domain (LCAL), or over the whole frame (LCALN) (Guadarrama, Molina and Tillé 2020,
section 4). The assisted kind is a GREG on a ratio or logistic model, with soft calibration (`assisted.py`).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saecore.base.rounding import ROUNDING
from saecore.base.words import joined
from saecore.data.estimates import DESIGN, DomainEstimates, interval, notes_for
from saecore.data.population import Areas, Population, Sample
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.context import Stages, stage
from saecore.estimators.design.assisted import assisted_plan
from saecore.estimators.design.distribution import distribution_estimates, distribution_sentences
from saecore.estimators.design.model_mse import model_mse_methods, with_model_mse
from saecore.estimators.design.unknown_sizes import as_sizes_allow, require_sizes
from saecore.estimators.design.variance import precision_of, variance_methods
from saecore.estimators.design.weighted import WeightingPlan
from saecore.estimators.design.winsorised import estimates_as_asked, winsorising_methods
from saecore.estimators.entry import Paragraphs
from saecore.study.parameters import adds_up, is_mean
from saecore.study.settings import DirectSettings, Settings
from saecore.weighting.constraints import auxiliary_margins, calibrate_domains, constraints_of, size_margin
from saecore.weighting.distances import Distance
from saecore.weighting.recipe import Recipe


def estimate(stages: Stages) -> DomainEstimates:
    if isinstance(stages.data, Areas):
        return given_estimates(stages.data)
    if not adds_up(stages.settings.estimation.parameter):
        return distribution_estimates(stages)
    plan = direct_weights(stages)
    settings = stages.settings.direct
    own_terms = shared_stages.in_frame(stages, settings.x) if settings.kind == "assisted" else None
    precision = precision_of(stages, model_assisted=False, own_terms=own_terms)
    return with_model_mse(stages, estimates_as_asked(stages, plan, precision), precision, direct_weights)


@stage("direct weights")
def direct_weights(stages: Stages) -> WeightingPlan:
    settings = stages.settings.direct
    if settings.kind != "assisted":
        return as_sizes_allow(stages, direct_plan(stages.population, stages.sample, settings))
    require_sizes(stages.population, "The assisted GREG")
    model = shared_stages.expected_by_x(stages, shared_stages.in_frame(stages, settings.x))
    return assisted_plan(stages.population, stages.sample, model, settings.x, stages.settings.calibration.softness)


def horvitz_thompson(population: Population, sample: Sample) -> Recipe:
    """Σ d y."""
    return Recipe(population.frame.domain[sample.row], len(population.domains), sample.weight)


def direct_plan(population: Population, sample: Sample, settings: DirectSettings) -> WeightingPlan:
    """The weights of `settings.kind`. Where GREG cannot be solved, Hájek stands in."""
    plain = horvitz_thompson(population, sample)
    hajek = replace(plain, rescale_to=population.size.astype(float))
    if settings.kind != "greg":
        return WeightingPlan(hajek if settings.kind == "hajek" else plain)
    sizes = [size_margin(population, sample.row)] if population.knows_sizes else []
    margins = [*sizes, *auxiliary_margins(population, settings.x, sample.row)]
    asked = constraints_of(population, sample.row, [], margins, settings.level)
    calibration = calibrate_domains(asked, sample.weight, Distance(), population.n_sample > 0)
    return WeightingPlan(replace(plain, calibration=calibration, fallback=hajek), asked, "Hájek", calibration.reasons)


def given_estimates(areas: Areas) -> DomainEstimates:
    """Ready-made direct estimates. A variance of 0 is taken to mean that it could not be estimated."""
    present = np.isfinite(areas.estimate)
    estimable = present & (areas.variance > (ROUNDING * areas.estimate) ** 2)
    mse = np.where(estimable, areas.variance, np.nan)
    low, high = interval(areas.estimate, mse)
    nowhere = np.zeros(len(present), dtype=bool)
    cases = [(~present, "The table has no estimate."), (present & ~estimable, "The table gives no variance above 0.")]
    return DomainEstimates(
        estimate=areas.estimate,
        mse=mse,
        low=low,
        high=high,
        basis=DESIGN,
        notes=notes_for(len(present), cases),
        fallback=nowhere,
        synthetic=nowhere,
    )


def methods(settings: Settings) -> Paragraphs:
    if settings.areas:
        given = "The ready-made estimates are taken as given, with normal intervals. A variance of 0 counts as unknown."
        return {"Direct": [given]}
    if not adds_up(settings.estimation.parameter):
        return {"Direct": distribution_sentences(settings)}
    return {"Direct": _sentences(settings), **error_methods(settings)}


def error_methods(settings: Settings) -> Paragraphs:
    """How the error of any estimator that weights A is estimated."""
    return {**variance_methods(settings), **model_mse_methods(settings), **winsorising_methods(settings)}


def _sentences(settings: Settings) -> Iterator[str]:
    direct = settings.direct
    if settings.lacks_frame and not settings.value("totals.size"):
        if direct.kind == "greg" and direct.x:
            where = "in each domain" if direct.level == "domain" else "over the whole population"
            yield f"GREG: the weights are calibrated linearly to the totals of {joined(*direct.x)} {where}."
        yield shared_methods.WITHOUT_SIZES
        yield "A domain with no sampled unit has no estimate."
        return
    if direct.kind == "greg":
        where = "in each domain" if direct.level == "domain" else "over the whole frame"
        yield f"GREG: the weights are calibrated linearly to {joined('the number of units', *direct.x)} {where}."
        yield "Where that cannot be solved, the Hájek estimator stands in."
    elif direct.kind == "assisted":
        model = "logistic" if settings.estimation.y_kind == "proportion" else "ratio"
        model = "linear" if settings.lacks_frame else model
        terms = joined(*direct.x) if direct.x else "the stratum's sampling rate, if the frame has strata"
        yield f"GREG: the total is Σμ + Σw(y − μ), where μ comes from a {model} model on {terms}, fitted to all of A."
        yield f"The weights are calibrated softly, in each domain, to the totals of {joined('μ', *direct.x)}."
        yield shared_methods.softness(settings)
    else:
        formula = {"hajek": "Hájek estimator, N Σdy/Σd", "ht": "Horvitz–Thompson estimator, Σdy"}[direct.kind]
        yield f"The total is the {formula}, over the domain's sampled units."
    if is_mean(settings.estimation.parameter):
        yield "A mean is the total over the domain's size N."
    yield "A domain with no sampled unit has no estimate, and one observed in full is exact."
