"""The results of a study, as the tables and the record that users and scripts read."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import Notice, not_among
from saecore.base.failures import Failure
from saecore.base.output import csv_bytes
from saecore.data.inputs import with_outlines
from saecore.data.overview import period_range
from saecore.data.study import Study
from saecore.data.writing import write_output
from saecore.estimators.fit import Fit
from saecore.review.derived_tables import aggregate_table, change_table
from saecore.review.details import coefficient_table, domain_details
from saecore.review.estimation_keys import estimation_keys
from saecore.review.influence import LEAST_INFLUENCE, influence_table
from saecore.review.offsets import offset_table
from saecore.review.quality import CLASSES, quantile_table, reliability_table
from saecore.review.result_tables import (
    COUNTS,
    DIAGNOSTICS,
    ESTIMATE_COLUMNS,
    WEIGHT_COLUMNS,
    domain_table,
    estimate_table,
    precision_table,
    summary_table,
    weight_table,
)
from saecore.review.run_record import RECORD_FORMAT, record_of_variables, run_record
from saecore.review.variable_tables import by_name
from saecore.study.description import BASE
from saecore.study.ratios import TERMS
from saecore.study.variables import merged_notices
from saecore.tables.summing import Summed

__all__ = ["COUNTS", "DIAGNOSTICS", "ESTIMATE_COLUMNS", "RECORD_FORMAT", "WEIGHT_COLUMNS", "Results", "estimation_keys"]

_PLOTTING = "saecore.present.plotting"
"""Figures lie in a later layer. It is named here and loaded on first use, as pandas loads its plotting backend."""


def per_variable(table: Callable[["Results"], pd.DataFrame]) -> Callable[["Results"], pd.DataFrame]:
    """Make a table of one variable's results serve a study with variables too, with a last column that names each."""

    @wraps(table)
    def stacked(results: "Results") -> pd.DataFrame:
        if not results.variables:
            return table(results)
        return by_name({name: getattr(results.variable(name), table.__name__) for name in results.variables})

    return stacked


