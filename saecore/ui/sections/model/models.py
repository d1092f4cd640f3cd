"""The Model page: how the working models fit, and every setting."""

from functools import partial

import numpy as np
import streamlit as st

from saecore.base.errors import Unavailable
from saecore.base.words import joined
from saecore.data.guessing import column_keys
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.estimators.registry import ESTIMATORS
from saecore.models.registry import WORKING_MODELS
from saecore.models.working import CrossValidation, cross_validate
from saecore.present.figures.prediction import MOST_POINTS, Axis, is_binary, observed_against_predicted
from saecore.present.tables.summaries import estimator_cell, html_table
from saecore.present.text import MISSING, markdown, number, plain
from saecore.present.wording import key_label, table_label, value_label
from saecore.study.description import BASE
from saecore.study.keys import DENOMINATOR
from saecore.study.policy_settings import POLICY_TABLES
from saecore.study.settings import Settings, WorkingModelSettings
from saecore.ui import controls, widgets
from saecore.ui.sections.model.chosen import chosen_keys
from saecore.ui.sections.shared import upgrade
from saecore.ui.sections.shared.policy import policy
from saecore.ui.session import Session
from saecore.ui.session.draft import ROLES, Draft, keys_of
from saecore.whatif.changes import PRESET

_DENOMINATOR = "sample.denominator"
_KIND = "working_model.kind"
_TREES_HINT = "Compare these two as well. They suit frames with many variables, and take several seconds."
_ONLY_EXACT = (
    "Calibration is soft, so no domain falls back. Another level, type, distance or start, or bounds, make it exact."
)


def require_data(session: Session) -> Study:
    """The linked data, below any problem with the settings. Without them, the page ends at a link to the Data page."""
    with st.container(key="status"):
        if (data := session.prepared.data) is None:
            widgets.not_ready(session, "Models are chosen once the files are read and linked.")
            st.stop()
        widgets.problems(session)
        if session.stale and session.study and not session.running:
            st.warning("The settings have changed since the last run. Run again to bring the results up to date.")
        upgrade.offer(session)
    return data


def main_settings(session: Session, data: Study) -> None:
    """The choices that most studies make, for the files that this one has."""
    st.subheader("Settings", anchor=False)
    is_ratio = session.draft.value("estimation.parameter") == "ratio"
    estimators, parameter, *denominator = st.columns([4, 1, 1] if is_ratio else [2, 1])
    with estimators:
        controls.setting(session, "estimation.estimators")
    with parameter:
        controls.setting(session, "estimation.parameter")
    if is_ratio:
        with denominator[0]:
            _denominator(session)
        _about_terms(session)
    controls.settings(session, [key for key in _up_front(data.description.base) if key not in chosen_keys(session)])


def _denominator(session: Session) -> None:
    """Any column of A that has no other role."""
    table = session.prepared.tables.get("sample")
    taken = {session.draft.given.get(key) for key in column_keys("sample") if key != _DENOMINATOR}
    columns = [column for column in (table.columns if table else ()) if column not in taken]
    controls.one_of(session, _DENOMINATOR, columns, "(choose)")


def _about_terms(session: Session) -> None:
    """Which of a ratio's totals the settings on this page concern."""
    if session.study is None or not session.study.description.base.terms:
        return
    own = [key for key in session.study.description.given.get(DENOMINATOR, {}) if key != "frame.truth"]
    own = list(dict.fromkeys("column of B" if key.startswith("source") else key_label(key).lower() for key in own))
    if own:
        others = f"The denominator shares them, but has its own {markdown(joined(*own))}."
    else:
        others = "The denominator shares them, with the defaults for its own kind of y."
    st.caption(f"The settings and the fits on this page are the numerator's. {others}")


