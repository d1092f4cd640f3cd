"""Other reviews: opening an archive without its microdata, reading it, and comparing two."""

from collections import Counter
from functools import partial
from urllib.parse import parse_qs, urlsplit

import streamlit as st

from saecore.base.errors import InputError, counted
from saecore.base.version import __version__
from saecore.data.files import InputFile
from saecore.present.report.withholding import one_unit_alert
from saecore.present.tables.summaries import bases_html, reliability_html
from saecore.present.text import markdown, plain
from saecore.review.quality import reliability_table
from saecore.review.record.archive import ARCHIVE_BYTES, Archive, open_archive
from saecore.review.record.differences import described
from saecore.review.record.review import Review, compare
from saecore.study.variables import labels
from saecore.ui import state
from saecore.ui.binding import remembered
from saecore.ui.clickable import choose
from saecore.ui.forms import form
from saecore.ui.sections.decide import adjusted, cell, publishing, signing, table
from saecore.ui.sections.decide.publishing import View, differences, frame
from saecore.ui.sections.releases.comparison import beside_previous
from saecore.ui.session import Session
from saecore.ui.uploads import uploader

OWN = "This review"
_MOST_OPEN = 5
_KINDS = {
    "settings": "settings",
    "files": "files",
    "decisions": "decisions",
    "sign-off": "the sign-off",
    "published": "the publication table",
    "estimates": "estimates",
    "classes": "classes",
    "domains": "domain counts",
    "aggregates": "aggregates",
    "changes": "changes",
    "hierarchy": "the classifications",
    "terms": "the terms of sums",
}


def in_view(session: Session) -> str:
    """`OWN`, or the name of another review. There is no widget while none is open."""
    return remembered(st.selectbox, "Review", "review", [OWN, *session.others], width=190) if session.others else OWN


def _add(session: Session, name: str, archive: Archive) -> str:
    if len(session.others) >= _MOST_OPEN:
        raise InputError(f"At most {_MOST_OPEN} other reviews can be open. Close one first.")
    names = (name, *(f"{name} ({count})" for count in range(2, _MOST_OPEN + 3)))
    name = next(each for each in names if each != OWN and each not in session.others)
    session.others[name] = archive
    return name


def _take(session: Session, file: InputFile) -> None:
    choose(review=_add(session, file.name, open_archive(file.content)))


def _fetch(session: Session, address: str) -> None:
    try:
        review_id = parse_qs(urlsplit(address.strip()).query)[state.ADDRESS_KEY][0]
    except (KeyError, ValueError):
        raise InputError("Paste a review's whole address, which ends in ?review=…") from None
    review = session.keeper.workspace.load(review_id)
    _add(session, review.title or "Untitled", Archive(review, None, __version__, ()))


def others(session: Session) -> None:
    """Opening another review, and the comparison of any two that are open."""
    fields = form("address")
    archive, saved = st.columns(2)
    with archive:
        label = "Open a review archive. It needs no microdata."
        uploader(label, "archive", partial(_take, session), labelled=True, most_bytes=ARCHIVE_BYTES)
    with saved, st.form("form:address", border=False):
        with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
            st.text_input("Or the address of a saved review, to compare with", key=fields.key("text"))
            fetch = partial(fields.attempt, lambda: _fetch(session, fields.typed("text")))
            st.form_submit_button("Open", key="button:fetch", on_click=fetch)
        fields.show_refusal()
    reviews = {name: each.review for name, each in session.others.items()}
    reviews |= {OWN: session.review.whole} if session.review.history else {}
    if len(reviews) > 1:
        _comparison(session, reviews)


def variable_in_view(review: Review) -> Review:
    """Another review's variables need not be this one's, so it has a selector of its own."""
    if not (review.tables and review.tables.variables):
        return review
    names = labels(review.tables.description.given)
    options = {"format_func": names.get, "width": 220}
    return review.variable(remembered(st.selectbox, "Its variable", "its variable", review.tables.variables, **options))


def _comparison(session: Session, reviews: dict[str, Review]) -> None:
    with st.container(horizontal=True):
        first = remembered(st.selectbox, "Compare", "first review", list(reviews), width=260)
        rest = [name for name in reversed(reviews) if name != first]
        second = remembered(st.selectbox, "With", "second review", rest, width=260)
    pair = reviews[first], reviews[second]
    for name in (first, second):
        if name in session.others and session.others[name].edits:
            st.error(f"{markdown(name)} was edited after it was exported.")
    found = session.derived("compared reviews", pair, lambda: differences(compare(*pair), "first", "second"))
    if found.empty:
        st.markdown("**No difference** in settings, files, decisions, results or sign-off.")
        return
    parts = [f"{count:,} in {_KINDS[kind]}" for kind, count in Counter(found["kind"]).items()]
    st.markdown(f"**{counted(len(found), 'difference')}**: {', '.join(parts)}.")
    frame(found, "table:differences")


def reading(session: Session, name: str, view: View | None) -> None:
    """Another review, which cannot be changed here."""
    archive = session.others[name]
    fields = form("carry-on")
    review = archive.review

    def carry_on() -> None:
        session.carry_on(archive)
        close()

    def close() -> None:
        session.others.pop(name, None)

    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        above = " The notice above is about your own review." if session.review.state == "stale" else ""
        st.info(f"**{markdown(review.title or name)}**, open for reading.{above}")
        hint = "Make it a new review in this workspace. Your present one stays at its address."
        options = {"key": "button:carry-on", "help": hint, "disabled": bool(archive.edits)}
        st.button("Carry on with it", on_click=fields.attempt, args=(carry_on,), **options)  # type: ignore[arg-type]
        st.button("Close", key="button:close", on_click=close)
    fields.show_refusal()
    if archive.edits:
        st.error("**This archive was edited after it was exported.** Trust neither its figures nor its sign-off.")
        frame(differences(archive.edits, "expected", "found"), "table:edits")
    elif view and not review.is_current:
        st.warning("Its files or settings had changed since these results were computed.")
    publishing.corrections(archive.corrections)
    if view is None:
        st.info("This review has no results yet.")
    else:
        publishing.problems(view)
        if alert := one_unit_alert(view.tables, view.published):
            st.warning(markdown(alert))
        signing.headline(session, view, trusted=not archive.edits)
    _details(session, archive, view)


def _details(session: Session, archive: Archive, view: View | None) -> None:
    review = view.review if view else archive.review
    figures, reliability, decisions, history, comparison = st.tabs(
        ["Table", "Reliability", "Decisions", "History", "Other reviews"]
    )
    if view:
        with figures:
            table.section(session, view)
    if view and len(rows := view.estimates):
        reliability.html(reliability_html(reliability_table(rows)))
        reliability.html(bases_html(rows))
    with reliability:
        beside_previous(review)
    with decisions:
        general = described(review.decisions.changed(overrides=(), rulings=(), settlements=()))
        st.html(f"<p>{plain(' '.join(f'{what.capitalize()}: {words}.' for what, words in general.items()))}</p>")
        cell.exceptions_table(review.decisions)
        if review.whole.decisions.settlements:
            frame(review.minutes[["title", "state", "reason", "by"]], "table:minutes")
        if view:
            adjusted.adjustments(view)
        signing.said(review)
        if not archive.edits:
            signing.signatures(session, review)
    with history:
        signing.history(review)
    with comparison:
        others(session)
