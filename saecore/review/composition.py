"""How the domains make up the aggregates: which ones hold each domain, and what it adds to them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats
from saecore.data.population import DOMAIN, TOTAL
from saecore.estimators.fit import Fit
from saecore.review.layouts import DERIVED, Layout
from saecore.review.results import Results
from saecore.study.settings import Estimator, Settings
from saecore.tables.summing import Summed


def derived_tables(results: Results) -> dict[str, pd.DataFrame]:
    tables = {
        "aggregates": results.aggregates,
        "changes": results.changes,
        "hierarchy": _stacked([_hierarchy_rows(fit) for fit in results.fits], DERIVED["hierarchy"]),
        "terms": _stacked([_term_rows(fit) for fit in results.fits if fit.estimates], DERIVED["terms"]),
    }
    return {name: DERIVED[name].typed(table) for name, table in tables.items()}


def is_averaged(settings: Settings) -> bool:
    """Whether an aggregate is Σ w θ/Σ w, as of means, ratios and ready-made proportions, and not the plain sum."""
    estimation = settings.estimation
    return estimation.parameter != "total" or (settings.areas is not None and estimation.y_kind == "proportion")


def hierarchy_of_regions(domains: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The total and the regions, which is all that one scenario's table of domains tells."""
    column = settings.value("frame.region") or settings.value("areas.region")
    level = "region" if column in (TOTAL, DOMAIN) else column
    total = domains.assign(level=TOTAL, code=TOTAL)
    regions = domains[domains["region"] != ""]
    return pd.concat([total, regions.assign(level=level, code=regions["region"])])


def _hierarchy_rows(fit: Fit) -> dict[str, np.ndarray]:
    domains = fit.data.domains
    order = domains.reading_order
    codes = [np.array(each.levels, dtype=object)[each.index[order]] for each in domains.levels.values()]
    return _rows(fit, "level", list(domains.levels)) | {"code": np.column_stack(codes).ravel()}


def _term_rows(fit: Fit) -> dict[str, np.ndarray]:
    order = fit.data.domains.reading_order
    summed = Summed(fit)
    weights, fills = zip(*(_weight_and_fill(summed, name) for name in fit.estimates), strict=True)
    numbers = {"weight": np.column_stack(weights)[order].ravel(), "fill": np.column_stack(fills)[order].ravel()}
    return _rows(fit, "estimator", list(fit.estimates)) | numbers


def _weight_and_fill(summed: Summed, estimator: Estimator) -> tuple[Floats, Floats]:
    numerator = summed.terms[0] if summed.terms else summed
    weight = _totals(summed.terms[1], estimator) if summed.terms else summed.size
    is_missing = np.isnan(summed.fit.estimates[estimator].estimate)
    return weight, np.where(is_missing, _totals(numerator, estimator), np.nan)


def _totals(summed: Summed, estimator: Estimator) -> Floats:
    estimates = summed.fit.estimates[estimator]
    gaps = summed.gaps(estimates)
    return np.where(gaps.where, gaps.total, estimates.estimate * summed.size)


def _rows(fit: Fit, column: str, values: list[str]) -> dict[str, np.ndarray]:
    """The keys of one row for each domain and value."""
    domains = fit.data.domains
    codes = np.repeat(np.array(domains.codes, dtype=object)[domains.reading_order], len(values))
    return {
        "scenario": np.full(len(codes), fit.scenario, dtype=object),
        "period": np.full(len(codes), fit.period, dtype=object),
        "domain": codes,
        column: np.tile(np.array(values, dtype=object), len(domains)),
    }


def _stacked(parts: Sequence[dict[str, np.ndarray]], layout: Layout) -> pd.DataFrame:
    return pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts] or [np.empty(0)]) for name in layout.types}
    )
