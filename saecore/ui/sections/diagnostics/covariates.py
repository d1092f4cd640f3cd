"""The ranking of an area model's covariate sets, any of which can be adopted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.cache import fingerprint
from saecore.data.roles import auxiliary_columns
from saecore.data.suggestions import area_candidates
from saecore.present.panels import panels_of
from saecore.present.panels.area import RANKING
from saecore.present.panels.models import Diagnostics, Period
from saecore.present.report import columns, markup
from saecore.present.text import markdown, plain
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.study.description import BASE
from saecore.study.settings import Estimator
from saecore.ui import clickable
from saecore.ui.binding import bound
from saecore.ui.sections.diagnostics.panels import show
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared.ranked import ranked_row
from saecore.ui.session import Session

_KEY = "area_model.z"


@dataclass(frozen=True)
class Candidates:
    """The further terms on offer, those `chosen`, and the name under which that choice is kept for these columns."""

    pool: str
    options: list[str]
    chosen: tuple[str, ...]


def ranking(view: View, estimator: Estimator, period: Period) -> None:
    """The best sets and the one in use, among the present terms and some others."""
    st.subheader("Would other covariates fit better?", anchor=False, help=markdown(_reading(view)))
    place = st.container(gap=None)
    if view.term:
        st.caption(f"To use another set, change area_model.z where the {view.term} has its settings.")
    elif view.session.stale:
        st.caption("Sets can be adopted once the results match the settings.")
    further = candidates(view)

    def write(new: list[str]) -> None:
        clickable.choose(**{further.pool: new})

    more = {"options": further.options, "placeholder": "None", "select_all": False, "wrap": True}
    bound(st.multiselect, "Further terms to try", "choice:candidates", list(further.chosen), write, **more)
    with place:
        table = view.cached(covariate_ranking, estimator, further.chosen)
    if table is None:
        return

    def adopt(position: int) -> None:
        write([*view.fit.settings.area_model.z, *further.chosen])  # So that it can be undone.
        _adopt(view.session, view.fit.scenario, table["terms"][position])

    evidence = view.evidence(Diagnostics(periods=[period], rankings={estimator: table}), estimator)
    drawing = RANKING.draw(evidence)
    if drawing and drawing.rows is not None:
        with place:
            _sets(drawing.rows, adopt, disabled=view.session.stale or bool(view.term))
    show(view, [entry for entry in panels_of("covariates") if entry is not RANKING], evidence)


def _reading(view: View) -> str:
    scenario = view.fit.scenario
    whose = "the study" if scenario == BASE else f"the scenario {scenario}"
    return (
        f"{RANKING.reading} “Variance explained” is how much of the model variance the covariates take away, any "
        f"added variance aside. Adopting a set changes every area model and period of {whose}."
    )


def _sets(rows: pd.DataFrame, adopt: Callable[[int], None], disabled: bool) -> None:
    """The panel's table, with a button or a badge in place of its column `current`."""
    measures = [name for name in map(str, rows) if name not in ("terms", "current")]
    headings = [plain(each) for each in (RANKING.title, *map(columns.heading, measures))]
    with ranked_row("head", headings, strong=True):
        st.space()
    cells = zip(*(markup.cells(rows, name) for name in ("terms", *measures)), strict=True)
    for at, (position, current, own) in enumerate(zip(rows.index, rows["current"], cells, strict=True)):
        with ranked_row(str(at), own, strong=current):
            if current:
                st.badge(columns.heading("current"))
            else:
                use = partial(adopt, position)
                st.button("Use and run", key=f"button:adopt-{at}", on_click=use, disabled=disabled, type="tertiary")


def candidates(view: View) -> Candidates:
    study = view.results.study
    scenario = view.fit.scenario
    present = view.fit.settings.area_model.z
    auxiliary = view.session.derived("area columns", (study, scenario), partial(auxiliary_columns, study, scenario))
    every = [term for column in auxiliary for term in column.area_terms]
    pool = f"candidates {fingerprint(every)}"
    options = [term for term in every if term not in present]
    suggest = partial(area_candidates, study, present, scenario)
    chosen = clickable.chosen(pool, view.session.derived("area candidates", (study, scenario, present), suggest))
    return Candidates(pool, options, tuple(term for term in chosen if term in options))


def _adopt(session: Session, scenario: str, terms: Sequence[str]) -> None:
    if scenario == BASE:
        session.change({_KEY: tuple(terms)})
    else:
        own = {scenario: {**session.draft.overrides[scenario], _KEY: list(terms)}}
        session.revise(lambda draft: replace(draft, overrides={**draft.overrides, **own}))
    session.run()
