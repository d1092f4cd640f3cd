"""The weights and the most influential units of one domain. These are microdata: for the screen, never for a file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.errors import InputError
from saecore.data.population import Population
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.study.settings import Estimator
from saecore.weighting.recipe import Recipe

_SUMMARY = ["estimator", "units", "sum", "min", "median", "max", "negative", "effective_units"]
_INFLUENCE = ["estimator", "id", "value", "base_weight", "weight", "share", "influence"]


@dataclass(frozen=True)
class _Weighted(Concise):
    estimator: Estimator
    recipe: Recipe
    rows: Ints
    values: Floats
    weights: Floats
    domain: int
    exact: bool

    @property
    def inside(self) -> Ints:
        return np.flatnonzero(self.recipe.domain == self.domain)

    def residuals(self) -> Floats:
        recipe = next((each for each, where in self.recipe.steps() if where[self.domain]), self.recipe)
        values = self.values - (recipe.assisting[0] if recipe.assisting else 0)
        return recipe.residuals((values * (recipe.domain == self.domain))[:, None])[self.inside, 0]


def domain_weights(fit: Fit, domain: str) -> pd.DataFrame:
    """Each unit's `base_weight` (d, or 1/π in B) and final `weight`, by estimator and without ids."""
    rows = [
        (each.estimator, base, weight)
        for each in _weighted(fit, domain)
        for base, weight in zip(each.recipe.design_weight[each.inside], each.weights[each.inside], strict=True)
    ]
    return pd.DataFrame(rows, columns=["estimator", "base_weight", "weight"])


def weight_summary(fit: Fit, domain: str) -> pd.DataFrame:
    """By estimator. `effective_units` is (Σw)²/Σw² (Kish 1965)."""
    rows = []
    for each in _weighted(fit, domain):
        w = each.weights[each.inside]
        effective = float(ratio(w.sum() ** 2, w @ w))
        rows.append((each.estimator, len(w), w.sum(), w.min(), np.median(w), w.max(), int((w < 0).sum()), effective))
    return pd.DataFrame(rows, columns=_SUMMARY)


def influential_units(fit: Fit, domain: str, most: int = 10) -> pd.DataFrame:
    """For each weighted estimator, the `most` units of largest `influence`, and then of largest `share` of Σ|wy|.

    The influence is the conditional bias (1 − 1/d) w e, with e the residual on the constraints:
    about how much the estimate moved because this unit was selected. A take-all unit has none.
    """
    data = fit.data
    parts = []
    for each in _weighted(fit, domain):
        assert isinstance(data, Population)
        inside = each.inside
        base = each.recipe.design_weight[inside]
        weight = each.weights[inside]
        value = each.values[inside]
        influence = np.zeros(len(inside)) if each.exact else (1 - 1 / base) * weight * each.residuals()
        size = np.abs(weight * value)
        influence[np.abs(influence) < 1e-9 * size.sum()] = 0
        influence /= data.divisor(fit.settings.estimation.parameter)[each.domain]
        columns = (each.estimator, data.frame.ids[each.rows[inside]], value, base, weight, ratio(size, size.sum()))
        table = pd.DataFrame(dict(zip(_INFLUENCE, (*columns, influence), strict=True)))
        parts.append(table.iloc[np.lexsort((-size, -np.abs(influence)))[:most]])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_INFLUENCE)


def _weighted(fit: Fit, domain: str) -> Iterator[_Weighted]:
    data = fit.data
    if domain not in data.domains.codes:
        raise InputError(f"There is no domain {domain!r}.")
    if not isinstance(data, Population):
        return
    position = data.domains.codes.index(domain)
    for name, each in fit.computed.items():
        exact = bool(each.mse[position] == 0)
        if isinstance(each, WeightedEstimates) and data.sample and data.n_sample[position]:
            yield _Weighted(name, each.plan.recipe, data.sample.row, data.sample.y, each.weights, position, exact)
        elif isinstance(each, IpwEstimates) and data.n_source[position]:
            yield _Weighted(
                name, each.weighting.recipe, each.weighting.rows, each.values, each.weights, position, exact
            )
