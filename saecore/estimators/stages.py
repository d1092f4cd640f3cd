"""The stages of one scenario and period, each cached on the data's hash and the settings that it reads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.cache import StageCache
from saecore.base.errors import Notice, Unavailable
from saecore.base.progress import Progress, silent
from saecore.data.matrices import Matrix, area_covariates
from saecore.data.population import Areas, PeriodData, Population, Sample
from saecore.estimators import recipes, unit_level
from saecore.estimators.area_input import AreaEstimates
from saecore.estimators.eblup import eblup
from saecore.estimators.estimates import MODEL, SELECTION_MODEL, DomainEstimates
from saecore.estimators.ipw import IpwEstimates, exact_if_whole, ipw
from saecore.estimators.plausibility import with_outliers
from saecore.estimators.proxy_total import proxy_total
from saecore.estimators.vifh import vifh
from saecore.estimators.weighted import Precision, WeightedEstimates, given_estimates, weighted_estimates
from saecore.estimators.ybarra_lohr import noisy_covariate, ybarra_lohr
from saecore.models.anticipated import Anticipated, anticipate, size_effect
from saecore.models.participation import Participation, fit_participation
from saecore.models.working import WorkingModel, fit_working_model
from saecore.study.settings import Scale, Settings
from saecore.study.terms import Term
from saecore.weighting.design import Design, draw_counts, sample_design

T = TypeVar("T")


class Stages:
    """Each method gives one stage's result, or raises Unavailable. An estimator's method has the estimator's name.

    A `_reads_…` property lists all the settings that a stage depends on, its inputs' included.
    """

    def __init__(self, data: PeriodData, settings: Settings, cache: StageCache, progress: Progress = silent) -> None:
        self.data, self.settings, self.cache, self.progress = data, settings, cache, progress
        self._done: dict[tuple[str, object], object] = {}

    def _cached(self, stage: str, reads: object, compute: Callable[[], T]) -> T:
        """A result is also kept here, so that one run never repeats a stage that the cache had no room for."""
        if (stage, reads) not in self._done:
            self._done[stage, reads] = self.cache.get(stage, (self.data.key, reads), compute)
        return self._done[stage, reads]  # type: ignore[return-value]

    def used(self, stage: str) -> object | None:
        """The result of a stage that this run has already needed."""
        return next((value for (name, _), value in self._done.items() if name == stage), None)

    @property
    def population(self) -> Population:
        if isinstance(self.data, Areas):
            raise Unavailable("This estimator needs unit-level data.")
        return self.data

    @property
    def sample(self) -> Sample:
        if self.population.sample is None:
            raise Unavailable("There is no sample A in this period.")
        return self.population.sample

    # Models

    def working_model(self) -> WorkingModel:
        settings = self.settings.working_model
        return self._cached("working model", settings, lambda: fit_working_model(self.population, settings))

    @property
    def _size_terms(self) -> tuple[str, ...]:
        """The x that anticipates y: the working model's, or failing that GREG's."""
        known = [term for term in self.settings.direct.x if Term.parse(term).column in self.population.frame.variables]
        return self.settings.working_model.x or tuple(known)

    @property
    def _reads_anticipated(self) -> object:
        return self.settings.working_model, self._size_terms

    def anticipated(self) -> Anticipated:
        def compute() -> Anticipated:
            try:
                prediction = self.working_model().prediction
            except Unavailable:
                prediction = None
            return anticipate(self.population, self.sample, self._size_terms, prediction)

        return self._cached("anticipated", self._reads_anticipated, compute)

    @property
    def _reads_area_model(self) -> object:
        settings = self.settings
        sized = settings.area_model.size_effect and isinstance(self.data, Population)
        bootstrap = settings.area_model.mse == "bootstrap" and (settings.estimation.replicates, settings.seed)
        return settings.area_model, settings.estimation.parameter, bootstrap, sized and self._size_terms

    def covariates(self) -> Matrix:
        z, parameter = self.settings.area_model.z, self.settings.estimation.parameter
        return self._cached("area covariates", (z, parameter), lambda: area_covariates(self.data, z, parameter))

    def size_effect(self, scale: Scale) -> Floats | None:
        """κ from the regression of y on x alone, or None where it is not asked for or there is no sample to fit it."""
        data, parameter = self.data, self.settings.estimation.parameter
        if not self.settings.area_model.size_effect or isinstance(data, Areas) or data.sample is None:
            return None
        return self._cached(
            "size effect",
            (self._size_terms, scale, parameter),
            lambda: size_effect(data, anticipate(data, self.sample, self._size_terms), scale, parameter),
        )

    # Weights

    def design(self) -> Design:
        rule = self.settings.estimation.single_unit_strata
        return self._cached("design", rule, lambda: sample_design(self.population, self.sample, rule))

    def replicates(self) -> np.ndarray:
        """Every scenario with the same seed meets the same replicates, so a difference is never bootstrap noise."""
        reads = self.settings.estimation.replicates, self.settings.seed
        return self._cached("replicates", reads, lambda: draw_counts(self.design(), *reads))

    @property
    def _reads_precision(self) -> object:
        estimation = self.settings.estimation
        resampling = estimation.variance not in ("linearised", "kott") and (estimation.replicates, self.settings.seed)
        model = estimation.variance == "stabilised" and self._reads_anticipated
        return estimation.variance, estimation.single_unit_strata, estimation.parameter, resampling, model

    def _weighted(self, plan: recipes.Plan, model_assisted: bool) -> WeightedEstimates:
        method = self.settings.estimation.variance
        precision = Precision(
            method,
            self.design(),
            counts=None if method in ("linearised", "kott") else self.replicates(),
            model=self.anticipated() if method == "stabilised" or (method == "kott" and model_assisted) else None,
            model_assisted=model_assisted,
        )
        parameter = self.settings.estimation.parameter
        return weighted_estimates(self.population, self.sample, plan, precision, parameter, self.progress)

    def direct_plan(self) -> recipes.Plan:
        settings = self.settings.direct
        return self._cached(
            "direct weights", settings, lambda: recipes.direct_plan(self.population, self.sample, settings)
        )

    @property
    def _reads_calibration_plan(self) -> object:
        calibration = self.settings.calibration
        direct = "direct" in (calibration.baseline, calibration.fallback) and self.settings.direct
        model = (calibration.prediction or calibration.fallback == "difference") and self._reads_anticipated
        return calibration, direct, model

    def calibration_plan(self) -> recipes.Plan:
        def compute() -> recipes.Plan:
            population, sample, settings = self.population, self.sample, self.settings.calibration
            prediction = self.working_model().prediction if settings.prediction else None
            baseline = self.direct_plan().recipe if settings.baseline == "direct" else None
            if settings.fallback == "direct":
                fallback = self.direct_plan().recipe
            else:
                fallback = recipes.difference(population, sample, self.anticipated().assisting)
            return recipes.calibration_plan(population, sample, settings, prediction, baseline, fallback)

        return self._cached("calibrated weights", self._reads_calibration_plan, compute)

    # Estimators that rest on A

    @property
    def _reads_direct(self) -> object:
        return isinstance(self.data, Population) and (self.settings.direct, self._reads_precision)

    def direct(self) -> DomainEstimates:
        def compute() -> DomainEstimates:
            if isinstance(self.data, Areas):
                return given_estimates(self.data)
            return self._weighted(self.direct_plan(), model_assisted=False)

        return self._cached("direct", self._reads_direct, compute)

    @property
    def _reads_mc(self) -> object:
        return isinstance(self.data, Population) and (self._reads_calibration_plan, self._reads_precision)

    def mc(self) -> WeightedEstimates:
        assisted = self.settings.calibration.prediction
        return self._cached("mc", self._reads_mc, lambda: self._weighted(self.calibration_plan(), assisted))

    def eblup(self) -> AreaEstimates:
        try:
            given: DomainEstimates = self.mc()
        except Unavailable:
            result = self._fay_herriot("eblup", self.direct(), ("direct", self._reads_direct))
            if isinstance(self.data, Areas):
                return result
            notice = Notice("eblup-on-direct", "MC is unavailable, so the area model smooths the direct estimates.")
            return replace(result, notices=(*result.notices, notice))
        return self._fay_herriot("eblup", given, ("mc", self._reads_mc))

    def _fay_herriot(self, stage: str, given: DomainEstimates, reads: object, basis: str = MODEL) -> AreaEstimates:
        settings = self.settings

        def compute() -> AreaEstimates:
            kappa, replicates = self.size_effect(settings.area_model.scale), settings.estimation.replicates
            result = eblup(given, self.covariates(), settings.area_model, kappa, replicates, settings.seed, basis)
            return result if kappa is None else with_outliers(result, self.data)

        return self._cached(stage, (reads, self._reads_area_model), compute)

    def unit_eblup(self) -> DomainEstimates:
        return self._unit_level("unit_eblup", unit_level.unit_eblup)

    def ebp(self) -> DomainEstimates:
        return self._unit_level("ebp", unit_level.ebp)

    def _unit_level(self, stage: str, estimator: Callable[..., DomainEstimates]) -> DomainEstimates:
        reads = self.settings.unit_model, self.settings.estimation.parameter, self.settings.seed
        return self._cached(stage, reads, lambda: estimator(self.population, *reads, self.progress))

    # Estimators that weight B

    def participation(self) -> Participation:
        terms = self.settings.selection.x
        return self._cached("participation", terms, lambda: fit_participation(self.population, terms))

    @property
    def _weights_prediction(self) -> bool:
        source = self.population.source
        return bool(source and source.measures == "proxy" and self.settings.sample)

    @property
    def _reads_ipw(self) -> object:
        settings, calibration, estimation = self.settings, self.settings.calibration, self.settings.estimation
        return (
            settings.selection,
            (calibration.x, calibration.level, calibration.distance, calibration.bounds),
            (
                estimation.variance == "stabilised",
                estimation.replicates,
                estimation.parameter,
            ),
            settings.seed,
            self._weights_prediction and settings.working_model,
        )

    def ipw(self) -> IpwEstimates:
        def compute() -> IpwEstimates:
            model = self.working_model() if self._weights_prediction else None
            return ipw(self.population, self.participation(), self.settings, model, self.progress)

        return self._cached("ipw", self._reads_ipw, compute)

    def ipw_fh(self) -> AreaEstimates:
        weighted = self.ipw()
        return weighted.complete(
            self._fay_herriot("ipw_fh", weighted.for_area_model(), self._reads_ipw, SELECTION_MODEL)
        )

    def vifh(self) -> AreaEstimates:
        weighted, settings = self.ipw(), self.settings
        return self._cached(
            "vifh",
            (self._reads_ipw, settings.vifh, settings.area_model.z),
            lambda: vifh(self.population, weighted, self.covariates(), settings, self.progress),
        )

    def yl(self) -> AreaEstimates:
        data, settings, estimation = self.data, self.settings, self.settings.estimation
        reads = estimation.parameter, estimation.replicates, settings.seed, exact_if_whole(settings)

        def compute() -> AreaEstimates:
            if isinstance(data, Areas):
                noisy, basis = noisy_covariate(data, settings.value("areas.noisy")), MODEL
            else:
                total = partial(proxy_total, data, self.participation(), *reads, self.progress)
                noisy, basis = self._cached("proxy total", (settings.selection.x, reads), total), SELECTION_MODEL
            kappa = self.size_effect(settings.area_model.scale)
            return ybarra_lohr(direct, self.covariates(), noisy, settings.area_model, kappa, basis, self.progress)

        direct = self.direct()
        return self._cached("yl", (self._reads_direct, settings.selection.x, reads, self._reads_area_model), compute)
