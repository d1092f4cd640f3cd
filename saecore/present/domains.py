"""Rows of `Results.estimates` made ready for figures, and the points that stand for domains in them."""

from typing import Any

import pandas as pd

from saecore.data.population import BETWEEN_CODES, Domains
from saecore.present.style import LABELS, quality_label
from saecore.present.text import number, percent, plain
from saecore.review.results import Results


def domain_name(code: str, label: str) -> str:
    """What to call a domain: its code, and its label if it has one. A crossed one is named part by part."""
    if code.count(BETWEEN_CODES) == label.count(BETWEEN_CODES) > 0:
        return BETWEEN_CODES.join(map(domain_name, code.split(BETWEEN_CODES), label.split(BETWEEN_CODES)))
    return label if f"{label} ".startswith(f"{code} ") else f"{code} {label}"


def domain_names(domains: Domains) -> dict[str, str]:
    """By code, in reading order."""
    return {domains.codes[at]: domain_name(domains.codes[at], domains.labels[at]) for at in domains.reading_order}


def named_estimates(results: Results, scenario: str) -> pd.DataFrame:
    """One scenario's estimates, with each domain's `name`. The figures take these rows, or some of them."""
    names: dict[str, str] = {}
    for fit in results.fits:
        if fit.scenario == scenario:
            names |= domain_names(fit.data.domains)
    rows = results.estimates[results.estimates["scenario"] == scenario]
    return rows.assign(name=rows["domain"].map(names))


def domain_points(rows: pd.DataFrame) -> dict[str, Any]:
    """Arguments for a trace with one point a row: its hover text, and (domain, period, estimator) as `customdata`."""
    return {
        "customdata": rows[["domain", "period", "estimator"]].to_numpy().tolist(),
        "hovertext": [_hover(row) for row in rows.itertuples()],
        "hovertemplate": "%{hovertext}<extra></extra>",
    }


def _hover(row: Any) -> str:
    return (
        f"<b>{plain(row.name)}</b><br>{', '.join(filter(None, (LABELS[row.estimator], plain(row.period))))}"
        f"<br>Estimate {number(row.estimate)}<br>95% interval {number(row.ci_low)} to {number(row.ci_high)}"
        f"<br>RRMSE {percent(row.rrmse)}, {quality_label(row.quality)}"
    )
