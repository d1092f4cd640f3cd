"""The controls of the change. They write to the bench, and never to the study."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from saecore.base.errors import counted
from saecore.estimators.registry import of_family
from saecore.models.registry import WORKING_MODELS
from saecore.present.tables.trial import TRIAL
from saecore.present.text import number
from saecore.present.wording import key_help, key_label, value_label
from saecore.study.description import BASE
from saecore.study.parameters import name_of
from saecore.study.settings import Settings, choices
from saecore.ui import controls
from saecore.ui.binding import bound
from saecore.ui.sections.what_if import scenarios
from saecore.ui.sections.what_if.view import View
from saecore.whatif.bounds import bounds_hint
from saecore.whatif.changes import SOFT

_BOUNDS = "calibration.bounds"
_DISTANCE = "calibration.distance"
_SOFTNESS = "calibration.softness"
_FIRST_BOUNDS = (0.1, 10.0)


def panel(view: View) -> None:
    """The choices that the study's files allow, and what can be done with the change."""
    settings = view.trial.settings
    with st.container(border=True, gap="xsmall"):
        if settings.areas:
            st.caption("Ready-made estimates have no weights to calibrate. The area model can be changed.")
            _rows(view, [["area_model.z"], ["area_model.scale", "area_model.method"]])
            _rows(view, [["area_model.fill_variances"], ["area_model.smooth_variances"]])
        elif not view.has_weights:
            st.caption(
                f"No weights are calibrated for a {name_of(settings.estimation.parameter)}. Its models can be changed."
            )
            _rows(view, [["area_model.z"], ["area_model.scale", "area_model.method"]])
            _rows(view, [["unit_model.x"], ["unit_model.transform"]] if settings.frame else [])
        else:
            _rows(view, [["calibration.x"]])
            if settings.sample:
                _softness(view)
            if not (settings.sample and view.bench.value(view.study, SOFT)):
                _rows(view, [["calibration.level", "calibration.type"] if settings.sample else ["calibration.level"]])
                _distance(view)
            _rows(view, _model_rows(settings))
        _more_and_reset(view)
        scenarios.actions(view)
    scenarios.last_revision(view)


def _model_rows(settings: Settings) -> list[list[str]]:
    if settings.lacks_frame:
        return [["working_model.x"]] if settings.value("totals.size") else []
    if settings.sample:
        return [["working_model.kind"], ["working_model.x"]]
    return [["selection.x"]]


def _other_keys(settings: Settings, is_cut_off: bool) -> list[str]:
    keys = []
    if settings.sample:
        keys += ["calibration.prediction", "estimation.winsorise", "calibration.fallback", "calibration.baseline"]
        keys.append("working_model.weighted")
        keys += [f"working_model.{name}" for name in WORKING_MODELS[settings.working_model.kind].settings]
        keys += ["direct.kind", "direct.x", "direct.level"]
    if settings.sample and settings.source:
        keys.append("selection.x")
    keys += ["area_model.z", "area_model.scale"]
    if is_cut_off or settings.estimation.model_mse:
        keys.append("estimation.model_mse")
    if settings.estimation.model_mse or set(of_family("unit")) & set(settings.estimators):
        keys += ["unit_model.x", "unit_model.transform"]
    return keys


def _rows(view: View, rows: Sequence[Sequence[str]]) -> None:
    for keys in rows:
        for column, key in zip(st.columns(len(keys), gap="xsmall"), keys, strict=True):
            with column:
                _setting(view, key)


def _setting(view: View, key: str) -> None:
    value = view.bench.value(view.study, key)
    more: dict[str, Any] = {"help": f"{key_help(key)} `{key}`"}
    widget: Any = st.checkbox if isinstance(value, bool) else st.number_input
    if choices(key):
        widget = st.selectbox
        more |= {"options": choices(key), "format_func": partial(value_label, key)}
    elif isinstance(value, list):
        widget = st.multiselect
        options = list(dict.fromkeys([*controls.term_options(view.session, key), *value]))
        placeholder = "No further totals" if key == "calibration.x" else "None"
        more |= {"options": options, "placeholder": placeholder, "select_all": False, "wrap": True}
    write = partial(_set_distance, view) if key == _DISTANCE else partial(view.change, key)
    bound(widget, key_label(key), f"trial:{key}", value, write, **more)


