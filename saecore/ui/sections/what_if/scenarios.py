"""Saving a change as a scenario, or using it: the only part of the page that changes the study."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from saecore.base.errors import InputError
from saecore.present.figures import precision
from saecore.present.style import LABELS
from saecore.present.tables.trial import scenarios_html, summary, what_differs
from saecore.present.text import markdown
from saecore.study.description import Description
from saecore.ui import clickable, state
from saecore.ui.binding import remembered
from saecore.ui.sections.what_if.bench import Revision
from saecore.ui.sections.what_if.view import View
from saecore.whatif.weight_diagnostics import Weighting, weight_diagnostics

_NAME = "text:scenario-name"
_LONGEST_NAME = 80


def _adopt(view: View, description: Description) -> None:
    """Bring the other pages up to date. The run finds the stages of what was tried in the cache."""
    view.session.adopt(description)
    view.session.run()


def _revise(view: View, revision: Callable[[Description], Description], said: str) -> bool:
    try:
        before = view.session.draft.description()
        _adopt(view, revision(before))
    except InputError as error:
        state.refuse(error)
        return False
    view.bench.revision = Revision(said, before, view.session.draft.description(), view.bench.changes)
    return True


def _can_run(view: View) -> bool:
    if failure := view.bench.job and view.bench.job.failure:
        state.refuse(f"The study was left as it is, since the change cannot be run. {failure}")
    return not failure


def _save(view: View) -> None:
    """A scenario that has the name already is never overwritten."""
    name = st.session_state[_NAME].strip()

    def added(description: Description) -> Description:
        if name in description.overrides:
            raise InputError(f"There is already a scenario named {name!r}. Choose another name, or delete it first.")
        return description.with_scenario(name, view.bench.valid)

    if _can_run(view):
        _revise(view, added, f"Saved as the scenario “{name}”.")


def _use(view: View) -> None:
    """The study takes the change, as if it had been made on the Model page."""
    changes = view.bench.valid
    said = f"The study now has: {what_differs(view.baseline.settings, view.trial.settings)}."
    if _can_run(view) and _revise(view, lambda description: description.with_changes(changes), said):
        view.bench.start_from({})


def _delete(view: View, name: str) -> None:
    _revise(view, lambda description: description.without_scenario(name), f"The scenario “{name}” was deleted.")


def _undo(view: View, revision: Revision) -> None:
    _adopt(view, revision.before)
    view.bench.start_from(revision.changes)
    view.bench.revision = None


def actions(view: View) -> None:
    """What can be done with the change."""
    idle = bool(view.problem) or not view.changed
    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        hint = "The study takes the change, and its scenarios follow. A sign-off becomes stale."
        st.button("Use these settings", "button:use-trial", hint, partial(_use, view), type="primary", disabled=idle)
        with st.popover("Save as scenario", disabled=idle), st.form("save", clear_on_submit=True, border=False):
            st.text_input("Name of the scenario", key=_NAME, max_chars=_LONGEST_NAME)
            st.form_submit_button("Save", key="button:save-trial", type="primary", on_click=partial(_save, view))


def last_revision(view: View) -> None:
    """What was just done to the study. It can be undone until the study is changed again."""
    revision = view.bench.revision
    if revision and revision.after.to_toml() == view.session.draft.description().to_toml():
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.caption(markdown(revision.said), width="stretch")
            st.button("Undo", key="button:undo-revision", on_click=_undo, args=(view, revision))


def side_by_side(view: View) -> None:
    """Every scenario, and the change if it is none of them, under the estimator in focus."""
    st.subheader(f"Scenarios side by side, under {LABELS[view.focus]}", anchor=False)
    variants = dict(view.variants)
    if view.trial.key not in {each.key for each in variants.values()}:
        variants["(your change)"] = view.trial
    results = view.results(variants, [view.period])
    rows = view.named(results)
    rows = rows[rows["estimator"] == view.focus]
    weight_diagnostics_by_scenario = {
        fit.scenario: weight_diagnostics(each) for fit in results.fits if (each := Weighting.behind(fit, view.focus))
    }
    changes = {name: what_differs(view.study.description.base, each.settings) for name, each in variants.items()}
    st.html(scenarios_html(summary(rows), weight_diagnostics_by_scenario, changes))
    _open_or_delete(view)
    if len(rows):
        boxes = precision.rrmse_by_period(rows.assign(period=rows["scenario"]), view.baseline.settings.quality)
        own = {label: label if label in view.study.description.scenarios else view.scenario for label in variants}
        clickable.chart(boxes.update_layout(showlegend=False), "scenarios", own, view.period)


def _open_or_delete(view: View) -> None:
    if not (names := list(view.study.description.overrides)):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = remembered(st.selectbox, "Scenario", "managed scenario", names, width=240)
        changes = view.variants[name].changes
        st.button("Put in the controls", key="button:try-scenario", on_click=view.bench.start_from, args=(changes,))
        st.button("Delete", key="button:delete-scenario", on_click=_delete, args=(view, name))
