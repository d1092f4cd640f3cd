"""Cross-fitting: every unit, sampled or not, has a fold, and is predicted by the fit to A's units in the other folds.

A flexible model all but reproduces the y that it saw, so the residuals of one fit would hide the variance. Predicting
only the sampled units without their fold would not do either: Σ_A dŷ would then estimate the total of other predictions
than those that Σ_U ŷ adds up. With a fold for every unit, a unit's ŷ is of the same kind whether or not it was drawn.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats, Ints, random_stream
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable, counted
from saecore.models.training import FittedModel, Training

CROSS_FITS = 5
"""Each fit keeps four fifths of the units. Ten would take twice as long, for an eighth more units in each."""
FEWEST_UNITS = 50
"""A fit then has 40 units, and a tree that is grown on half of them can just split into two leaves."""


@dataclass(frozen=True)
class CrossFit(Concise):
    """`fold` runs over the frame. `fits[k]` saw no unit of fold k."""

    fold: Ints
    fits: tuple[FittedModel, ...]

    def predict(self, rows: Ints, x: Floats, domain: Ints) -> Floats:
        """ŷ for the frame's `rows`, whose columns are `x`."""
        prediction = np.empty(len(rows))
        for each, fit in enumerate(self.fits):
            own = self.fold[rows] == each
            if own.any():
                prediction[own] = fit.predict(x[own], domain[own])
        return prediction


def cross_fit(
    training: Training, rows: Ints, frame_size: int, fit: Callable[[Training], FittedModel], seed: int
) -> CrossFit:
    """`rows` are the training units' places in the frame. A PSU's units share a fold, since their y are alike."""
    require_enough(training)
    drawn, group = np.unique(training.drawn_as, return_inverse=True)
    stream = random_stream(seed, "cross-fitting")
    fold = stream.permutation(frame_size) % CROSS_FITS
    fold[rows] = (stream.permutation(len(drawn)) % CROSS_FITS)[group]
    return CrossFit(fold, tuple(fit(training.only(fold[rows] != each)) for each in range(CROSS_FITS)))


def require_enough(training: Training) -> None:
    """Raises Unavailable where the units or the PSUs are too few to cross-fit on."""
    if len(training) < FEWEST_UNITS:
        raise Unavailable(
            f"A model made of trees needs at least {FEWEST_UNITS} units to fit on, and has only "
            f"{counted(len(training), 'unit')}. Use a regression."
        )
    if (psus := len(np.unique(training.drawn_as))) < CROSS_FITS:
        raise Unavailable(
            f"Cross-fitting needs at least {CROSS_FITS} PSUs, one for each fold, and has {psus}. Use a regression."
        )
