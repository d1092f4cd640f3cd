"""The Domain page: the parts from which each RMSE can be rebuilt."""

from collections.abc import Iterator

import pandas as pd
import streamlit as st

from saecore.present.amounts import Amounts
from saecore.present.mse_parts import MSE_PARTS
from saecore.present.tables.summaries import estimator_cell, html_table, with_tip
from saecore.present.text import number, percent
from saecore.ui.sections.domain.summary import View

_ABREAST = 3


def rmse_parts(view: View) -> None:
    table = view.summary.precision
    table = table[table.groupby("estimator")["value"].transform("sum") > 0]
    st.caption("The parts sum to the MSE, whose square root is the RMSE. A correction may be negative.")
    by_estimator = list(table.groupby("estimator", sort=False))
    for start in range(0, len(by_estimator), _ABREAST):
        for column, (estimator, own) in zip(st.columns(_ABREAST), by_estimator[start:], strict=False):
            header = [estimator_cell(str(estimator)), "MSE, pp²" if view.amounts.in_percent else "MSE", "Share"]
            column.html(f'<div class="parts">{html_table(header, _rows(own, view.amounts))}</div>')


def _rows(parts: pd.DataFrame, amounts: Amounts) -> Iterator[list[object]]:
    mse = parts["value"].sum()
    for name, value in zip([*parts["component"], "Sum"], [*parts["value"], mse], strict=True):
        yield [with_tip(name, MSE_PARTS.get(name, "")), number(amounts.scale**2 * value), percent(value / mse, 0)]
