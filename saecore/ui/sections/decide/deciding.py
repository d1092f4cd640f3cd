"""The Decide page's controls: the estimator, the thresholds and benchmarking; and what all its decisions share."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from saecore.base.errors import InputError, counted
from saecore.base.version import __version__
from saecore.data.files import InputFile
from saecore.estimators.registry import of_family
from saecore.present.policy import further_rules
from saecore.present.style import LABELS
from saecore.present.tables.summaries import bases_html, reliability_html
from saecore.present.text import markdown
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import Item
from saecore.review.deciding.benchmarking import MSE_EFFECT
from saecore.review.deciding.decisions import (
    THRESHOLD_PRESETS,
    Benchmark,
    Decisions,
)
from saecore.review.deciding.given_totals import benchmark_to
from saecore.review.deciding.publication import publication
from saecore.review.quality import reliability_table
from saecore.review.record.corrections import known_corrections
from saecore.review.record.review import Review
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.policy_settings import THRESHOLDS
from saecore.ui import controls, widgets
from saecore.ui.binding import bound
from saecore.ui.forms import Form, form
from saecore.ui.sections.decide.adjusted import adjustments
from saecore.ui.sections.decide.publishing import View, corrections, problems
from saecore.ui.sections.shared import policy
from saecore.ui.session import Session
from saecore.ui.uploads import uploader

_OWN = "Your own"
_GIVEN = "given"
_METHODS = {"difference": "By expected difference", "ratio": "By ratio", "mse": "Weighted by MSE"}
_METHOD_HINT = (
    "Each cell takes the gap in proportion to its MSE plus its own squared difference from the target, so that an "
    "unreliable one does not drag the rest. Or else in proportion to its estimate, or to its MSE alone."
)
_LEVELS = {"overall": "Overall", "region": "In each region"}


def in_hand(session: Session) -> Review:
    """The review, with the first results of a run standing in while it has none of its own."""
    review = session.review
    results = session.results
    if review.tables or not results or not (all_results := session.whole_results):
        return review
    whole = review.whole
    provisional = session.derived(
        "provisional", (whole, all_results), lambda: replace(whole, tables=Tables.of(all_results)), of_whole=True
    )
    return provisional.variable(session.variable or None)


def hindrance(session: Session) -> str:
    """Why the table in view cannot be signed, if it cannot."""
    review = session.review.whole
    if session.running:
        return "A run is under way."
    if not review.tables and not session.stale:
        return "These results lack some of the study's estimators or scenarios."
    if not review.is_current:
        return "The files or settings have changed since these results were computed."
    if not (review.publication and review.publication.problems):
        return ""
    of_which = f" {markdown(review.publication.problems[0])}" if review.variables else ""
    return f"A decision cannot be carried out.{of_which}"


def status(session: Session, view: View) -> None:
    review = session.review
    with st.container(key="status"):
        if not review.is_current and session.running:
            st.warning("This table is provisional until the run ends.")
        elif not review.is_current:
            widgets.run_again(session, hindrance(session))
        elif review.publication and review.publication.failures and session.study and not session.running:
            widgets.run_again(session, "The results are incomplete.")
        elif session.draft.lost:
            with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
                st.info("These are the saved results. Disclosure flags and diagnostics need the data.")
                widgets.link("data", "Upload the files again")
        corrections(known_corrections(review.tables, __version__))
        problems(view)


def reviewed_results(session: Session) -> Results | None:
    """Those of `all_reviewed_results` that are of the variable on screen."""
    results = all_reviewed_results(session)
    return results and results.variable(session.variable or None)


def all_reviewed_results(session: Session) -> Results | None:
    """The results with their microdata, if they are those of the review."""
    return session.complete_results if session.review.is_current else None


def agenda_of(session: Session) -> Agenda:
    """That of every variable, with the items that need the data if they are here."""
    review = in_hand(session).whole
    sources = all_reviewed_results(session), session.keeper.rules
    first = session.derived("first agenda", (review.tables, *sources), partial(Agenda, review, *sources), of_whole=True)
    return session.derived("agenda", (first, review), partial(first.of_review, review), of_whole=True)


def as_shown(session: Session, agenda: Agenda, items: list[Item], edit: Callable[[Review, Agenda], Review]) -> None:
    """Settle the items on the latest review, unless their evidence is no longer what the page showed."""

    def checked(review: Review) -> Review:
        now = agenda.of_review(review)
        if any(each.id not in now.items or now.items[each.id].evidence != each.evidence for each in items):
            raise InputError("Not saved: the evidence has just changed. Look at it again.")
        return edit(review, now)

    session.act(lambda keeper: keeper.settle(checked))


def decide(session: Session, edit: Callable[[Decisions], Decisions]) -> None:
    session.act(lambda keeper: keeper.decide(edit, session.review.variable_name))


def _select(
    within: Form, label: str, value: Any, names: Mapping[Any, str], write: Callable[[Any], None], **more: Any
) -> None:
    """A decided value stays on offer even where the results lack it."""
    key = f"{within.name}:{label.lower()}"
    options = list(dict.fromkeys([*names, value]))
    more["format_func"] = lambda each: names.get(each) or LABELS.get(each, each)
    bound(st.selectbox, label, key, value, partial(within.attempt, write), options=options, width=190, **more)


def for_all(session: Session, view: View) -> None:
    """The scenario, the estimator and the thresholds, over what each estimator would give."""
    general = form("all")
    scenario = view.published.scenario
    general.show_refusal()

    def write(field: str, new: str) -> None:
        decide(session, lambda decisions: decisions.changed(**{field: new}))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        if view.tables.scenarios != (scenario,):
            names = {each: each for each in view.tables.scenarios}
            _select(general, "Scenario", scenario, names, partial(write, "scenario"), help="The one to publish.")
        names = {each: LABELS[each] for each in view.tables.estimators(scenario)}
        _select(general, "Estimator", view.published.estimator, names, partial(write, "estimator"))
        _thresholds(session, general, scenario)
    tables = view.published.tables
    rules = further_rules(tables.description.scenarios[scenario]) if tables and not view.cells.empty else ""
    st.caption(f"Good cells are published, sufficient ones with a caution, and the rest are suppressed. {rules}")
    policy.offer(session)
    with st.container():
        if len(rows := view.estimates):
            st.html(reliability_html(reliability_table(rows)))
            st.html(bases_html(rows[rows["estimator"].isin(view.cells["estimator"])]))


def _thresholds(session: Session, within: Form, scenario: str) -> None:
    keys = THRESHOLDS
    if set(keys) & set(session.draft.overrides.get(scenario, ())):
        st.caption("This scenario has thresholds of its own.")
        return
    present = tuple(map(session.draft.value, keys))
    preset = next((name for name, each in THRESHOLD_PRESETS.items() if each == present), _OWN)

    def write(name: str) -> None:
        session.change(dict(zip(keys, THRESHOLD_PRESETS.get(name, present), strict=True)))

    _select(within, "Thresholds", preset, {each: each for each in THRESHOLD_PRESETS}, write)
    for key in keys:
        controls.threshold(session, key, width=170)


def benchmarking(session: Session, view: View) -> None:
    fields = form("benchmark")
    benchmark = view.review.decisions.benchmark
    fields.show_refusal()

    def write(field: str, new: Any) -> None:
        def edit(decisions: Decisions) -> Decisions:
            return decisions.changed(benchmark=_with_choice(decisions.benchmark, field, new))

        decide(session, edit)

    present = view.tables.estimators(view.published.scenario)
    targets = {"": "No benchmarking"} | {
        each: f"{LABELS[each]} estimates" for each in of_family("design") if each in present
    }
    if benchmark and benchmark.totals:
        targets[_GIVEN] = counted(len(benchmark.totals), "given total")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        hint = "The published estimates are adjusted to give the same total or mean as these, in each period."
        target = (benchmark.estimator or _GIVEN) if benchmark else ""
        _select(fields, "Target", target, targets, partial(write, "target"), help=hint)
        if benchmark and not benchmark.totals:
            _select(fields, "Method", benchmark.method, _METHODS, partial(write, "method"), help=_METHOD_HINT)
            _levels(fields, view, benchmark, write)
        with st.popover("Published totals"):
            hint = "A table with the columns level, code, period and value"
            uploader(hint, "benchmark", partial(fields.attempt, _take_totals, session, view), labelled=True)
    if view.published.sums.empty:
        st.caption(MSE_EFFECT)
    adjustments(view)


def _with_choice(benchmark: Benchmark | None, field: str, new: Any) -> Benchmark | None:
    if field == "target" and not new:
        return None
    if benchmark is None or benchmark.totals:
        return benchmark_to(new) if field == "target" else benchmark
    if field == "method" and "difference" in (new, benchmark.method):  # It names its levels in its own way.
        return Benchmark(method=new, target=benchmark.target)
    return benchmark.changed(**{field: new})


def _levels(fields: Form, view: View, benchmark: Benchmark, write: Callable[[str, Any], None]) -> None:
    if benchmark.method != "difference":
        if benchmark.level == "region" or (view.cells["region"] != "").any():
            _select(fields, "Level", benchmark.level, _LEVELS, partial(write, "level"))
    elif options := list(dict.fromkeys([*view.tables.levels(view.published.scenario)[1:], *benchmark.levels])):
        take = partial(fields.attempt, write, "levels")
        more = {"options": options, "placeholder": "The total alone", "width": 300}
        bound(st.multiselect, "Also by", "benchmark:levels", list(benchmark.levels), take, **more)


def _take_totals(session: Session, view: View, file: InputFile) -> None:
    benchmark = benchmark_to(None, totals=file)
    if found := publication(view.tables, view.review.decisions.changed(benchmark=benchmark)).problems:
        raise InputError(*found)
    decide(session, lambda decisions: decisions.changed(benchmark=benchmark))
