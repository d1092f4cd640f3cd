"""Reading a map, and matching its areas to the domains."""

import json

import pytest

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.data.geography import read_geography
from saecore.data.population import Domains
from saecore.data.study import InputFile
from tests.data.files import study

DOMAINS = Domains(("01", "02", "03"), ("Bern", "Chur", "Thun"))
SQUARE = [[0, 0], [0, 4], [4, 4], [4, 0], [0, 0]]
HOLE = [[1, 1, 9], [2, 1, 9], [2, 2, 9]]


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


MAP = collection(
    feature("Polygon", [SQUARE, HOLE], name="BERN", number=1),
    feature("MultiPolygon", [[SQUARE], [SQUARE]], name="Coire", number=2.0),
    feature("Polygon", [SQUARE], name="Lake", number=9),
    feature("Point", [1, 1], name="Thun", number=3),
)


def test_the_key_that_matches_most_domains_is_taken():
    geography = read_geography(InputFile("map", MAP), DOMAINS)
    assert (geography.key, geography.keys, geography.in_degrees) == ("number", ("name", "number"), True)
    assert (geography.domains_without_shape, geography.shapes_without_domain) == (("03",), ("9",))
    assert [ring.tolist() for ring in geography.rings["01"]] == [SQUARE[::-1], [[1, 1], [2, 2], [2, 1], [1, 1]]]
    assert len(geography.polygons["02"]) == 2


def test_a_given_key_may_hold_labels():
    assert list(read_geography(InputFile("map", MAP), DOMAINS, "Name").rings) == ["01"]
    with pytest.raises(InputError, match="They have: name, number"):
        read_geography(InputFile("map", MAP), DOMAINS, "code")


@pytest.mark.parametrize(
    "content",
    [b"", b"[]", b"[" * 100_000, b"\xff\x00", b'{"type": "Topology"}', collection(), collection(1)]
    + [collection(feature("Polygon", each, a=1)) for each in (1, [[1]], [[[0, 0]]], [[[0, float("nan")]] * 4])],
    ids=lambda _: "",
)
def test_a_bad_map_is_a_message(content):
    with pytest.raises(InputError, match=r"^map: "):
        read_geography(InputFile("map", content), DOMAINS)


def test_a_map_is_limited_in_size_and_kept_with_the_study(monkeypatch):
    assert study({"map.file": "map"}, map=MAP).files["map"].content == MAP
    monkeypatch.setattr(limits, "MAP_BYTES", 100)
    with pytest.raises(InputError, match="limit"):
        read_geography(InputFile("map", MAP), DOMAINS)
