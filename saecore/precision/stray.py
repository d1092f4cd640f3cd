"""The warning about a sampled value that outweighs all the others in the model of y's variance."""

import numpy as np

from saecore.base.arrays import Bools, Floats, is_binary
from saecore.base.errors import Notice
from saecore.base.rounding import CANCELLATION
from saecore.data.population import Sample
from saecore.models.resistant import number_set_aside
from saecore.precision.anticipated import Anticipated, usual_spread
from saecore.study.settings import Variance

_DOMINANCE = 3
"""A squared residual this many times the sum of the ordinary ones doubles their root mean square by itself."""
_CONSEQUENCES = {
    "stabilised": (
        "It inflates the stabilised variance of the other domains too, and can move their smoothed estimates. "
        'With estimation.variance = "conditional" or "bootstrap", it does not.'
    ),
    "conditional": "The models limit its say in other domains, and its own domain's estimate takes it as reported.",
}
"""For each variance method that pools the residuals of all domains."""


def stray_units(y: Floats, mean: Floats) -> Bools:
    """The units whose squared residual, judged against their size, is over three times the sum of the ordinary ones.

    The largest few are left out of that sum, so that one stray value cannot hide another.
    """
    set_aside = number_set_aside(y)
    if not set_aside or is_binary(y):
        return np.zeros(len(y), dtype=bool)
    residuals = y - mean
    squares = (residuals / usual_spread(mean)) ** 2
    ordinary = np.sort(squares)[:-set_aside].sum()
    exceeds_rounding = np.abs(residuals) > CANCELLATION * np.abs(y).mean()
    return exceeds_rounding & (squares > _DOMINANCE * ordinary)


def stray_notices(sample: Sample, model: Anticipated | None, method: Variance) -> tuple[Notice, ...]:
    """It names rows of A's file, so a simulated sample, which has none, gets no warning."""
    origin = sample.origin
    if model is None or origin is None or method not in _CONSEQUENCES:
        return ()
    stray = stray_units(sample.y, model.mean[sample.row])
    if not stray.any():
        return ()
    message = (
        f"In {origin.file}, {origin.described(stray)}, y lies further from what the model expects than all ordinary "
        f"units together. Check its y, and what predicts it. {_CONSEQUENCES[method]}"
    )
    return (Notice("stray-value", message, file=origin.file, rows=tuple(sorted(origin.positions[stray].tolist()))),)
