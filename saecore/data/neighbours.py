"""Which domains are neighbours: from a table, or from the borders that they share on the map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Bools, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Unavailable
from saecore.data.geography import Polygon, read_geography
from saecore.data.population import Domains, Outlines, PeriodData

_GAP = 1e-3
"""Outlines this near count as touching, as a share of the smaller one's width. Simplified maps have such gaps."""
_SHORTEST_BORDER = 10
"""In gaps, and so 1% of the width. Two outlines that meet in a corner touch along less."""


@dataclass(frozen=True)
class Neighbours(Concise):
    """`weights` is W, domains × domains. A row sums to 1, or to 0 for an island. `origin` follows "from"."""

    weights: sparse.csr_array
    origin: str

    @property
    def islands(self) -> Bools:
        return np.asarray(self.weights.sum(axis=1) == 0)


def neighbours_of(data: PeriodData) -> Neighbours:
    """Those of the table, or else of the map. Raises Unavailable."""
    if data.neighbours is not None:
        return _standardised(data.neighbours, "the table of neighbours")
    if data.outlines is None:
        raise Unavailable("The study has neither a table of neighbours nor a map.")
    return _standardised(_on_map(data.outlines, data.domains), "the map's borders")


def _standardised(weights: sparse.csr_array, origin: str) -> Neighbours:
    if not weights.count_nonzero():
        raise Unavailable(f"By {origin}, no domain has a neighbour.")
    return Neighbours(sparse.csr_array(sparse.diags_array(ratio(1, weights.sum(axis=1), 0)) @ weights), origin)


def _on_map(outlines: Outlines, domains: Domains) -> sparse.csr_array:
    """The borders are found once for all the periods that have the same domains."""
    codes = tuple(sorted(domains.codes))
    if codes not in outlines.borders:
        try:
            polygons = read_geography(outlines.file, domains, outlines.property).polygons
        except InputError as error:
            raise Unavailable(f"The map cannot be used. {error}") from None
        outlines.borders[codes] = shared_borders([polygons.get(code, ()) for code in codes])
    place = np.empty(len(codes), dtype=np.intp)
    place[sorted(range(len(codes)), key=domains.codes.__getitem__)] = np.arange(len(codes))
    return outlines.borders[codes][place][:, place]


def shared_borders(outlines: Sequence[Sequence[Polygon]]) -> sparse.csr_array:
    """1 where two outlines share a stretch of border, or overlap. A corner is no border.

    The smaller of the two is widened by a gap g. A border of length L then gives a common area of about L g.
    """
    import shapely  # A study without a map never needs it.

    def shape_of(polygons: Sequence[Polygon]) -> shapely.Geometry:
        closed = (rings for rings in polygons if len(rings[0]) > 3)
        parts = [shapely.Polygon(rings[0], [hole for hole in rings[1:] if len(hole) > 3]) for rings in closed]
        return shapely.union_all(shapely.make_valid(np.array(parts, dtype=object)))

    shapes = np.array([shape_of(each) for each in outlines], dtype=object)
    area = shapely.area(shapes)
    gap = _GAP * np.sqrt(area)
    widened = shapely.buffer(shapes, gap, quad_segs=2)
    smaller: Ints
    larger: Ints
    smaller, larger = shapely.STRtree(shapes).query(widened, predicate="intersects")
    is_pair = (smaller != larger) & (area[smaller] <= area[larger])
    smaller = smaller[is_pair]
    larger = larger[is_pair]
    common = shapely.area(shapely.intersection(widened[smaller], shapes[larger]))
    shares = common > _SHORTEST_BORDER * gap[smaller] ** 2
    one_way = sparse.csr_array((np.ones(shares.sum()), (smaller[shares], larger[shares])), shape=(len(shapes),) * 2)
    return sparse.csr_array(one_way.maximum(one_way.T))
