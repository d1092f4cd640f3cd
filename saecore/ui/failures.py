"""What the dashboard shows and logs of an unexpected error: its kind and place, and never its own text."""

import logging
from typing import Any

from saecore.base.failures import kind_and_place


def apology(error: BaseException) -> str:
    return f"Something unexpected went wrong. Your files and settings are kept. To report it: {kind_and_place(error)}."


def logged(error: BaseException) -> str:
    """Log an error that was caught, and give what to tell the user."""
    logging.getLogger("saecore").error("Unexpected error: %s", kind_and_place(error))
    return apology(error)


class _Record(logging.LogRecord):
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if isinstance(self.args, tuple):
            self.args = tuple(map(_without_text, self.args))
        self.msg = _without_text(self.msg)
        if self.exc_info and self.exc_info[1]:
            self.msg = f"{self.getMessage().strip()}: {kind_and_place(self.exc_info[1])}"
            self.args = ()
        self.exc_info = None


def _without_text(value: object) -> object:
    return kind_and_place(value) if isinstance(value, BaseException) else value


def keep_data_out_of_logs() -> None:
    """From now on every logger of this process, Streamlit's included, gives an exception's kind and place alone."""
    logging.setLogRecordFactory(_Record)
