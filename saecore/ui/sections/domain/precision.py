"""The Domain page: the parts from which each RMSE can be rebuilt."""

import streamlit as st

from saecore.present.mse_parts import MSE_PARTS
from saecore.present.tables.summaries import estimator_cell
from saecore.present.text import number, percent
from saecore.ui.sections.domain.summary import View
from saecore.ui.sections.shared.reviewing import explained


def rmse_parts(view: View) -> None:
    table = view.summary.precision
    mse = table.groupby("estimator")["value"].transform("sum")
    table = table.assign(share=table["value"] / mse, rmse=mse**0.5)[mse > 0]
    if table.empty:
        return
    table = table.assign(is_first=~table["estimator"].duplicated())
    with st.expander("The parts of each RMSE"):
        rows = (
            [
                estimator_cell(row["estimator"]) if row["is_first"] else "",
                number(row["rmse"]) if row["is_first"] else "",
                number(row["value"]),
                percent(row["share"], 0),
                f"{row['component'][0].upper()}{row['component'][1:]}. {MSE_PARTS.get(row['component'], '')}",
            ]
            for row in table.to_dict("records")
        )
        explained(["Estimator", "RMSE", "Part of the MSE", "Share", "What it is"], rows)
        st.caption(
            "An estimator's parts sum to its MSE, and the RMSE is the square root. A correction may be negative."
        )
