"""The total, the aggregates and the growth, before and after the change. They follow the page's first answer."""

import pandas as pd
import streamlit as st

from saecore.base.output import csv_bytes
from saecore.data.population import DOMAIN, TOTAL
from saecore.present.style import LABELS
from saecore.present.tables.trial import total_shift_html
from saecore.present.text import markdown
from saecore.ui import widgets
from saecore.ui.sections.what_if.answer import amount_form, table
from saecore.ui.sections.what_if.view import View
from saecore.whatif.movements import change_movements, movements

_POLL_SECONDS = 0.5
_CLASSES = ["quality_baseline", "quality_trial", "verdict"]
"""They are left out, since the sums are kept when the thresholds change."""
_SIDES = {"baseline": "before", "trial": "after"}


def _moves(view: View) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Of the aggregates and of the changes. None until both sides have been computed."""
    before, after = (view.bench.sums(each, view.period, view.focus) for each in view.pair.values())
    if before is None or after is None:
        return None
    moves = movements(before.aggregates, after.aggregates).drop(columns=_CLASSES)
    return moves, change_movements(before.changes, after.changes)


def total(view: View) -> None:
    """Call it last: it starts the work, which would slow the drawing of the rest."""
    if found := _moves(view):
        aggregates, changes = found
        with st.container(key="shifts-of-total"):
            st.html(total_shift_html(aggregates, changes, view.focus, view.amounts))
    elif not view.moves.empty:
        job = view.bench.sum_up(list(view.pair.values()), view.period, view.focus, view.session.cache)

        @st.fragment(run_every=_POLL_SECONDS)
        def waiting() -> None:
            st.caption("The total follows…")
            if not job.running and (job.failure or _moves(view)):
                st.rerun()

        if job.failure:
            st.error(markdown(f"The total could not be computed. {job.failure}"))
        else:
            waiting()


def aggregates(view: View) -> None:
    """Every aggregate, and the growth of every aggregate and domain."""
    if not (found := _moves(view)):
        st.info(f"The aggregates follow once {LABELS[view.focus]} has been estimated.")
        return
    moves, changes = found
    amounts = view.amounts
    figures = {"Estimate": ("estimate", amounts.scale), "RMSE": ("rmse", amounts.scale)}
    shown = _side_by_side(view, moves, figures).assign(Change=100 * moves["change"], Note=moves["note"])
    form = amount_form(amounts, moves["estimate_baseline"])
    st.subheader(markdown(amounts.titled(f"Aggregates under {LABELS[view.focus]}")), anchor=False)
    table(shown, dict.fromkeys(shown.columns[2:-2], form) | {"Change": "%+.2f%%"}, "aggregates")
    if len(changes):
        _growth(view, changes)
    with st.container(horizontal=True):
        widgets.download("Download aggregates", "aggregate-movements.csv", lambda: csv_bytes(moves))
        if len(changes):
            widgets.download("Download growth", "growth-movements.csv", lambda: csv_bytes(changes))


def _growth(view: View, changes: pd.DataFrame) -> None:
    rows = changes.sort_values("level", key=lambda levels: levels == DOMAIN, kind="stable")
    shown = _side_by_side(view, rows, {"Growth": ("growth", 100), "RMSE": ("growth_rmse", 100)})
    forms = dict(zip(shown.columns[2:], ("%+.2f%%", "%+.2f%%", "%.2f pp", "%.2f pp"), strict=True))
    before = rows["direction_baseline"]
    after = rows["direction_trial"]
    shown.insert(2, "Against", rows["against"])
    shown = shown.assign(Direction=after.where(before == after, before + " → " + after), Note=rows["note"])
    st.subheader("Growth", anchor=False)
    table(shown, forms, "growth")


def _side_by_side(view: View, rows: pd.DataFrame, figures: dict[str, tuple[str, float]]) -> pd.DataFrame:
    """`figures` has the column and the scale of each heading."""
    names = rows["code"].mask(rows["level"] == DOMAIN, rows["code"].map(view.names)).mask(rows["level"] == TOTAL, "All")
    columns = {
        f"{heading} {word}": scale * rows[f"{column}_{side}"]
        for heading, (column, scale) in figures.items()
        for side, word in _SIDES.items()
    }
    return pd.DataFrame({"Level": rows["level"], "Code": names, **columns})
