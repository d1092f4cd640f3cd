"""Who said and agreed what: comments, sign-off and history."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.errors import InputError, counted
from saecore.present.history import history_rows
from saecore.present.report.withholding import without_suppressed
from saecore.present.tables.summaries import html_table
from saecore.present.text import MISSING, clock, percent, plain
from saecore.review.agenda import settling
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import ON_DISCLOSURE, Figures, Item
from saecore.review.deciding.benchmarking import MSE_EFFECT
from saecore.review.deciding.joint import across_variables
from saecore.review.record.review import Review
from saecore.study.variables import labels
from saecore.ui.binding import bound
from saecore.ui.forms import form
from saecore.ui.sections.decide.adjusted import largest
from saecore.ui.sections.decide.agenda import titled
from saecore.ui.sections.decide.deciding import agenda_of, all_reviewed_results, as_shown, hindrance
from saecore.ui.sections.decide.files import downloads
from saecore.ui.sections.decide.publishing import View, differences, frame, summary
from saecore.ui.session import Session

_EXPOSED = (
    "A reader could work out a confidential figure. Suppress what gives it away, or accept “Figures given away” on "
    "the agenda, with a reason."
)
_TO_PROTECT = "To protect a confidential figure."
_COMMENTS_SHOWN = 20
_MOVED_PIXELS = 660
_THIS_VARIABLE = " "
"""No domain has this code."""


def author(session: Session) -> None:
    hint = "Noted in the history with each change that you make."
    write = partial(setattr, session.keeper, "author")
    bound(st.text_input, "Your name", "author", session.keeper.author, write, help=hint, max_chars=200, width=190)


def headline(session: Session, view: View, agenda: Agenda | None = None, trusted: bool = True) -> None:
    """What goes out, whether it is signed, and its files. With no agenda, it is another review's."""
    review = view.review
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        said = [summary(view) if len(view.cells) else "", _standing(review) if trusted else ""]
        if agenda and agenda.open:
            on_disclosure = sum(each.kind in ON_DISCLOSURE for each in agenda.open)
            of_which = f", <b>⚑ {on_disclosure:,} on disclosure</b>" if on_disclosure else ""
            said.append(f"{counted(len(agenda.open), 'item')} open{of_which}.")
        st.html(f'<p class="tight">{" ".join(said)}</p>')
        if review.state == "stale":
            _moved(session, view)
        if trusted:
            downloads(session.review if agenda else review, all_reviewed_results(session) if agenda else None)


def _standing(review: Review) -> str:
    if not review.sign_offs:
        return "Not signed off."
    last = review.sign_offs[-1]
    if review.state == "stale":
        return "<b>⚠ The sign-off is stale.</b>"
    return f"<b>✓ Signed off</b> by {plain(last.name)} on {clock(last.time)} UTC."


def _moved(session: Session, view: View) -> None:
    whole = view.review.whole
    published = whole.publication or view.published
    found = session.derived("moved", (whole,), lambda: without_suppressed(whole.moved(), published))
    with st.popover(f"What moved: {len(found):,}"), st.container(width=_MOVED_PIXELS):
        frame(differences(found, "signed", "now"), "table:moved")


def comments(session: Session, view: View) -> None:
    fields = form("comment")
    variable = view.review.variable_name
    names = {"": "The whole review"} | ({_THIS_VARIABLE: "This variable"} if variable else {}) | view.names

    def add() -> None:
        about = fields.typed("about")
        domain = about if about in view.names else None
        period = (view.period or None) if domain else None
        session.act(lambda keeper: keeper.comment(fields.typed("text"), domain, period, variable if about else None))

    with st.form("form:comment", border=False):
        fields.show_refusal()
        hint = "It goes into the report and cannot be taken back, so quote no unit's id or value."
        with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
            st.text_area("Comment", key=fields.key("text"), height=68, help=hint, persist_state="session")
            st.selectbox("About", list(names), format_func=names.__getitem__, key=fields.key("about"), width=240)
            st.form_submit_button("Add comment", key="button:comment", on_click=fields.attempt, args=(add,))
    said(view.review)


def said(review: Review) -> None:
    """The latest comments, newest first."""
    for each in reversed(review.comments[-_COMMENTS_SHOWN:]):
        about = f", on {' in '.join(filter(None, (each.domain, each.period)))}" if each.domain else ""
        about = about or (", on this variable" if each.variable else "")
        text = plain(each.text).replace("\n", "<br>")
        who = f"<b>{plain(each.author or 'No name')}</b>, {clock(each.time)} UTC{plain(about)}"
        st.html(f'<p class="message">{who}<br>{text}</p>')
    if (earlier := len(review.comments) - _COMMENTS_SHOWN) > 0:
        st.caption(f"The history has {counted(earlier, 'earlier comment')}.")


