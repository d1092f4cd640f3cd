"""The ranking of an area model's covariate sets, any of which can be adopted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from saecore.base.cache import fingerprint
from saecore.data.roles import AuxiliaryColumn, auxiliary_columns
from saecore.present.figures.area import MOST_BARS, set_name
from saecore.present.text import markdown, number, percent, plain
from saecore.review.diagnostics.area import area_model
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.review.diagnostics.readings import READINGS
from saecore.study.description import BASE
from saecore.study.settings import Estimator
from saecore.study.terms import Term
from saecore.ui import clickable
from saecore.ui.binding import bound
from saecore.ui.sections.diagnostics.diagnosis import View, fixed
from saecore.ui.session import Session

_KEY = "area_model.z"
_MOST_SUGGESTED = 6
_BUTTON_WIDTH = 120


def ranking(view: View, estimator: Estimator) -> None:
    """The best sets and the one in use, among the present terms and some others."""
    st.subheader("Would other covariates fit better?", anchor=False)
    rows = st.container(gap=None)
    session = view.session
    scenario = view.fit.scenario
    whose = "the study" if scenario == BASE else f"the scenario {scenario}"
    st.caption(
        markdown(
            f"{READINGS['ranking']} “Explained” is how much of the model variance the covariates take away, any added "
            "variance aside. "
            f"Adopting a set changes every area model and period of {whose}."
            + " Sets can be adopted once the results match the settings."
            * session.stale
        )
    )
    pool, candidates = _candidates(view, estimator)

    def adopt(terms: Sequence[str]) -> None:
        clickable.choose(**{pool: [*view.fit.settings.area_model.z, *candidates]})  # So that it can be undone.
        _adopt(session, scenario, terms)

    with rows:
        with st.spinner("Ranking the sets"):
            table = view.kept(covariate_ranking, estimator, tuple(candidates))
        if table is None:
            return
        with _row("head", ["Covariates, best AIC first", "AIC", "Δ AIC", "Δ BIC", "ML variance", "Explained"], True):
            st.space()
        for at, row in enumerate(table[(table.index < MOST_BARS) | table["current"]].to_dict("records")):
            cells = [set_name(row["terms"]), *(fixed(row[name], 1) for name in ("aic", "delta_aic", "delta_bic"))]
            cells += [number(row["model_variance"], 3), percent(row["variance_explained"], 0)]
            with _row(str(at), cells, row["current"]):
                if row["current"]:
                    st.badge("In use")
                else:
                    use = partial(adopt, row["terms"])
                    st.button("Use and run", key=f"button:adopt-{at}", on_click=use, disabled=session.stale)


def _row(key: str, cells: Sequence[str], strong: bool) -> Any:
    """Returns the place of the row's button."""
    row = st.container(horizontal=True, wrap=False, vertical_alignment="center", key=f"ranked-{key}")
    spans = "".join(f"<span>{plain(each)}</span> " for each in cells)
    row.html(f'<div class="ranked{" strong" * strong}">{spans}</div>')
    return row.container(width=_BUTTON_WIDTH, horizontal_alignment="center")


def _candidates(view: View, estimator: Estimator) -> tuple[str, list[str]]:
    """The further terms to try, and the name under which that choice is kept for data with these columns."""
    study = view.results.study
    scenario = view.fit.scenario
    present = view.fit.settings.area_model.z
    columns = view.session.derived("area columns", (study, scenario), partial(auxiliary_columns, study, scenario))
    every = [term for column in columns for term in column.area_terms]
    pool = f"candidates {fingerprint(every)}"
    options = [term for term in every if term not in present]
    on_logs = area_model(view.fit, estimator).input.scale == "log"
    value = [term for term in clickable.chosen(pool, _suggested(columns, present, on_logs)) if term in options]

    def write(new: list[str]) -> None:
        clickable.choose(**{pool: new})

    more = {"options": options, "placeholder": "None", "select_all": False, "wrap": True}
    bound(st.multiselect, "Further terms to try", "choice:candidates", value, write, **more)
    return pool, value


def _suggested(columns: Sequence[AuxiliaryColumn], present: Sequence[str], on_logs: bool) -> list[str]:
    """One term for each quantity that the model lacks: its logarithm, if the model is on that scale."""
    used = {Term.parse(each).column for each in present}
    terms = []
    for column in columns:
        if column.kind == "numeric" and column.area_terms and column.name not in used:
            logged = [term for term in column.area_terms if term in (f"log({column.name})", f"log1p({column.name})")]
            terms.append((logged if on_logs and logged else column.area_terms)[0])
    return terms[:_MOST_SUGGESTED]


def _adopt(session: Session, scenario: str, terms: Sequence[str]) -> None:
    if scenario == BASE:
        session.change({_KEY: tuple(terms)})
    else:
        own = {scenario: {**session.draft.overrides[scenario], _KEY: list(terms)}}
        session.revise(lambda draft: replace(draft, overrides={**draft.overrides, **own}))
    session.run()
