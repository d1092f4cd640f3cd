"""Rows of `Results.estimates` made ready for figures, and the points that stand for domains in them."""

from typing import Any

import pandas as pd

from saecore.data.population import BETWEEN_CODES, DOMAIN, TOTAL, Domains
from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.style import LABELS, quality_label
from saecore.present.text import percent, plain
from saecore.review.results import Results

ALL_DOMAINS = "All domains"
"""What the total is called, also where it is a mean."""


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


def _aggregate_names(domains: Domains) -> dict[tuple[str, str], str]:
    """By level and code."""
    names = {(TOTAL, TOTAL): ALL_DOMAINS}
    for level, groups in domains.coarser.items():
        labels = domains.coarser_labels.get(level, groups.levels)
        names |= {(level, code): domain_name(code, label) for code, label in zip(groups.levels, labels, strict=True)}
    return names | {key: name for key, name in _names_of_margins(domains).items() if names.get(key) == key[1]}


def _names_of_margins(domains: Domains) -> dict[tuple[str, str], str]:
    """The domain `10 Food / 1-9` gives its name to the division `10 Food`."""
    names = {}
    for code, label in zip(domains.codes, domains.labels, strict=True) if domains.crossing[1:] else ():
        codes = code.split(BETWEEN_CODES)
        labels = label.split(BETWEEN_CODES)
        if len(codes) == len(labels) == len(domains.crossing):
            for column, part, words in zip(domains.crossing, codes, labels, strict=True):
                names[column, part] = domain_name(part, words)
    return names


def named_aggregates(rows: pd.DataFrame, domains: Domains) -> pd.DataFrame:
    """Rows of the aggregates or of the changes, with each one's `name`. A code that `domains` lacks is its own."""
    names = _aggregate_names(domains) | {(DOMAIN, code): name for code, name in domain_names(domains).items()}
    return rows.assign(name=[names.get(key, key[1]) for key in zip(rows["level"], rows["code"], strict=True)])


def domain_points(rows: pd.DataFrame, amounts: Amounts = AS_GIVEN) -> dict[str, Any]:
    """Arguments for a trace with one point a row: its hover text, and (domain, period, estimator) as `customdata`."""
    return {
        "customdata": rows[["domain", "period", "estimator"]].to_numpy().tolist(),
        "hovertext": [_hover(row, amounts) for row in rows.itertuples()],
        "hovertemplate": "%{hovertext}<extra></extra>",
    }


def _hover(row: Any, amounts: Amounts) -> str:
    return (
        f"<b>{plain(row.name)}</b><br>{', '.join(filter(None, (LABELS[row.estimator], plain(row.period))))}"
        f"<br>Estimate {amounts.with_unit(row.estimate)}<br>95% interval {amounts.interval(row.ci_low, row.ci_high)}"
        f"<br>RRMSE {percent(row.rrmse)}, {quality_label(row.quality)}"
    )
