"""Which diagnostics an estimator gets. The kind of its results decides, and never its name."""

import numpy as np

from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS, REFERENCE
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.review.diagnostics.agreement import references
from saecore.review.diagnostics.area import area_models
from saecore.review.diagnostics.unit_models import unit_models
from saecore.study.settings import Estimator


def diagnosed_estimators(fit: Fit) -> tuple[Estimator, ...]:
    """The requested estimators that are not plain weighted sums, in the registry's order."""
    return tuple(name for name in ESTIMATORS if name in fit.estimates and not _is_weighted_sum(fit, name))


def compared_estimators(fit: Fit) -> tuple[Estimator, ...]:
    """Those of them whose results hold no fitted model, so that they can only be held against other estimates."""
    with_model = {*area_models(fit), *unit_models(fit)}
    return tuple(name for name in diagnosed_estimators(fit) if name not in with_model)


def default_reference(fit: Fit, estimator: Estimator) -> Estimator | None:
    """The `against` of `agreement` where nobody chooses one.

    An estimator that has nothing else to show takes the first reference there is. None leaves it to `agreement`.
    """
    if estimator not in compared_estimators(fit):
        return None
    return next(iter(references(fit, estimator)), None)


def _is_weighted_sum(fit: Fit, estimator: Estimator) -> bool:
    if fit.terms:
        return _is_weighted_sum(fit.terms[0], estimator)
    results = fit.computed[estimator]
    if estimator == REFERENCE:
        return True  # Ready-made estimates come without their weights.
    if np.isnan(results.estimate).all():
        return ESTIMATORS[estimator].weighs_units  # An unavailable estimator's results are of no kind.
    return isinstance(results, WeightedEstimates | IpwEstimates)
