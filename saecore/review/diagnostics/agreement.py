"""Model estimates against the estimates that they should agree with (Brown, Chambers, Heady and Heasman 2001)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable
from saecore.data.estimates import NORMAL_95, DomainEstimates
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS, REFERENCE, of_family, origin
from saecore.models.area import AreaEstimates
from saecore.review.diagnostics.area import why_missing
from saecore.study.parameters import adds_up, is_mean
from saecore.study.settings import Estimator

ALL_REGIONS = "All"
_SUMS = ["region", "domains", "left_out", REFERENCE, "direct_rmse", "model", "relative_difference"]


@dataclass(frozen=True)
class Agreement(Concise):
    """On the scale of the estimates. W and the overlaps leave out domains whose reference is exact or has no MSE."""

    against: str
    """The label of the reference, whose values are in the columns named `direct`."""
    domains: pd.DataFrame
    """domain, direct, direct_rmse, model, model_rmse and `difference`, which is in standard errors."""
    browns_w: float
    degrees_of_freedom: int
    p_value: float
    overlap: float
    """The share of domains whose 95% intervals overlap."""
    narrowed_overlap: float
    """The same for Brown's intervals, narrowed so that independent unbiased estimates overlap 95% of the time."""
    intercept: float
    slope: float
    """Of the least-squares line of direct on model."""
    region_sums: pd.DataFrame
    """By region, with the whole as the last row; N-weighted means for means, and empty if their sizes are unknown.
    Ratios have none: their two totals do.

    `direct_rmse` takes the domains as independent.
    """


def agreement(fit: Fit, estimator: Estimator, against: Estimator | None = None) -> Agreement:
    """W = Σ (direct − model)²/(v + mse), against χ² with one degree of freedom a domain. Raises Unavailable.

    The reference is by default the direct estimate, or where the fit has none, the area model's own input.
    """
    model = _estimates(fit, estimator)
    if against is None and isinstance(model, AreaEstimates) and not _has_values(fit.get(REFERENCE)):
        reference = model.input.source
        label = ESTIMATORS[model.fed_by].label if model.fed_by not in ("", REFERENCE) else "Input"
    else:
        reference = _estimates(fit, against or REFERENCE)
        label = ESTIMATORS[against or REFERENCE].label
    both = np.isfinite(reference.estimate) & np.isfinite(model.estimate)
    judged = both & (reference.mse > 0) & np.isfinite(model.mse)
    difference = np.where(
        judged, ratio(reference.estimate - model.estimate, np.sqrt(reference.mse + model.mse)), np.nan
    )
    count = int(judged.sum())
    statistic = float(np.sum(difference[judged] ** 2)) if judged.any() else np.nan
    columns = {
        "domain": np.array(fit.data.domains.codes, dtype=object),
        REFERENCE: reference.estimate,
        "direct_rmse": np.sqrt(reference.mse),
        "model": model.estimate,
        "model_rmse": np.sqrt(model.mse),
        "difference": difference,
    }
    paired = ~np.isnan(reference.estimate) & ~np.isnan(model.estimate)
    order = fit.data.domains.reading_order
    intercept, slope = _line(model.estimate[both], reference.estimate[both])
    return Agreement(
        against=label,
        domains=pd.DataFrame({name: values[order[paired[order]]] for name, values in columns.items()}),
        browns_w=statistic,
        degrees_of_freedom=count,
        p_value=float(special.chdtrc(count, statistic)),
        overlap=float(ratio((judged & (reference.low <= model.high) & (model.low <= reference.high)).sum(), count)),
        narrowed_overlap=float(ratio((np.abs(difference) <= NORMAL_95).sum(), count)),
        intercept=intercept,
        slope=slope,
        region_sums=_region_sums(fit, reference, model, paired),
    )


def references(fit: Fit, estimator: Estimator) -> tuple[Estimator, ...]:
    """What an estimator can be held against: the design-based estimates, and those that it starts from."""
    names = dict.fromkeys([*of_family("design"), origin(estimator).name])
    return tuple(name for name in names if name != estimator and _has_values(fit.get(name)))


def _has_values(estimates: DomainEstimates | None) -> bool:
    return estimates is not None and bool(np.isfinite(estimates.estimate).any())


def _estimates(fit: Fit, estimator: Estimator) -> DomainEstimates:
    if (found := fit.get(estimator)) is None or not _has_values(found):
        raise Unavailable(f"{ESTIMATORS[estimator].label} has no estimates to compare. {why_missing(fit, estimator)}")
    return found


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    if len(x) < 2 or np.ptp(x) <= 1e-12 * np.abs(x).max():
        return np.nan, np.nan
    slope = (x - x.mean()) @ (y - y.mean()) / ((x - x.mean()) ** 2).sum()
    return float(y.mean() - slope * x.mean()), float(slope)


def _region_sums(fit: Fit, reference: DomainEstimates, model: DomainEstimates, paired: Bools) -> pd.DataFrame:
    data = fit.data
    region = fit.data.domains.region
    parameter = fit.settings.estimation.parameter
    means = is_mean(parameter)
    if fit.terms or not adds_up(parameter) or (means and not isinstance(data, Population)):
        return pd.DataFrame(columns=_SUMS)
    size = data.size if means and isinstance(data, Population) else np.ones(len(paired))
    groups = sorted((region.levels[each], region.index == each) for each in np.unique(region.index)) if region else []
    rows = []
    for name, inside in (*groups, (ALL_REGIONS, np.ones(len(paired), dtype=bool))):
        both = inside & paired
        count = int(both.sum())
        divisor = size[both].sum() if means else min(count, 1)
        error = np.sqrt(size[both] ** 2 @ reference.mse[both])
        sums = [size[both] @ reference.estimate[both], error, size[both] @ model.estimate[both]]
        direct, error, modelled = ratio(sums, divisor)
        gap = float(ratio(modelled - direct, abs(direct)))
        rows.append((name, count, int(inside.sum()) - count, direct, error, modelled, gap))
    return pd.DataFrame(rows, columns=_SUMS)
