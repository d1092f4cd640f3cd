"""An invented island in the open Atlantic: named areas, their regions, and a map of Voronoi cells."""

import json
from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, HalfspaceIntersection

from saecore.base.arrays import Floats
from saecore.data.demos.survey import Random

_STEMS = ("Alder", "Birch", "Cinder", "Dun", "Elm", "Fern", "Gorse", "Heron", "Iris", "Lark", "Marl", "Otter", "Reed")
_ENDINGS = ("bay", "combe", "fell", "ford", "haven", "mere", "vale")
_REGIONS = ("Amber Coast", "Bluehills", "Copperland", "Downs", "Estuary", "Fenland", "Greywood", "Highmoor")
_CENTRE = np.array([-30.0, 5.0])
_HALF_AXES = np.array([1.6, 1.0])
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def country(rng: Random, noun: str, domains: int, regions: int) -> tuple[pd.DataFrame, bytes]:
    """The areas, with the columns `<noun>`, `<noun>_name` and `region`, and their GeoJSON. A region is a wedge."""
    turn = np.arange(domains)
    seats = _points(_GOLDEN_ANGLE * turn, 0.85 * np.sqrt((turn + 0.5) / domains)) + rng.uniform(
        -0.05, 0.05, (domains, 2)
    )
    seats = seats[np.argsort(np.arctan2(seats[:, 1], seats[:, 0]))]
    coast = ConvexHull(_points(np.linspace(0, 2 * np.pi, 24, endpoint=False), rng.uniform(1, 1.2, 24))).equations
    codes = [f"{each + 1:02}" for each in range(domains)]
    names = rng.choice(["".join(parts) for parts in product(_STEMS, _ENDINGS)], domains, replace=False).tolist()
    features = [
        {
            "type": "Feature",
            "properties": {"code": codes[each], "name": names[each]},
            "geometry": {"type": "Polygon", "coordinates": [_cell(seats, each, coast)]},
        }
        for each in range(domains)
    ]
    table = pd.DataFrame({noun: codes, f"{noun}_name": names, "region": np.array(_REGIONS)[turn * regions // domains]})
    return table, json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _points(angle: Floats, radius: Floats) -> Floats:
    return np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None] * _HALF_AXES


def _cell(seats: Floats, which: int, coast: Floats) -> list[list[float]]:
    """The land nearer to one seat than to any other, as a closed anticlockwise ring of longitudes and latitudes."""
    seat = seats[which]
    others = np.delete(seats, which, axis=0)
    borders = np.column_stack([others - seat, (seat @ seat - (others**2).sum(axis=1)) / 2])
    corners = HalfspaceIntersection(np.vstack([borders, coast]), seat).intersections
    order = np.argsort(np.arctan2(corners[:, 1] - seat[1], corners[:, 0] - seat[0]))
    return (corners[np.r_[order, order[0]]] + _CENTRE).round(4).tolist()
