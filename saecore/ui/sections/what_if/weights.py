"""The weights after the change, and the domains that fell back."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.present.figures.trial import weights_by_size
from saecore.present.style import LABELS
from saecore.present.tables.summaries import html_table
from saecore.present.tables.trial import BASELINE, TRIAL, weight_diagnostics_html
from saecore.present.wording import WEIGHTS_FILE
from saecore.review.results import Results
from saecore.ui import widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.what_if.answer import domain_table
from saecore.ui.sections.what_if.view import View
from saecore.whatif.weight_diagnostics import Weighting, domain_weight_diagnostics, weight_diagnostics

_REASONS_IN_VIEW = 8
_SCALES = {"ratio": "w/d", "weight": "Weights w"}
_OF_EXACT = (
    "A domain that falls back takes the stand-in's weights, so more fallbacks can make the weights look steadier. "
    "Bounds hold in calibrated domains, relative to the starting weights and before any Hájek rescaling."
)
_OF_SOFT = (
    "Under soft calibration no domain falls back, and the weights apply to the residuals y − μ alone. A greater "
    "softness keeps them nearer to d, and so makes fewer of them negative."
)
_BY_DOMAIN = {
    "units": ("Units", "%,d"),
    "effective_units": ("Effective units", "%,.1f"),
    "ratio_min": ("Lowest w/d", "%.2f"),
    "ratio_max": ("Highest w/d", "%.2f"),
    "weight_iqr": ("IQR of w", "%,.2f"),
    "negative": ("Negative", "%,d"),
    "coverage": ("Coverage", "percent"),
    "weight_cv": ("Weight CV", "%.3f"),
    "balance": ("Imbalance", "%.3f"),
    "score": ("Score", "%.2f"),
}


def trial_weighting(view: View) -> Weighting | None:
    if (weighting := view.weighting(TRIAL)) is None:
        st.info(f"There are no weights behind {LABELS[view.focus]}: it uses none, or has not been estimated.")
    elif (fit := view.fit(TRIAL)) and fit.terms:
        st.caption("These are the numerator's weights. The denominator has its own.")
    return weighting


def stability(view: View) -> None:
    """The weights of both against domain size, their diagnostics in figures, and the trial's domains one by one."""
    if not (after := trial_weighting(view)):
        return
    before = view.weighting(BASELINE)
    label = LABELS[after.estimator]
    by_domain = {name: domain_weight_diagnostics(each) for name, each in ((BASELINE, before), (TRIAL, after)) if each}
    with st.container(horizontal=True, vertical_alignment="center"):
        hint = "The thin line spans a domain's weights and the thick one their middle half. d is 1/π for IPW."
        st.subheader(f"{label} weights against domain size", anchor=False, help=hint)
        more = {"format_func": _SCALES.get, "horizontal": True, "label_visibility": "collapsed"}
        of = remembered(st.radio, "Show", "weight scale", list(_SCALES), **more)
    charts = weights_by_size(by_domain, view.names, after.estimator, of)
    for column, (name, chart) in zip(st.columns(len(charts), gap="medium"), charts.items(), strict=True):
        with column:
            st.markdown(f"**{name}**")
            view.chart(chart, f"weights-{name.lower()}")
    figures, words = st.columns(2, gap="medium")
    figures.html(weight_diagnostics_html(weight_diagnostics(before) if before else {}, weight_diagnostics(after)))
    with words:
        _how_to_read(after)
        _download(view, after)
    if not after.recipe.soft:
        _fell_back(view, by_domain[TRIAL], by_domain.get(BASELINE))
    st.subheader(f"{label} weights by domain", anchor=False)
    shown = {name: each for name, each in _BY_DOMAIN.items() if name in by_domain[TRIAL]}
    columns = {title: by_domain[TRIAL][name] for name, (title, _) in shown.items()}
    codes = by_domain[TRIAL]["domain"]
    domain_table(
        view, codes, pd.DataFrame({"Domain": codes.map(view.names), **columns}), dict(shown.values()), "weights"
    )


def _how_to_read(weighting: Weighting) -> None:
    size = f"The effective sample size is (Σw)²/Σw², summed over the domains, of {len(weighting.weights):,} units."
    st.caption(f"{size} {_OF_SOFT if weighting.recipe.soft else _OF_EXACT}")
    if isinstance(weighting.estimates, IpwEstimates):
        st.caption(
            "Coverage is the share of a domain that is in B. Imbalance is the distance of the weighted means from the "
            "frame's, and is best at 0. The score ranks the domains within one scenario, so compare it by domain."
        )


def _download(view: View, weighting: Weighting) -> None:
    fit = replace(weighting.fit, scenario="trial", estimates={weighting.estimator: weighting.estimates})
    results = Results(view.study, (fit,))
    hint = "With the change, for the period in view."
    with st.container(horizontal=True):
        widgets.download("Download calibrated weights", "weights.csv", lambda: csv_bytes(results.weights), help=hint)
        if not isinstance(weighting.estimates, IpwEstimates):
            widgets.download("Download offsets", "offsets.csv", lambda: csv_bytes(results.offsets), help=hint)
    st.caption(WEIGHTS_FILE)


def _fell_back(view: View, trial: pd.DataFrame, baseline: pd.DataFrame | None) -> None:
    rows = trial[trial["fell_back"]]
    st.subheader(f"{counted(len(rows), 'domain')} fell back", anchor=False)
    if len(rows):
        earlier = rows["domain"].isin([] if baseline is None else baseline["domain"][baseline["fell_back"]])
        rows = rows.assign(since=earlier.map({True: "Before", False: "The change"}))
        cells = rows.assign(domain=rows["domain"].map(view.names)).sort_values("since", ascending=False, kind="stable")
        listing = cells[["domain", "units", "since", "reason"]].to_numpy().tolist()
        with st.container(height=420 if len(rows) > _REASONS_IN_VIEW else "content", border=False):
            st.html(html_table(["Domain", "Units", "Since", "Reason"], listing, numeric=False))
