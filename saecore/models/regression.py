"""The linear and the hurdle working models (Šlevinskas et al. 2026, section 3.2)."""

import numpy as np
from scipy.special import expit

from saecore.base.arrays import Floats
from saecore.base.errors import Notice, Unavailable, counted
from saecore.base.rounding import RANK_TOLERANCE
from saecore.models.logistic import Logistic
from saecore.models.training import FittedModel, Training, basis_of

MODEL = "working model"
SEPARATION = "working-model-separation"
"""The code of the warning."""
_CERTAIN_LOGIT = 14.0
"""Beyond it, a probability is within one in a million of 0 or 1."""
_TOLERANCE = 1e-9
"""The squared length of the last step, in standard errors: so short that separating units show as certain."""


def fit_linear(training: Training, model: str = MODEL) -> FittedModel:
    """ŷ = x'β, by least squares."""
    basis = basis_of(training.x, model)
    weighted = basis.values.T * training.relative_weight
    beta = basis.rotation @ np.linalg.solve(weighted @ basis.values, weighted @ training.y)
    squares = training.relative_weight @ (training.y - training.x.values @ beta) ** 2
    parameters = {
        "coefficients": basis.named(beta),
        "unit_variance": float(squares / (len(training) - len(basis.kept))),
    }
    return FittedModel(lambda x, domain: x @ beta, parameters, basis.notices)


def constant(value: float, *notices: Notice) -> FittedModel:
    """The same prediction for every unit."""
    return FittedModel(lambda x, domain: np.full(len(x), value), {"coefficients": {}}, notices)


def fit_hurdle(training: Training) -> FittedModel:
    """ŷ = logit⁻¹(x'γ) · x'α: the probability that y is positive, times the least-squares fit to the positives."""
    if negative := int((training.y < 0).sum()):
        raise Unavailable(
            f"The hurdle model needs y of 0 or more, but y is negative for {counted(negative, 'sampled unit')}. "
            "Use the linear or the kNN working model."
        )
    positive = training.y > 0
    if not positive.any():
        return constant(0, Notice("hurdle-no-positives", "y is 0 throughout, so the hurdle model predicts 0."))
    if positive.all():
        linear = fit_linear(training)
        notice = Notice("hurdle-no-zeros", "y is never 0, so the hurdle model is the linear model.")
        return FittedModel(linear.predict, linear.parameters, (*linear.notices, notice))
    basis = basis_of(training.x, MODEL)
    rotated, separated = fit_logit(basis.values, positive.astype(float), training.relative_weight)
    gamma = basis.rotation @ rotated
    amount = _fit_amount(training.only(positive))
    notices = basis.notices + amount.notices + ((separation("hurdle"),) if separated else ())
    parameters = {**amount.parameters, "logit_coefficients": basis.named(gamma)}
    return FittedModel(lambda x, domain: expit(x @ gamma) * amount.predict(x, domain), parameters, notices)


def separation(kind: str) -> Notice:
    return Notice(
        SEPARATION,
        f"In the {kind} model the terms tell some or all of the zeros from the other values without error "
        "(separation). Those probabilities are taken as 0 or 1; the logit coefficients have no meaning of their own.",
    )


def _fit_amount(positives: Training) -> FittedModel:
    try:
        return fit_linear(positives, "hurdle model's fit to the positive values")
    except Unavailable:
        message = (
            f"y is positive for only {counted(len(positives), 'unit')}, too few for a regression. "
            "The hurdle model uses their mean."
        )
        mean = float(np.average(positives.y, weights=positives.weight))
        return constant(mean, Notice("hurdle-few-positives", message))


def fit_logit(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, bool]:
    """The coefficients of a logistic regression, and whether the data separate.

    Probabilities of 0 or 1 alone prove nothing, as one huge unit has them. The data separate where the other units
    do not determine the coefficients; the probabilities are then at their limits.
    """
    beta, converged = Logistic(x).fit(weight[None], ((weight * y) @ x)[None], np.zeros(x.shape[1]), _TOLERANCE)
    uncertain = np.abs(x @ beta[0]) < _CERTAIN_LOGIT
    return beta[0], bool(np.linalg.matrix_rank(x[uncertain], tol=RANK_TOLERANCE) < x.shape[1] or not converged[0])
