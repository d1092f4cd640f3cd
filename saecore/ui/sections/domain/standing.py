"""The top of the Domain page: the cell as it would be published, its status, and its change."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.data.population import DOMAIN
from saecore.present.changes import Row
from saecore.present.notices import in_words
from saecore.present.style import LABELS
from saecore.present.tables.headline import change_cards, figure_card, headline_html
from saecore.present.text import percent, plain
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import OF_ONE_FIGURE, Item, place
from saecore.review.attention import disagreements, jumps
from saecore.ui.clickable import choose
from saecore.ui.sections.decide import cell as deciding
from saecore.ui.sections.decide.deciding import agenda_of
from saecore.ui.sections.domain.summary import View
from saecore.ui.session import Session

_PANEL_PIXELS = 380
_STATUSES = {"publish": "✓ To be published", "caution": "! To be published with a caution", "suppress": "✕ Suppressed"}


def status(session: Session, view: View) -> None:
    """Whether the cell goes out, and why; deciding on it; and the way to the next cell with an open finding."""
    kind, verdict, reason = _status(view)
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", key="standing"):
        st.html(f'<p class="status {kind}"><b>{verdict}</b> {plain(reason)}</p>')
        if view.cell is None or not session.review.is_current:
            return
        agenda = agenda_of(session)
        here = place(DOMAIN, view.summary.domain, view.fit.period)
        found = len(agenda.open_at(session.review.variable_name, here))
        label = f"Decide: {counted(found, 'open finding')}" if found else "Decide"
        with st.popover(label, key="popover:decide"), st.container(width=_PANEL_PIXELS):
            scenario = view.fit.scenario
            deciding.decision(
                session, agenda, here, view.tables.estimators(scenario), len(view.tables.periods(scenario))
            )
        _next_finding(session, agenda, (session.review.variable_name, view.fit.period, view.summary.domain))


def _is_of_a_cell(item: Item) -> bool:
    return item.kind in OF_ONE_FIGURE and item.level == DOMAIN


def _next_finding(session: Session, agenda: Agenda, here: tuple[str, str, str]) -> None:
    """In the agenda's order, over all periods and variables. After the last comes the first."""
    items = [each for each in agenda.items.values() if _is_of_a_cell(each)]
    cells = list(dict.fromkeys((each.variable, each.period, each.code) for each in items))
    is_open = {(each.variable, each.period, each.code) for each in agenda.open if _is_of_a_cell(each)}
    at = cells.index(here) + 1 if here in cells else 0
    following = [each for each in (*cells[at:], *cells[:at]) if each in is_open and each != here]

    def go() -> None:
        variable, period, domain = following[0]
        session.show_variable(variable)
        choose(scenario=agenda.parts[variable].published.scenario, period=period, domain=domain)

    st.button("Next open finding", key="button:next-finding", disabled=not following, on_click=go)


def _status(view: View) -> tuple[str, str, str]:
    cell = view.cell
    if view.published.scenario != view.fit.scenario:
        return "none", "Not for publication", f"The table is taken from the scenario {view.published.scenario}."
    if view.published.problems or cell is None:
        return "none", "No status yet", " ".join(view.published.problems)
    if pd.isna(cell["estimate"]):
        reason = "There is no estimate to publish."
    elif cell["status_reason"]:
        reason = f"So decided: {cell['status_reason']}"
    elif cell["quality"] == "unavailable":
        reason = "It has no RRMSE, and so no class."
    else:
        reason = f"As its class proposes: {cell['quality']}, with an RRMSE of {percent(cell['rrmse'])}."
    return cell["status"], _STATUSES[cell["status"]], reason


def figures(view: View) -> None:
    """The figure after the decisions, its changes, and what was found or decided about it."""
    row = view.figure
    label = f"{view.amounts.titled(view.quantity)}, by {LABELS[view.estimator]}"
    if row.get("adjustment"):
        label += ", benchmarked"
    card = replace(figure_card(label, row, view.amounts), tip="")
    if row.get("status") == "suppress" and card.verdict:
        card = replace(card, verdict="For the meeting only")
    cards = [card, *change_cards(_changes(view), view.amounts)]
    with st.container(gap="xsmall"):
        st.html(headline_html(cards))
        for sentence in (*_note(view, row), *_findings(view), *_decided(view, row)):
            st.html(f'<p class="message">{plain(sentence)}</p>')


def _changes(view: View) -> pd.DataFrame:
    """Those between the published figures. Where one is withheld, the meeting sees the estimator's own."""
    key = {"period": view.fit.period, "level": DOMAIN, "code": view.summary.domain}
    own = pd.DataFrame([{**key, "scenario": view.fit.scenario, "estimator": view.estimator}]).merge(view.tables.changes)
    if view.cell is None:
        return own
    published = pd.DataFrame([key]).merge(view.published.changes).query("status != 'suppress'").set_index("against")
    shown = own.set_index("against")
    is_published = shown.index.isin(published.index)
    shown = pd.concat([published, shown[~is_published]]).loc[shown.index]
    return shown.assign(withheld=~is_published).reset_index()


def _note(view: View, row: Row) -> Iterator[str]:
    """Where there is no estimate, the note stands in its place."""
    if row["note"] and pd.notna(row["estimate"]):
        yield f"{LABELS[view.estimator]}: {in_words(row['note'])}"


def _findings(view: View) -> Iterator[str]:
    fit = view.fit
    code = view.summary.domain
    if "disagreement" in view.flags:
        row = disagreements(view.tables, fit.scenario, fit.period).set_index("domain").loc[code].to_dict()
        yield f"The interval of {LABELS[row['higher']]} lies wholly above that of {LABELS[row['lower']]}."
    if "jump" in view.flags:
        row = jumps(view.tables, fit.scenario, fit.period, view.main).set_index("domain").loc[code].to_dict()
        yield (
            f"{LABELS[view.main]} jumps from {view.amounts.text(row['previous'])} in the previous period. "
            f"The common movement would have given {view.amounts.text(row['expected'])}."
        )


def _decided(view: View, row: Row) -> Iterator[str]:
    if reason := row.get("estimator_reason"):
        yield f"It was decided to use {LABELS[view.estimator]} here: {reason}"
    if adjustment := row.get("adjustment"):
        yield f"Benchmarking adds {view.amounts.difference(adjustment)}. The estimators' figures below are before it."
