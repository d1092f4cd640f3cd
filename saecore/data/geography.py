"""The outlines of the domains, from a GeoJSON file."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saecore.base import limits
from saecore.base.arrays import Floats
from saecore.base.concise import Concise
from saecore.base.errors import listed
from saecore.data.files import InputFile, refusal
from saecore.data.linking.crossing import crossed_code
from saecore.data.population import Domains
from saecore.data.reading.encodings import as_utf8
from saecore.data.reading.names import matching_name, plain_code
from saecore.study.fields import classification_name

Polygon = tuple[Floats, ...]
"""The outer ring and then its holes. A ring is a closed array of points × (x, y)."""


@dataclass(frozen=True)
class Feature(Concise):
    """One area of the map. Its properties are text, and include the feature's own `id`."""

    properties: Mapping[str, str]
    polygons: tuple[Polygon, ...]


@dataclass(frozen=True)
class Geography(Concise):
    """The polygons by domain code, matched on the property `key`; `keys` are the properties to choose from."""

    key: str
    keys: tuple[str, ...]
    polygons: Mapping[str, tuple[Polygon, ...]]
    domains_without_shape: tuple[str, ...]
    shapes_without_domain: tuple[str, ...]

    @property
    def rings(self) -> dict[str, tuple[Floats, ...]]:
        """Every ring of each domain. Outer rings run anticlockwise and holes clockwise."""
        return {code: tuple(ring for polygon in each for ring in polygon) for code, each in self.polygons.items()}

    @property
    def in_degrees(self) -> bool:
        """Whether the points can be longitude and latitude, and not metres on a national grid."""
        return all(bool((np.abs(ring) <= (360, 90)).all()) for rings in self.rings.values() for ring in rings)


def read_geography(file: InputFile, domains: Domains, key: str | None = None) -> Geography:
    """Match a map's areas to the domains. With no `key`, take the property that matches most of them."""
    features = read_features(file)
    if domains.crossed:
        features = tuple(_with_crossing(each, domains.crossing) for each in features)
    keys = tuple(dict.fromkeys(name for feature in features for name in feature.properties))[: limits.COLUMNS]
    if not keys or (key and not matching_name(key, keys)):
        found = f"no property {key!r}. They have: {listed(keys, 12)}" if keys else "no property to hold the domain code"
        raise refusal(file.name, f"the map's areas have {found}.")
    lookup = _spellings(domains)
    chosen = matching_name(key, keys) if key else None
    chosen = chosen or max(keys, key=lambda name: len(set(_matched(features, name, domains, lookup).values())))
    code_of = _matched(features, chosen, domains, lookup)
    polygons: dict[str, list[Polygon]] = {}
    for feature in features:
        if code := code_of.get(feature.properties.get(chosen, "")):
            polygons.setdefault(code, []).extend(feature.polygons)
    spare = {feature.properties.get(chosen, "") for feature in features} - set(code_of)
    absent = domains.named(np.array([code not in polygons for code in domains.codes]))
    return Geography(
        chosen, keys, {code: tuple(each) for code, each in polygons.items()}, tuple(absent), tuple(sorted(spare))
    )


def read_features(file: InputFile) -> tuple[Feature, ...]:
    """The features that have a Polygon or a MultiPolygon."""
    if len(file.content) > limits.MAP_BYTES:
        raise refusal(file.name, f"the map is larger than the limit of {limits.MAP_BYTES:,} bytes. Simplify it.")
    text = as_utf8(file.name, file.content, None)[0]
    try:
        document = json.loads(text)
        found = [_feature(each) for each in ([document] if document["type"] == "Feature" else document["features"])]
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        raise refusal(file.name, "this is not a valid GeoJSON collection of features. Export it as GeoJSON.") from None
    if not (features := tuple(each for each in found if each.polygons)):
        raise refusal(file.name, "the map has no Polygon or MultiPolygon. Export the outlines of the domains.")
    return features


def _with_crossing(feature: Feature, columns: Sequence[str]) -> Feature:
    """An area that has a property for each of the crossed columns gains their joined code."""
    names = [name for column in columns if (name := matching_name(column, feature.properties))]
    if len(names) < len(columns):
        return feature
    code = crossed_code([feature.properties[name] for name in names])
    return Feature({**feature.properties, classification_name(columns): code}, feature.polygons)


def _feature(given: Any) -> Feature:
    values = {"id": given.get("id"), **(given.get("properties") or {})}
    properties = {name: _text(value) for name, value in values.items() if type(value) in (str, int, float)}
    return Feature(properties, _polygons(given.get("geometry") or {}))


def _text(value: str | float) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _polygons(geometry: Any) -> tuple[Polygon, ...]:
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        return tuple(polygon for each in geometry["geometries"] for polygon in _polygons(each))
    if kind not in ("Polygon", "MultiPolygon"):
        return ()
    given = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    return tuple(tuple(_ring(ring, hole=at > 0) for at, ring in enumerate(rings)) for rings in given if rings)


def _ring(points: Any, hole: bool) -> Floats:
    """A closed ring that runs as RFC 7946 asks, judged by the sign of its shoelace area."""
    ring = np.array([(float(point[0]), float(point[1])) for point in points])
    if len(ring) < 3 or not (np.abs(ring) < 1e12).all():
        raise ValueError
    if (ring[0] != ring[-1]).any():
        ring = np.vstack([ring, ring[0]])
    x, y = (ring - ring[0]).T
    return ring[::-1] if (x[:-1] @ y[1:] < x[1:] @ y[:-1]) != hole else ring


def _spellings(domains: Domains) -> dict[str, str]:
    """The domain that a code or a label stands for, whatever its case or leading zeros, where there is only one."""
    lookup: dict[str, str] = {}
    for names in (domains.labels, domains.codes):
        counts = Counter(_plain(name, domains) for name in names)
        pairs = zip((_plain(name, domains) for name in names), domains.codes, strict=True)
        lookup = {name: code for name, code in lookup.items() if name not in counts}
        lookup |= {name: code for name, code in pairs if counts[name] == 1}
    return lookup


def _plain(name: str, domains: Domains) -> str:
    """Crossed codes are compared part by part, with or without spaces around their slashes."""
    return "/".join(map(plain_code, name.split("/"))) if domains.crossed else plain_code(name)


def _matched(features: Sequence[Feature], key: str, domains: Domains, lookup: Mapping[str, str]) -> dict[str, str]:
    """The domain code for each value of a property that has one."""
    values = {feature.properties[key] for feature in features if key in feature.properties}
    exact = values & set(domains.codes)
    loose = {
        value: code for value in values - exact if (code := lookup.get(_plain(value, domains))) and code not in exact
    }
    return {**loose, **{value: value for value in exact}}
