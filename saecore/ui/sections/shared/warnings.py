"""Warnings in one fold, whose title names their kinds."""

from collections.abc import Iterable

import streamlit as st

from saecore.base.errors import Notice, counted
from saecore.present.notices import MISSING_ESTIMATES, Worded, by_kind
from saecore.present.text import plain


def folded(notices: Iterable[Notice], with_periods: bool = False) -> None:
    """It is open where an estimator gave nothing."""
    kinds = by_kind(notices)
    if not kinds:
        return
    total = sum(map(len, kinds.values()))
    names = ", ".join(kind[0].lower() + kind[1:] for kind in kinds)
    with st.expander(f"⚠ {counted(total, 'warning')}: {names}", expanded=MISSING_ESTIMATES in kinds):
        for kind, found in kinds.items():
            lines = "".join(_line(each, with_periods) for each in found)
            st.html(f'<div class="warnings"><b>{kind}</b><ul>{lines}</ul></div>')


def _line(warning: Worded, with_periods: bool) -> str:
    when = f"<b>{plain(warning.when)}</b> " if with_periods and warning.periods else ""
    return f"<li>{when}{plain(warning.text)}</li>"
