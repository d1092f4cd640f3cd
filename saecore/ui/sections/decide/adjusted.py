"""What benchmarking did to the sums and to the cells."""

import numpy as np
import pandas as pd
import streamlit as st

from saecore.base.arrays import Floats, ratio
from saecore.base.errors import listed
from saecore.present.text import markdown, percent
from saecore.review.deciding.decisions import place_name
from saecore.review.deciding.publication import Publication
from saecore.review.deciding.sums import sums_in_words
from saecore.ui.sections.decide.publishing import View, frame


def adjustments(view: View) -> None:
    """The benchmarked sums of the period, the largest gap first, and what that did to each cell."""
    sums = view.published.sums
    cells = view.cells
    if sums.empty:
        return
    before = cells[["domain", "estimator"]].merge(view.estimates, how="left")["rrmse"].to_numpy()
    cells = cells.assign(rrmse_before=before, relative_adjustment=_relative_adjustment(cells))
    st.markdown(f"**{markdown(largest(view.published))}**")
    for remark in view.published.remarks:
        st.caption(markdown(remark))
    with st.expander("The sums and the adjustments of this period"):
        _tables(view, cells)


def _tables(view: View, cells: pd.DataFrame) -> None:
    sums = view.published.sums
    in_period = sums[sums["period"] == view.period].sort_values("rank")
    frame(sums_in_words(in_period).drop(columns="period"), "table:sums", more_decimals=2, amounts=view.amounts)
    shown = ["name", "unadjusted", "adjustment", "relative_adjustment", "estimate", "rrmse_before", "rrmse"]
    frame(cells[[*shown, "unadjusted_quality", "quality"]], "table:adjustments", amounts=view.amounts)


def _relative_adjustment(cells: pd.DataFrame) -> Floats:
    return ratio(cells["adjustment"], cells["unadjusted"].abs())


def largest(published: Publication) -> str:
    """Of all periods, since a signature covers them all."""
    cells = published.cells
    sums = published.sums
    moves = np.nan_to_num(np.abs(_relative_adjustment(cells)))
    if not moves.any():
        return "No estimate is adjusted."
    cell = cells.iloc[moves.argmax()]
    gap = sums.iloc[np.nan_to_num(sums["effect"].abs()).argmax()]
    when = " in any period" if cells["period"].nunique() > 1 else ""
    domain = place_name(None, cell["domain"], cell["period"])
    aggregate = place_name(gap["level"], gap["code"], gap["period"])
    causes = f", led by {listed(gap['causes'])}" if gap["causes"] and cells["target"].notna().any() else ""
    return (
        f"The largest adjustment{when} is {percent(moves.max())}, for {domain}. "
        f"The largest gap is {percent(abs(gap['relative_gap']))}, for {aggregate}{causes}."
    )
