"""What else has to change when a person changes a key, a preset or the format."""

from collections.abc import Iterator
from typing import Any

from saecore.study.defaults import FORMATS, choices_for, defaults, format_of
from saecore.study.description import UNSET, Changes
from saecore.study.keys import DENOMINATOR
from saecore.study.settings import OF_EXACT_CALIBRATION, Preset, YKind

PRESET = "estimation.preset"
SOFT = "calibration.soft"
EXACT_KEYS = {f"calibration.{name}": neutral for name, neutral in OF_EXACT_CALIBRATION.items()}


def applied(given: Changes, changes: Changes) -> dict[str, Any]:
    """The keys after the changes, unchecked."""
    return {key: value for key, value in {**given, **changes}.items() if value not in (None, UNSET)}


def without_conflict(given: Changes, changes: Changes) -> dict[str, Any]:
    """The changes, with those by which the given keys make way for them: of two that conflict, the later stands."""
    return {**dict(_making_way(given, changes)), **changes}


def _making_way(given: Changes, changes: Changes) -> Iterator[tuple[str, Any]]:
    if changes.get(SOFT):
        yield from dict.fromkeys(EXACT_KEYS).items()
    if given.get(SOFT) and any(changes.get(key) not in (None, neutral) for key, neutral in EXACT_KEYS.items()):
        yield SOFT, None
    if changes.get("area_model.method") == "posterior":
        yield "area_model.mse", None
    if changes.get("area_model.mse") == "bootstrap" and given.get("area_model.method") == "posterior":
        yield "area_model.method", None
    if changes.get("estimation.parameter", "ratio") != "ratio":
        yield "sample.denominator", None
        if DENOMINATOR in given:
            yield DENOMINATOR, None
    if changes.get("estimation.poverty_line"):
        yield "estimation.poverty_share", None
    if changes.get("estimation.poverty_share"):
        yield "estimation.poverty_line", None
    if changes.get("direct.kind") == "assisted":
        yield "direct.level", None
    if changes.get("direct.level") == "population" and given.get("direct.kind") == "assisted":
        yield "direct.kind", "greg"


def to_preset(given: Changes, kind: YKind, preset: Preset) -> dict[str, Any]:
    """A preset sets all that its table governs. Of the choices made from the data, only a study's overrides stay."""
    governed = [key for table in FORMATS[format_of(given)].values() for key in table]
    confirmed = [each.key for each in choices_for(given, kind) if given.get(each.key) == each.value]
    return {**dict.fromkeys([*governed, *confirmed]), PRESET: preset}


def preset_keys(given: Changes, kind: YKind) -> list[str]:
    """The keys to which either preset gives a default in this study."""
    both = (defaults({**given, PRESET: preset}, kind) for preset in FORMATS[format_of(given)])
    return list(dict.fromkeys(key for each in both for key in each))


def masking_keys(given: Changes, kind: YKind, to_format: int) -> dict[str, Any]:
    """The given keys that would stand in place of a later format's defaults, each with the default that it hides."""
    before = defaults(given, kind)
    kept = {**given, "format": to_format}
    masking: dict[str, Any] = {}
    while True:  # One default can bring another into play, as the kind of direct estimator does its variables.
        after = defaults(kept, kind)
        found = {key: value for key, value in after.items() if kept.get(key, value) != value != before.get(key)}
        if not found:
            return masking
        masking |= found
        kept = applied(kept, dict.fromkeys(found))
