"""The linear and the hurdle working models (Šlevinskas, Burakauskaitė and Čiginas, section 3.2)."""

import numpy as np
from scipy.special import expit, log_expit

from saecore.base.arrays import Floats
from saecore.base.errors import Notice, Unavailable, counted
from saecore.models.training import Fit, Training, basis_of

MODEL = "working model"


def fit_linear(training: Training, model: str = MODEL) -> Fit:
    """ŷ = x'β, by least squares."""
    basis = basis_of(training.x, model)
    weighted = basis.values.T * training.relative_weight
    beta = basis.rotation @ np.linalg.solve(weighted @ basis.values, weighted @ training.y)
    squares = training.relative_weight @ (training.y - training.x.values @ beta) ** 2
    parameters = {
        "coefficients": basis.named(beta),
        "unit_variance": float(squares / (len(training) - len(basis.kept))),
    }
    return Fit(lambda x, domain: x @ beta, parameters, basis.notices)


def constant(value: float, *notices: Notice) -> Fit:
    """The same prediction for every unit."""
    return Fit(lambda x, domain: np.full(len(x), value), {"coefficients": {}}, notices)


def fit_hurdle(training: Training) -> Fit:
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
        return Fit(linear.predict, linear.parameters, (*linear.notices, notice))
    basis = basis_of(training.x, MODEL)
    rotated, separated = fit_logit(basis.values, positive.astype(float), training.relative_weight)
    gamma = basis.rotation @ rotated
    amount = _fit_amount(training.only(positive))
    notices = basis.notices + amount.notices + ((separation("hurdle"),) if separated else ())
    parameters = {**amount.parameters, "logit_coefficients": basis.named(gamma)}
    return Fit(lambda x, domain: expit(x @ gamma) * amount.predict(x, domain), parameters, notices)


def separation(kind: str) -> Notice:
    return Notice(
        "working-model-separation",
        f"In the {kind} model the terms tell some or all of the zeros from the other values without error "
        "(separation). Those probabilities are taken as 0 or 1; the logit coefficients have no meaning of their own.",
    )


def _fit_amount(positives: Training) -> Fit:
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
    """Logistic regression by Newton's method with step halving: the coefficients, and whether the data separate.

    Under separation the likelihood stops rising while the steps stay long, and the probabilities are at their limits.
    """
    sign, beta = 2 * y - 1, np.zeros(x.shape[1])
    likelihood = -np.inf
    for _ in range(200):
        eta = x @ beta
        miss = expit(-sign * eta)
        score = x.T @ (weight * sign * miss)
        step = np.linalg.lstsq((x.T * (weight * miss * (1 - miss))) @ x, score, rcond=1e-15)[0]
        if score @ step < 1e-10:
            return beta + step, bool((np.abs(x @ step) > 0.01 * (1 + np.abs(eta))).any())
        while (reached := weight @ log_expit(sign * (eta + x @ step))) < likelihood - 1e-9:
            step /= 2
        beta, likelihood = beta + step, reached
    return beta, True
