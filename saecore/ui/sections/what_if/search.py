"""“Try all”: every subset of a few candidate variables, ranked."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from saecore.base.cache import fingerprint
from saecore.base.errors import InputError, counted
from saecore.base.output import csv_bytes
from saecore.base.parallel import Workers
from saecore.base.progress import Progress
from saecore.estimators.registry import calibrated_estimator, origin
from saecore.present.figures.trial import precision_against_stability, set_label
from saecore.present.style import LABELS
from saecore.present.tables.trial import conclusion
from saecore.present.text import plain
from saecore.study.settings import Estimator
from saecore.ui import controls, state, widgets
from saecore.ui.binding import bound
from saecore.ui.jobs import Job
from saecore.ui.sections.what_if.answer import table
from saecore.ui.sections.what_if.view import View
from saecore.whatif.search import BEST_OF_MANY, MOST_CANDIDATES, Row, Search, preferred, ranked

_SET = "calibration.x"
_COLUMNS = {
    "points": ("Points", "%,.1f"),
    "good": ("Good", "%,.4g"),
    "sufficient": ("Sufficient", "%,.4g"),
    "fell_back": ("Fell back", "%,.4g"),
    "median_rrmse": ("Median RRMSE", "%.2f%%"),
    "effective_units": ("Effective size", "%,.0f"),
    "negative": ("Negative", "%,.0f"),
    "lowest_ratio": ("Min w/d", "%.2f"),
    "highest_ratio": ("Max w/d", "%.2f"),
}


class Searching:
    """One visitor's candidates and latest search. `rows` fill as it runs, so that stopping it keeps those done."""

    def __init__(self) -> None:
        self.candidates: list[str] = []
        self.all_periods = False
        self.search: Search | None = None
        self.job: Job[None] | None = None
        self.rows: list[Row] = []
        self.under = ""
        self.chosen: int | None = None
        self.runs = 0

    def __del__(self) -> None:
        if self.job:
            self.job.stop()

    def periods(self, view: View) -> Sequence[str]:
        return view.periods if self.all_periods else [view.period]

    def conditions(self, view: View) -> str:
        """All that the ranking depends on, beside the candidates."""
        unread: Any = {"calibration": {"x"}, "title": True, "map": True, "publication": True}
        settings = [each.model_dump(exclude=unread) for each in (view.trial.settings, *view.trial.settings.terms)]
        return fingerprint(settings, [view.trial.periods[each].key for each in self.periods(view)], _estimator(view))

    def start(self, view: View) -> None:
        try:
            search = Search.of(view.trial, self.candidates, _estimator(view), self.periods(view))
        except InputError as error:
            state.refuse(error)
            return
        self.search = search
        self.rows = []
        self.under = self.conditions(view)
        self.chosen = None
        self.job = Job(partial(_gather, search, self.rows))
        self.runs = self.runs + 1


def _gather(search: Search, rows: list[Row], progress: Progress) -> Iterator[None]:
    for row in search.rows(Workers(), progress):
        rows.append(row)
    yield None


def _estimator(view: View) -> Estimator:
    return view.focus if origin(view.focus).calibrated else calibrated_estimator(view.trial.settings)


def try_all(view: View) -> None:
    held = view.session.derived("what-if search", (), Searching)
    st.subheader(f"Try every calibration set, for {LABELS[_estimator(view)]}", anchor=False)
    _candidates(view, held)
    with st.container():
        if held.job:
            widgets.progress(held.job, "search")
    if held.job and held.search and held.rows and not held.job.running:
        _ranking(view, held, held.search)


def _candidates(view: View, held: Searching) -> None:
    options = list(dict.fromkeys([*controls.term_options(view.session, _SET), *held.candidates]))
    more = {"options": options, "max_selections": MOST_CANDIDATES, "select_all": False, "wrap": True}
    hint = "Each subset takes the place of the calibration set. The other settings stay as in the controls."
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = f"Up to {MOST_CANDIDATES} candidate variables"
        write = partial(setattr, held, "candidates")
        bound(st.multiselect, label, "choice:candidates", held.candidates, write, help=hint, **more)
        if len(view.periods) > 1:
            bound(
                st.checkbox, "All periods", "choice:search-all", held.all_periods, partial(setattr, held, "all_periods")
            )
        busy = bool(view.problem or not held.candidates or (held.job and held.job.running))
        label = f"Try all {2 ** len(held.candidates)} sets" if held.candidates else "Try all"
        st.button(label, key="button:try-all", type="primary", on_click=held.start, args=(view,), disabled=busy)


def _ranking(view: View, held: Searching, search: Search) -> None:
    ranking = ranked(list(held.rows))
    current = held.under == held.conditions(view)
    if not current:
        st.warning("This ranking was made under other settings, or for another period or estimator. Try all again.")
    if len(ranking) < len(search.subsets):
        st.warning(f"The search ended after {len(ranking)} of {len(search.subsets)} sets, the smallest first.")
    chosen = held.chosen or int(preferred(ranking)["rank"])
    variables = ranking["variables"][chosen - 1]
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.html(f'<p class="lead"><b>{plain(conclusion(ranking))}</b></p>', width="stretch")
        st.button(f"Try set {chosen}", key="button:try-set", on_click=view.change, args=(_SET, list(variables)))
    st.caption(BEST_OF_MANY)
    chart = f"search-{held.runs}"
    grid = f"ranking-{held.runs}"

    def clicked() -> None:
        for point in st.session_state[f"chart:{chart}"]["selection"]["points"]:
            held.chosen = int(point["customdata"][0])

    def ticked() -> None:
        for row in st.session_state[f"table:{grid}"]["selection"]["rows"]:
            held.chosen = row + 1

    percents = ranking.assign(median_rrmse=100 * ranking["median_rrmse"])
    shown = {"Rank": ranking["rank"], "Calibration set": ranking["variables"].map(set_label)}
    shown |= {label: percents[name] for name, (label, _) in _COLUMNS.items()}
    shown |= {"Note": ranking["note"]} if ranking["note"].any() else {}
    table(pd.DataFrame(shown), dict(_COLUMNS.values()), grid, on_select=ticked, selection_mode="single-row")
    st.caption(
        f"{LABELS[search.estimator]}, over {counted(len(search.periods), 'period')}. A good domain earns 1 point, a "
        "sufficient one ½, and one that fell back none. Click a row or a point to choose its set."
    )
    figure = precision_against_stability(ranking, search.estimator, chosen)
    widgets.chart(figure, chart, on_select=clicked, selection_mode="points")
    written = ranking.assign(variables=shown["Calibration set"])
    widgets.download("Download ranking", "calibration-sets.csv", lambda: csv_bytes(written))
