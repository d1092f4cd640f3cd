"""Warnings that an area model's scale does not suit the data. They change no estimate and no RMSE."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.errors import Notice
from saecore.base.rounding import ROUNDING
from saecore.data.estimates import MODEL, DomainEstimates, never_good
from saecore.data.population import Areas, PeriodData
from saecore.models.area import AreaEstimates
from saecore.precision.sample_check import evident_gap_in_sum
from saecore.study.parameters import adds_up
from saecore.study.settings import Parameter

_LEAST_GAP = 0.05
"""A smaller shift of the sum changes few classes, however evident it is."""
_GAP_IN_ERRORS = 2
"""There is one sum and not one test a domain, and a false alarm costs only a look at another scale."""


def with_scale_warnings(estimates: DomainEstimates, data: PeriodData, parameter: Parameter) -> DomainEstimates:
    if not isinstance(estimates, AreaEstimates) or estimates.input.scale != "log":
        return estimates
    y = _observed(data)
    if (y < 0).any():
        message = (
            "y has both signs, but the log scale gives only positive estimates and leaves out every input of 0 or "
            'less. Its estimates and their sum can be far too high. Use scale = "identity".'
        )
        return replace(estimates, notices=(*estimates.notices, Notice("log-scale-both-signs", message)))
    if not adds_up(parameter):
        return estimates
    if isinstance(data, Areas):
        share = _gap_in_table(estimates)
    else:
        share = evident_gap_in_sum(estimates, estimates.input.source, data.divisor(parameter))
    if estimates.basis == MODEL and abs(share) > _LEAST_GAP:
        message = (
            f"The sum of the estimates is {abs(share):.0%} {'above' if share > 0 else 'below'} the sum of their "
            "inputs, by more than chance explains. The log scale is biased where inputs are imprecise or 0. "
            'Use area_model.scale = "relative", or "identity".'
        )
        return replace(estimates, notices=(*estimates.notices, Notice("log-scale-sum", message)))
    return estimates


def _observed(data: PeriodData) -> Floats:
    if isinstance(data, Areas):
        return data.estimate
    if data.sample:
        return data.sample.y
    return data.source.value if data.source else np.empty(0)


def _gap_in_table(estimates: AreaEstimates) -> float:
    """The share by which the estimates exceed their inputs in sum, or 0 if chance can explain it.

    To first order the gap is −Σ c r, with c = (1 − γ) × the estimate, and r the residuals of the regression. That is
    −Σ (c − w z'QZ'c) t̃, where each logged input t̃ has the variance σᵤ² + v/estimate². An input of 0 adds the MSE of
    its estimate.
    """
    given = estimates.input
    both = np.isfinite(estimates.estimate + given.source.estimate)
    total = given.source.estimate[both].sum()
    gap = estimates.estimate[both].sum() - total

    fitted = both & given.used
    lever = (estimates.estimate * (1 - estimates.shrinkage))[fitted]
    z = estimates.covariates.values[fitted]
    model_variance = estimates.model_variance[fitted]
    lever -= z @ estimates.covariance @ (lever @ z) / (model_variance + given.variance[fitted])
    of_fitted = lever**2 @ (model_variance + given.source.mse[fitted] / estimates.estimate[fitted] ** 2)
    variance = of_fitted + np.nansum(estimates.mse[both & ~given.used])
    is_evident = abs(gap) > _GAP_IN_ERRORS * np.sqrt(variance)
    return float(gap / total) if is_evident and total > 0 else 0.0


def with_range_warning(estimates: DomainEstimates, unmoved: Floats, areas: Areas) -> DomainEstimates:
    """Mark where a model of proportions went outside their range. `unmoved` are its estimates before any were moved."""
    margin = ROUNDING * areas.whole
    outside = (unmoved < -margin) | (unmoved > areas.whole + margin)
    if areas.share == "no" or not outside.any():
        return estimates
    limits = f"0 to {areas.whole:g}"
    if (estimates.estimate[outside] == unmoved[outside]).all():
        key = "areas.proportion" if areas.whole == 1 else "areas.percent"
        reason = f"The estimate is outside the range of a proportion, {limits}, in which all the table's estimates lie."
        advice = f"If they are proportions, set {key} = true, and if not, areas.proportion = false."
    else:
        reason = f"The model went outside the range of a proportion, {limits}."
        advice = 'The estimate was moved to the nearer end. area_model.scale = "relative" stays within the range.'
    message = f"In {areas.domains.described(outside)}, {reason[0].lower()}{reason[1:]} {advice}"
    marked = never_good(estimates, outside, reason)
    return replace(marked, notices=(*marked.notices, Notice("impossible-estimate", message)))
