"""Ready-made estimates whose domain lacks a covariate: they stay out of the model, and keep their own value."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Bools
from saecore.data.estimates import DomainEstimates, notes_for, with_mse
from saecore.data.matrices import lacks_covariate
from saecore.data.population import Areas
from saecore.estimators.context import Stages
from saecore.models.area import AreaEstimates, JointErrors

_NOTE = "The domain lacks a covariate, so the model gives no estimate."


def lacking_domains(stages: Stages) -> Bools:
    data = stages.data
    if isinstance(data, Areas):
        return lacks_covariate(data, stages.settings.area_model.z)
    return np.zeros(len(data.domains), dtype=bool)


def set_aside(given: DomainEstimates, lacking: Bools) -> DomainEstimates:
    """The input without those domains."""
    return replace(given, estimate=np.where(lacking, np.nan, given.estimate), mse=np.where(lacking, np.nan, given.mse))


def with_own_estimates(result: DomainEstimates, given: DomainEstimates, lacking: Bools) -> DomainEstimates:
    """The model's results, with the input in those domains."""
    has_own = lacking & np.isfinite(given.estimate)
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (~lacking, result.notes),
        (lacking, _NOTE),
        (has_own, "The direct estimate stands in."),
    ]
    if isinstance(result, AreaEstimates) and result.joint:
        result = replace(result, joint=_with_own_errors(result.joint, lacking))
    return replace(
        with_mse(result, np.where(lacking, given.mse, result.mse), "direct estimate in its place"),
        estimate=np.where(lacking, given.estimate, result.estimate),
        low=np.where(lacking, given.low, result.low),
        high=np.where(lacking, given.high, result.high),
        notes=notes_for(len(lacking), cases),
        fallback=result.fallback | has_own,
        synthetic=result.synthetic & ~lacking,
    )


def _with_own_errors(joint: JointErrors, lacking: Bools) -> JointErrors:
    """An input errs by its sampling error alone, which owes nothing to the regression or to other domains."""
    between = joint.between_domains
    return replace(
        joint,
        sampled_share=np.where(lacking, 1, joint.sampled_share),
        loadings=np.where(lacking[:, None], 0, joint.loadings),
        between_domains=None if between is None else between * np.outer(~lacking, ~lacking),
    )
