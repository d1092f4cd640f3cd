"""Calibrated inverse probability weighting of the source B (Čiginas 2026, sections 2 and 3)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.cache import StageCache
from saecore.base.errors import Notice, Unavailable
from saecore.base.progress import Progress, silent
from saecore.data.estimates import SELECTION_MODEL, DomainEstimates, interval, notes_for
from saecore.data.population import Population, Source
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.estimators.source.ipw import notes as ipw_notes
from saecore.estimators.source.ipw.diagnostics import balance_columns, eligible, reliability_score, weight_cv
from saecore.estimators.source.ipw.variance import SelectionVariance, selection_variance
from saecore.models.participation import Participation
from saecore.models.working import WorkingModel
from saecore.precision import relative
from saecore.precision.added_error import Area, revealed_squared_bias, with_added_error
from saecore.precision.source_errors import model_error, selection_bias
from saecore.study.settings import Settings
from saecore.weighting.source import SourceWeights, source_weights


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
    """What smoothing cannot reduce: the working model's error, and a bias that x or A reveals."""
    selection: SelectionVariance
    """How `variance` came about, for totals."""
    anticipated_mse: Floats
    """vₐ: the MSE that the weights would have if y followed its regression on x."""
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
        return replace(self, mse=self.variance, parts={})

    def complete(self, smoothed: Area) -> Area:
        """Give an area model's result the errors that it cannot reduce, and the warnings of its input."""
        whole = self.weighting.whole
        return replace(
            with_added_error(smoothed, self.estimate, self.added_mse),
            notes=notes_for(len(whole), [(whole, self.notes), (~whole, smoothed.notes), (~whole, self.caveats)]),
            notices=(*self.notices, *smoothed.notices),
        )


def estimate(stages: Stages) -> IpwEstimates:
    population = stages.population
    settings = stages.settings
    model = shared_stages.working_model(stages) if weights_predictions(settings) else None
    return ipw(population, shared_stages.participation(stages), settings, model, stages.progress, stages.cache)


def weights_predictions(settings: Settings) -> bool:
    """Whether B's proxy gives way to the working model's ŷ, which takes a sample to fit that model on."""
    return bool(settings.sample and settings.source and settings.source.measures == "proxy")


def ipw(
    population: Population,
    participation: Participation,
    settings: Settings,
    working_model: WorkingModel | None = None,
    progress: Progress = silent,
    cache: StageCache | None = None,
) -> IpwEstimates:
    """Equation 3, with the variance of Appendix A. A proxy gives way to the ŷ of a `working_model`, if given."""
    if population.source is None:
        raise Unavailable("There is no source B in this period.")
    weighting = source_weights(population, participation, settings.calibration, exact_if_whole(settings))
    y, weighted = _values(population.source, working_model)
    total = weighting.recipe.estimate(y)
    selection = selection_variance(population, weighting, y, settings, progress, cache)
    model = working_model if weighted == "prediction" else None
    added, doubts = _added_mse(population, weighting, total, selection, model, settings)
    divisor = population.divisor(settings.estimation.parameter)
    estimate = total / divisor
    variance = selection.variance / divisor**2
    added = added / divisor**2
    low, high = interval(estimate, variance + added, selection.degrees_of_freedom)
    left_out = bool(model and not settings.selection.model_error)
    caveats = ipw_notes.caveats(weighted, participation.unreached, left_out and settings.guards.omitted_error)
    warnings = ipw_notes.warnings(population, weighting, weighted, left_out, selection.fell_back)
    return IpwEstimates(
        estimate=estimate,
        mse=variance + added,
        low=low,
        high=high,
        basis=SELECTION_MODEL,
        notes=ipw_notes.notes(weighting, weighted, left_out, total, variance, caveats),
        fallback=weighting.fallback,
        synthetic=np.zeros(len(total), dtype=bool),
        parts={"selection into B": variance, "errors of the source": added},
        log_variance=selection.log_variance,
        relative=relative.of_source(population, estimate, variance, selection.model, divisor),
        notices=(*participation.notices, *warnings, *doubts),
        parameters=_parameters(population, weighting, weighted, selection.fell_back),
        weighting=weighting,
        values=y,
        weighted=weighted,
        variance=variance,
        added_mse=added,
        selection=selection,
        anticipated_mse=(selection.noise + selection.bias**2) / divisor**2,
        achieved=weighting.recipe.sum(weighting.weights[:, None] * weighting.asked.system.columns),
        caveats=caveats,
        **_diagnostics(population, weighting, np.isfinite(variance), settings),
    )