def _softness(view: View) -> None:
    """The switch between soft and exact calibration. Only the exact kind has a level, a type, a distance and bounds."""
    left, right = st.columns(2, gap="xsmall", vertical_alignment="center")
    with left:
        _setting(view, SOFT)
    if view.bench.value(view.study, SOFT):
        with right, st.container(horizontal=True, wrap=False, vertical_alignment="center", gap="xsmall"):
            st.caption(key_label(_SOFTNESS), width="content")
            more = {"format": "%g", "step": 1.0, "label_visibility": "collapsed"}
            value = float(view.bench.value(view.study, _SOFTNESS))
            write = partial(view.change, _SOFTNESS)
            bound(st.number_input, key_label(_SOFTNESS), f"trial:{_SOFTNESS}", value, write, **more)


def _set_distance(view: View, distance: str) -> None:
    """The logit distance cannot do without bounds, so it brings wide ones."""
    view.change(_DISTANCE, distance)
    if distance == "logit" and not view.bench.value(view.study, _BOUNDS):
        view.change(_BOUNDS, list(_FIRST_BOUNDS))


def _distance(view: View) -> None:
    given = view.bench.value(view.study, _BOUNDS)

    def switch(on: bool) -> None:
        view.change(_BOUNDS, list(_FIRST_BOUNDS) if on else None)

    def write(side: int, new: float) -> None:
        bounds = list(view.bench.value(view.study, _BOUNDS) or _FIRST_BOUNDS)
        view.change(_BOUNDS, [new if each == side else bounds[each] for each in range(2)])

    left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    with left:
        _setting(view, _DISTANCE)
    with right:
        bound(st.checkbox, key_label(_BOUNDS), f"trial:{_BOUNDS}", bool(given), switch, help=key_help(_BOUNDS))
        with st.container(horizontal=True, wrap=False, gap="xsmall"):
            for side, label in enumerate(("Lowest w/d", "Highest w/d") if given else ()):
                more = {"format": "%g", "step": 0.1, "label_visibility": "collapsed"}
                bound(
                    st.number_input, label, f"trial:{_BOUNDS}:{side}", float(given[side]), partial(write, side), **more
                )


def _more_and_reset(view: View) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        if view.has_weights:
            with st.popover("More settings", type="tertiary"):
                is_cut_off = any(each.code == "cut-off" for each in view.study.inputs[BASE].notices)
                _rows(view, [[key] for key in _other_keys(view.trial.settings, is_cut_off)])
        if view.bench.changes:
            st.space("stretch")
            st.button("Reset", key="button:reset-trial", type="tertiary", on_click=view.bench.start_from, args=({},))


def hint_of_bounds(view: View) -> None:
    """Where the trial's bounds cannot be met, wider ones that can, and a button that takes them."""
    weighting = view.weighting(TRIAL)
    if weighting is None or view.problem or not view.trial.changes:
        return
    compute = partial(bounds_hint, weighting, view.session.cache)
    if not (hint := view.session.derived("bounds hint", (weighting.estimates,), compute)):
        return
    text = f"The bounds cannot be met in {counted(hint.blocked, 'domain')}."
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        if hint.bounds is None:
            st.warning(f"{text} No wider bounds were found that keep the weights positive.")
            return
        where = "there" if hint.freed == hint.blocked else f"in {hint.freed:,} of them"
        st.warning(f"{text} Bounds of {' to '.join(map(number, hint.bounds))} can be met {where}.")
        st.button("Use these", key="button:use-bounds", on_click=view.change, args=(_BOUNDS, list(hint.bounds)))
