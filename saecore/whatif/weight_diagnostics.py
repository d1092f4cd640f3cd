"""How far a calibration's weights stray, and where it fails (Lehtonen and Veijanen, 5.2, 6.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import DomainEstimates
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.estimators.registry import origin
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.review.result_tables import effective_coverage
from saecore.review.results import DIAGNOSTICS
from saecore.study.settings import Estimator
from saecore.weighting.constraints import Constraints
from saecore.weighting.recipe import Recipe

SPREAD = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}


@dataclass(frozen=True)
class Weighting(Concise):
    """The weights that an estimator rests on, whether they are A's or B's. d is the design weight, or 1/π in B."""

    fit: Fit
    estimator: Estimator
    estimates: DomainEstimates
    recipe: Recipe
    asked: Constraints | None
    weights: Floats

    @classmethod
    def behind(cls, fit: Fit, estimator: Estimator) -> "Weighting | None":
        """None if the estimator has no weights, is unavailable, or is not in the fit. Of a ratio, the numerator's."""
        if fit.terms:
            return cls.behind(fit.terms[0], estimator)
        name = origin(estimator).name
        found = fit.get(name)
        if isinstance(found, WeightedEstimates):
            return cls(fit, name, found, found.plan.recipe, found.plan.asked, found.weights)
        if isinstance(found, IpwEstimates):
            return cls(fit, name, found, found.weighting.recipe, found.weighting.asked, found.weights)
        return None

    @property
    def units(self) -> Floats:
        return self.recipe.sum(np.ones(len(self.weights)))

    @property
    def effective_units(self) -> Floats:
        """(Σw)²/Σw² in each domain (Kish 1965), and 0 where the weights do not sum to a positive number."""
        return ratio(self.recipe.sum(self.weights).clip(0) ** 2, self.recipe.sum(self.weights**2), 0)

    @property
    def ratios(self) -> Floats:
        """w/d."""
        return self.weights / self.recipe.design_weight

    @property
    def interquartile_ranges(self) -> Floats:
        """Of w in each domain (Lehtonen and Veijanen, table 7), and NaN where it has no weights."""
        by_domain = pd.Series(self.weights).groupby(self.recipe.domain)
        ranges = by_domain.quantile(SPREAD["q3"]) - by_domain.quantile(SPREAD["q1"])
        return np.asarray(ranges.reindex(range(self.recipe.domains)), dtype=float)


def weight_diagnostics(weighting: Weighting) -> dict[str, float]:
    """Over all domains. `effective_units` is the domains' sum. `weight_iqr` and IPW's diagnostics are medians."""
    found = {
        "units": len(weighting.weights),
        "effective_units": weighting.effective_units.sum(),
        "lowest_ratio": weighting.ratios.min(),
        "highest_ratio": weighting.ratios.max(),
        "negative": (weighting.weights < 0).sum(),
        "fell_back": weighting.estimates.fallback.sum(),
    }
    by_domain = _diagnostics(weighting) | _unevenness(weighting)
    found |= {name: pd.Series(values).dropna().median() for name, values in by_domain.items()}
    return {name: float(value) for name, value in found.items()}


def domain_weight_diagnostics(weighting: Weighting) -> pd.DataFrame:
    """A row for each domain that has weights, with the `SPREAD` of w as `weight_…` and of w/d as `ratio_…`."""
    domains, recipe, estimates = weighting.fit.data.domains, weighting.recipe, weighting.estimates
    table = pd.DataFrame(
        {
            "domain": domains.codes,
            "units": weighting.units.astype(int),
            "effective_units": weighting.effective_units,
            "negative": recipe.sum(weighting.weights < 0).astype(int),
            "fell_back": estimates.fallback,
            "reason": np.where(estimates.fallback, estimates.notes, ""),
            **_diagnostics(weighting),
        }
    )
    for prefix, values in (("weight", weighting.weights), ("ratio", weighting.ratios)):
        groups = pd.Series(values).groupby(recipe.domain)
        table = table.assign(**{f"{prefix}_{name}": groups.quantile(level) for name, level in SPREAD.items()})
    table = table.assign(**_unevenness(weighting)).iloc[domains.reading_order]
    return table[table["units"] > 0].reset_index(drop=True)


def _diagnostics(weighting: Weighting) -> dict[str, Floats]:
    found = weighting.estimates
    return {name: getattr(found, name) for name in DIAGNOSTICS} if isinstance(found, IpwEstimates) else {}


def _unevenness(weighting: Weighting) -> dict[str, Floats]:
    """The weights' interquartile range, and for B's the effective coverage."""
    found = {"weight_iqr": weighting.interquartile_ranges}
    if diagnostics := _diagnostics(weighting):
        found["effective_coverage"] = effective_coverage(diagnostics)
    return found