def exact_if_whole(settings: Settings) -> bool:
    """Only the stabilised variance allows for the finite population. The paper weights a whole domain like any."""
    return settings.estimation.leans_on_model and settings.guards.whole_source


def _added_mse(
    population: Population,
    weighting: SourceWeights,
    total: Floats,
    selection: SelectionVariance,
    model: WorkingModel | None,
    settings: Settings,
) -> tuple[Floats, list[Notice]]:
    """The squared bias that x or A reveals, under the `stabilised` variance, and the error of a weighted `model`."""
    overshoot = selection_bias(population, weighting, selection.variance)
    added = np.zeros(len(total))
    counts_bias = selection.stabiliser is not None and settings.guards.source_bias
    notices = ipw_notes.not_ignorable(overshoot, counted_in=counts_bias)
    if counts_bias:
        added = revealed_squared_bias(weighting, total, selection.bias, overshoot)
    if model is None or population.sample is None:
        return added, notices
    if not settings.selection.model_error:
        return np.where(weighting.whole, np.nan, added), notices
    error = model_error(population, population.sample, weighting, model, settings.working_model)
    return added + error.total, notices + ipw_notes.biased_predictions(error, total)


def _values(source: Source, model: WorkingModel | None) -> tuple[Floats, Literal["y", "prediction", "proxy"]]:
    if source.measures == "proxy" and model:
        return model.prediction[source.row], "prediction"
    return source.value, source.measures


def _diagnostics(population: Population, weighting: SourceWeights, usable: Bools, settings: Settings) -> dict[str, Any]:
    recipe = weighting.recipe
    weights = weighting.weights
    size = population.n_frame.astype(float)
    columns = balance_columns(population, settings.selection.balance_terms)
    gap = (recipe.sum(weights[:, None] * columns[weighting.rows]) - population.domain_sums(columns)) / size[:, None]
    count = population.n_source.astype(float)
    coverage = count / size
    cv = weight_cv(count, recipe.sum(weights), recipe.sum(weights**2))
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


def methods(settings: Settings) -> Paragraphs:
    paragraphs = {**shared_methods.participation(settings), "IPW": _sentences(settings)}
    if weights_predictions(settings):
        paragraphs.update(shared_methods.working_model(settings))
    return paragraphs


def _sentences(settings: Settings) -> Iterator[str]:
    targets = "; and ".join(["the domain's number of units", *shared_methods.calibration_set(settings)])
    yield f"The weights 1/π of B are adjusted {shared_methods.distance(settings)}, to meet {targets}."
    if settings.calibration.x:
        yield "Where that cannot be solved, they meet the number of units alone."
    if weights_predictions(settings):
        included = "is added to" if settings.selection.model_error else "is left out of"
        yield f"They weight the working model's predictions, whose error {included} the MSE."
    elif settings.value("source.measures") == "proxy":
        yield "They weight the proxy, so the result estimates the proxy and not y."
    yield f"The variance comes from a multiplier bootstrap with {settings.estimation.replicates:,} replicates,"
    yield "each of which refits the participation model."
    if settings.estimation.leans_on_model:
        bias = ", and a bias that the data reveal is added" if settings.guards.source_bias else ""
        yield f"It is corrected for the finite population and stabilised{bias}."
    if exact_if_whole(settings):
        yield "A domain that B covers whole has weights of 1."
