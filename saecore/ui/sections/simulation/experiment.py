"""The Simulation page's controls: what to simulate, and the button that starts it."""

from typing import Any

import streamlit as st
from joblib import cpu_count

from saecore.base import limits
from saecore.data.study import Study
from saecore.estimators.registry import ESTIMATORS
from saecore.present.style import LABELS
from saecore.present.wording import value_label
from saecore.simulation.lab import ALL_PERIODS, MAX_STRENGTH, Experiment
from saecore.study.description import BASE
from saecore.ui import widgets
from saecore.ui.binding import Widget, bound, remembered
from saecore.ui.sections.simulation.laboratory import PRESET, Laboratory, SimulationPlan, estimators_of, other_preset
from saecore.ui.session import Session

REPEATED = "Repeated samples"
ONE_RUN = "This run"
_HELP = {
    "samples": "200 give a domain's coverage to about ±3 points. Four times as many halve that.",
    "jobs": "Each holds a copy of the data, and takes some seconds to start. The figures do not depend on it.",
    "scenarios": "Scenarios with the same data meet the same samples.",
    "estimators": "Those of the study, as set on the Model page. The slow ones repeat a bootstrap in every sample.",
    "source": "Fixed asks about the B that you have. Redrawn draws it from the fitted participation model.",
    "strength": (
        "The change in the log-odds of being in B for one standard deviation of y's normal score. At 0, selection is "
        "ignorable given x. Above 0, B favours large y. B keeps its expected size."
    ),
    "change": "Also draws the previous period and the year before, with the overlap that A has. It takes longer.",
    "both presets": "Estimates the same samples again under the other preset. The study is not changed.",
}


def is_synthetic(session: Session) -> bool:
    """Also for a demo that was written to disk, which keeps its title."""
    return session.is_demo or session.draft.value("title").endswith("(synthetic)")


def choose_view(session: Session) -> str:
    """With a truth column, the run itself can be compared with it."""
    if not session.draft.value("frame.truth"):
        return REPEATED
    return remembered(st.radio, "Against the truth", "simulation view", [REPEATED, ONE_RUN], horizontal=True)


def controls(session: Session, lab: Laboratory) -> SimulationPlan | None:
    """Draw the controls, and give what they say. Without a study that can be simulated, link to what is lacking."""
    study = session.study
    if study is None:
        widgets.not_ready(session, "There is nothing to simulate yet, as the study is not ready to run.")
        return None
    if not (names := [name for name in study.inputs if study.description.scenarios[name].frame]):
        held = "only ready-made estimates" if study.description.base.areas else "none"
        st.info(f"A simulation draws units from a frame, and this study has {held}.")
        widgets.link("data", "Upload a frame with a sample A or a source B")
        return None
    with st.container(border=True):
        scenarios, estimators = _subjects(lab, study, names)
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            size = {"min_value": 2, "max_value": limits.REPLICATES, "step": 50, "width": 140}
            samples = _choice(lab, st.number_input, "Samples", "samples", 200, **size)
            period = _period(lab, study, scenarios)
            source, strength = _source(lab, study, scenarios)
            cores = list(range(1, max(2, cpu_count()) + 1))
            jobs = _choice(lab, st.selectbox, "Worker processes", "jobs", 1, options=cores, width=150)
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            button = st.container(width="content")
            other = value_label(PRESET, other_preset(study.description.scenarios[(scenarios or names)[0]]))
            both = _choice(lab, st.checkbox, f"Put “{other}” beside it", "both presets", False)
            change = _change(lab, study, scenarios, period)
        plan = SimulationPlan(Experiment(samples, source, strength, period, change), scenarios, estimators, both)
        ready = bool(scenarios and estimators)
        if button.button("Simulate", key="button:simulate", type="primary", disabled=lab.running or not ready):
            lab.start(study, plan, jobs, is_synthetic(session))
            st.rerun()
        if not ready:
            st.warning("Choose at least one scenario and one estimator.")
    return plan


def _choice(lab: Laboratory, widget: Widget, label: str, name: str, default: Any, **more: Any) -> Any:
    """A value that the laboratory keeps. What is no longer on offer gives way to the default."""
    value = lab.choices.get(name, default)
    if isinstance(value, list):
        value = value and ([each for each in value if each in more["options"]] or default)
    elif value not in more.get("options", [value]):
        value = default
    more["help"] = _HELP.get(name)
    bound(widget, label, f"simulation:{name}", value, lambda new: lab.choices.update({name: new}), **more)
    return value


def _subjects(lab: Laboratory, study: Study, names: list[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The scenarios and the estimators, each in the study's order."""
    chosen = names[:1]
    places = st.columns([2, 3] if len(names) > 1 else 1)
    if len(names) > 1:
        chosen = _choice(lab, places[0].multiselect, "Scenarios", "scenarios", chosen, options=names, wrap=True)
    scenarios = tuple(name for name in names if name in chosen)
    offered = estimators_of(study, scenarios or tuple(names))
    slow = ESTIMATORS.where(lambda entry: entry.speed == "slow")
    usual = [name for name in offered if name not in slow or ESTIMATORS[name].by_default] or offered[:1]
    more = {
        "options": offered,
        "format_func": lambda name: f"{LABELS[name]} (slow)" if name in slow else LABELS[name],
        "wrap": True,
    }
    picked = _choice(lab, places[-1].multiselect, "Estimators", "estimators", usual, **more)
    return scenarios, tuple(name for name in offered if name in picked)


def _period(lab: Laboratory, study: Study, scenarios: tuple[str, ...]) -> str | None:
    periods = [each.period for each in study.inputs[(*scenarios, BASE)[0]].periods]
    if len(periods) == 1:
        return None
    more = {"options": [*reversed(periods), ""], "format_func": lambda each: each or "All periods", "width": 150}
    return _choice(lab, st.selectbox, "Period", "period", periods[-1], **more) or ALL_PERIODS


def _change(lab: Laboratory, study: Study, scenarios: tuple[str, ...], period: str | None) -> bool:
    """On offer where the period has an earlier one. Without a true change, the simulation says so."""
    firsts = [study.inputs[name].periods[0].period for name in scenarios if len(study.inputs[name].periods) > 1]
    if period is None or period in firsts or len(firsts) < len(scenarios):
        return False
    return _choice(lab, st.checkbox, "Also the growth", "change", True)


def _source(lab: Laboratory, study: Study, scenarios: tuple[str, ...]) -> tuple[Any, float]:
    """B can be redrawn if every scenario has one, and can stay fixed if every scenario has an A."""
    chosen = study.description.chosen(scenarios).values()
    if not all(each.source for each in chosen):
        return None, 0.0
    options = ["fixed", "redrawn"] if all(each.sample for each in chosen) else ["redrawn"]
    more = {"options": options, "format_func": str.capitalize, "width": 130}
    source = _choice(lab, st.selectbox, "Source B", "source", options[0], **more)
    if source == "fixed":
        return source, 0.0
    more = {"min_value": -MAX_STRENGTH, "max_value": MAX_STRENGTH, "step": 0.25, "format": "%g", "width": 150}
    return source, _choice(lab, st.number_input, "Selection on y", "strength", 0.0, **more)
