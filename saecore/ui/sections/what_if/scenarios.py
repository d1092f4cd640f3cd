"""Keeping, comparing, deleting and promoting scenarios: the only part of the page that changes the study."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from saecore.base.errors import InputError
from saecore.present.figures import precision
from saecore.present.style import LABELS
from saecore.present.tables.trial import scenarios_html, summary, what_differs
from saecore.present.text import markdown
from saecore.study.description import BASE, Changes, Description
from saecore.ui import clickable, state
from saecore.ui.binding import remembered
from saecore.ui.sections.what_if.bench import PINNED
from saecore.ui.sections.what_if.view import View, scenario_label
from saecore.ui.session import Session
from saecore.whatif.variants import unused_name
from saecore.whatif.weight_diagnostics import Weighting, weight_diagnostics

_NAME = "text:scenario-name"
_LONGEST_NAME = 80
_FORMER_BASE = "former base"


def _revise(view: View, revision: Callable[[Description], Description]) -> bool:
    """Change the scenarios, and bring the other pages up to date. The run finds the trials' stages in the cache."""
    session = view.session
    try:
        session.adopt(revision(session.draft.description()))
    except InputError as error:
        state.refuse(error)
        return False
    session.run()
    return True


def keep(view: View, name: str, changes: Changes) -> bool:
    """Add a scenario. One that has the name already is never overwritten."""

    def added(description: Description) -> Description:
        if name in description.overrides:
            raise InputError(f"There is already a scenario named {name!r}. Choose another name, or delete it first.")
        return description.with_scenario(name, changes)

    if saved := _revise(view, added):
        st.toast(markdown(f"Kept as “{name}”. It is now in the study file."))
    return saved


def keep_form(view: View) -> None:
    def submit() -> None:
        if view.bench.job and view.bench.job.failure:
            state.refuse(f"The trial was not kept, as it cannot be run. {view.bench.job.failure}")
        else:
            keep(view, st.session_state[_NAME].strip(), view.bench.valid)

    with st.form("keep", clear_on_submit=True, border=False):
        st.text_input("Name of the scenario", key=_NAME, max_chars=_LONGEST_NAME)
        st.form_submit_button("Keep as a scenario", key="button:keep-trial", type="primary", on_click=submit)


def _delete(view: View, name: str) -> None:
    if _revise(view, lambda description: description.without_scenario(name)):
        view.bench.deleted = name, view.variants[name].changes


def _restore(view: View, name: str, changes: Changes) -> None:
    if keep(view, unused_name(name, view.study.description), changes):
        view.bench.deleted = None


def _promote(view: View, name: str) -> None:
    """The former base stays as a scenario, and the trial, the baseline and a pinned trial keep their settings."""
    bench = view.bench
    before = view.study.description
    former = unused_name(_FORMER_BASE, before)

    def carried(changes: Changes) -> Changes:
        pair = Description(before.given, {"promoted": before.overrides[name], "carried": changes})
        return pair.promoted("promoted", _FORMER_BASE).overrides["carried"]

    if _revise(view, lambda description: description.promoted(name, former)):
        bench.changes = bench.valid = carried(view.trial.changes)
        bench.pinned = carried(view.variants[PINNED].changes) if PINNED in view.variants else None
        bench.baseline = {name: BASE, BASE: former}.get(bench.baseline, bench.baseline)
        bench.deleted = None
        _keep_publishing(view.session, name)
        st.toast(markdown(f"“{name}” is now the base. The earlier base is kept as “{former}”."))


def adopt_trial(view: View) -> None:
    """Give the base the trial's settings, which the scenarios follow. The former ones are pinned, as a way back."""
    bench = view.bench
    before = view.study.description
    changes = view.trial.changes
    if _revise(view, lambda description: description.with_changes(changes)):
        bench.start_from({})
        bench.valid = {}
        bench.pinned = {key: before.given.get(key) for key in changes} | {"format": before.base.format}
        bench.pin(PINNED)
        st.toast("The study has taken the trial's settings. Its former ones are pinned as the baseline.")


def _keep_publishing(session: Session, promoted: str) -> None:
    """A decision to publish the promoted scenario follows it to its new name."""
    if session.review.decisions.scenario == promoted:
        try:
            session.act(lambda keeper: keeper.decide(lambda decisions: decisions.changed(scenario=BASE)))
        except InputError as error:
            state.refuse(error)


def side_by_side(view: View) -> None:
    """Every scenario, and the trial if it is none of them, under the estimator in focus."""
    st.subheader(f"Scenarios side by side, under {LABELS[view.focus]}", anchor=False)
    variants = {scenario_label(name): each for name, each in view.variants.items()}
    if view.trial.key not in {each.key for each in variants.values()}:
        variants["(present trial)"] = view.trial
    results = view.results(variants, [view.period])
    rows = view.named(results)
    rows = rows[rows["estimator"] == view.focus]
    weight_diagnostics_by_scenario = {
        fit.scenario: weight_diagnostics(each) for fit in results.fits if (each := Weighting.behind(fit, view.focus))
    }
    changes = {name: what_differs(view.study.description.base, each.settings) for name, each in variants.items()}
    st.html(scenarios_html(summary(rows), weight_diagnostics_by_scenario, changes))
    _actions(view)
    if len(rows):
        boxes = precision.rrmse_by_period(rows.assign(period=rows["scenario"]), view.baseline.settings.quality)
        own = {label: label if label in view.study.description.scenarios else view.scenario for label in variants}
        clickable.chart(boxes.update_layout(showlegend=False), "scenarios", own, view.period)
    st.caption("Scenarios are saved with “Download study file”, and appear on the other pages and in the report.")


def _actions(view: View) -> None:
    bench = view.bench
    names = [*view.study.description.overrides, BASE]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = remembered(st.selectbox, "Scenario", "managed scenario", names, width=240)
        for label, key, hint, action in (
            ("Try", "try", "Put its settings in the controls.", partial(bench.start_from, view.variants[name].changes)),
            ("Pin as baseline", "pin", "Compare the trial with it.", partial(bench.pin, name)),
            ("Promote to base", "promote", "The present base is kept as a scenario.", partial(_promote, view, name)),
            ("Delete", "delete", "Remove it from the study.", partial(_delete, view, name)),
        ):
            fixed = name == BASE and key in ("promote", "delete")
            st.button(label, key=f"button:{key}-scenario", help=hint, on_click=action, disabled=fixed)
        if bench.deleted:
            label = markdown(f"Restore “{bench.deleted[0]}”")
            st.button(label, key="button:restore-scenario", on_click=_restore, args=(view, *bench.deleted))
