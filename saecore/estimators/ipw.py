"""Calibrated inverse probability weighting of the source B (Čiginas 2026, sections 2 and 3)."""

from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.errors import Unavailable
from saecore.base.progress import Progress, silent
from saecore.data.population import Population, Source
from saecore.estimators import ipw_notes
from saecore.estimators.area_input import AreaEstimates
from saecore.estimators.estimates import NORMAL_95, SELECTION_MODEL, DomainEstimates, interval, notes_for
from saecore.estimators.ipw_diagnostics import balance_columns, eligible, reliability_score, weight_cv
from saecore.estimators.ipw_errors import anticipate_from_source, anticipated_error, model_error
from saecore.estimators.ipw_weights import SourceWeights, multiplier_totals, source_weights
from saecore.estimators.proxy_total import ROUNDING, log_spread, spread
from saecore.models.anticipated import Anticipated
from saecore.models.participation import Participation
from saecore.models.working import WorkingModel
from saecore.study.settings import Settings
from saecore.study.terms import Term
from saecore.weighting.stabilised import PRIOR_DEGREES

Area = TypeVar("Area", bound=AreaEstimates)


@dataclass(frozen=True, kw_only=True)
class IpwEstimates(DomainEstimates):
    """Σ_B w y. `mse` is `variance` plus `added_mse`; `log_variance` belongs to `variance` alone."""

    weighting: SourceWeights
    values: Floats
    """What is weighted, in the order of B."""
    weighted: Literal["y", "prediction", "proxy"]
    variance: Floats
    """From the selection of B. It is what an area model smooths."""
    added_mse: Floats
    """What smoothing cannot reduce: the working model's error, and the bias from units out of B's reach."""
    anticipated: Anticipated
    anticipated_mse: Floats
    """v_a: the MSE that the weights would have if y followed its regression on x."""
    coverage: Floats
    weight_cv: Floats
    balance: Floats
    score: Floats
    """NaN for a domain that is not eligible."""
    achieved: Floats
    """Σ w x, domains × constraints."""
    caveats: tuple[str, ...]
    """The part of each note that also holds for the estimates that an area model makes from these."""

    @property
    def weights(self) -> Floats:
        """In the order of B."""
        return self.weighting.weights

    @property
    def constraints(self) -> tuple[str, ...]:
        return self.weighting.asked.names

    @property
    def targets(self) -> Floats:
        """Domains × constraints. At the regional level, only the size is to be met in each domain."""
        return self.weighting.asked.totals

    def for_area_model(self) -> "IpwEstimates":
        """The estimates with the error of selection alone. Pass the area model's result to `complete`."""
        return replace(self, mse=self.variance)

    def complete(self, smoothed: Area) -> Area:
        """Give an area model's result the errors that it cannot reduce, and the warnings of its input."""
        relative = ratio(self.added_mse, self.estimate**2)
        typical = np.median(relative[np.isfinite(relative)]) if np.isfinite(relative).any() else 0
        added = np.where(np.isnan(self.estimate), typical * smoothed.estimate**2, self.added_mse)
        low, high = _widened(smoothed, added)
        whole = self.weighting.whole
        return replace(
            smoothed,
            mse=smoothed.mse + added,
            low=low,
            high=high,
            notes=notes_for(len(whole), [(whole, self.notes), (~whole, smoothed.notes), (~whole, self.caveats)]),
            notices=(*self.notices, *smoothed.notices),
        )


def ipw(
    population: Population,
    participation: Participation,
    settings: Settings,
    working_model: WorkingModel | None = None,
    progress: Progress = silent,
) -> IpwEstimates:
    """Equation 3, with the variance of Appendix A. A proxy is replaced by the ŷ of a `working_model`, if one is given.

    The `stabilised` variance blends that variance v with the anticipated one, as (ν v + 4 v_a)/(ν + 4).
    """
    if population.source is None:
        raise Unavailable("There is no source B in this period.")
    estimation, domains = settings.estimation, len(population.domains)
    weighting = source_weights(population, participation, settings.calibration, exact_if_whole(settings))
    y, weighted = _values(population.source, working_model)
    total = weighting.recipe.estimate(y)
    replicates, fell_back = multiplier_totals(weighting, y, estimation.replicates, settings.seed, progress)
    variance = _real_variance(weighting, y, spread(replicates))
    log_variance = np.where(variance > 0, log_spread(replicates, variance, total), variance)
    model = anticipate_from_source(population, weighting, y, size_terms(settings))
    noise, bias = anticipated_error(population, weighting, model)
    unreached = participation.unreached
    added, degrees = np.zeros(domains), None
    if estimation.variance == "stabilised":
        variance = np.where(weighting.whole, 0, blended(weighting, variance, noise + bias**2))
        log_variance = np.log1p(ratio(variance, total**2))
        added, degrees = np.where(unreached, bias**2, 0), weighting.degrees_of_freedom + PRIOR_DEGREES
    left_out = weighted == "prediction" and not settings.selection.model_error
    if left_out:
        added = np.where(weighting.whole, np.nan, added)
    elif weighted == "prediction" and working_model and population.sample:
        added += model_error(population, population.sample, weighting, working_model, settings.working_model).total

    divisor = population.n_frame if estimation.parameter == "mean" else 1
    estimate, mse = total / divisor, (variance + added) / divisor**2
    low, high = interval(estimate, mse, degrees)
    caveats = ipw_notes.caveats(weighted, unreached)
    return IpwEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=SELECTION_MODEL,
        notes=ipw_notes.notes(weighting, weighted, left_out, total, variance, caveats),
        fallback=weighting.fallback,
        synthetic=np.zeros(domains, dtype=bool),
        log_variance=log_variance,
        notices=(*participation.notices, *ipw_notes.warnings(population, weighting, weighted, left_out, fell_back)),
        parameters=_parameters(population, weighting, weighted, fell_back),
        weighting=weighting,
        values=y,
        weighted=weighted,
        variance=variance / divisor**2,
        added_mse=added / divisor**2,
        anticipated=model,
        anticipated_mse=(noise + bias**2) / divisor**2,
        achieved=weighting.recipe.sum(weighting.weights[:, None] * weighting.asked.system.columns),
        caveats=caveats,
        **_diagnostics(population, weighting, np.isfinite(variance), settings),
    )


