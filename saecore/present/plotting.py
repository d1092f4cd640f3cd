"""`results.plot`: the dashboard's main figures, each with a title that says what it shows."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.base.errors import InputError, not_among
from saecore.data.population import DOMAIN, TOTAL
from saecore.estimators.fit import Fit
from saecore.present.amounts import Amounts
from saecore.present.changes import year_apart
from saecore.present.domains import ALL_DOMAINS, domain_name, named_aggregates, named_estimates
from saecore.present.figures import domain as domain_figures
from saecore.present.figures import precision
from saecore.present.figures.changes import growth_by_code, growth_by_period
from saecore.present.figures.intervals import intervals
from saecore.present.style import LABELS
from saecore.present.text import plain
from saecore.present.wording import quantity
from saecore.review.domain_summary import domain_summary
from saecore.review.quality import reliability_table
from saecore.review.results import Results
from saecore.review.tables import Tables

_TITLE_HEIGHT = 44
"""Pixels added above a figure, whose legend already fills its top margin."""


def _amounts(fit: Fit) -> Amounts:
    return Amounts.of(fit.settings, fit.data)


class Plots:
    """Plotly figures of the results. Each method returns one, which Jupyter shows and `write_html` saves.

    Parameters
    ----------
    results : Results
        Use `results.plot`, which passes them.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
    >>> results.plot
    <Plots reliability(), rrmse(), domain(code), aggregates(), changes()>
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def __repr__(self) -> str:
        return "<Plots reliability(), rrmse(), domain(code), aggregates(), changes()>"

    def reliability(self, scenario: str | None = None, period: str | None = None) -> go.Figure:
        """A stacked bar for each estimator, with the number of domains in each quality class.

        Parameters
        ----------
        scenario : str, optional
            By default the first that was run, which as a rule is "base".
        period : str, optional
            By default, the counts are averages over all periods.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> [bars.name for bars in results.plot.reliability().data]
        ['Good', 'Sufficient', 'Unreliable', 'Unavailable']
        """
        rows = self._rows(scenario, period)
        chart = precision.reliability_bars(reliability_table(rows))
        chart.update_layout(legend_x=0)
        return self._titled(chart, "Domains by quality class", rows, "averaged over")

    def rrmse(self, scenario: str | None = None, period: str | None = None) -> go.Figure:
        """A boxplot of the domains' RRMSE for each estimator, with the thresholds of the classes.

        Parameters
        ----------
        scenario : str, optional
            By default the first that was run, which as a rule is "base".
        period : str, optional
            By default, all periods are pooled.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> results.plot.rrmse().layout.xaxis.ticktext
        ('Direct', 'MC', 'EBLUP')
        """
        rows = self._rows(scenario, period)
        fit = self._results.fit(scenario)
        chart = precision.rrmse_by_estimator(rows, fit.settings.quality, _amounts(fit))
        return self._titled(chart, "RRMSE by estimator", rows, "pooled over")

    def domain(self, code: str, scenario: str | None = None, period: str | None = None) -> go.Figure:
        """One domain's estimates, with their 95% intervals.

        Parameters
        ----------
        code : str
            The domain's code, as in the column `domain`.
        scenario : str, optional
            By default the first that was run, which as a rule is "base".
        period : str, optional
            One period gives a row for each estimator. By default, a study with several gives each estimator's series,
            with the intervals of the one that is proposed for publication.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> code = results.domains["domain"].iloc[0]
        >>> [points.name for points in results.plot.domain(code).data]
        ['Direct', 'MC', 'EBLUP']
        """
        rows = self._rows(scenario, period)
        own = rows[rows["domain"] == str(code)]
        if own.empty:
            raise not_among("domain", code, rows["domain"].unique())
        fit = self._results.fit(scenario, own["period"].iloc[-1])
        tables = Tables.of(self._results, derived=False)
        summary = domain_summary(tables, str(code), fit.scenario, fit.period)
        if own["period"].nunique() > 1:
            emphasised = tables.default_estimator(fit.scenario)
            chart = domain_figures.over_periods(summary, quantity(fit.settings), emphasised, _amounts(fit))
        else:
            title = f"{quantity(fit.settings)}, with 95% intervals"
            chart = domain_figures.estimator_intervals(summary, title, _amounts(fit))
        return self._titled(chart, domain_name(summary.domain, summary.label), own, "over")

    def aggregates(self, level: str = TOTAL, scenario: str | None = None, period: str | None = None) -> go.Figure:
        """The total, or the aggregates of one level, under each estimator and with their 95% intervals.

        Parameters
        ----------
        level : str, default "total"
            As in the column `level` of `results.aggregates`.
        scenario : str, optional
            By default the first that was run, which as a rule is "base".
        period : str, optional
            By default the latest. For the total of a study with several, the default is each estimator's series, with
            the intervals of the one that is proposed for publication.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> [(points.name, len(points.y)) for points in results.plot.aggregates("region").data]
        [('Direct', 7), ('MC', 7), ('EBLUP', 7)]
        """
        fit = self._results.fit(scenario, period)
        rows = self._of_level(self._results.aggregates, fit, level, fit.data.domains.levels)
        rows = rows.assign(domain=rows["code"])
        title = quantity(fit.settings)
        if level == TOTAL and period is None and rows["period"].nunique() > 1:
            chart = domain_figures.series(rows, title, self._proposed(fit), _amounts(fit))
        else:
            rows = rows[rows["period"] == fit.period]
            chart = intervals(rows, list(rows["code"].unique()), title, amounts=_amounts(fit))
        return self._titled(chart, ALL_DOMAINS if level == TOTAL else f"By {level}", rows, "over")

    def changes(
        self,
        level: str = TOTAL,
        estimator: str | None = None,
        scenario: str | None = None,
        period: str | None = None,
        *,
        year_before: bool = False,
    ) -> go.Figure:
        """Growth with its 95% interval. Each point's symbol says whether it is up, down or unclear.

        Parameters
        ----------
        level : str, default "total"
            As in the column `level` of `results.changes`. "domain" gives the domains.
        estimator : str, optional
            By default the one that is proposed for publication.
        scenario : str, optional
            By default the first that was run, which as a rule is "base".
        period : str, optional
            By default the latest. For the total, the default is every period.
        year_before : bool, default False
            Compare with the same period a year earlier, and not with the previous one.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> study = saecore.load_demo("vacancies").with_changes({"estimation.estimators": ["direct"]})
        >>> saecore.run(study, scenarios="base").plot.changes().layout.yaxis.title.text
        'Growth on the previous period'
        """
        fit = self._results.fit(scenario, period)
        periods = self._results.periods(fit.scenario)
        estimator = estimator or self._proposed(fit)
        if estimator not in fit.estimates:
            raise not_among("estimator", estimator, fit.estimates)
        rows = self._of_level(self._results.changes, fit, level, [DOMAIN, *fit.data.domains.levels])
        pairs = year_apart(periods) if year_before else set(pairwise(periods))
        is_wanted = [pair in pairs for pair in zip(rows["against"], rows["period"], strict=True)]
        rows = rows[(rows["estimator"] == estimator) & np.array(is_wanted, dtype=bool)]
        as_series = level == TOTAL and period is None
        if not as_series:
            rows = rows[rows["period"] == fit.period]
        earlier = "the year before" if year_before else "the previous period"
        if rows.empty:
            raise InputError(f"There is no change on {earlier}: the results have no such period to compare with.")
        chart = growth_by_period(rows, f"Growth on {earlier}") if as_series else growth_by_code(rows)
        subject = ALL_DOMAINS if level == TOTAL else f"By {level}"
        return self._titled(chart, f"{subject}, {LABELS[estimator]}", rows, "over")

    def _proposed(self, fit: Fit) -> str:
        return Tables.of(self._results).default_estimator(fit.scenario)

    @staticmethod
    def _of_level(table: pd.DataFrame, fit: Fit, level: str, levels: Collection[str]) -> pd.DataFrame:
        """The scenario's rows of that level, in every period, with their names."""
        if level not in levels:
            raise not_among("level", level, levels)
        return named_aggregates(
            table[(table["scenario"] == fit.scenario) & (table["level"] == level)], fit.data.domains
        )

    def _rows(self, scenario: str | None, period: str | None) -> pd.DataFrame:
        fit = self._results.fit(scenario, period)
        if not fit.estimates:
            raise not_among("scenario", fit.scenario, self._results.estimates["scenario"].unique())
        rows = named_estimates(self._results, fit.scenario)
        return rows if period is None else rows[rows["period"] == fit.period]

    def _titled(self, chart: go.Figure, subject: str, rows: pd.DataFrame, combined: str) -> go.Figure:
        """`combined` says how several periods enter the figure."""
        parts = [subject]
        if len(self._results.study.description.scenarios) > 1:
            parts.append(f"scenario {rows['scenario'].iloc[0]}")
        periods = rows["period"].unique()
        if len(periods) > 1:
            parts.append(f"{combined} {len(periods)} periods")
        elif periods[0]:
            parts.append(periods[0])
        title = {"text": plain(", ".join(parts)), "font": {"size": 18}, "x": 0.01, "y": 1, "yanchor": "top"}
        title["pad"] = {"t": 16}
        return chart.update_layout(
            title=title, height=chart.layout.height + _TITLE_HEIGHT, margin_t=chart.layout.margin.t + _TITLE_HEIGHT
        )
