"""The Model page's ranking of area covariates, which needs no run."""

from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.errors import Unavailable
from saecore.data.suggestions import AREA_TERMS
from saecore.present.figures.area import set_name
from saecore.present.panels.area import RANKING
from saecore.present.text import markdown, plain
from saecore.review.diagnostics.area_choice import OPTIMISM, is_quick, ranking_before_run
from saecore.study.description import BASE
from saecore.ui.sections.shared.ranked import ranked_row
from saecore.ui.session import Session

_BEST_SHOWN = 3
_BUTTON_WIDTH = 64


def ranking(session: Session) -> None:
    """The best sets and the one in use, any of which can be adopted. A large study is ranked only when asked."""
    study = session.study
    if study is None:
        return
    period = study.inputs[BASE].periods[-1].period
    hint = f"{RANKING.reading} The period is {period}." if len(study.inputs[BASE].periods) > 1 else RANKING.reading
    st.subheader("Which area covariates fit best", anchor=False, help=markdown(hint))
    if not (is_quick(study) or st.toggle("Rank them, which takes a while", key="choice:rank")):
        return

    def compute() -> pd.DataFrame | str:
        try:
            return ranking_before_run(study, session.cache)
        except Unavailable as error:
            return str(error)

    with st.spinner("Ranking"):
        table = session.derived("ranking before the run", (study,), compute)
    if isinstance(table, str):
        st.caption(markdown(table))
        return
    with st.container(gap=None):
        ranked_row("head", ["Covariates", "ΔAIC"], True, _BUTTON_WIDTH).space()
        shown = table[(table.index < _BEST_SHOWN) | table["current"]]
        for at, row in enumerate(shown.to_dict("records")):
            cells = [plain(set_name(row["terms"])), f"{row['delta_aic']:.1f}"]
            place = ranked_row(str(at), cells, row["current"], _BUTTON_WIDTH)
            if row["current"]:
                place.badge("In use")
            else:
                adopt = partial(session.change, {AREA_TERMS: list(row["terms"])})
                place.button("Use", key=f"button:use-covariates-{at}", on_click=adopt, type="tertiary")
    st.caption(OPTIMISM)
