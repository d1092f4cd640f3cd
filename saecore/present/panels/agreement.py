"""The panels that hold any estimator against a reference, which is by default the direct estimate."""

from dataclasses import replace

import pandas as pd

from saecore.estimators.registry import REFERENCE
from saecore.present.figures import area as figures
from saecore.present.panels import checks
from saecore.present.panels.entry import Drawing, Evidence, Measure, PanelEntry
from saecore.present.style import LABELS
from saecore.present.text import fixed, percent, stated_p
from saecore.review.diagnostics.agreement import Agreement

_BROWNS_W = Measure(
    "browns_w",
    "Brown's W",
    "W far above its degrees of freedom means that the model strays from the design-based estimates. A small W proves "
    "little: both come from one sample, and it can miss a large omitted term.",
)
_OVERLAP = Measure(
    "overlap",
    "Intervals that overlap",
    "About 95% of the narrowed intervals would overlap if the two estimates were independent and unbiased. They share "
    "a sample, so expect more.",
)


def _statistics(evidence: Evidence) -> Drawing | None:
    rows = evidence.own_rows(evidence.diagnostics.agreement())
    if rows.empty:
        return None
    if not (found := evidence.agreement):
        return Drawing(rows=rows)
    test = f"{fixed(found.browns_w, 1)} on {found.degrees_of_freedom:,} df, {stated_p(found.p_value)}"
    overlap = f"{percent(found.overlap)}; narrowed, {percent(found.narrowed_overlap)}"
    return Drawing(rows=rows, values=((_BROWNS_W, test), (_OVERLAP, overlap)))


STATISTICS = PanelEntry(
    name="agreement",
    topics=("agreement",),
    title="Brown's W and interval overlap",
    reading=f"{_BROWNS_W.reading} {_OVERLAP.reading}",
    draw=_statistics,
    measures=(_BROWNS_W, _OVERLAP),
    check=checks.AGREEMENT,
    place=1,
    wide=True,
)


def _as_shown(found: Agreement, evidence: Evidence) -> Agreement:
    def scaled(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{name: evidence.amounts.shown(rows[name]) for name in (REFERENCE, "direct_rmse", "model")})

    return replace(found, domains=scaled(found.domains), region_sums=scaled(found.region_sums))


def _against_reference(evidence: Evidence) -> Drawing | None:
    if not (found := evidence.agreement):
        return None
    figure = figures.direct_against_model(_as_shown(found, evidence), evidence.estimator, evidence.names)
    suffix = {"ticksuffix": evidence.amounts.sign}
    return Drawing(
        figure.update_layout(xaxis=suffix, yaxis=suffix),
        title=f"{found.against} against {LABELS[evidence.estimator]}",
        # The report has the slope in its table of Brown's W.
        remark=f"Here the slope is {fixed(found.slope, 2)}." if evidence.on_screen else "",
    )


AGAINST_REFERENCE = PanelEntry(
    name="direct_against_model",
    topics=("agreement",),
    title="The reference against the model",
    reading=(
        "Points should scatter around the diagonal. The fitted slope often differs from 1 under a correct model, so "
        "it only describes."
    ),
    draw=_against_reference,
    place=2,
    opens_domains=True,
)


def _region_sums(evidence: Evidence) -> Drawing | None:
    found = evidence.agreement
    if not found or found.region_sums.empty:
        return None
    found = _as_shown(found, evidence)
    sums = found.region_sums
    title = "Sum over the domains" if len(sums) == 1 else ""
    remark = "The table is in percent." if evidence.amounts.in_percent else ""
    if len(sums) == 1 and not evidence.on_screen:
        return Drawing(rows=sums.drop(columns="region"), title=title, remark=remark)
    figure = figures.region_sums(found, evidence.estimator)
    return Drawing(
        figure,
        rows=sums.drop(columns=["domains", "left_out"]),
        title=title,
        remark=remark if evidence.on_screen else "",
    )


REGION_SUMS = PanelEntry(
    name="region_sums",
    topics=("agreement",),
    title="Sums by region",
    reading=(
        "Summed over a region the design-based estimate is precise, so a difference of several standard errors points "
        "to bias: in the model, unless the sample is cut off. Both sums cover only the domains that have both "
        "estimates."
    ),
    draw=_region_sums,
    check=checks.SUMS,
    place=3,
)
