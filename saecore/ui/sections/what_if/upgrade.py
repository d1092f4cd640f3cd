"""The upgrade to the latest format as a change to try, and what would mask its defaults."""

import streamlit as st

from saecore.present.text import markdown
from saecore.present.wording import key_label
from saecore.study.description import BASE
from saecore.study.settings import FORMAT
from saecore.ui.binding import bound
from saecore.ui.sections.model.chosen import in_words
from saecore.ui.sections.shared.upgrade import TRY, invitation
from saecore.ui.sections.what_if.view import View
from saecore.whatif.changes import masking_keys


def panel(view: View) -> None:
    """Nothing for a study that has the latest format."""
    if not (text := invitation(view.session)):
        return
    if view.trial.settings.format != FORMAT:
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.info(text)
            st.button(TRY, key="button:try-upgrade", on_click=view.bench.try_upgrade)
        return
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            f"**You are trying format {FORMAT}.** It also states precision in another way, so fewer good domains "
            "need not mean worse estimates."
        )
        _masking(view)


def _masking(view: View) -> None:
    description = view.study.description
    if keys := view.trial.settings.calibration.keys_of_exact_method:
        st.caption(f"Calibration stays exact, as `calibration.{keys[0]}` asks. Tick “Soft calibration” to change that.")
    masking = masking_keys(description.given, description.kinds[BASE], FORMAT)
    if not masking:
        return
    listing = "; ".join(
        f"{key_label(key)} “{in_words(key, description.given[key])}” in place of “{in_words(key, default)}”"
        for key, default in masking.items()
    )
    st.caption(markdown(f"The study file's own keys, which may be old guesses, mask some defaults: {listing}."))

    def release(wanted: bool) -> None:
        others = {key: value for key, value in view.bench.changes.items() if key not in masking}
        view.bench.start_from({**others, **dict.fromkeys(masking)} if wanted else others)

    released = all(key not in view.trial.study.description.given for key in masking)
    bound(st.checkbox, "Drop those keys, and take the defaults", "trial:unmasked", released, release)
