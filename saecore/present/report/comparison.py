"""The appendix's comparison of the estimators and of the scenarios, before any decision."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup

from saecore.data.population import TOTAL
from saecore.present.figures import precision
from saecore.present.report import markup
from saecore.present.report.content import Content
from saecore.present.report.published import change_columns
from saecore.present.report.withholding import WITHHELD
from saecore.present.tables import summaries
from saecore.present.wording import key_label, value_label
from saecore.study.description import BASE
from saecore.study.keys import all_keys
from saecore.study.settings import Settings, choices


@dataclass(frozen=True)
class Comparison:
    content: Content

    def _own(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["scenario"] == self.content.scenario]

    @property
    def classes(self) -> pd.DataFrame:
        """Each estimator's domains by class, and the quantiles of its RRMSE."""
        return self._classes(self.content.scenario)

    def _classes(self, scenario: str) -> pd.DataFrame:
        table = self.content.reliability.merge(self.content.quantiles)
        return table[table["scenario"] == scenario].drop(columns=["scenario", "domains"])

    @property
    def bases(self) -> Markup:
        return Markup(summaries.bases_html(self._own(self.content.estimates)))

    @property
    def totals(self) -> Markup:
        """Each estimator's total in the latest period, with its changes. Empty if there is none to show."""
        content = self.content
        amounts = content.amounts
        rows, changes = (
            self._own(each[(each["level"] == TOTAL) & (each["period"] == content.periods[-1])])
            for each in (content.derived.estimators_aggregates, content.derived.estimators_changes)
        )
        if rows["estimate"].isna().all():
            return Markup()
        figures = rows.to_dict("records")
        estimates = [WITHHELD if each["withheld"] else amounts.text(each["estimate"]) for each in figures]
        intervals = [amounts.interval(each["ci_low"], each["ci_high"]) for each in figures]
        return markup.listing(
            [
                markup.Column("Estimator", "estimator", markup.cells(rows, "estimator")),
                markup.Column("Estimate", "n", estimates),
                markup.Column("95% interval", "n", intervals),
                markup.Column("RRMSE", "n", markup.cells(rows, "rrmse")),
                markup.Column("Class", "quality", markup.cells(rows, "quality")),
                *change_columns(rows["estimator"].tolist(), changes, "estimator", amounts),
            ],
            "figures",
        )

    @property
    def boxplots(self) -> list[go.Figure]:
        """The boxes cover every cell, as the quantiles do. A withheld cell's point has no figure, or is left out."""
        content = self.content
        rows = self._own(content.estimates)
        rows = rows.assign(name=rows["domain"].map(content.names), rrmse=content.tables.estimates["rrmse"])
        if rows["rrmse"].isna().all():
            return []
        draws = (precision.rrmse_by_estimator, precision.rrmse_by_period)[: len(content.periods)]
        figures = [draw(rows, content.settings.quality, content.amounts) for draw in draws]
        ruled = set(content.withheld.ruled)
        for trace in (each for figure in figures for each in figure.select_traces({"type": "scatter"})):
            is_shown = np.array([(period, domain) not in ruled for domain, period, _ in trace.customdata], dtype=bool)
            for name in () if is_shown.all() else ("x", "y", "hovertext", "marker.size", "marker.symbol"):
                values = trace[name]
                trace[name] = [values[each] for each in np.flatnonzero(is_shown)]
            trace.customdata = None
        return figures

    @property
    def scenarios(self) -> list[tuple[str, str, pd.DataFrame]]:
        """Each unpublished one's name, how it departs from the base, and its classes and quantiles."""
        content = self.content
        found = []
        for name in content.tables.scenarios:
            if name == content.scenario:
                continue
            prefix = f"scenarios.{name}."
            rows = content.setting_rows.itertuples(index=False)
            own = {key.removeprefix(prefix): text for key, text in rows if key.startswith(prefix)}
            settings = content.tables.description.scenarios[name]
            changes = [_in_words(key, text, settings) for key, text in own.items()]
            unchanged = "The main settings" if name == BASE else "The same as the base"
            found.append((name, "; ".join(changes) or unchanged, self._classes(name)))
        return found


def _in_words(key: str, text: str, settings: Settings) -> str:
    """`Calibration set: sex, age_group`. A whole table, or a key of a ratio's denominator, has no label."""
    if "." not in key or key not in all_keys():
        return f"{key}: {text}"
    value = settings.value(key)
    return f"{key_label(key)}: {value_label(key, value) if choices(key) or isinstance(value, bool) else text}"
