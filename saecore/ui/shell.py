"""What surrounds every page: the gate, the style, the menu, the saving of the review, and the progress of a run."""

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from saecore.base.errors import counted
from saecore.present.text import markdown, plain
from saecore.ui import state, widgets
from saecore.ui.access import PASSWORD_VARIABLE, configured_password, is_loopback
from saecore.ui.failures import keep_data_out_of_logs
from saecore.ui.layout import ASSETS, GROUPS, PAGES
from saecore.ui.sections.shared import saving, variables
from saecore.ui.server import LAUNCH
from saecore.ui.uploads import receive_uploads


def begin() -> None:
    """What must precede the menu."""
    st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=210)
    _gate()


def _gate() -> None:
    """Under plain `streamlit run` nothing can ask for a password, so pages are served on loopback alone."""
    if LAUNCH.gated or st.get_option("global.appTest"):
        return
    keep_data_out_of_logs()
    if configured_password() or not is_loopback(st.get_option("server.address")):
        st.error(
            f"Start the dashboard with `saecore app`. `streamlit run` cannot ask for {PASSWORD_VARIABLE}, "
            "and serves these pages only with `--server.address 127.0.0.1` and no password."
        )
        st.stop()


def menu() -> dict[str, list[StreamlitPage]]:
    """The registered pages by group. The bare address leads to the first, which so keeps an address of its own."""
    groups: dict[str, list[StreamlitPage]] = {group: [] for group in GROUPS}
    for page in PAGES.values():
        groups[page.group].append(st.Page(page.script, title=page.title, url_path=page.name))
    groups[GROUPS[0]].append(st.Page(_home, title="saecore", default=True, visibility="hidden"))
    return {group: pages for group, pages in groups.items() if pages}


def _home() -> None:
    state.session()  # It reads the address, which the switch clears.
    widgets.go_to("data")


def _start_at_the_top(page: StreamlitPage) -> None:
    """Streamlit keeps the scroll position from page to page, unless the browser happens to draw the blank between them.

    The script names its page, and so runs again when that changes, and at no other time.
    """
    script = f"/* {page.url_path} */ document.getElementById('stMain').scrollTo(0, 0);"
    with st.container(key="top"):
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def show(page: StreamlitPage) -> None:
    """Draw the frame, and the page within it."""
    if not page.url_path:  # The bare address only leads on, and must not use up a message that is shown once.
        page.run()
    st.set_page_config(f"{page.title} · saecore")
    st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"))
    st.html(ASSETS / "style.css")
    _start_at_the_top(page)
    # One container, so that what comes and goes here never moves the page's own elements.
    with st.container(key="notices"):
        with st.spinner("Reading and linking the files"):
            session = state.session()
            receive_uploads()
            session.save()
            title = session.prepared.draft.value("title")
        if refusal := st.session_state.pop(state.Key.REFUSAL, ""):
            st.error("  \n".join(map(markdown, refusal.splitlines())))
        if session.job:
            widgets.progress(session.job, "run")
            session.save()  # A run that ended just now has left no bar to redraw the page.
        saving.notices(session)
    state.keep_address(session)
    with st.sidebar:
        variables.selector(session)
        if title:
            st.html(f'<p class="study-title">{plain(title)}</p>')
        saving.standing(session)
        widgets.study_download(session)
        if problems := session.prepared.problems:  # Seen also from the foot of a long page.
            st.error(f"{counted(len(problems), 'problem')} to correct")
    try:
        page.run()
    finally:
        session.save()
