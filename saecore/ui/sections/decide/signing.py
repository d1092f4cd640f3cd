"""Who said and agreed what: comments, sign-off and history."""

from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.errors import InputError, counted
from saecore.present.report.content import clock
from saecore.present.report.withholding import one_unit_alert, without_suppressed
from saecore.present.text import plain
from saecore.review.deciding.joint import across_variables
from saecore.review.record.history import history_table
from saecore.review.record.review import Review
from saecore.study.variables import labels
from saecore.ui.binding import bound
from saecore.ui.forms import form
from saecore.ui.sections.decide import disclosure
from saecore.ui.sections.decide.deciding import hindrance
from saecore.ui.sections.decide.publishing import View, differences, frame, view_of
from saecore.ui.session import Session

_COMMENTS_SHOWN = 20
_THIS_VARIABLE = " "
"""No domain has this code."""


def author(session: Session) -> None:
    hint = "Noted in the history with each change that you make."
    write = partial(setattr, session.keeper, "author")
    bound(st.text_input, "Your name", "author", session.keeper.author, write, help=hint, max_chars=200, width=190)


def standing(review: Review) -> str:
    """Whether the review is signed, as HTML."""
    if not review.sign_offs:
        return "Not signed off."
    last = review.sign_offs[-1]
    if review.state == "stale":
        return "<b>⚠ The sign-off is stale.</b>"
    return f"<b>✓ Signed off</b> by {plain(last.name)} on {clock(last.time)} UTC."


def moved(session: Session, view: View) -> None:
    """What has changed since the latest sign-off."""
    with st.container():
        if view.review.state == "stale":
            whole = view.review.whole
            published = whole.publication or view.published
            found = session.derived("moved", (whole,), lambda: without_suppressed(whole.moved(), published))
            with st.expander(f"What moved since the sign-off: {counted(len(found), 'difference')}", expanded=True):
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
        st.text_area("Comment", key=fields.key("text"), height=80, help=hint, persist_state="session")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.selectbox("About", list(names), format_func=names.__getitem__, key=fields.key("about"), width=320)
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


def sign_off(session: Session, view: View, flags: pd.DataFrame | None) -> None:
    fields = form("sign")
    reason = hindrance(session)

    def sign() -> None:
        session.save()
        if now := hindrance(session):
            raise InputError(f"Not signed. {now}")
        session.keeper.sign(fields.typed("name"))

    with st.container():
        if reason:
            st.warning(f"The table cannot be signed off now. {reason}")
        for remark in _of_every_variable(session, view) or _before_signing(session, view, flags):
            st.html(f'<p class="message">{plain(remark)}</p>')
    with st.form("form:sign", border=False, enter_to_submit=False):
        fields.show_refusal()
        with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
            st.text_input("Signed by", key=fields.key("name"), max_chars=200, width=260, persist_state="session")
            options = {"type": "primary", "disabled": bool(reason), "key": "button:sign"}
            st.form_submit_button("Sign off", on_click=fields.attempt, args=(sign,), **options)  # type: ignore[arg-type]
            scope = f"all {len(view.periods)} periods" if len(view.periods) > 1 else "the table"
            if variables := view.review.whole.variables:
                scope += f" of every variable ({len(variables)})"
            st.caption(
                f"This binds your name and the time to {scope}, the decisions, the settings and the files' hashes. "
                "Several people may sign.",
                wrap=True,
            )
    signatures(session, view.review)


def _of_every_variable(session: Session, view: View) -> list[str]:
    """The signature covers the variables that are not on screen too. Empty if the study has none."""
    whole = view.review.whole
    if not (whole.tables and whole.tables.variables):
        return []
    names = labels(whole.tables.description.given)
    views = {name: view_of(whole.variable(name), view.period) for name in whole.tables.variables}
    remarks = [
        f"{names[name]}: {remark}"
        for name, each in views.items()
        for remark in _before_signing(session, each, disclosure.flags(session, each))
    ]
    published = {name: each.published for name, each in views.items()}
    return [*across_variables(whole.tables, whole.decisions, published), *remarks]


def _before_signing(session: Session, view: View, flags: pd.DataFrame | None) -> list[str]:
    remarks = list(view.published.remarks)
    cells = view.published.cells[view.published.cells["status"] != "suppress"]
    if marked := int((cells["synthetic"] | cells["fallback"]).sum()):
        remarks.append(f"{counted(marked, 'synthetic or fallback estimate')} would be published.")
    if lifted := int((cells["proposed"] == "suppress").sum()):
        remarks.append(f"{counted(lifted, 'cell')} would be published although the class proposes suppression.")
    if alone := one_unit_alert(view.tables, view.published):
        remarks.append(alone)
    remarks += disclosure.given_away(session, view)
    if flags is None:
        rules = session.keeper.rules
        if rules.min_contributors or rules.p:
            remarks.append("The disclosure rules have not been checked on this table.")
    elif flagged := len(flags[flags["flagged"]].merge(cells[["period", "domain"]])):
        remarks.append(f"{counted(flagged, 'cell')} with a disclosure flag would be published.")
    return remarks


def signatures(session: Session, review: Review) -> None:
    def rows() -> pd.DataFrame:
        found = [(each.name, clock(each.time), not review.moved(each), each.seal) for each in review.sign_offs]
        return pd.DataFrame(found[::-1], columns=["signed_by", "time", "still_holds", "seal"])

    if review.sign_offs:
        frame(session.derived("sign-offs", (review,), rows), "table:sign-offs")


def history(review: Review) -> None:
    """Newest first, and one row for each thing that changed."""
    st.caption("Entries are added, and never changed or removed. Double-click a cell to read all of it.")
    rows = history_table(review.history[::-1])
    rows = rows.assign(time=[clock(each) for each in rows["time"]], text=[each.splitlines() for each in rows["text"]])
    frame(rows.explode("text").rename(columns={"text": "entry"}), "table:history")
