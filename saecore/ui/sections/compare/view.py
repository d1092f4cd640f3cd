"""What the Compare page has in view: one scenario, and one period or all."""

from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from saecore.estimators.fit import Fit
from saecore.present.amounts import Amounts
from saecore.present.domains import named_estimates
from saecore.review.results import Results
from saecore.study.settings import Estimator, Settings
from saecore.ui import widgets
from saecore.ui.sections.shared.attention import around, main_estimator
from saecore.ui.sections.shared.reviewing import amounts_of
from saecore.ui.session import Session


@dataclass(frozen=True)
class View:
    """`history` is the scenario's `named_estimates`, and `rows` those of the chosen period, or of all."""

    session: Session
    results: Results
    scenario: str
    period: str | None
    history: pd.DataFrame
    rows: pd.DataFrame

    @property
    def settings(self) -> Settings:
        return self.fit.settings

    @property
    def fit(self) -> Fit:
        """That of the chosen period, or of the latest when all are chosen."""
        return self.results.fit(self.scenario, self.period)

    @cached_property
    def estimator(self) -> Estimator:
        """The one meant for publication."""
        return main_estimator(self.session, self.results, self.scenario)

    @cached_property
    def amounts(self) -> Amounts:
        return amounts_of(self.fit)

    @cached_property
    def one_period(self) -> pd.DataFrame:
        return self._of_fit(self.rows)

    @cached_property
    def aggregates(self) -> pd.DataFrame:
        return self._of_fit(around(self.session, self.results, self.fit).aggregates)

    @cached_property
    def changes(self) -> pd.DataFrame:
        return self._of_fit(around(self.session, self.results, self.fit).changes)

    def _of_fit(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["scenario"] == self.scenario) & (table["period"] == self.fit.period)]


def choose_view(session: Session, results: Results) -> View:
    scenario = widgets.scenario_choice(results)
    period = widgets.period_choice(results.periods(scenario), allow_all=True)
    history = session.derived("named estimates", (results, scenario), partial(named_estimates, results, scenario))
    rows = history if period is None else history[history["period"] == period]
    return View(session, results, scenario, period, history, rows)
