"""The signed releases: opening, exporting and verifying each, and starting the next period."""

from contextlib import suppress
from functools import partial

import streamlit as st

from saecore.base.errors import InputError, counted, listed
from saecore.base.output import csv_bytes
from saecore.base.version import __version__
from saecore.present.text import clock, markdown, plain
from saecore.review.record.archive import Archive, archive_bytes
from saecore.review.record.differences import difference_table
from saecore.review.record.review import Review
from saecore.review.record.signed import NOT_KEPT
from saecore.ui import state, widgets
from saecore.ui.clickable import choose
from saecore.ui.session import Session
from saecore.ui.session.checking import Check
from saecore.ui.uploads import uploader

_SEAL_SHOWN = 12


def own_releases(session: Session) -> None:
    """The latest first, with the button that starts the next period from it."""
    _listed(session, "Release", session.review.releases, may_follow=True)


def previous_releases(session: Session) -> None:
    """Those of the review before this one, while the workspace has it."""
    review_id = session.review.previous_id

    def load() -> tuple[Review, ...]:
        with suppress(InputError):
            return session.keeper.workspace.load(review_id).releases if review_id else ()
        return ()

    _listed(session, "Previous release", session.derived("previous releases", (review_id,), load, of_whole=True))


def _listed(session: Session, label: str, releases: tuple[Review, ...], may_follow: bool = False) -> None:
    for number, release in reversed(list(enumerate(releases, 1))):
        with st.container(horizontal=True, vertical_alignment="center"):
            _release(session, f"{label} {number}" if len(releases) > 1 else label, release)
            if may_follow and number == len(releases):
                _next_period(session)
        if session.check and session.check.release.sign_offs[-1] == release.sign_offs[-1]:
            _check(session.check)


def _next_period(session: Session) -> None:
    hint = "A new review with the same settings. This one stays at its address."
    if st.button("Start the next period", key="button:next-period", type="primary", help=hint):
        try:
            session.start_next_period()
        except InputError as error:
            state.refuse(error)
            st.rerun()
        widgets.go_to("data")


def _release(session: Session, name: str, release: Review) -> None:
    signed = release.sign_offs[-1]
    stem = f"release-{signed.seal[:_SEAL_SHOWN]}"
    period = release.tables.period(release.variable().decisions.scenario) if release.tables else ""
    about = ", ".join(filter(None, (period, f"signed by {signed.name} on {clock(signed.time)} UTC")))
    st.html(f"<p><b>{plain(name)}</b>: {plain(about)}</p>", width="stretch")
    if release.tables:
        st.button("Open", key=f"button:open-{stem}", on_click=_open, args=(session, name, release))
    else:
        widgets.download("Signed table", f"{stem}.csv", lambda: csv_bytes(signed.table), help=NOT_KEPT)
    hint = "The review as it was signed. It holds the suppressed figures too."
    widgets.download("Export", f"{stem}.zip", partial(archive_bytes, release), help=hint)
    hint = "Checks its seal, and estimates it again from its files."
    st.button("Verify", key=f"button:verify-{stem}", help=hint, on_click=session.start_check, args=(release,))


def _open(session: Session, name: str, release: Review) -> None:
    session.others[name] = Archive(release, None, __version__, ())
    choose(review=name)


def _check(check: Check) -> None:
    if check.job is None:
        uploader(
            f"Upload the files that were signed: {markdown(listed(check.missing, 10))}", "check", check.supply, True
        )
    elif (found := check.job.result) is None:
        widgets.progress(check.job, "check")
    elif found:
        st.error(f"**{counted(len(found), 'difference')}** between the release and what its files give now.")
        st.dataframe(difference_table(found).rename(columns={"before": "signed", "after": "now"}), hide_index=True)
    else:
        st.success(f"The release is intact, and its files reproduce it. Its seal: {check.release.sign_offs[-1].seal}")
