"""The stages that estimators of several families draw on. Each gives its result, or raises Unavailable."""

from dataclasses import replace

from saecore.base.arrays import Floats
from saecore.base.errors import Unavailable
from saecore.data.matrices import Matrix
from saecore.data.population import Areas
from saecore.data.tabled import covariates_of
from saecore.data.without_values import source_units
from saecore.estimators.context import Stages, stage
from saecore.models.participation import Participation, fit_participation
from saecore.models.registry import WORKING_MODELS
from saecore.models.working import WorkingModel, fit_working_model
from saecore.precision.anticipated import Anticipated, anticipate
from saecore.precision.expected import expectation
from saecore.precision.from_totals import linear_expectation
from saecore.precision.size_effect import size_effect
from saecore.study.parameters import adds_up
from saecore.study.settings import Scale
from saecore.study.terms import Term


@stage("working model")
def working_model(stages: Stages) -> WorkingModel:
    settings = stages.settings.working_model
    if WORKING_MODELS[settings.kind].cross_fitted:  # The seed is read only here, so no other fit is cached under it.
        return fit_working_model(stages.population, settings, stages.settings.seed)
    return fit_working_model(stages.population, settings)


@stage("participation", sees=source_units)
def participation(stages: Stages) -> Participation:
    return fit_participation(stages.population, stages.settings.selection.x)


@stage("area covariates")
def covariates(stages: Stages) -> Matrix:
    return covariates_of(stages.data, stages.settings.area_model.z, stages.settings.estimation.parameter)


@stage("anticipated")
def anticipated(stages: Stages) -> Anticipated:
    """Each unit's μ and σ², with the help of the working model where that can be fitted."""
    if not stages.population.framed:
        return expected(stages)
    try:
        prediction = working_model(stages).prediction
    except Unavailable:
        prediction = None
    return anticipate(stages.population, stages.sample, size_terms(stages), prediction)


@stage("expectation from x")
def expected_by_x(stages: Stages, terms: tuple[str, ...]) -> Anticipated:
    """Each unit's μ and σ² from these terms alone, with no working model."""
    if not stages.population.framed:
        return linear_expectation(stages.population, stages.sample, terms, stages.settings.estimation.y_kind)
    return expectation(stages.population, stages.sample, terms, stages.settings.estimation.y_kind)


@stage("expectation")
def expected(stages: Stages) -> Anticipated:
    """Each unit's μ and σ², with the working model's ŷ wherever there is one."""
    population = stages.population
    if not population.framed:
        return expected_by_x(stages, size_terms(stages))
    settings = stages.settings.working_model
    kind = stages.settings.estimation.y_kind
    terms = size_terms(stages)
    model = expectation(population, stages.sample, terms, kind, working_model(stages).prediction)
    if not WORKING_MODELS[settings.kind].domain_effects:
        return model
    # A mixed model has fitted each domain's departure already, so its residuals would show neither that nor its error.
    fixed = settings.model_copy(update={"kind": "logistic" if kind == "proportion" else "ratio", "weighted": True})
    without_effects = expectation(
        population, stages.sample, terms, kind, fit_working_model(population, fixed).prediction
    )
    return replace(without_effects, assisting=model.assisting)


@stage("anticipated from x")
def anticipated_by_x(stages: Stages, terms: tuple[str, ...]) -> Anticipated:
    if not stages.population.framed:
        return expected_by_x(stages, terms)
    return anticipate(stages.population, stages.sample, terms)


def size_effect_if_asked(stages: Stages, scale: Scale) -> Floats | None:
    """κ, or None where it is not asked for, there is no sample to fit it, or the parameter is no sum."""
    data = stages.data
    if not stages.settings.area_model.size_effect or isinstance(data, Areas) or data.sample is None:
        return None
    return _size_effect(stages, scale) if adds_up(stages.settings.estimation.parameter) else None


@stage("size effect")
def _size_effect(stages: Stages, scale: Scale) -> Floats:
    on_x_alone = anticipated_by_x(stages, size_terms(stages))
    return size_effect(stages.population, on_x_alone, scale, stages.settings.estimation.parameter)


def size_terms(stages: Stages) -> tuple[str, ...]:
    """The x that anticipates y: the working model's, or failing that, those of GREG's that the frame has."""
    return stages.settings.working_model.x or in_frame(stages, stages.settings.direct.x)


def in_frame(stages: Stages, terms: tuple[str, ...]) -> tuple[str, ...]:
    """Those of the terms that are known for every unit, and not only as totals.

    With no frame, they are all of them where the table has the domains' sizes, and otherwise none.
    """
    if not stages.population.framed:
        return terms if stages.population.knows_sizes else ()
    return tuple(term for term in terms if Term.parse(term).column in stages.population.frame.variables)
