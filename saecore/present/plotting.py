"""`results.plot`: the dashboard's main figures, each with a title that says what it shows."""

import pandas as pd
import plotly.graph_objects as go

from saecore.base.errors import not_among
from saecore.present.domains import domain_name, named_estimates
from saecore.present.figures import domain as domain_figures
from saecore.present.figures import precision
from saecore.present.text import plain
from saecore.present.wording import quantity
from saecore.review.domain_summary import domain_summary
from saecore.review.quality import reliability_table
from saecore.review.results import Results
from saecore.review.tables import Tables

_TITLE_HEIGHT = 44
"""Pixels added above a figure, whose legend already fills its top margin."""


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
    <Plots reliability(), rrmse(), domain(code)>
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def __repr__(self) -> str:
        return "<Plots reliability(), rrmse(), domain(code)>"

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
        thresholds = self._results.fit(scenario).settings.quality
        return self._titled(precision.rrmse_by_estimator(rows, thresholds), "RRMSE by estimator", rows, "pooled over")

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
            chart = domain_figures.over_periods(summary, quantity(fit.settings), emphasised)
        else:
            chart = domain_figures.estimator_intervals(summary, f"{quantity(fit.settings)}, with 95% intervals")
        return self._titled(chart, domain_name(summary.domain, summary.label), own, "over")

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
