"""What every page says about the saved review, and the Data page's controls for it."""

from urllib.parse import urlencode

import streamlit as st

from saecore.base.errors import counted, listed
from saecore.present.tables.summaries import Html
from saecore.present.text import clock, markdown, plain
from saecore.review.record.history import Entry
from saecore.ui import widgets
from saecore.ui.forms import form
from saecore.ui.sections.releases import guarding
from saecore.ui.session import Session
from saecore.ui.session.keeper import Keeper
from saecore.ui.state import ADDRESS_KEY

_NEWS_SHOWN = 4
_LONGEST_NEWS = 240
_STATES = {"open": "Not signed off", "signed": "✓ Signed off", "stale": "⚠ Sign-off is stale"}


def notices(session: Session) -> None:
    """A workspace that fails, what others have changed, and a sign-off that no longer holds."""
    keeper = session.keeper
    review = session.review
    if keeper.trouble:
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.warning(
                f"**Your work is not being saved**, and a reload would lose it. {markdown(keeper.trouble)} "
                "You can go on, and download the review archive from Decide."
            )
            if keeper.deleted:
                st.button("Save as a new review", key="button:save-anew", on_click=keeper.save_as_new)
    if keeper.news or keeper.remarks:
        lines = [f"**{markdown(each)}**" for each in keeper.remarks] + list(map(_told, keeper.news[-_NEWS_SHOWN:]))
        if (earlier := len(keeper.news) - _NEWS_SHOWN) > 0:
            lines.append(f"The history on Decide has {counted(earlier, 'earlier change')}.")
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.info("\n- ".join(["**This review was changed in another window.**", *lines]))
            st.button("Seen", key="button:seen", on_click=keeper.acknowledge)
    guarding.notices(session)
    if review.state == "stale":
        last = review.sign_offs[-1]
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.warning(
                f"**The sign-off is stale.** The review has changed since {markdown(last.name)} signed it on "
                f"{clock(last.time)} UTC. That release is kept as it was signed."
            )
            widgets.link("decide", "What moved")


def _told(entry: Entry) -> str:
    text = entry.text.replace("\n", "; ")
    text = text if len(text) <= _LONGEST_NEWS else f"{text[:_LONGEST_NEWS]}…"
    return markdown(f"{entry.author or 'Someone'}, {clock(entry.time)} UTC, {entry.kind}: {text}")


def standing(session: Session) -> None:
    """In the sidebar."""
    if session.keeper.is_saved:
        st.caption(
            f"**{_STATES[session.review.state]}.** Saved: bookmark this address to come back.",
            help="Whoever has the address can open and change the review. On the server, `saecore reviews` lists them.",
        )


def this_review(session: Session) -> None:
    """Keeping the microdata, starting again, and deleting."""
    if not (session.draft.given or session.left):
        return
    st.subheader("This review", anchor=False)
    storage = form("storage")
    storage.show_refusal()
    if session.keeper.has_been_saved:
        _microdata(session)
    with st.container(horizontal=True):
        if session.draft.given:
            with st.popover("Start again"):
                stays = " The saved review stays at its address." if session.keeper.is_saved else ""
                st.write(f"This lets go of the files, the settings and the results.{stays}")
                st.button("Start a new review", key="button:clear", on_click=session.clear)
        if session.keeper.has_been_saved:
            with st.popover("Delete this review"):
                st.write("This removes its settings, results, decisions, history and any kept data, for everyone.")
                if releases := session.review.releases:
                    st.warning(f"It holds {counted(len(releases), 'signed release')}. Export from Decide first.")
                st.button("Delete it for good", key="button:delete", on_click=storage.attempt, args=(session.delete,))
    if links := [review_link(review_id, title) for review_id, title in session.left.items() if title is not None]:
        st.html(f"<p>Saved earlier in this window: {', '.join(links)}</p>")


def review_link(review_id: str, title: str) -> Html:
    return Html(f'<a href="decide?{urlencode({ADDRESS_KEY: review_id})}">{plain(title or "Untitled")}</a>')


def _microdata(session: Session) -> None:
    storage = form("storage")
    draft = session.whole
    on_disk, stored = session.keeper.on_disk()
    loose = [name for name in session.review.files if name not in stored]
    said = ""
    if stored:
        said += f"Kept on the server's disk, not encrypted: {listed(stored, 10)}. "
    elif on_disk:
        said += "Data files that have since been replaced are still kept on the server's disk. "
    if loose:
        said += f"Not kept on disk: {listed(loose, 10)}. After a reload, uploaded files are asked for again."
    st.write(markdown(said))
    with st.container(horizontal=True):
        if loose and session.keeper.is_saved and not draft.awaited:
            st.button(
                "Keep the data files on disk",
                key="button:keep",
                help="They are stored unencrypted, and whoever has this review's address can then see them.",
                on_click=storage.attempt,
                args=(session.act, lambda keeper: keeper.keep_files(session.whole.held)),
            )
        if on_disk:
            erase = (session.act, Keeper.delete_files)
            st.button("Delete the kept data files", key="button:erase", on_click=storage.attempt, args=erase)