def exact_if_whole(settings: Settings) -> bool:
    """The papers weight a domain that B covers whole like any other, and so miss its known total."""
    return settings.estimation.preset != "published"


def size_terms(settings: Settings) -> tuple[str, ...]:
    """The x that anticipates y in B: the calibration set, and the columns behind selection and balance."""
    columns = (Term.parse(term).column for term in (*settings.selection.x, *settings.selection.balance_terms))
    return tuple(dict.fromkeys((*settings.calibration.x, *columns)))


def blended(weighting: SourceWeights, observed: Floats, anticipated: Floats) -> Floats:
    """(ν v + 4 v_a)/(ν + 4): the fewer units a domain has, the less its own variance v counts."""
    degrees = weighting.degrees_of_freedom
    return (degrees * observed + PRIOR_DEGREES * anticipated) / (degrees + PRIOR_DEGREES)


def _values(source: Source, model: WorkingModel | None) -> tuple[Floats, Literal["y", "prediction", "proxy"]]:
    if source.measures == "proxy" and model:
        return model.prediction[source.row], "prediction"
    return source.value, source.measures


def _real_variance(weighting: SourceWeights, y: Floats, variance: Floats) -> Floats:
    recipe = weighting.recipe
    varies = variance > (ROUNDING * recipe.sum(np.abs(weighting.weights * y))) ** 2
    enough = recipe.sum(np.ones(len(y))) > recipe.constraints_used
    return np.where(weighting.whole, 0, np.where(varies & enough, variance, np.nan))


def _diagnostics(
    population: Population, weighting: SourceWeights, usable: Bools, settings: Settings
) -> dict[str, Floats]:
    recipe, weights, size = weighting.recipe, weighting.weights, population.n_frame.astype(float)
    columns = balance_columns(population, settings.selection.balance_terms)
    gap = (recipe.sum(weights[:, None] * columns[weighting.rows]) - population.domain_sums(columns)) / size[:, None]
    count = population.n_source.astype(float)
    coverage, cv = count / size, weight_cv(count, recipe.sum(weights), recipe.sum(weights**2))
    balance = np.where(count > 0, np.linalg.norm(gap, axis=1), np.nan)
    score = reliability_score(coverage, cv, balance, eligible(size, count, usable, settings.selection))
    return {"coverage": coverage, "weight_cv": cv, "balance": balance, "score": score}


def _parameters(population: Population, weighting: SourceWeights, weighted: str, fell_back: Ints) -> dict[str, object]:
    return {
        "weighted": weighted,
        "constraints": list(weighting.asked.names),
        "fallback_domains": population.domains.named(weighting.fallback),
        "negative_weights": int((weighting.weights < 0).sum()),
        "replicates_fell_back": int(fell_back.sum()),
    }


def _widened(smoothed: AreaEstimates, added: Floats) -> tuple[Floats, Floats]:
    """Lengthen each side of the interval by an independent error, on the model's scale."""
    estimate, ends = smoothed.estimate, np.array([smoothed.low, smoothed.high])
    side = np.array([[-1], [1]])
    wider = estimate + side * np.sqrt((ends - estimate) ** 2 + NORMAL_95**2 * added)
    if smoothed.input.scale == "log":
        positive = (ends > 0).all(axis=0)
        reach = np.log(np.where(positive, ratio(ends, estimate), 1)) ** 2
        reach += NORMAL_95**2 * np.log1p(ratio(added, estimate**2, 0))
        wider = np.where(positive, estimate * np.exp(side * np.sqrt(reach)), wider)
    low, high = np.where(added == 0, ends, wider)
    return low, high
