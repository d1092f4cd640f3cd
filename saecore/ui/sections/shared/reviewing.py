"""What the Compare, Domain and Diagnostics pages share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from saecore.estimators.fit import Fit
from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.tables.grid import LOOK
from saecore.present.tables.summaries import html_table, with_tip
from saecore.present.text import plain
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.ui import widgets
from saecore.ui.binding import remembered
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


def amounts_of(fit: Fit) -> Amounts:
    return Amounts.of(fit.settings, fit.data)


def amount_format(estimates: pd.Series, amounts: Amounts = AS_GIVEN) -> Any:
    """The format of a column that holds `amounts.shown(estimates)`."""
    return st.column_config.NumberColumn(format=f"%,.{amounts.decimals(estimates)}f{amounts.sign.replace('%', '%%')}")


def tabs(label: str, key: str, options: Sequence[Any], **more: Any) -> Any:
    """A row of tabs whose choice lasts across pages. The caller draws the chosen one alone."""

    def control(label: str, index: int, **rest: Any) -> Any:
        return st.segmented_control(label, default=options[index], required=True, label_visibility="collapsed", **rest)

    return remembered(control, label, key, options, **more)


def lead(text: str) -> None:
    st.html(f'<p class="lead">{plain(text)}</p>')


def figures(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A short table of numbers."""
    st.html(f'<div class="compact">{html_table(header, rows)}</div>')


def has_final_files(session: Session) -> bool:
    """If not, it says when they will be offered."""
    is_final = not (session.stale or session.partial)
    if not is_final:
        st.caption("The files are offered once the results are complete and match the settings.")
    return is_final


def measures(found: Iterable[tuple[str, str, str]]) -> None:
    """Figures side by side: each with its label, its value, and a tooltip on how to read it."""
    items = "".join(f"<div><dt>{with_tip(label, tip)}</dt><dd>{plain(value)}</dd></div>" for label, value, tip in found)
    st.html(f'<dl class="figures">{items}</dl>')


def title(text: str, reading: str, look: bool = False) -> None:
    """A heading with a tooltip on how to read what follows. `look` marks it as the grid of checks does."""
    mark = f" <mark>{LOOK}</mark>" if look else ""
    st.html(f'<h4 class="panel-title">{with_tip(text, reading)}{mark}</h4>')


@contextmanager
def panel(name: str, reading: str, look: bool = False) -> Iterator[None]:
    """A chart or table below its `title`."""
    with st.container(gap="xsmall"):
        title(name, reading, look)
        yield
