"""Bounds on w/d that can be met, where those asked for cannot."""

from dataclasses import dataclass

import numpy as np

from saecore.base.cache import StageCache
from saecore.data.population import Population
from saecore.estimators.context import Stages
from saecore.estimators.design.model_calibration import calibrated_weights
from saecore.estimators.shared_stages import participation
from saecore.estimators.source.ipw.estimator import IpwEstimates, exact_if_whole
from saecore.weighting.constraints import Calibration, feasible_bounds
from saecore.weighting.source import source_weights
from saecore.whatif.weight_diagnostics import Weighting

_MOST_PROGRAMMES = 200


@dataclass(frozen=True)
class BoundsHint:
    """The bounds asked for fail in `blocked` domains that calibration without bounds solves.

    `bounds` can be met in `freed` of them, and never allow a negative weight that the present ones forbid.
    """

    blocked: int
    freed: int
    bounds: tuple[float, float] | None


def bounds_hint(weighting: Weighting, cache: StageCache | None = None) -> BoundsHint | None:
    """The envelope of each blocked domain's or region's least widening. None if the bounds stand in no one's way."""
    calibration, recipe = weighting.recipe.calibration, weighting.recipe
    if calibration is None or calibration.distance.bounds is None:
        return None
    free = _without_bounds(weighting, cache or StageCache())
    blocked = weighting.estimates.fallback & free.solved & ~(calibration.solved & free.without_shared)
    blocked &= ~calibration.solved | calibration.without_shared
    if not blocked.any():
        return None
    base = recipe.baseline.weights if recipe.baseline else recipe.design_weight
    group = free.constraints.system.group
    signed = calibration.distance.kind != "raking" and calibration.distance.bounds[0] < 0
    found = {
        each: bounds
        for each in np.unique(group[blocked])[:_MOST_PROGRAMMES].tolist()
        if (bounds := feasible_bounds(free.constraints, base, each, calibration.distance)) and (signed or bounds[0] > 0)
    }
    envelope = (min(low for low, _ in found.values()), max(high for _, high in found.values())) if found else None
    return BoundsHint(int(blocked.sum()), int(np.isin(group[blocked], list(found)).sum()), envelope)


def _without_bounds(weighting: Weighting, cache: StageCache) -> Calibration:
    fit = weighting.fit
    linear = fit.settings.calibration.model_copy(update={"distance": "linear", "bounds": None})
    stages = Stages(fit.data, fit.settings.model_copy(update={"calibration": linear}), cache)
    if isinstance(weighting.estimates, IpwEstimates):
        assert isinstance(fit.data, Population)
        return source_weights(fit.data, participation(stages), linear, exact_if_whole(fit.settings)).calibration
    calibration = calibrated_weights(stages).recipe.calibration
    assert calibration
    return calibration
