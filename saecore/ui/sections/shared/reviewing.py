"""What the Compare, Domain and Diagnostics pages share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from saecore.estimators.fit import Fit
from saecore.present.tables.summaries import html_table
from saecore.present.text import plain
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.ui import widgets
from saecore.ui.layout import ASSETS
from saecore.ui.session import Session


def choose_fit(results: Results) -> Fit:
    """The scenario and the one period in view."""
    scenario = widgets.scenario_choice(results)
    return results.fit(scenario, widgets.period_choice(results.periods(scenario)))


def begin(fit: Fit) -> None:
    """Load these pages' style. The page ends here if a partial run has nothing yet for the scenario."""
    st.html(ASSETS / "review.css")
    if not fit.estimates:
        st.info("None of this scenario's estimators has been computed yet.")
        st.stop()


def cut_off(results: Results, fit: Fit, consequence: str) -> None:
    """Warn if part of the frame could not be sampled, as the design then no longer vouches for an estimate."""
    with st.container():
        notices = results.study.inputs[fit.scenario].notices
        if any(each.code == "cut-off" and each.period in ("", fit.period) for each in notices):
            st.warning(f"**The sample looks cut off:** some of the frame's strata have no unit in A. {consequence}")


def tables_of(session: Session, results: Results) -> Tables:
    return session.derived("review tables", (results,), partial(Tables.of, results))


def amount_format(estimates: pd.Series) -> Any:
    """A column's format, with decimals enough for three digits of the smaller estimates."""
    typical = estimates.abs().replace(0, float("nan")).quantile(0.1)
    decimals = next((each for each in range(8) if not typical * 10**each < 100), 8)
    return st.column_config.NumberColumn(format=f"%,.{decimals}f")


def lead(text: str) -> None:
    st.html(f'<p class="lead">{plain(text)}</p>')


def figures(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A short table of numbers."""
    st.html(f'<div class="compact">{html_table(header, rows)}</div>')


def explained(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A short table whose last column is in words."""
    st.html(f'<div class="explained">{html_table(header, rows, numeric=False)}</div>')


@contextmanager
def panel(title: str, reading: str) -> Iterator[None]:
    """A chart or table between its title and the line on how to read it."""
    with st.container(gap="xsmall"):
        st.html(f'<h4 class="panel-title">{plain(title)}</h4>')
        yield
        st.html(f'<p class="reading">{plain(reading)}</p>')