def sign_off(session: Session, view: View, agenda: Agenda) -> None:
    """The signature covers every period and variable, and so does all that is said here."""
    fields = form("sign")
    reason = hindrance(session)
    exposures = _exposures(agenda)
    scope = f"all {len(view.periods)} periods" if len(view.periods) > 1 else "the table"
    if variables := view.review.whole.variables:
        scope += f" of every variable ({len(variables)})"

    def sign() -> None:
        session.save()
        if now := hindrance(session):
            raise InputError(f"Not signed. {now}")
        latest = agenda_of(session)
        if _exposures(latest):
            raise InputError(f"Not signed. {_EXPOSED}")
        session.keeper.sign(fields.typed("name"), latest)

    def protect() -> None:
        choice = settling.Choice(action="suppress", reason=_TO_PROTECT, by=session.keeper.author)
        ids = [each.id for each in exposures]
        as_shown(session, agenda, exposures, lambda review, now: settling.settled(review, now, ids, choice))

    doubts, panel = st.columns([13, 7], gap="medium")
    with doubts, st.container(gap="xsmall"):
        if agenda.parts:
            _still_open(agenda, scope)
        for remark in session.derived("remarks", (agenda,), lambda: list(_remarks(agenda)), of_whole=True):
            st.html(f'<p class="message small">{plain(remark)}</p>')
    with panel, st.form("form:sign", enter_to_submit=False):
        fields.show_refusal()
        with st.container():
            if reason:
                st.warning(f"The table cannot be signed off now. {reason}")
            elif exposures:
                st.warning(_EXPOSED)
                st.form_submit_button("Protect it", key="button:protect", on_click=fields.attempt, args=(protect,))
        st.text_input("Signed by", key=fields.key("name"), max_chars=200, persist_state="session")
        barred = bool(reason or exposures)
        st.form_submit_button(
            "Sign off", key="button:sign", type="primary", disabled=barred, on_click=fields.attempt, args=(sign,)
        )
        st.caption(
            f"This binds your name and the time to {scope}, the decisions, the settings and the files' hashes. "
            "It records how many items are open. Several people may sign."
        )
    signatures(session, view.review)


def _exposures(agenda: Agenda) -> list[Item]:
    """Any other item may stay open. A disclosure cannot be taken back, so it needs a reason in the minutes."""
    return [each for each in agenda.open if each.kind == "exposed"]


def _still_open(agenda: Agenda, scope: str) -> None:
    count = len(agenda.open)
    said = f"{counted(count, 'item')} still open" if count else "No item is open"
    st.html(f'<p class="lead"><b>{said}</b> in {scope}.</p>')
    by_kind: dict[str, list[Item]] = {}
    for item in agenda.open:
        by_kind.setdefault(item.kind, []).append(item)
    rows = [
        [titled(agenda, first.title, first.variable), percent(first.effect, 2), f"{len(rest):,}" if rest else MISSING]
        for first, *rest in by_kind.values()
    ]
    if rows:
        header = ["The largest of each kind", "Of the total", "More like it"]
        st.html(f'<div class="evidence">{html_table(header, rows)}</div>')
    if count > len(rows):
        with st.expander("Every open item"):
            listed = [(titled(agenda, each.title, each.variable), each.effect) for each in agenda.open]
            frame(pd.DataFrame(listed, columns=["item", "of_the_total"]), "table:open")


def _remarks(agenda: Agenda) -> Iterator[str]:
    """What a signer should know even if every item is settled."""
    whole = agenda.review
    if not (agenda.parts and whole.tables):
        return
    published = {name: each.published for name, each in agenda.parts.items()}
    if whole.tables.variables:
        yield from across_variables(whole.tables, whole.decisions, published)
    names = labels(whole.tables.description.given)
    for name, figures in agenda.parts.items():
        yield from (f"{names[name]}: {each}" if name else each for each in _on_variable(figures))
    for item in agenda.items.values():
        if item.kind in ON_DISCLOSURE:
            yield f"{titled(agenda, item.title, item.variable)}: {item.detail}"
    if not agenda.results:
        yield "Influential units and disclosure flags were not looked for, as they need the data."


def _on_variable(figures: Figures) -> Iterator[str]:
    published = figures.published
    if len(published.sums):
        yield largest(published)
    yield from (each for each in published.remarks if not each.startswith(MSE_EFFECT))
    cells = published.cells[published.cells["status"] != "suppress"]
    if marked := int((cells["synthetic"] | cells["fallback"]).sum()):
        yield f"{counted(marked, 'synthetic or fallback estimate')} would be published."
    if lifted := int((cells["proposed"] == "suppress").sum()):
        yield f"{counted(lifted, 'cell')} would be published although the class proposes suppression."


def signatures(session: Session, review: Review) -> None:
    def rows() -> pd.DataFrame:
        found = [
            (each.name, clock(each.time), not review.moved(each), each.open_items, each.seal)
            for each in reversed(review.sign_offs)
        ]
        table = pd.DataFrame(found, columns=["signed_by", "time", "still_holds", "open_items", "seal"])
        return table.astype({"open_items": "Int64"})

    if review.sign_offs:
        frame(session.derived("sign-offs", (review,), rows), "table:sign-offs")


def history(review: Review) -> None:
    frame(history_rows(review.history), "table:history")
