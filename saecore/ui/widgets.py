"""Widgets that pages share. Text from a user goes through `markdown` or `plain` before it reaches any of them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from saecore.base.errors import InputError, Notice, Problem, counted
from saecore.base.output import csv_bytes
from saecore.data.demos import STUDY_FILE
from saecore.pipeline import expect_run
from saecore.present.style import CONFIG
from saecore.present.text import markdown, plain
from saecore.review.results import Results
from saecore.ui.binding import remembered
from saecore.ui.jobs import Job
from saecore.ui.layout import PAGES
from saecore.ui.session import Session

_POLL_SECONDS = 0.5
_MESSAGES_SHOWN = 30


def heading(page: str) -> DeltaGenerator:
    """The page's title and question. Returns the row to their right, for its main controls."""
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None, key="heading"):
            st.title(PAGES[page].title, anchor=False)
            st.caption(PAGES[page].question)
        return st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="bottom", width="content")


def link(page: str, label: str) -> None:
    st.page_link(PAGES[page].script, label=f"{label} →")


def go_to(page: str) -> None:
    st.switch_page(PAGES[page].script)


def chart(figure: go.Figure, key: str, **options: Any) -> Any:
    """A figure in its own style. With `on_select`, returns the selection, whose points carry their `customdata`."""
    return st.plotly_chart(figure, theme=None, config=CONFIG, key=f"chart:{key}", **options)


def download(label: str, name: str, content: Callable[[], bytes], key: str = "", **options: Any) -> None:
    """A download that is made only when it is asked for, in a thread that cannot call Streamlit."""
    st.download_button(label, content, name, key=f"download:{key or name}", on_click="ignore", **options)


def scenario_choice(results: Results) -> str:
    """The scenario in view. There is no widget if there is only one."""
    if len(results.scenarios) == 1:
        return results.scenarios[0]
    return remembered(st.selectbox, "Scenario", "scenario", results.scenarios, width=190)


def period_choice(periods: Sequence[str], allow_all: bool = False) -> str | None:
    """The period in view: by default the latest. `allow_all` also offers all of them, which is None."""
    if len(periods) == 1:
        return periods[0]
    # The empty text never names one of several periods, so it can stand for all.
    options = list(reversed(periods))
    if allow_all:
        options.insert(1, "")
    chosen = remembered(st.selectbox, "Period", "period", options, format_func=lambda p: p or "All periods", width=160)
    return chosen or None


def run_button(session: Session, label: str = "Run", then: str | None = "compare") -> None:
    """Start the run, and open the page `then`."""
    if st.button(label, key="button:run", type="primary", disabled=session.study is None, width=120):
        session.run()
        if then:
            go_to(then)
        st.rerun()
    if study := session.whole_prepared.study:
        expect_run(study)


def progress(job: Job[Any], key: str) -> None:
    """A job's bar and Stop button, or why it failed. The page is redrawn whenever the job delivers or ends."""
    seen = job.delivered

    @st.fragment(run_every=_POLL_SECONDS)
    def bar() -> None:
        if not job.running or job.delivered != seen:
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="center", key=f"progress-{key}"):
            st.progress(job.share, markdown(f"Running. {job.doing}"))
            st.button("Stop", key=f"button:stop-{key}", on_click=job.stop)

    if job.running:
        bar()
    elif job.failure:
        st.error(markdown(job.failure))


def require_results(session: Session) -> Results:
    """The results, under a warning if they are stale or partial. With none, the page ends at a link to what is next."""
    results = session.results
    with st.container(key="status"):
        if results is None:
            _no_results(session)
        elif session.stale and session.running:
            st.warning("These are the earlier results. The new ones will replace them.")
        elif session.stale:
            run_again(session, "The files or settings have changed since these results were computed.")
        elif session.partial and not session.running:
            run_again(session, "These results lack some of the study's estimators or scenarios.")
        elif results.failures and not session.running:
            run_again(session, "These results are incomplete: a computation failed unexpectedly. See the warnings.")
    if results is None:
        st.stop()
    return results


def _no_results(session: Session) -> None:
    if session.running:
        st.info("The first results will appear here.")
    elif session.study:
        st.info("The study is ready, and has not been run yet.")
        run_button(session, then=None)
        link("model", "Look at the models first")
    else:
        not_ready(session, "There are no results yet, as the study is not ready to run.")


def not_ready(session: Session, reason: str) -> None:
    """Say why the page has nothing to work on, and link to what is lacking."""
    if lost := session.whole.lost:
        st.info(f"This page needs the data, which were not kept: {markdown(', '.join(lost))}.")
        link("data", "Upload the files again")
        if session.review.tables:
            link("decide", "See the saved table and decisions")
    else:
        st.info(reason)
        _link_to_mend(session)


def run_again(session: Session, reason: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(reason)
        if session.study:
            run_button(session, "Run again", then=None)
        else:
            _link_to_mend(session)


def _link_to_mend(session: Session) -> None:
    link(*(("model", "Correct the settings") if session.prepared.data else ("data", "Go to the data")))


def study_download(session: Session) -> None:
    try:
        description = session.whole.description()
    except InputError:
        return
    hint = "The settings without the data. Keep it beside the data files, for `saecore run` or to load it here."
    download("Download study file", STUDY_FILE, lambda: description.to_toml().encode(), help=hint, width="stretch")


def problems(session: Session) -> None:
    """Every problem of the files and settings, each with its offending rows."""
    if found := session.prepared.problems:
        st.error(f"**{counted(len(found), 'problem')} to correct before running.** Your files and settings are kept.")
        messages(session, found, "problem")


def messages(session: Session, found: Sequence[Problem | Notice], key: str) -> None:
    """Problems or warnings as typed. One that concerns rows of a file offers them as CSV."""
    for position, each in enumerate(found[:_MESSAGES_SHOWN]):
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            where = f"<b>{plain(each.period)}</b> " if isinstance(each, Notice) and each.period else ""
            st.html(f'<p class="message {type(each).__name__.lower()}">{where}{plain(each.message)}</p>')
            _offending_rows(session, each, f"{key}-{position}")
    if rest := [(getattr(each, "period", ""), each.message) for each in found[_MESSAGES_SHOWN:]]:
        st.dataframe(pd.DataFrame(rest, columns=["Period", f"{len(rest):,} more"]), hide_index=True)


def _offending_rows(session: Session, found: Problem | Notice, key: str) -> None:
    """Sheets of one workbook share its name, so rows are offered only where it is plain which table is meant."""
    tables = [table for table in session.prepared.tables.values() if table.name == found.file]
    rows = np.asarray(found.rows, dtype=np.intp)
    tables = [each for each in tables if len(rows) and rows.max() < len(each)]
    if len(tables) > 1:
        tables = [each for each in tables if any(f"column {name!r}" in found.message for name in each.columns)]
    if len({table.options for table in tables}) == 1:

        def content() -> bytes:
            return csv_bytes(tables[0].rows(rows).reset_index(allow_duplicates=True))

        download(f"Download {counted(len(found.rows), 'row')}", "rows.csv", content, key)
