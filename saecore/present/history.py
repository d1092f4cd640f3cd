"""The history as people read it. The stored entries are sealed, and stay as they were written."""

import re
from collections.abc import Sequence

import pandas as pd

from saecore.present.text import clock
from saecore.review.record.history import Entry, history_table

_LIST_OF_NAMES = re.compile(r"(?:(?<=: )|(?<=→ ))\[((?:'[^'\\]*'(?:, )?)*)\](?=$| →)")
_FIRST_VALUE = re.compile(r"^(\S+): absent →")


def history_rows(entries: Sequence[Entry]) -> pd.DataFrame:
    """Newest first, and one row for each thing that changed."""
    rows = history_table(entries[::-1])
    lines = [
        [_setting(line) if kind == "settings" else line for line in text.splitlines()]
        for kind, text in zip(rows["kind"], rows["text"], strict=True)
    ]
    rows = rows.assign(time=[clock(each) for each in rows["time"]], text=pd.Series(lines, dtype=object))
    return rows.explode("text").rename(columns={"text": "entry"})


def _setting(line: str) -> str:
    """Lists lose their brackets and quotes, and a key's first value stands alone."""
    line = _LIST_OF_NAMES.sub(lambda found: found[1].replace("'", "") or "none", line)
    return _FIRST_VALUE.sub(r"\1:", line)
