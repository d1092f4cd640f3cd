"""Whether supplied replicate weights are what the study says: weights or multipliers, and of that type.

Under every method a unit's multipliers m average about 1, and Σ f_r (m_r − 1)² is about 1, or 1 − π where the
replicates allow for a finite population. That sum is the variance that the unit's own inclusion is given.
"""

import numpy as np

from saecore.base.arrays import Floats
from saecore.data.population import Doubt, Sample
from saecore.study.replicate_settings import ReplicateWeightsSettings

_BETTER_FIT = 2
"""The other reading must be this many times nearer, so that weights which are all about 1 can be read either way."""
_NEAR = 0.05
"""A unit's average over the replicates that is this near to what the study says needs no other reading."""
_LEVEL = 1.25
"""The average replicate's sum of weights is within this factor of the sample's own, under any method."""
_TOO_LITTLE = 0.6
"""Below this share of the variation to expect, a type is wrong. Fay's with ρ = 0.3, taken for BRR, gives 0.49."""
_TOO_MUCH = 1.6
"""The same above. A stratified jackknife with two PSUs a stratum, and no rscales, gives 2."""


def level_problem(values: Floats, weight: Floats, settings: ReplicateWeightsSettings) -> tuple[str, str] | None:
    """What is wrong with the size of the `values` (units × replicates), and what to do."""
    average = values.mean(axis=1)
    as_weights = _distance(average, weight)
    as_multipliers = _distance(average, np.ones_like(weight))
    if settings.multipliers and as_multipliers > max(_BETTER_FIT * as_weights, _NEAR):
        found = "the replicates look like weights and not multipliers, since they average the design weights"
        return found, "Set replicate_weights.multipliers = false."
    if not settings.multipliers and as_weights > max(_BETTER_FIT * as_multipliers, _NEAR):
        found = "the replicates look like multipliers and not weights, since they average 1"
        return found, "Set replicate_weights.multipliers = true."
    level = np.average(average if settings.multipliers else average / weight, weights=weight)
    if not 1 / _LEVEL <= level <= _LEVEL:
        found = f"the replicates' weights sum to {level:.3g} times the design weights on average"
        return found, "Check replicate_weights.prefix, and that both are on one scale and belong to each other."
    return None


def _distance(first: Floats, second: Floats) -> float:
    """The mean gap as a share of the larger value, so that it is at most 1 in either direction."""
    return float(np.mean(np.abs(first - second) / np.maximum(np.abs(first), second)))


def spread_finding(sample: Sample, settings: ReplicateWeightsSettings, domains: int) -> tuple[str, tuple[Doubt, ...]]:
    """A warning, if any. Too little variation also keeps estimates from being good, unless the scale is given."""
    replicates = sample.replicates
    free = ~sample.certain
    if replicates is None or not free.any():
        return "", ()
    variation = float(np.mean((replicates.multipliers[free] - 1) ** 2 @ replicates.factors))
    least = float(np.mean(1 - 1 / sample.weight[free]))
    advice = "Check the type, rho, scale and rscales of [replicate_weights] against the survey's documentation."
    found = f'taken as "{settings.type}", the replicates give variances of about'
    if variation > _TOO_MUCH:
        return f"{found} {variation:.2g} times what such weights should give. {advice}", ()
    if variation >= _TOO_LITTLE * least:
        return "", ()
    message = f"{found} {variation / least:.2g} times what such weights should give. {advice}"
    if settings.scale is not None:
        return message, ()
    doubt = Doubt("weights", np.ones(domains, dtype=bool), "The replicate weights vary less than their type implies.")
    return f"{message} Until then, or until scale is given, no estimate that weights A is classed good.", (doubt,)