def other_settings(session: Session, data: Study) -> None:
    """Every remaining key of the study file, by its table."""
    shown = {PRESET, "estimation.estimators", "estimation.parameter", *_up_front(data.description.base)}
    shown.update(chosen_keys(session))
    of_study = ["title", "seed"]
    tables = [name for name in Settings.model_fields if keys_of(name) and name not in (*ROLES, *POLICY_TABLES)]
    groups = {table_label(name): keys_of(name) for name in tables} | {"Study": of_study}
    with st.expander("All other settings"):
        *tabs, of_policy = st.tabs([*groups, "Policy"])
        with of_policy:
            policy(session)
        for tab, keys in zip(tabs, groups.values(), strict=True):
            with tab:
                if "calibration.distance" in keys and session.draft.value("calibration.soft"):
                    st.caption(_ONLY_EXACT)
                controls.settings(session, [key for key in keys if key not in shown])
    with st.expander("What each estimator does"):
        rows = ([estimator_cell(name), entry.summary] for name, entry in ESTIMATORS.items())
        st.html(html_table(["Estimator", "What it is"], rows, numeric=False))


def scenarios(session: Session) -> None:
    """The scenarios that are run beside the base, each with what it changes."""
    if not session.draft.overrides:
        return
    with st.expander(f"Scenarios that run beside these settings ({len(session.draft.overrides)})"):
        for position, (name, changes) in enumerate(session.draft.overrides.items()):
            with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
                listing = "; ".join(f"{key} = {value}" for key, value in changes.items())
                st.html(f"<p><b>{plain(name)}</b>: {plain(listing)}</p>")
                remove = partial(session.revise, partial(Draft.without_scenario, name=name))
                st.button("Remove", key=f"button:remove-scenario-{position}", on_click=remove)


def working_model_fit(session: Session) -> None:
    """y against its cross-validated prediction, for each kind of working model that suits y."""
    study = session.study
    if study is None or not study.description.base.sample or study.description.base.lacks_frame:
        return
    base = study.description.base
    periods = study.inputs[BASE].periods
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("How well each working model predicts y", anchor=False)
        with_trees = st.toggle("Forest and boosting", key="choice:trees", help=_TREES_HINT)
        period = widgets.period_choice([each.period for each in periods])
    data = next(each for each in periods if each.period == period)
    assert isinstance(data, Population)
    with st.spinner("Cross-validating"):
        kinds = _kinds(data, base.working_model)
        trees = [kind for kind in kinds if WORKING_MODELS[kind].cross_fitted]
        found = {kind: _validated(session, data, base, kind) for kind in kinds if with_trees or kind not in trees}
    fits = [each for each in found.values() if isinstance(each, CrossValidation)]
    if not fits:
        st.warning(markdown(found.get(base.working_model.kind) or next(iter(found.values()))))
        return
    axis = Axis.of(fits[0].observed, *(each.predicted for each in fits))
    abreast = len(kinds) - len(trees)  # The trees start a row of their own.
    columns = [column for _ in range(0, len(found), abreast) for column in st.columns(abreast, gap="xsmall")]
    for column, (kind, fit) in zip(columns, found.items(), strict=False):
        with column.container(border=True, height="stretch", gap="xsmall"):
            _panel(session, kind, fit, axis, lowest=min(each.rmse for each in fits))
    st.caption(_how_to_read(fits[0], axis, "that A and B share" if base.source else "of A"))


def _up_front(base: Settings) -> list[str]:
    if base.areas:
        return ["area_model.z", "area_model.scale", "area_model.method", "area_model.smooth_variances"]
    if base.lacks_frame:
        on_sizes = ["working_model.x"] if base.value("totals.size") else []
        return [*on_sizes, *(["calibration.x"] if base.totals else []), "area_model.z", "estimation.variance"]
    on_sample = [_KIND, "working_model.x"] if base.sample else []
    on_source = ["selection.x"] if base.source else []
    variance = ["estimation.variance"] if base.sample else []
    return [*on_sample, "calibration.x", "area_model.z", *on_source, *variance]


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
    r_squared = f"{fit.r_squared:.3f}" if np.isfinite(fit.r_squared) else MISSING
    rows = [["RMSE (lowest)" if fit.rmse == lowest else "RMSE", number(fit.rmse)], ["MAE", number(fit.mae)]]
    st.html(f'<div class="measures">{html_table(["R²", r_squared], rows)}</div>')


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