@dataclass(frozen=True)
class Results(Concise):
    """What `run` gives. The tables are built when first asked for, with the columns of the CSV files.

    In a study with variables, every table has a last column `variable`. What shows one variable, such as `plot` and
    `details`, shows the first: choose another with `variable(name)`.

    Attributes
    ----------
    estimates : DataFrame
        One row a scenario, period, domain and estimator, with the estimate, its RMSE, interval and quality class.
    aggregates : DataFrame
        The same figures for the total, the regions and each coarser classification, by `level` and `code`.
    changes : DataFrame
        The difference and growth of every domain and aggregate `against` the previous period and the year before.
    domains : DataFrame
        Each domain's number of units in the frame, in A, in B and in both.
    reliability, quantiles : DataFrame
        By scenario and estimator: the number of domains in each class, and the quantiles of their RRMSE.
    weights : DataFrame
        Each unit's weight. This is the one table that holds unit ids.
    offsets : DataFrame
        By domain: what a total holds beside Σ w y, where a model assists the estimator.
    notices : tuple of Notice
        The warnings, each with a `code` and a `message`.
    failures : tuple of Failure
        The unexpected errors, each with the `name` of its estimator or model, its `kind` and its `place` in the code.
    record : dict
        The content of run.json.
    plot : Plots
        Plotly figures: `plot.reliability()`, `rrmse()`, `domain(code)`, `aggregates()` and `changes()`.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
    >>> results.estimates.pivot(index="domain", columns="estimator", values="estimate").shape
    (36, 3)
    """

    study: Study
    fits: tuple[Fit, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that were run; empty if the study has none."""
        return tuple(self._variables)

    @cached_property
    def _variables(self) -> dict[str, "Results"]:
        fits = {name: tuple(fit for fit in self.fits if fit.variable == name) for name in self.study.variables}
        return {name: Results(self.study.variable(name), own) for name, own in fits.items() if own}

    def variable(self, name: str | None = None) -> "Results":
        """The results of one variable, as its study would give them alone.

        Parameters
        ----------
        name : str, optional
            By default the first; or these results themselves, if the study has no variables.

        Returns
        -------
        Results

        Examples
        --------
        >>> study = saecore.load_demo("poverty").with_changes({"variables.poor.unit": "share"})
        >>> results = saecore.run(study, scenarios="base")
        >>> ["variable" in each.estimates for each in (results, results.variable("poor"))]
        [True, False]
        """
        if name is None:
            return next(iter(self._variables.values()), self)
        if name not in self._variables:
            raise not_among("variable", name, self._variables)
        return self._variables[name]

    def term(self, name: str) -> "Results":
        """The results of a ratio's numerator or denominator: those of a total, with its weights and its models.

        Parameters
        ----------
        name : {"numerator", "denominator"}

        Returns
        -------
        Results
            A scenario that estimates no ratio is in them as it is.

        Examples
        --------
        >>> study = saecore.load_demo("business").variable("wage_share")
        >>> results = saecore.run(study, estimators="direct")
        >>> [results.term(name).fit().settings.sample.y for name in ("numerator", "denominator")]
        ['wages', 'turnover']
        """
        ratio = self.variable()
        if name not in ratio._terms:
            study = ratio.study.term(name)
            scenarios = study.description.scenarios
            fits = (fit.terms[TERMS.index(name)] if fit.terms else fit for fit in ratio.fits)
            ratio._terms[name] = Results(study, tuple(replace(fit, settings=scenarios[fit.scenario]) for fit in fits))
        return ratio._terms[name]

    @cached_property
    def _terms(self) -> dict[str, "Results"]:
        return {}

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(fit.scenario for fit in self.fits))

    def periods(self, scenario: str = BASE) -> tuple[str, ...]:
        """In order of time. A study without periods has one, named by the empty text."""
        return tuple(fit.period for fit in self.variable().fits if fit.scenario == scenario)

    def fit(self, scenario: str | None = None, period: str | None = None) -> Fit:
        """The fit of one scenario and period: by default the first scenario that was run, and its latest period."""
        if scenario is None:
            scenario = next(iter(self.scenarios), BASE)
        by_period = {fit.period: fit for fit in self.variable().fits if fit.scenario == scenario}
        if not by_period:
            raise not_among("scenario", scenario, self.variable().scenarios)
        if period is None:
            return list(by_period.values())[-1]
        if str(period) not in by_period:
            raise not_among("period", period, by_period)
        return by_period[str(period)]

    def summary(self, scenario: str | None = None, period: str | None = None) -> pd.DataFrame:
        """How precise each estimator says it is.

        Parameters
        ----------
        scenario : str, optional
            By default, all.
        period : str, optional
            By default, the figures are averages over all periods.

        Returns
        -------
        DataFrame
            One row a scenario and estimator: the `basis` on which its precision rests, the number of domains that are
            `good`, `sufficient`, `unreliable` and `unavailable`, and the median and 90th percentile of their RRMSE.

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> results.summary()[["estimator", "basis"]]
          estimator         basis
        0    direct  design-model
        1        mc  design-model
        2     eblup         model
        """
        if self.variables:
            having = [name for name, each in self._variables.items() if scenario in each.scenarios] or self.variables
            return by_name({name: self.variable(name).summary(scenario, period) for name in having})
        rows = self.estimates
        if scenario is not None:
            rows = rows[rows["scenario"] == self.fit(scenario, period).scenario]
        if period is not None:
            known = dict.fromkeys(fit.period for fit in self.fits)
            if str(period) not in known:
                raise not_among("period", period, known)
            rows = rows[rows["period"] == str(period)]
        return summary_table(rows)

    def details(self, estimator: str, scenario: str | None = None, period: str | None = None) -> pd.DataFrame:
        """What lies behind one estimator's figure in each domain.

        Parameters
        ----------
        estimator : str
            One that was run, or that fed another.
        scenario, period : str, optional
            By default the first scenario that was run, and its latest period.

        Returns
        -------
        DataFrame
            Indexed by domain code, in the order of the other tables. An area model has its `input`, `input_variance`,
            `regression`, `model_variance` and `prediction`, all on its `scale`, and the `shrinkage` γ, which is the
            weight of the domain's own input. docs/library.md lists the columns of the others.

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> bool(results.details("eblup")["shrinkage"].between(0, 1).all())
        True
        """
        return domain_details(self.fit(scenario, period), estimator)

    def coefficients(self, model: str, scenario: str | None = None, period: str | None = None) -> pd.DataFrame:
        """The regression coefficients of a fitted model, on that model's scale.

        Parameters
        ----------
        model : str
            An estimator that fits a model, or "working_model", or "participation".
        scenario, period : str, optional
            By default the first scenario that was run, and its latest period.

        Returns
        -------
        DataFrame
            Indexed by term. An area model's have a `standard_error`. Those of the working and participation models
            have a robust one and a `p_value`, and `attrs["note"]` says what these leave out. A hurdle model adds the
            same columns with `logit_` before them. A forest or boosting gives each term's `importance` instead.

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> results.coefficients("eblup").columns.tolist()
        ['coefficient', 'standard_error']
        """
        return coefficient_table(self.fit(scenario, period), model)

    def influential_units(
        self,
        estimator: str | None = None,
        scenario: str | None = None,
        period: str | None = None,
        *,
        least: float = LEAST_INFLUENCE,
    ) -> pd.DataFrame:
        """The sampled units that move their domain's estimate most. It has no ids, but is as confidential as A.

        Parameters
        ----------
        estimator : str, optional
            One that weights the sample A. By default MC, or else the direct estimator.
        scenario, period : str, optional
            By default the first scenario that was run, and its latest period.
        least : float, default 0.1
            List a unit whose conditional bias exceeds this share of the estimate.

        Returns
        -------
        DataFrame
            One row a unit, the most influential first: its `row` in A's file, `domain`, `weight`, `share` of the
            estimate, `conditional_bias` and `influence`, with the domain's `estimate` and that `without_excess`.

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> bool((results.influential_units()["influence"].abs() > 0.1).all())
        True
        """
        return influence_table(self.fit(scenario, period), estimator, least)

    @property
    def plot(self) -> Any:
        """Plotly figures: `plot.reliability()`, `rrmse()`, `domain(code)`, `aggregates()` and `changes()`."""
        return import_module(_PLOTTING).Plots(self.variable())

    def is_current(self, study: Study) -> bool:
        """Whether `study` would give these estimates: it may differ in its title, labels, map and thresholds alone."""
        if self.variables or study.variables:
            shared = [name for name in self.variables if name in study.variables]
            current = [name for name in shared if self.variable(name).is_current(study.variable(name))]
            return bool(current) and len(current) == len(self.variables)
        mine = estimation_keys(self.study)
        theirs = estimation_keys(study)
        return all(mine[scenario] == theirs.get(scenario) for scenario in self.scenarios)

    def reclassified(self, study: Study) -> "Results":
        """The same estimates under the title and thresholds of a study for which they are current."""
        if not self.is_current(study):
            raise ValueError("These results do not belong to that study: run it.")

        def under_study(fit: Fit) -> Fit:
            own = study.variable(fit.variable or None)
            data = with_outlines(fit.data, own.inputs[fit.scenario].periods[0].outlines)
            terms = tuple(replace(term, data=with_outlines(term.data, data.outlines)) for term in fit.terms)
            return replace(fit, settings=own.description.scenarios[fit.scenario], data=data, terms=terms)

        return Results(study, tuple(map(under_study, self.fits)))

    @cached_property
    @per_variable
    def estimates(self) -> pd.DataFrame:
        """One row for every scenario, period, frame domain and requested estimator."""
        return estimate_table(self.fits)

    @cached_property
    @per_variable
    def domains(self) -> pd.DataFrame:
        """Each domain's sizes, and the diagnostics of its IPW weights where those were computed."""
        return domain_table(self.fits)

    @cached_property
    @per_variable
    def aggregates(self) -> pd.DataFrame:
        """The total, the regions and each coarser classification, for every estimator."""
        return aggregate_table(self._summed)

    @cached_property
    @per_variable
    def changes(self) -> pd.DataFrame:
        """Differences and growth of domains and aggregates, against the previous period and the year before."""
        return change_table(self._summed)

    @cached_property
    def _summed(self) -> tuple[Summed, ...]:
        return tuple(map(Summed, self.fits))

    @cached_property
    @per_variable
    def reliability(self) -> pd.DataFrame:
        return reliability_table(self.estimates)

    @cached_property
    @per_variable
    def quantiles(self) -> pd.DataFrame:
        return quantile_table(self.estimates)

    @cached_property
    @per_variable
    def precision(self) -> pd.DataFrame:
        """The parts of every estimate's MSE: its RMSE is the root of their sum."""
        return precision_table(self.fits)

    @property
    @per_variable
    def weights(self) -> pd.DataFrame:
        """Each unit's weight under direct, MC and IPW. This is the one table that holds unit ids."""
        return weight_table(self.fits)

    @cached_property
    @per_variable
    def offsets(self) -> pd.DataFrame:
        """Σ_U μ − Σ w μ by domain, which Σ w y of `weights` lacks of the total where a model assists."""
        return offset_table(self.fits)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Every warning: those about the data, which name no scenario unless it has data of its own, then the rest."""
        if self.variables:
            notices = {name: each.notices for name, each in self._variables.items()}
            return merged_notices(notices)
        shared = self.study.inputs[BASE].notices
        own = [
            replace(notice, scenario=scenario)
            for scenario in self.scenarios
            for notice in self.study.inputs[scenario].notices
            if notice not in shared
        ]
        return (*shared, *own, *(notice for fit in self.fits for notice in fit.notices))

    @property
    def failures(self) -> tuple[Failure, ...]:
        if self.variables:
            return tuple(replace(failure, variable=fit.variable) for fit in self.fits for failure in fit.failures)
        return tuple(failure for fit in self.fits for failure in fit.failures)

    @cached_property
    def record(self) -> dict[str, Any]:
        """The content of run.json: all that is needed to repeat and to audit the run, and no microdata."""
        if self.variables:
            records = {name: each.record for name, each in self._variables.items()}
            return record_of_variables(self.study, records, self.notices)
        return run_record(self.study, self.fits, self.notices)

    def files(self) -> dict[str, bytes]:
        """What `saecore run` writes, by file name."""
        names = ["estimates", "domains", "reliability", "quantiles", "weights"]
        names += ["aggregates", "changes", "precision", "offsets"]
        record = json.dumps(self.record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        return {f"{name}.csv": csv_bytes(getattr(self, name)) for name in names} | {"run.json": record.encode()}

    def write(self, folder: str | Path) -> list[Path]:
        """Write the tables as CSV, and run.json, as `saecore run` does. weights.csv holds unit ids.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. Earlier output in it is replaced.

        Returns
        -------
        list of Path

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> [path.name for path in results.write("results")][:3]
        ['estimates.csv', 'domains.csv', 'reliability.csv']
        """
        return write_output(folder, self.files(), self.study.files.values())

    def _facts(self) -> dict[str, object]:
        periods = list(dict.fromkeys(fit.period for fit in self.fits))
        facts: dict[str, object] = {"title": self.study.description.base.title, "periods": period_range(periods)}
        if len(periods) > 1:
            facts["figures"] = "averages over the periods"
        if self.study.guessed:
            facts["guessed settings"] = f"{len(self.study.guessed):,}, in .study.guessed"
        if self.notices:
            facts["warnings"] = f"{len(self.notices):,}, in .notices"
        if self.failures:
            facts["unexpected errors"] = f"{len(self.failures):,}, in .failures"
        return {name: value for name, value in facts.items() if value}

    def _table(self) -> pd.DataFrame:
        table = self.summary().drop(columns="p90_rrmse")
        for name in CLASSES:
            table[name] = table[name].map(lambda count: f"{count:,.1f}".removesuffix(".0"))
        table["median_rrmse"] = table["median_rrmse"].map("{:.1%}".format, na_action="ignore").fillna("–")
        return table
