"""The k-nearest-neighbours working model.

Units with equal features form one cell, and each distinct query is answered once, so heavy ties make it faster.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from saecore.base.arrays import Bools, Floats, Ints, chunks, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted
from saecore.base.rounding import ROUNDING
from saecore.models.training import FittedModel, Training, constant_columns

TIE = ROUNDING
"""Distances that differ by less than this share are equal: standardising rounds them differently."""
_CELLS_A_NEIGHBOUR = 10
"""Room for the numbers that a query holds for each neighbour: its distance, place, sums and weights."""


@dataclass(frozen=True)
class _Cells(Concise):
    """The distinct training points. A row of `sums` holds a cell's count, Σ d and Σ d y."""

    tree: KDTree
    sums: Floats
    k: int

    def means(self, points: Floats, own: Floats | None = None, reach: int = 0) -> Floats:
        """The prediction at each point. `own` is taken out of the nearest cell, which is then the point's own."""
        reach = min(reach or self.k + 2, len(self.sums))
        result = np.empty(len(points))
        for part in chunks(len(points), _CELLS_A_NEIGHBOUR * reach):
            distance, cell = self.tree.query(points[part], k=np.arange(1, reach + 1))
            sums = self.sums[cell]
            if own is not None:
                sums[:, 0] -= own[part]
            result[part], cut_short = _weighted_means(distance, sums, self.k)
            if reach < len(self.sums) and len(again := part.start + np.flatnonzero(cut_short)):
                result[again] = self.means(points[again], None if own is None else own[again], 2 * reach)
        return result


def _weighted_means(distance: Floats, sums: Floats, k: int) -> tuple[Floats, Bools]:
    """Inverse-distance means over cells in order of distance, and where a tie may go on past the last cell."""
    count = sums[..., 0]
    edge = np.take_along_axis(distance, (count.cumsum(axis=1) >= k).argmax(axis=1)[:, None], axis=1)
    tied = np.abs(distance - edge) <= TIE * edge
    nearer = (distance < edge) & ~tied
    places = (k - (count * nearer).sum(axis=1)) / (count * tied).sum(axis=1)
    weight = ratio(nearer + tied * places[:, None], distance, 0)
    same = (distance == 0) & (count > 0)
    weight = np.where(same.any(axis=1, keepdims=True), same, weight)
    return (weight * sums[..., 2]).sum(axis=1) / (weight * sums[..., 1]).sum(axis=1), tied[:, -1]


def _distinct(points: Floats) -> tuple[Floats, Ints]:
    """The distinct rows, and the place of each row among them. Hashing is many times faster than sorting rows."""
    place = np.zeros(len(points), dtype=np.intp)
    for column in points.T:
        codes, values = pd.factorize(column + 0.0)
        place = pd.factorize(place * len(values) + codes)[0]
    rows = np.empty(place.max() + 1, dtype=np.intp)
    rows[place] = np.arange(len(points))
    return points[rows], place


def fit_neighbours(training: Training, k: int) -> FittedModel:
    """ŷ = Σ w y / Σ w over the k nearest other units, with w = 1/distance (times d in a weighted fit).

    Distance is Euclidean, in standard deviations of each feature. Units tied for the last places share them equally,
    which is the mean over all ways to break the tie. Where other units lie at distance 0, ŷ is the mean of them all.
    """
    if len(training) < 2:
        raise Unavailable("The kNN model has only 1 unit to fit on, and a unit is never its own neighbour.")
    features = training.x.values
    varies = np.ptp(features, axis=0) > 0
    notices = _notices(training, k)
    used = np.flatnonzero(varies) if varies.any() else np.array([0])
    centre = np.median(features[:, used], axis=0)
    spread = np.where(varies, features.std(axis=0), 1)[used]
    points = (features[:, used] - centre) / spread
    distinct, cell = _distinct(points)
    weight = training.relative_weight
    own = np.column_stack([np.ones(len(training)), weight, weight * training.y])
    cells = _Cells(KDTree(distinct), group_sums(cell, own, len(distinct)), min(k, len(training) - 1))

    def predict(x: Floats, domain: Ints) -> Floats:
        queries, place = _distinct((x[:, used] - centre) / spread)
        return cells.means(queries)[place]

    parameters = {"k": cells.k, "features": [training.x.names[each] for each in np.flatnonzero(varies)]}
    return FittedModel(predict, parameters, notices, cells.means(points, own))


def _notices(training: Training, k: int) -> tuple[Notice, ...]:
    notices = list(constant_columns(training))
    if k >= len(training):
        message = f"The kNN model has {counted(len(training), 'unit')}, so k is {len(training) - 1} instead of {k}."
        notices.append(Notice("few-neighbours", message))
    return tuple(notices)
