"""Each model's own fit, as the regressions whose equations its coefficients solve. `sandwich.py` gives their errors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from saecore.base.arrays import group_sums, ratio
from saecore.base.errors import counted
from saecore.data.matrices import Matrix, unit_matrix
from saecore.data.population import Population
from saecore.models.logistic_mixed import fit_logistic_mixed
from saecore.models.nested_error import NestedError
from saecore.models.participation import Participation
from saecore.models.proportion import LogitColumns, fit_logistic
from saecore.models.ratio import ratio_fit
from saecore.models.regression import MODEL, SEPARATION, fit_hurdle, fit_linear
from saecore.models.ridge import PENALTY
from saecore.models.sandwich import Regression
from saecore.models.training import Training

ANY_AMOUNT = "Log-odds of y > 0"
POSITIVE_AMOUNT = "y where positive"
"""The two parts of the hurdle model."""


def of_linear(training: Training) -> list[Regression]:
    return [_regression(training, fit_linear(training).parameters["coefficients"])]


def of_ratio(training: Training) -> list[Regression]:
    """The last round's weighted least squares."""
    fit = ratio_fit(training)
    names = [training.x.names[each] for each in fit.kept]
    columns = Matrix(fit.columns(training.x.values), training.x.names)
    regression = _regression(replace(training, x=columns), dict(zip(names, fit.coefficients.tolist(), strict=True)))
    notes = ["The errors take the units' sizes, which come from the fit, as known."]
    if limited := int((fit.y != training.y).sum()):
        notes.append(
            f"The fit limits {counted(limited, 'stray value')} of y. The errors take the limited values as observed."
        )
    if not fit.columns.is_quantity[fit.kept[fit.kept > 0]].all():
        notes.append("An indicator's coefficient is multiplied by the unit's size, whose mean is 1.")
    return [replace(regression, y=fit.y, weight=fit.weight, note=" ".join(notes))]


def of_logistic(training: Training) -> list[Regression]:
    columns = LogitColumns.of(training).matrix(training.x)
    regression = _regression(replace(training, x=columns), fit_logistic(training).parameters["coefficients"])
    note = (
        "The coefficients are log-odds. A light ridge draws the slopes towards 0: the errors are those of the slopes "
        "as drawn in, and leave out that bias, which is large for a term that all but separates the 0s from the 1s."
    )
    return [replace(regression, is_logistic=True, ridge=2 * PENALTY * regression.x.var(axis=0), note=note)]


def of_hurdle(training: Training) -> list[Regression]:
    fit = fit_hurdle(training)
    positive = training.y > 0
    parts = []
    if "logit_coefficients" in fit.parameters:
        logit = _regression(replace(training, y=positive.astype(float)), fit.parameters["logit_coefficients"])
        logit = replace(logit, is_logistic=True, part=ANY_AMOUNT)
        if any(notice.code == SEPARATION for notice in fit.notices):
            note = "The terms separate zeros from other values, so the log-odds have no meaning and no errors."
            logit = replace(logit, has_errors=False, note=note)
        parts.append(logit)
    if fit.parameters["coefficients"]:
        amount = _regression(training.only(positive), fit.parameters["coefficients"])
        parts.append(replace(amount, part=POSITIVE_AMOUNT))
    return parts


def of_linear_mixed(training: Training) -> list[Regression]:
    """Given γ, β is the least-squares fit once 1 − √(1 − γ) of each domain's mean is taken from x and from y."""
    model = NestedError(training, MODEL)
    fits = model.fit(training.y[None])
    regression = _regression(training, model.basis.named(fits.coefficients[0]))
    values = np.column_stack([regression.y, regression.x])
    sums = group_sums(training.domain, values * regression.weight[:, None], training.domains)
    means = ratio(sums, group_sums(training.domain, regression.weight, training.domains)[:, None], 0)
    taken = 1 - np.sqrt(1 - fits.shrinkage[0])
    values = values - (taken[:, None] * means)[training.domain]
    note = (
        "Here the clusters are the domains, so the errors are rough where those are few, and miss a PSU that spans "
        "several. They take the two variances as known."
    )
    return [replace(regression, y=values[:, 0], x=values[:, 1:], cluster=training.domain, note=note)]


def of_logistic_mixed(training: Training) -> list[Regression]:
    regression = _regression(training, fit_logistic_mixed(training).parameters["coefficients"])
    note = (
        "The coefficients are log-odds within a domain. They have no errors, since those of a plain logistic "
        "regression would take the domain effects as known, and be too small."
    )
    return [replace(regression, is_logistic=True, has_errors=False, note=note)]


def of_participation(population: Population, terms: Sequence[str], fit: Participation) -> Regression:
    """Membership of B, on the frame's units that do not separate."""
    rows = np.flatnonzero(~fit.separated)
    units = Training(
        x=unit_matrix(population.frame.variables, terms, rows).with_intercept(),
        y=population.in_source[rows].astype(float),
        weight=None,
        domain=population.frame.domain[rows],
        domains=len(population.domains),
    )
    note = (
        "The coefficients are log-odds of being in B. The errors take the frame's units to join B independently, and "
        "say nothing of selection on y itself."
    )
    if separated := int(fit.separated.sum()):
        note += f" The fit leaves out {counted(separated, 'unit')} certain to be in B or outside it."
    return replace(_regression(units, fit.parameters["coefficients"]), is_logistic=True, note=note)


def _regression(training: Training, coefficients: Mapping[str, float]) -> Regression:
    """Weighted least squares on the columns that have a coefficient."""
    return Regression(
        coefficients=coefficients,
        x=training.x.values[:, [training.x.names.index(name) for name in coefficients]],
        y=training.y,
        weight=training.relative_weight,
        cluster=training.drawn_as,
        domain=training.domain,
    )
