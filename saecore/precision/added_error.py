"""The errors of a weighted source that smoothing cannot reduce, and how they join an area model's result."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.data.estimates import NORMAL_95, with_mse
from saecore.models.area import AreaEstimates
from saecore.weighting.source import SourceWeights

Area = TypeVar("Area", bound=AreaEstimates)

_LEAST_CAPTURED = 0.1
"""The weighted total counts as at least this share of the true one, so that its implied bias stays finite."""


def revealed_squared_bias(weighting: SourceWeights, total: Floats, bias: Floats, overshoot: float) -> Floats:
    """The larger of two squares: the `bias` b that x anticipates where units are out of reach, and the one A shows.

    A total t that is too high by the share o is the true one times 1 + o, so its bias is t o/(1 + o). A domain that B
    covers whole has none.
    """
    shown_by_x = weighting.participation.unreached * bias**2
    shown_by_sample = ~weighting.whole * total * overshoot / max(1 + overshoot, _LEAST_CAPTURED)
    return np.maximum(shown_by_x, shown_by_sample**2)


def with_added_error(smoothed: Area, input_estimate: Floats, added_mse: Floats) -> Area:
    """Add to an area model's MSE and interval. A domain with no input takes the median relative amount."""
    relative = ratio(added_mse, input_estimate**2)
    known = np.isfinite(relative)
    typical = np.median(relative[known]) if known.any() else 0
    added = np.where(np.isnan(input_estimate), typical * smoothed.estimate**2, added_mse)
    low, high = _widened(smoothed, added)
    return replace(with_mse(smoothed, smoothed.mse + added, "errors of the source"), low=low, high=high)


def _widened(smoothed: AreaEstimates, added: Floats) -> tuple[Floats, Floats]:
    """Each side of the interval grows from l to √(l² + 1.96² × added), as for an independent error.

    On the log scale that is done to the logarithms, where both ends have one.
    """
    estimate = smoothed.estimate
    ends = np.array([smoothed.low, smoothed.high])
    side = np.array([[-1], [1]])
    wider = estimate + side * np.sqrt((ends - estimate) ** 2 + NORMAL_95**2 * added)
    if smoothed.input.scale == "log":
        positive = (ends > 0).all(axis=0)
        log_length = np.log(np.where(positive, ratio(ends, estimate), 1))
        log_added = np.log1p(ratio(added, estimate**2, 0))
        wider_log_length = np.sqrt(log_length**2 + NORMAL_95**2 * log_added)
        wider = np.where(positive, estimate * np.exp(side * wider_log_length), wider)
    low, high = np.where(added == 0, ends, wider)
    return low, high
