"""What the area models over time and over space share: the EBLUP's input and options, on correlated effects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.data.estimates import MODEL, DomainEstimates, notes_for
from saecore.data.matrices import Matrix
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.area.eblup import covariate_sentences
from saecore.estimators.area.scales import prepared
from saecore.estimators.context import Stages
from saecore.models.area import (
    NOT_CONVERGED,
    TOO_VAGUE,
    AreaEstimates,
    AreaInput,
    JointErrors,
    area_input,
    original_parts,
    original_scale,
    usable_covariates,
)
from saecore.models.correlated import Cells, Estimate, Method, Regression, Structure, fit_correlated
from saecore.precision.guards import with_outliers
from saecore.precision.posterior import TAIL_DEGREES
from saecore.precision.size_effect import fit_with_size_effect, widened_interval
from saecore.study.settings import Settings

_METHODS: dict[str, Method] = {"reml": "reml", "ml": "ml", "moments": "reml", "posterior": "adjusted"}
"""The fit for each `area_model.method`. These models have none by moments."""
_FITS = {"reml": "REML", "ml": "maximum likelihood", "adjusted": "adjusted REML, which never gives a variance of 0,"}


@dataclass(frozen=True)
class Start(Concise):
    """One period's input on the model's scale. `size_effect` is κ as the EBLUP has it, or 0."""

    input: AreaInput
    size_effect: Floats
    notices: tuple[Notice, ...]


def start_of(stages: Stages, given: DomainEstimates) -> Start:
    model = stages.settings.area_model
    guards = stages.settings.guards
    kappa = shared_stages.size_effect_if_asked(stages, model.scale)
    given, notices = prepared(stages, given)
    found = area_input(given, model.scale, guards)
    if kappa is not None and model.method != "posterior":
        z = usable_covariates(shared_stages.covariates(stages), found.used, "area model", found.advice)[0]
        sized = fit_with_size_effect(found, z.values, model.method, kappa, guards)
        found = sized.input
        kappa = (sized.fit.model_variance[0] - sized.fit.variance[0]).clip(0)
    return Start(found, np.zeros(len(found.value)) if kappa is None else kappa, notices)


def method_of(settings: Settings) -> Method:
    """Where the EBLUP averages its MSE over the model's variance, these models keep that variance from 0 instead."""
    is_averaged = shared_methods.has_size_effect(settings) and settings.guards.averaged_mse
    return "adjusted" if is_averaged else _METHODS[settings.area_model.method]


def _is_posterior(settings: Settings) -> bool:
    return settings.area_model.method == "posterior"


@dataclass(frozen=True)
class Borrowed(Concise):
    """A fit to blocks of cells. `errors` is RG + 2g₃: the covariance of a block's prediction errors if β were known."""

    estimate: Estimate
    inverse_information: Floats
    derivatives: Sequence[Floats]
    coefficients: Floats
    covariance: Floats
    fit: Regression
    errors: Floats

    def cells(self) -> "Predictions":
        fit = self.fit
        regression = fit.cells.x @ self.coefficients
        effect = (fit.effects @ fit.weighted_residual(self.coefficients)[:, :, None])[:, :, 0]
        sizes, directions = np.linalg.eigh(self.covariance)
        loadings = fit.rest @ fit.cells.x @ (directions * np.sqrt(sizes.clip(0)))
        of_effect = (fit.rest * fit.effects).sum(axis=2).clip(0)
        return Predictions(
            regression=regression,
            prediction=regression + effect,
            model_variance=fit.effects.diagonal(0, 1, 2).copy(),
            added_variance=fit.cells.known.diagonal(0, 1, 2).copy(),
            shrinkage=fit.own_weight.diagonal(0, 1, 2).clip(0, 1),
            sampled=((fit.own_weight @ fit.cells.sampling) * fit.own_weight).sum(axis=2),
            of_effect=of_effect,
            of_theta=(self.errors.diagonal(0, 1, 2) - of_effect).clip(0),
            loadings=loadings,
        )


@dataclass(frozen=True)
class Predictions(Concise):
    """By cell, on the model's scale. `sampled` is the variance that the sampling errors put into the prediction.

    The MSE is g₁ `of_effect`, g₂ the squares of the `loadings`, and what is added `of_theta` being estimated.
    """

    regression: Floats
    prediction: Floats
    model_variance: Floats
    added_variance: Floats
    shrinkage: Floats
    sampled: Floats
    of_effect: Floats
    of_theta: Floats
    loadings: Floats

    @property
    def parts(self) -> dict[str, Floats]:
        of_regression = (self.loadings**2).sum(axis=-1)
        return {"domain effect": self.of_effect, "regression": of_regression, "model variance": self.of_theta}

    @property
    def mse(self) -> Floats:
        return np.sum(list(self.parts.values()), axis=0)

    def at(self, *place: Any) -> "Predictions":
        return Predictions(**{name: values[place] for name, values in vars(self).items()})

    def joint_errors(self, between_domains: Floats | None, between_periods: Mapping[str, Floats]) -> JointErrors:
        """Of one period's cells, given the correlations that their errors would have if β were known."""
        mse = self.mse
        loadings = ratio(self.loadings, np.sqrt(mse)[:, None], 0)
        sampled_share = ratio(self.sampled, mse, 0).clip(0, 1)
        return JointErrors(self.added_variance, sampled_share, loadings, between_domains, between_periods)


