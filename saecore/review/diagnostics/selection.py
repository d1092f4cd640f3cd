"""Whether weighting can make B look like the frame."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, group_sums, ratio
from saecore.base.errors import Unavailable
from saecore.data.matrices import column_of, transformed
from saecore.data.population import Categories, Population
from saecore.estimators.fit import Fit
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.study.terms import Term

BINS = 20
_STAGES = ["unweighted", "inverse_propensity", "calibrated"]


def propensity_histogram(fit: Fit, bins: int = BINS) -> pd.DataFrame:
    """Units `inside` and `outside` B by propensity from `low` to `high`, and their shares. Raises Unavailable."""
    population, propensity = _propensity(fit)
    edges = np.linspace(0, np.ceil(propensity.max() * 100) / 100, bins + 1)
    table = pd.DataFrame({"low": edges[:-1], "high": edges[1:]})
    for name, members in (("inside", population.in_source), ("outside", ~population.in_source)):
        table[name] = np.histogram(propensity[members].clip(0, edges[-1]), edges)[0]
        table[f"{name}_share"] = ratio(table[name], members.sum(), 0)
    return table


def balance_table(fit: Fit) -> pd.DataFrame:
    """For each selection and balance term, B's mean less the frame's, over the frame's standard deviation.

    B is taken `unweighted`, under its `inverse_propensity` weights, and under IPW's `calibrated` ones, which are NaN
    if IPW was not computed. Raises Unavailable.
    """
    population, propensity = _propensity(fit)
    inside = population.in_source
    weighted = fit.first(IpwEstimates)
    selection = fit.settings.selection
    calibrated = weighted.weights if weighted else np.full(inside.sum(), np.nan)
    weights = np.column_stack([np.ones(inside.sum()), 1 / propensity[inside], calibrated])
    shares = ratio(weights, weights.sum(axis=0))
    rows = []
    for term in map(Term.parse, dict.fromkeys((*selection.x, *selection.balance_terms))):
        column = column_of(population.frame.variables, term)
        if isinstance(column, Categories):
            mean = np.bincount(column.index, minlength=len(column.levels)) / len(inside)
            gap = group_sums(column.index[inside], shares, len(mean)) - mean[:, None]
            gaps = ratio(gap, np.sqrt(mean * (1 - mean))[:, None], 0)
            rows += [(f"{term}={level}", *each) for level, each in zip(column.levels, gaps, strict=True)]
        else:
            values = transformed(term, column)
            spread = values.std() if np.ptp(values) else 0
            rows.append((str(term), *ratio((values[inside] - values.mean()) @ shares, spread, 0)))
    return pd.DataFrame(rows, columns=["term", *_STAGES])


def _propensity(fit: Fit) -> tuple[Population, Floats]:
    if fit.participation is None or not isinstance(fit.data, Population):
        raise Unavailable(
            "No participation model was fitted: no estimator weights B, or the warnings say why it failed."
        )
    return fit.data, fit.participation.propensity
