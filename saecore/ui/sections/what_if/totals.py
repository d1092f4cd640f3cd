"""The trial's totals: which were met, or under soft calibration how nearly."""

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.present.style import LABELS
from saecore.present.tables.summaries import html_table
from saecore.present.text import percent
from saecore.ui import widgets
from saecore.ui.sections.what_if.answer import table
from saecore.ui.sections.what_if.view import View
from saecore.ui.sections.what_if.weights import trial_weighting
from saecore.whatif.totals import NEAR, nearness, totals, with_units

_FORMATS = {"Target": "%,.1f", "Achieved": "%,.1f", "Gap before": "%+.1f%%", "Gap after": "%+.1f%%"}
_BY_DESIGN = (
    "Design weights → calibrated weights. Under soft calibration a gap is no fault: a domain comes as near as its "
    "sample can bear, and the model makes up what the weights leave of the predictions' total. A lower softness "
    "narrows the gaps. Untick “Soft calibration” to meet the totals exactly."
)


def achieved(view: View) -> None:
    """Target against achieved totals of the trial, the widest gaps or the misses first."""
    if not (weighting := trial_weighting(view)):
        return
    found = totals(weighting)
    label = LABELS[weighting.estimator]
    st.subheader(
        f"Target and achieved totals of {label}", anchor=False, help="Σwx, with the final weights after the change."
    )
    if found.empty:
        st.info(f"{label} is not calibrated to any total.")
        return
    if weighting.recipe.soft:
        _how_nearly(view, found)
    else:
        _which_were_met(view, found)
    widgets.download("Download totals", "totals.csv", lambda: csv_bytes(found))


def _how_nearly(view: View, found: pd.DataFrame) -> None:
    rows = [
        [
            each["constraint"],
            f"{percent(each['start_gap'])} → {percent(each['gap'])}",
            f"{each['start_near']:,} → {each['near']:,} of {each['domains']:,}",
        ]
        for each in nearness(found).to_dict("records")
    ]
    st.html(html_table(["Total of", "Median gap", f"Domains within {NEAR:.0%}"], rows, numeric=False))
    st.caption(_BY_DESIGN)
    order = with_units(found)["gap"].abs().sort_values(ascending=False, kind="stable").index
    table(_columns(view, found).rename(columns={"Area": "Domain"}).loc[order], _FORMATS, "totals")


def _which_were_met(view: View, found: pd.DataFrame) -> None:
    by_level = found.groupby("level", sort=False)["met"]
    counts = (f"{each.sum():,} of {counted(len(each), f'{level} total')}" for level, each in by_level)
    st.html(f'<p class="lead">The weights meet {" and ".join(counts)}.</p>')
    shown = _columns(view, found).assign(Outcome=("✗ " + found["why"]).mask(found["met"], "✓ Met"))
    shown.insert(0, "Level", found["level"].str.capitalize())
    order = found.assign(own=found["level"] == "domain").sort_values(["own", "met"], kind="stable").index
    table(shown.loc[order], _FORMATS, "totals")


def _columns(view: View, found: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Area": found["area"].mask(found["level"] == "domain", found["area"].map(view.names)),
            "Total of": found["constraint"],
            "Target": found["target"],
            "Achieved": found["achieved"],
            "Gap before": 100 * found["start_gap"],
            "Gap after": 100 * found["gap"],
        }
    )