def borrow(
    cells: Cells,
    steady: Cells,
    structure: Structure,
    settings: Settings,
    departures: Callable[[Regression, Floats], Floats],
) -> Borrowed:
    """As in `fit_posterior`, that method fits β to the `steady` inputs, and lets G allow for `departures`."""
    method = method_of(settings)
    estimate = fit_correlated(cells, structure, method)
    covariance, derivatives = structure.covariance(estimate.theta)
    fit = line = Regression(cells, covariance)
    inverse_information = fit.inverse_information(derivatives, method != "ml" or structure.always_restricted)
    if _is_posterior(settings):
        line = Regression(steady, covariance)
        fit = Regression(replace(cells, known=cells.known + departures(fit, line.coefficients)), covariance)
    errors = fit.rest @ fit.effects + 2 * fit.error_of_theta(derivatives, inverse_information)
    return Borrowed(estimate, inverse_information, derivatives, line.coefficients, line.covariance, fit, errors)


@dataclass(frozen=True)
class Line(Concise):
    """One period's regression."""

    covariates: Matrix
    coefficients: Floats
    covariance: Floats


def area_estimates(
    stages: Stages,
    start: Start,
    found: Predictions,
    joint: JointErrors,
    line: Line,
    parameters: Mapping[str, Any],
    notices: Sequence[Notice],
    notes: tuple[str, ...],
) -> AreaEstimates:
    """One period's predictions on the original scale, under the guards that the EBLUP has."""
    settings = stages.settings
    given = start.input
    method = method_of(settings)
    everywhere = np.ones(len(given.value), dtype=bool)
    degrees = np.full(len(everywhere), TAIL_DEGREES) if _is_posterior(settings) else None
    estimate, mse, low, high = original_scale(given, found.prediction, found.mse, degrees)
    is_sized = shared_methods.has_size_effect(settings)
    if is_sized and settings.guards.cautious_interval and degrees is None:
        low, high = widened_interval(given, found.prediction, found.shrinkage, found.mse, estimate, mse)
    result = AreaEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=MODEL,
        notes=notes_for(len(mse), [(everywhere, given.notes()), (everywhere, notes), (np.isnan(estimate), TOO_VAGUE)]),
        fallback=~everywhere,
        synthetic=given.synthetic,
        parts=original_parts(given, found.parts, mse),
        notices=(*start.notices, *notices, *_warnings(settings, parameters["converged"])),
        parameters={
            "method": method,
            "scale": given.scale,
            "coefficients": dict(zip(line.covariates.names, line.coefficients.tolist(), strict=True)),
            "domains_fitted": int(given.used.sum()),
            **parameters,
        },
        input=given,
        covariates=line.covariates,
        coefficients=line.coefficients,
        covariance=line.covariance,
        regression=found.regression,
        prediction=found.prediction,
        model_variance=found.model_variance,
        shrinkage=np.where(given.exact, 1, found.shrinkage),
        converged=parameters["converged"],
        joint=joint,
    )
    return with_outliers(result, stages.data) if is_sized and settings.guards.outlying_domain else result


def _warnings(settings: Settings, converged: bool) -> Iterator[Notice]:
    model = settings.area_model
    if model.method == "moments":
        yield Notice(
            "no-moments-fit", "This model has no fit by moments, so it was fitted by its restricted likelihood."
        )
    if model.mse == "bootstrap":
        yield Notice("no-bootstrap-mse", "This model has no bootstrap, so its MSE is the analytic one.")
    if not converged:
        yield NOT_CONVERGED


def fit_sentences(settings: Settings) -> Iterator[str]:
    model = settings.area_model
    method = method_of(settings)
    yield f"The model is fitted by {_FITS[method]} {shared_methods.area_covariates(settings, model.scale)}."
    yield from covariate_sentences(settings)
    if _is_posterior(settings):
        yield "A domain that plainly departs is shrunk less, as under t with 4 degrees of freedom."
    yield "The MSE is the analytic second-order approximation."
    if model.scale == "log":
        yield "A prediction η is taken back as exp(η + MSE/2)."
