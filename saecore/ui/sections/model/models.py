"""The Model page: its main settings with the reasons for the guesses, and all the others."""

from functools import partial

import streamlit as st

from saecore.base.words import joined
from saecore.data.guessing import column_keys
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.data.suggestions import AREA_TERMS
from saecore.estimators.registry import ESTIMATORS
from saecore.present.tables.summaries import estimator_cell, html_table
from saecore.present.text import markdown, plain
from saecore.present.wording import key_label, table_label
from saecore.review.diagnostics.area_choice import OPTIMISM
from saecore.study.description import BASE
from saecore.study.keys import DENOMINATOR
from saecore.study.parameters import NON_LINEAR, POVERTY, adds_up
from saecore.study.policy_settings import POLICY_TABLES
from saecore.study.settings import Settings
from saecore.ui import controls, widgets
from saecore.ui.sections.data.roles import GUESS
from saecore.ui.sections.model import parameter, vector
from saecore.ui.sections.model.chosen import chosen_keys
from saecore.ui.sections.shared import upgrade
from saecore.ui.sections.shared.policy import policy
from saecore.ui.session import Session
from saecore.ui.session.draft import ROLES, Draft, keys_of
from saecore.whatif.changes import PRESET

_DENOMINATOR = "sample.denominator"
_CALIBRATION = "calibration.x"
_KIND = "working_model.kind"
_TRANSFORM = "unit_model.transform"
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


def main_settings(session: Session, data: Study) -> set[str]:
    """The choices that most studies make. Returns the keys that it drew."""
    base = data.description.base
    estimated = session.draft.value("estimation.parameter")
    is_ratio = estimated == "ratio"
    direct = ("direct.kind",) if base.sample and adds_up(estimated) else ()
    first = [("estimation.parameter", _DENOMINATOR), direct] if is_ratio else [("estimation.parameter", *direct)]
    of_unit_model = [(_TRANSFORM, "unit_model.x")] if estimated in NON_LINEAR and base.frame else []
    of_others = _up_front(base) if adds_up(estimated) else [(AREA_TERMS,)]
    rows = [*filter(None, first), *of_unit_model, *of_others, ("estimation.estimators",)]
    for row in rows:
        widths = [1, 2] if row[0] in (_KIND, _TRANSFORM) else len(row)
        for column, key in zip(st.columns(widths, gap="xsmall"), row, strict=True):
            with column:
                _draw(session, key)
        _remark(session, row[-1])
        if row == rows[0] and base.estimation.parameter in POVERTY:
            parameter.poverty_line(session, data)
    if is_ratio:
        _about_terms(session)
    return {key for row in rows for key in row}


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


def other_settings(session: Session, up_front: set[str]) -> None:
    """Every remaining key of the study file, by its table."""
    shown = {PRESET, *up_front, *chosen_keys(session), *parameter.idle_keys(session)}
    of_study = ["title", "seed"]
    tables = [name for name in Settings.model_fields if keys_of(name) and name not in (*ROLES, *POLICY_TABLES)]
    groups = {table_label(name): keys_of(name) for name in tables} | {"Study": of_study}
    with st.expander("All other settings"):
        *tabs, of_policy, about = st.tabs([*groups, "Policy", "Estimators"])
        with of_policy:
            policy(session)
        for tab, keys in zip(tabs, groups.values(), strict=True):
            with tab:
                if "calibration.distance" in keys and session.draft.value("calibration.soft"):
                    st.caption(_ONLY_EXACT)
                controls.settings(session, [key for key in keys if key not in shown], draw=parameter.setting)
        rows = ([estimator_cell(name), entry.summary] for name, entry in ESTIMATORS.items())
        about.html(html_table(["Estimator", "What it is"], rows, numeric=False))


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


def _up_front(base: Settings) -> list[tuple[str, ...]]:
    """The rows of controls, for the files that the study has."""
    if base.areas:
        return [(AREA_TERMS,), ("area_model.scale", "area_model.method"), ("area_model.smooth_variances",)]
    if base.lacks_frame:
        on_sizes = [("working_model.x",)] if base.value("totals.size") else []
        return [*on_sizes, *([(_CALIBRATION,)] if base.totals else []), (AREA_TERMS,), ("estimation.variance",)]
    on_sample = [(_KIND, "working_model.x")] if base.sample else []
    return [*on_sample, (_CALIBRATION,), (AREA_TERMS,), *([("selection.x",)] if base.source else [])]


def _draw(session: Session, key: str) -> None:
    if key == _CALIBRATION:
        controls.some_of(session, key, controls.term_options(session, key), "No further totals", select_all=False)
    elif key == _DENOMINATOR:
        _denominator(session)
    else:
        controls.setting(session, key)


def _remark(session: Session, key: str) -> None:
    """Below a row of controls: why its value was guessed, and the whole calibration vector."""
    remark = ""
    if key not in session.draft.chosen and (reason := session.prepared.reasons.get(key)):
        remark = f"{GUESS}{plain(reason.removesuffix(OPTIMISM))} "  # The ranking beside it says that.
    if key == _CALIBRATION and (study := session.study):
        study = study.term("numerator") if study.description.base.terms else study
        data = study.inputs[BASE].periods[-1]
        assert isinstance(data, Population)
        remark += f"<b>{plain(vector.sentence(data, study.description.base))}</b>"
    if remark:
        st.html(f'<p class="why">{remark}</p>')
