"""From one fit's domain estimates to the errors of every row, by the route that each kind of estimator allows."""

from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.cache import StageCache
from saecore.data.estimates import MODEL, DomainEstimates
from saecore.data.population import Areas, Population
from saecore.estimators import shared_stages
from saecore.estimators.context import Stages
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.design.winsorised import as_reported
from saecore.estimators.fit import Fit, fit_period
from saecore.estimators.registry import SUM_CHECK
from saecore.models.area import AreaEstimates
from saecore.precision.anticipated import UnitModel
from saecore.precision.guards import within_range
from saecore.study.parameters import adds_up, is_mean
from saecore.study.settings import Estimator
from saecore.tables import gaps
from saecore.tables.composition import composition_variance
from saecore.tables.distributions import RowFigures, direct_by_level, row_figures
from saecore.tables.errors import Errors, quotient
from saecore.tables.gaps import Gaps
from saecore.tables.over_periods import any_size, over_periods_of
from saecore.tables.rows import Rows
from saecore.tables.sampling import Sampling, sampling_of
from saecore.tables.smoothed import smoothed_of, summed_mse

Kind = TypeVar("Kind", bound=DomainEstimates)


class Summed:
    """One fit over the `rows` of the whole table. It keeps what it has derived, for the aggregates and the changes."""

    def __init__(self, fit: Fit, rows: Rows | None = None) -> None:
        self.fit = fit
        self.rows = rows or Rows.of(fit.data.domains)
        self.terms = tuple(Summed(each, self.rows) for each in fit.terms or ())
        self._errors: dict[Estimator, Errors] = {}
        self._sampling: dict[int, Sampling] = {}

    @classmethod
    def of(cls, fit: "Fit | Summed") -> "Summed":
        return fit if isinstance(fit, Summed) else cls(fit)

    def errors(self, name: Estimator) -> Errors:
        """The MSE of an aggregate is missing where the covariance of the estimator's domains is not known."""
        if name not in self._errors:
            if self.terms:
                self._errors[name] = quotient(*(each.errors(name) for each in self.terms))
            elif not adds_up(self.fit.settings.estimation.parameter):
                found = self.of_distribution(name)
                self._errors[name] = Errors.plain(self.rows, found.estimate, found.mse)
            else:
                self._errors[name] = self._of(self.fit.estimates[name])
        return self._errors[name]

    def of_distribution(self, name: Estimator) -> RowFigures:
        """For a median or a Gini coefficient, which is not summed."""
        parameter = self.fit.settings.estimation.parameter
        return row_figures(self.fit.estimates[name], self._direct_by_level, self.rows, parameter)

    @cached_property
    def _direct_by_level(self) -> list[DomainEstimates]:
        return direct_by_level(self.fit, self.rows)

    @cached_property
    def reference(self) -> Errors | None:
        """The design-based figures that other estimators' are held against, whether or not they were asked for.

        Their MSE is missing in a row that has units which could not be sampled, since it need not show that bias.
        """
        if self.terms:
            numerator, denominator = (each.reference for each in self.terms)
            found = quotient(numerator, denominator) if numerator and denominator else None
        else:
            found = self._of(self._design_based) if self._design_based else None
        return found and replace(found, mse=np.where(self.cut_off, np.nan, found.mse))

    @cached_property
    def cut_off(self) -> Bools:
        estimates = (self.terms[0] if self.terms else self)._design_based
        if isinstance(estimates, WeightedEstimates) and estimates.evidence:
            return self.rows.any(estimates.evidence.design.cut_off)
        return np.zeros(len(self.rows), dtype=bool)

    @cached_property
    def size(self) -> Floats:
        """What turns each domain's estimate into its total. NaN for medians, Ginis, and means with no sizes."""
        data = self.fit.data
        estimation = self.fit.settings.estimation
        if not adds_up(estimation.parameter):
            return np.full(self.rows.domains, np.nan)
        if isinstance(data, Population):
            size = data.divisor(estimation.parameter).astype(float)
            return size * (data.n_sample > 0) if self._are_sizes_estimated else size
        if self.are_means and data.size is not None:
            return data.size
        return np.full(self.rows.domains, np.nan if self.are_means else 1.0)

    @property
    def are_means(self) -> bool:
        estimation = self.fit.settings.estimation
        is_share = isinstance(self.fit.data, Areas) and estimation.y_kind == "proportion"
        return is_mean(estimation.parameter) or is_share

    def bias_shares(self, name: Estimator) -> Floats:
        """How much of a bias of the total falls on each row: in proportion to its domains' RMSEs."""
        rows = self.rows
        if self.terms:
            denominator = self.terms[1].errors(name).estimate
            return self.terms[0].bias_shares(name) * ratio(denominator[rows.total], denominator)
        rmse = rows.sum(np.nan_to_num(np.sqrt(self.fit.estimates[name].mse) * self.size))
        size = rows.sum(self.size) if self.are_means else np.ones(len(rows))
        return ratio(rmse, rmse[rows.total], 0) * ratio(size[rows.total], size, 0)

    @property
    def _are_sizes_estimated(self) -> bool:
        """Means are then weighted by Σ d, in which a domain with no sample has no part."""
        return self.are_means and isinstance(self.fit.data, Population) and not self.fit.data.knows_sizes

    def gaps(self, estimates: DomainEstimates) -> Gaps:
        data = self.fit.data
        total = estimates.estimate * self.size
        where = np.isnan(total)
        if isinstance(data, Areas) or where.all() or not where.any():
            return gaps.unfilled(where)
        if not data.sample:
            return gaps.by_size(total, data)
        recipe = estimates.plan.recipe if isinstance(estimates, WeightedEstimates) else None
        model = estimates.evidence.model if isinstance(estimates, WeightedEstimates) and estimates.evidence else None
        if self._are_sizes_estimated:
            return gaps.left_out(where)
        if recipe and gaps.counts_as_zero(recipe):
            return gaps.as_zero(where, model)
        return gaps.by_model(total, estimates.mse * self.size**2, model or self._model_on_x, recipe)

    @cached_property
    def _model_on_x(self) -> UnitModel:
        stages = Stages(self.fit.data, self.fit.settings, StageCache())
        model = shared_stages.expected_by_x(stages, shared_stages.size_terms(stages))
        return UnitModel.of(stages.population, stages.sample, model)

    @cached_property
    def _design_based(self) -> DomainEstimates | None:
        fit = self.fit
        estimation = fit.settings.estimation.model_copy(update={"model_mse": False})
        by_design = fit.settings.model_copy(update={"estimation": estimation})
        for name in SUM_CHECK if adds_up(fit.settings.estimation.parameter) else ():
            if fit.settings.missing_input(name):
                continue
            found = fit.get(name) or fit_period(fit.data, by_design, fit.scenario, [name]).estimates[name]
            if np.isfinite(found.estimate).any():
                return self._in_range(as_reported(found))
        return None

    def _in_range(self, estimates: Kind) -> Kind:
        """As they are when asked for. One that only feeds another estimator has not been through that guard."""
        settings = self.fit.settings
        if not settings.guards.within_range:
            return estimates
        return within_range(estimates, self.fit.data, settings.estimation.parameter, settings.estimation.y_kind)

    def _of(self, estimates: DomainEstimates) -> Errors:
        """In its own rows a domain keeps its figures, and has no others."""
        rows = self.rows
        errors = self._of_totals(estimates)
        if self.are_means:
            size = rows.sum(self.size)
            errors = errors.over(np.where(size > 0, size, np.nan))
        estimate = rows.as_domains(errors.estimate, estimates.estimate)
        estimate[: rows.domains] = estimates.estimate
        mse = np.where(rows.is_single & np.isfinite(rows.sum(estimates.estimate)), rows.sum(estimates.mse), errors.mse)
        mse = np.where(np.isnan(estimate), np.nan, mse)
        over_periods = over_periods_of(estimates, self.fit.data, self.size)
        return replace(errors, estimate=estimate, mse=mse, over_periods=over_periods)

    def _of_totals(self, estimates: DomainEstimates) -> Errors:
        rows = self.rows
        filled = self.gaps(estimates)
        if isinstance(estimates, WeightedEstimates):
            errors = Errors.of_sampling(self._sampled(estimates))
            is_empty = ~rows.any(~filled.where) & (rows.sum(np.abs(filled.total)) == 0)
            return replace(errors, estimate=np.where(is_empty, np.nan, errors.estimate))
        estimate = rows.sum(np.where(filled.where, filled.total, estimates.estimate * self.size))
        if isinstance(estimates, AreaEstimates) and estimates.basis == MODEL:
            source = estimates.input.source
            of_input = self._sampled(source) if isinstance(source, WeightedEstimates) else None
            smoothed = smoothed_of(estimates, self.size, of_input)
            if stated := over_periods_of(source, self.fit.data, self.size):
                smoothed = replace(smoothed_of(estimates, any_size(self.size), None), stated=stated)
            mse = summed_mse(estimates, smoothed, rows, self.size) + rows.sum(filled.mse)
            if self._are_sizes_estimated and isinstance(source, WeightedEstimates) and source.evidence:
                mse = mse + composition_variance(source.evidence, rows, estimates.estimate, self.size)
            errors = replace(Errors.plain(rows, estimate, mse), smoothed=smoothed)
            return replace(errors, degrees=of_input.degrees) if of_input else errors
        if isinstance(self.fit.data, Areas) and not estimates.fed_by:
            return Errors.plain(rows, estimate, rows.sum(estimates.mse * self.size**2))
        return Errors.plain(rows, estimate, np.full(len(rows), np.nan))

    def _sampled(self, estimates: WeightedEstimates) -> Sampling:
        population = self.fit.data
        assert isinstance(population, Population)
        key = id(estimates.evidence)  # It serves the estimator itself, those that it feeds, and the reference.
        if key not in self._sampling:
            estimates = self._in_range(estimates)
            self._sampling[key] = sampling_of(population, self.rows, estimates, self.size, self.gaps(estimates))
        return self._sampling[key]


def errors_of(fit: Fit, estimator: Estimator) -> Errors:
    """An estimator's errors in the fit's domains alone."""
    return Summed(fit, Rows.of(fit.data.domains, aggregates=False)).errors(estimator)
