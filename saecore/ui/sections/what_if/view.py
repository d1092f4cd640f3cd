"""What the What-if page has in view: the study, the change being tried, the period, and their estimates so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from saecore.data.study import Study
from saecore.estimators.fit import Fit
from saecore.estimators.registry import lineage, origin
from saecore.present.amounts import Amounts
from saecore.present.domains import domain_names
from saecore.present.style import LABELS
from saecore.present.tables.trial import BASELINE, TRIAL
from saecore.review.results import Results
from saecore.study.description import BASE
from saecore.study.parameters import adds_up
from saecore.study.settings import Estimator
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.what_if.bench import Bench, bench_of
from saecore.ui.session import Session
from saecore.whatif.movements import movements
from saecore.whatif.variants import Variant, estimators_to_compare, narrowed
from saecore.whatif.weight_diagnostics import Weighting


@dataclass(frozen=True)
class View:
    """`trial` is the study with the change. `problem` says why it is the last valid one."""

    session: Session
    study: Study
    bench: Bench
    variants: Mapping[str, Variant]
    trial: Variant
    problem: str
    periods: Sequence[str]
    period: str
    estimators: Sequence[Estimator]
    focus: Estimator

    @property
    def baseline(self) -> Variant:
        """The study as it stands."""
        return self.variants[BASE]

    @property
    def changed(self) -> bool:
        return self.trial.key != self.baseline.key

    @property
    def has_weights(self) -> bool:
        """Ready-made estimates have none to calibrate, and nor has a median or a Gini coefficient."""
        settings = self.trial.settings
        return not settings.areas and adds_up(settings.estimation.parameter)

    @property
    def pair(self) -> dict[str, Variant]:
        return {BASELINE: self.baseline, TRIAL: self.trial}

    @property
    def scenario(self) -> str:
        """That in which a click opens a domain: the change's own once it is saved, and else the study's."""
        return next((name for name, each in self.variants.items() if each.key == self.trial.key), BASE)

    @cached_property
    def amounts(self) -> Amounts:
        return Amounts.of(self.trial.settings, self.trial.periods[self.period])

    def chart(self, figure: go.Figure, key: str) -> None:
        clickable.chart(figure, key, self.scenario, self.period)

    def change(self, key: str, value: object) -> None:
        self.bench.change(self.study, {key: value})

    def estimate(self, all_periods: bool) -> None:
        """Without a change the study's own run is enough, so opening the page estimates nothing anew."""
        pair = [self.baseline, self.trial] if self.changed else []
        periods = [self.period, *(each for each in reversed(self.periods) if all_periods and each != self.period)]
        self.bench.estimate(pair, periods, self.estimators, self.session.cache, self.variants.values())

    def results(self, variants: Mapping[str, Variant], periods: Sequence[str]) -> Results:
        """What has been estimated so far, all classed by the study's thresholds."""
        fits = (
            narrowed(fit, name, self.baseline.settings, self.estimators)
            for name, variant in variants.items()
            for period in periods
            if (fit := self.bench.fits.get(variant, period))
        )
        return Results(self.study, tuple(fits))

    @cached_property
    def compared(self) -> Results:
        """The baseline and the trial in the period in view, as they stood when this was first asked for."""
        return self.results(self.pair, [self.period])

    def fit(self, name: str) -> Fit | None:
        return next((fit for fit in self.compared.fits if fit.scenario == name), None)

    def weighting(self, name: str) -> Weighting | None:
        """The weights behind the estimator in focus, in the `BASELINE` or the `TRIAL`."""
        fit = self.fit(name)
        return Weighting.behind(fit, self.focus) if fit else None

    @cached_property
    def names(self) -> dict[str, str]:
        """What to call each domain."""
        both = [domain_names(variant.periods[self.period].domains) for variant in self.pair.values()]
        return both[0] | both[1]

    def named(self, results: Results) -> pd.DataFrame:
        rows = results.estimates
        return rows.assign(name=rows["domain"].map(lambda code: self.names.get(code, code)))

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self.named(self.compared)

    @cached_property
    def moves(self) -> pd.DataFrame:
        """The `movements` of the estimator in focus. Empty until both sides have it."""
        rows = self.rows[self.rows["estimator"] == self.focus]
        return movements(rows[rows["scenario"] == BASELINE], rows[rows["scenario"] == TRIAL])


def choose_view(session: Session, corner: DeltaGenerator) -> View:
    """Draw the choices of estimator and period. Without a study that has been run, the page ends here."""
    study = _require_study(session)
    bench = bench_of(session)
    variants = session.derived("what-if scenarios", (study,), lambda: _scenarios(study))
    trial, problem = bench.trial(study)
    if results := session.results:
        bench.take(results)
    bench.keep_only([trial, *variants.values()])
    baseline = variants[BASE]
    estimators = estimators_to_compare(baseline.settings, trial.settings)
    periods = [period for period in trial.periods if period in baseline.periods]
    with corner:
        calibrated = [name for name in estimators if origin(name).calibrated]
        first = sorted(calibrated, key=lambda name: len(lineage(name)))[:1]
        options = list(dict.fromkeys([*first, *estimators]))
        focus = remembered(st.selectbox, "Estimator", "trial estimator", options, format_func=LABELS.get, width=140)
        period = widgets.period_choice(periods) if periods else None
    if period is None:
        st.warning("The change leaves no period in common with the study.")
        st.button("Reset", key="button:reset-trial", on_click=bench.start_from, args=({},))
        st.stop()
    return View(session, study, bench, variants, trial, problem, periods, period, estimators, focus)


def detail_choice(options: Sequence[str]) -> str:
    """Which detail to show below the headline. Unlike tabs, this lasts across pages and draws only the one."""

    def segments(label: str, options: Sequence[str], index: int, **more: Any) -> Any:
        return st.segmented_control(label, options, default=options[index], required=True, **more)

    return remembered(segments, "Look at", "trial detail", options, label_visibility="collapsed", width="stretch")


def _require_study(session: Session) -> Study:
    """A run that follows saving or using a change does not hold the page up, which has its estimates already."""
    renewing = session.results is not None and session.stale and session.running and session.study is not None
    if renewing:
        st.container(key="status")
    else:
        widgets.require_results(session)
    if session.study is None or (session.stale and not renewing and not session.running):
        st.stop()
    return session.study


def _scenarios(study: Study) -> dict[str, Variant]:
    description = study.description
    return {name: Variant.of(study, description.overrides.get(name, {})) for name in description.scenarios}
