"""Unexpected errors, told by kind and place. Their own text may quote the data, so it is never shown or logged."""

import logging
import traceback
from pathlib import Path
from typing import Any

_FRAMES = 4


def kind_and_place(error: BaseException) -> str:
    """`KeyError at ui/jobs.py:12 in _run, from …`, innermost first, with the last of saecore's own frames."""
    frames = traceback.extract_tb(error.__traceback__)[::-1]
    own = [each for each in frames[_FRAMES:] if {"saecore", "pages"} & set(Path(each.filename).parts[-4:])]
    places = [
        f"{'/'.join(Path(each.filename).parts[-2:])}:{each.lineno} in {each.name}"
        for each in frames[:_FRAMES] + own[:1]
    ]
    return type(error).__name__ + (f" at {', from '.join(places)}" if places else "")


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
