"""The random forest and gradient boosting, from scikit-learn, which is imported when one is first fitted.

A tree cannot follow a proportional relation into a long tail, nor predict beyond the largest y that it saw. So the
trees do not predict y itself. They correct the ratio model's prediction m, or the logistic one's for a y from 0 to 1:

    ŷ = m + size × trees(x, m)

The trees are fitted to (y − m)/size with the weights d × size, so that each leaf is a ratio estimator of what m misses.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from saecore.base.arrays import Floats, Ints
from saecore.base.progress import check_stop
from saecore.data.matrices import independent_columns
from saecore.models.proportion import fit_logistic
from saecore.models.ratio import fit_ratio
from saecore.models.regression import MODEL, constant
from saecore.models.resistant import kept_share, limited
from saecore.models.training import FittedModel, Training

FOREST_TREES = 60
"""A mean of this many trees has a sixtieth of one tree's own noise. Further trees cost time and gain little."""
BOOSTING_TREES = 100
_LEARNING_RATE = 0.05
"""With 100 trees, a pattern that the trees keep finding is taken in to 99%, and one that is chance hardly at all."""
_BOOSTING_DEPTH = 4
"""Up to four variables may act together."""
_BOOSTING_UNITS = 0.5
"""Each boosted tree sees this share of the units, so that the trees do not all chase the same noise."""
_COLUMNS_A_SPLIT = 1 / 3
"""Each split chooses among this share of the columns, so that the trees differ and their errors average out."""
_LEAF_UNITS = 10
"""The mean of fewer skewed residuals is mostly chance."""
_UNITS_A_COEFFICIENT = 3
"""With fewer, a regression all but reproduces y and leaves the trees nothing to learn from, so m is the mean of y."""
_SIZE_FLOOR = 0.1
"""This share of the mean |m| is added to a unit's size, since an m near 0 does not make y certain."""
_GRID = 2.0**-12
"""All that the trees see is rounded to this. The last bits of m differ between processors, and would decide ties."""


def fit_forest(training: Training, seed: int) -> FittedModel:
    """The correction is the mean of deep trees, each grown on a bootstrap sample of the units."""
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        n_estimators=FOREST_TREES,
        min_samples_leaf=_LEAF_UNITS,
        max_features=_COLUMNS_A_SPLIT,
        n_jobs=1,
        random_state=seed,
    )
    return _corrected(training, forest)


def fit_boosting(training: Training, seed: int) -> FittedModel:
    """The correction is a sum of shallow trees, each fitted to what those before it left."""
    from sklearn.ensemble import GradientBoostingRegressor

    boosting = GradientBoostingRegressor(
        n_estimators=BOOSTING_TREES,
        learning_rate=_LEARNING_RATE,
        max_depth=_BOOSTING_DEPTH,
        subsample=_BOOSTING_UNITS,
        min_samples_leaf=_LEAF_UNITS,
        max_features=_COLUMNS_A_SPLIT,
        random_state=seed,
    )
    return _corrected(training, boosting)


def _corrected(training: Training, trees: Any) -> FittedModel:
    """Fit m, and then scikit-learn's `trees` to its relative residuals. ŷ stays among the values that y can take."""
    check_stop()
    y = training.y
    if np.ptp(y) == 0:
        return constant(float(y[0]))
    least = 0 if y.min() >= 0 else -np.inf
    is_proportion = y.min() >= 0 and y.max() <= 1
    most = 1 if is_proportion else np.inf

    start = _start(training, fit_logistic if is_proportion else fit_ratio)
    fitted = start.predict(training.x.values, training.domain)
    shares = training.relative_weight * np.abs(fitted)
    typical = float(limited(shares, shares).mean()) or float(np.abs(y).mean())
    varying = np.flatnonzero(np.ptp(training.x.values, axis=0))
    distinct = {each: np.unique(training.x.values[:, each]) for each in varying}

    def size(m: Floats) -> Floats:
        return np.ones(len(m)) if is_proportion else np.abs(m) + _SIZE_FLOOR * typical

    def columns(x: Floats, m: Floats) -> Floats:
        """Ranks stand for x, since scikit-learn works in single precision and takes very small values for equal."""
        ranks = [np.searchsorted(values, x[:, each]) for each, values in distinct.items()]
        return np.column_stack([*ranks, _rounded(m / typical)])

    residual = limited((y - fitted) / size(fitted), y)
    weight = training.relative_weight * size(fitted)
    weight *= kept_share(weight)  # Or a unit with a stray x would fill every bootstrap sample.
    trees.fit(columns(training.x.values, fitted), _rounded(residual), _rounded(weight / weight.mean()) + _GRID)

    def predict(x: Floats, domain: Ints) -> Floats:
        m = start.predict(x, domain)
        return (m + size(m) * trees.predict(columns(x, m))).clip(least, most)

    return FittedModel(predict, {})


def _start(training: Training, fit: Callable[[Training], FittedModel]) -> FittedModel:
    """m: the regression, or the mean of y where the units are too few for one."""
    coefficients = len(independent_columns(training.x, MODEL)[0])
    if len(training) < _UNITS_A_COEFFICIENT * coefficients:
        return constant(float(np.average(training.y, weights=training.weight)))
    return fit(training)


def _rounded(values: Floats) -> Floats:
    return np.round(values / _GRID) * _GRID
