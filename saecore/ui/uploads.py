"""Uploaders that hand their file on and come back empty, so that the session holds the only copy."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from saecore.base.errors import InputError
from saecore.data.files import InputFile, base_name
from saecore.ui import state


@dataclass
class _Slot:
    name: str
    take: Callable[[InputFile], None]
    taken: int = 0

    @property
    def key(self) -> str:
        return f"upload:{self.name}:{self.taken}"


def uploader(
    label: str, name: str, take: Callable[[InputFile], None], labelled: bool = False, most_bytes: int | None = None
) -> None:
    """`take` gets each file before the page is drawn again, and may refuse it with an InputError."""
    slot = st.session_state.setdefault(state.Key.UPLOADS, {}).setdefault(name, _Slot(name, take))
    slot.take = take
    megabytes = most_bytes and most_bytes // 1024**2
    st.file_uploader(
        label, key=slot.key, label_visibility="visible" if labelled else "collapsed", max_upload_size=megabytes
    )


def receive_uploads() -> None:
    """Hand on the files that have arrived. A widget's callback would be lost if the next upload interrupted its run."""
    for slot in list(st.session_state.get(state.Key.UPLOADS, {}).values()):
        if isinstance(upload := st.session_state.get(slot.key), UploadedFile):
            try:
                slot.take(InputFile(base_name(upload.name), upload.getvalue()))
            except InputError as error:
                state.refuse(f"{upload.name} was not loaded, and nothing has changed.\n{error}")
            finally:
                slot.taken += 1
            if context := get_script_run_ctx():
                context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)  # type: ignore[attr-defined]
