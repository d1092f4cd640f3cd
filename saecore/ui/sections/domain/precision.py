"""The Domain page: the parts from which each RMSE can be rebuilt."""

from collections.abc import Iterator

import pandas as pd
import streamlit as st

from saecore.present.mse_parts import MSE_PARTS
from saecore.present.tables.summaries import estimator_cell
from saecore.present.text import number, percent
from saecore.ui.sections.domain.summary import View
from saecore.ui.sections.shared.reviewing import explained, figures


def rmse_parts(view: View) -> None:
    table = view.summary.precision
    table = table[table.groupby("estimator")["value"].transform("sum") > 0]
    if table.empty:
        return
    with st.expander("The parts of each RMSE"):
        st.caption("The parts sum to the MSE, whose square root is the RMSE. A correction may be negative.")
        parts, meanings = st.columns(2, gap="medium")
        with parts:
            figures(["", "MSE", "Share", "RMSE"], _rows(table))
        with meanings:
            explained(["Part", "What it is"], ([name, MSE_PARTS.get(name, "")] for name in table["component"].unique()))


def _rows(table: pd.DataFrame) -> Iterator[list[object]]:
    for estimator, own in table.groupby("estimator", sort=False):
        mse = own["value"].sum()
        yield [estimator_cell(str(estimator)), number(mse), "", number(mse**0.5)]
        for name, value in zip(own["component"], own["value"], strict=True):
            yield [name, number(value), percent(value / mse, 0), ""]
