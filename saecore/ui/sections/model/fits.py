"""How well each kind of working model predicts y, by cross-validation."""

import numpy as np
import streamlit as st

from saecore.base.errors import Unavailable
from saecore.data.population import Population
from saecore.models.registry import WORKING_MODELS
from saecore.models.working import CrossValidation, cross_validate
from saecore.present.figures.prediction import MOST_POINTS, Axis, is_binary, observed_against_predicted
from saecore.present.tables.summaries import Html, html_table
from saecore.present.text import MISSING, markdown, number, plain
from saecore.present.wording import value_label
from saecore.study.description import BASE
from saecore.study.parameters import adds_up
from saecore.study.settings import Settings, WorkingModelSettings
from saecore.ui import widgets
from saecore.ui.session import Session

_KIND = "working_model.kind"
_TREES = "choice:trees"
_TREES_HINT = "Compare these two as well. They suit frames with many variables, and take several seconds."
_MOST_ABREAST = 5

Fits = dict[str, CrossValidation | str]
"""By kind, its fit or why it has none."""


def working_models(session: Session) -> Fits:
    """y against its prediction under the model in use, beside the measures of each kind that suits y."""
    study = session.study
    if study is None or not study.description.base.sample or study.description.base.lacks_frame:
        return {}
    base = study.description.base
    if not adds_up(base.estimation.parameter):  # No estimator of a median or a Gini coefficient has a working model.
        return {}
    periods = study.inputs[BASE].periods
    heading = st.container(horizontal=True, vertical_alignment="bottom")
    title = heading.empty()
    with heading:
        period = widgets.period_choice([each.period for each in periods])
    data = next(each for each in periods if each.period == period)
    assert isinstance(data, Population)
    with st.spinner("Cross-validating"):
        kinds = _kinds(data, base.working_model)
        asked = [kind for kind in kinds if st.session_state.get(_TREES) or not WORKING_MODELS[kind].cross_fitted]
        found = {kind: _validated(session, data, base, kind) for kind in asked}
    fits = _fitted(found)
    if not fits:
        st.warning(markdown(found.get(base.working_model.kind) or next(iter(found.values()))))
        return {}
    axis = _axis(found)
    reading = _how_to_read(fits[0], axis, "that A and B share" if base.source else "of A")
    title.subheader("How well the working model predicts y", anchor=False, help=reading)
    plot, measures = st.columns([9, 11], gap="xsmall", vertical_alignment="center")
    with plot:
        own = found.get(base.working_model.kind, "Switch on “Forest and boosting” to see the model in use.")
        if isinstance(own, str):
            st.caption(markdown(own))
        else:
            widgets.chart(observed_against_predicted(own.observed, own.predicted, axis, 250), "fit")
    rows = [_measures(kind, fit, kind == base.working_model.kind) for kind, fit in found.items()]
    measures.html(html_table(["Kind", "R²", "RMSE"], rows))
    return found


def switches(found: Fits) -> bool:
    """Whether to plot every kind. The other switch is read by `working_models`, as the page is next drawn."""
    if not found:
        return False
    st.toggle("Forest and boosting", key=_TREES, help=_TREES_HINT)
    return st.toggle("Plot every working model", key="choice:all-plots")


def all_plots(session: Session, found: Fits) -> None:
    axis = _axis(found)
    lowest = min(each.rmse for each in _fitted(found))
    abreast = min(len(found), _MOST_ABREAST)
    columns = [column for _ in range(0, len(found), abreast) for column in st.columns(abreast, gap="xsmall")]
    for column, (kind, fit) in zip(columns, found.items(), strict=False):
        with column.container(border=True, height="stretch", gap="xsmall"):
            _panel(session, kind, fit, axis, lowest)


def _fitted(found: Fits) -> list[CrossValidation]:
    return [each for each in found.values() if isinstance(each, CrossValidation)]


def _axis(found: Fits) -> Axis:
    fits = _fitted(found)
    return Axis.of(fits[0].observed, *(each.predicted for each in fits))


def _measures(kind: str, fit: CrossValidation | str, in_use: bool) -> list[str]:
    figures = [MISSING, MISSING] if isinstance(fit, str) else [_r_squared(fit), number(fit.rmse)]
    cells = [value_label(_KIND, kind), *figures]
    return [Html(f"<b>{plain(each)}</b>") for each in cells] if in_use else cells


def _r_squared(fit: CrossValidation) -> str:
    return f"{fit.r_squared:.3f}" if np.isfinite(fit.r_squared) else MISSING


def _kinds(data: Population, settings: WorkingModelSettings) -> list[str]:
    """The one in use, and the others that suit y."""
    y = data.sample.y if data.sample else np.empty(0)
    return list(WORKING_MODELS.where(lambda entry: entry.name == settings.kind or not entry.suits or entry.suits(y)))


def _validated(session: Session, data: Population, base: Settings, kind: str) -> CrossValidation | str:
    """As the study would fit it: whether the design weights are used can depend on the kind."""
    weighted = session.draft.with_changes({_KIND: kind}).value("working_model.weighted")
    settings = base.working_model.model_copy(update={"kind": kind, "weighted": weighted})

    def compute() -> CrossValidation | str:
        try:
            return cross_validate(data, settings, base.seed)
        except Unavailable as error:
            return str(error)

    return session.cache.get("cross-validation", (data.key, settings, base.seed), compute)


def _panel(session: Session, kind: str, fit: CrossValidation | str, axis: Axis, lowest: float) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", gap="xsmall", height=52, border=False):
        st.markdown(f"**{value_label(_KIND, kind)}**", width="stretch")
        if kind == session.draft.value(_KIND):
            st.badge("In use")
        elif isinstance(fit, CrossValidation):
            st.button("Use", key=f"button:use-{kind}", on_click=session.change, args=({_KIND: kind},))
    if isinstance(fit, str):
        st.caption(markdown(fit))
        return
    widgets.chart(observed_against_predicted(fit.observed, fit.predicted, axis, 240), f"fit-{kind}")
    rows = [["RMSE (lowest)" if fit.rmse == lowest else "RMSE", number(fit.rmse)], ["MAE", number(fit.mae)]]
    st.html(f'<div class="measures">{html_table(["R²", _r_squared(fit)], rows)}</div>')


def _how_to_read(fit: CrossValidation, axis: Axis, whose: str) -> str:
    units = f"{len(fit.rows):,} units {whose}"
    text = (
        f"{fit.folds}-fold cross-validation on the {units}: each is predicted by a model fitted without it. "
        "Points near the line are well predicted."
    )
    if is_binary(fit.observed):
        text += " The dark line is the share of ones in each tenth of the units by ŷ."
    if axis.unit:
        text += " The axes are logarithmic away from 0; the measures are on the original scale."
    if len(fit.rows) > MOST_POINTS:
        text += f" About {MOST_POINTS:,} points are drawn, with the worst misses among them."
    return text
