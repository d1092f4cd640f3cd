"""What a study leaves unsaid. A format is only a table of defaults: any key overrides them, in either format.

A signed review must verify years later, so a released format's defaults never change. Better ones go into a new format.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from saecore.study.parameters import NON_LINEAR, adds_up, is_per_unit
from saecore.study.replicate_settings import replicate_defaults
from saecore.study.settings import OF_EXACT_CALIBRATION, PRESETS, GuardSettings, Preset, YKind

_NO_GUARDS = {f"guards.{name}": False for name, field in GuardSettings.model_fields.items() if field.annotation is bool}
FORMATS: dict[int, dict[Preset, dict[str, Any]]] = {
    1: PRESETS,
    2: {
        "recommended": {
            **PRESETS["recommended"],
            "estimation.variance": "conditional",
            "calibration.strictly_model_free": True,
            "vifh.scale": "relative",
            "guards.within_range": True,
            "guards.sample_check": True,
            "guards.unit_residuals": True,
            "guards.model_in_basis": True,
            "guards.omitted_error": True,
        },
        "published": {
            **PRESETS["published"],
            "calibration.strictly_model_free": True,
            "selection.model_error": False,
            **_NO_GUARDS,
            "guards.model_in_basis": True,
            "guards.omitted_error": True,
        },
    },
}

Y_KINDS: dict[YKind, str] = {
    "amount": "an amount, never below 0",
    "zeros": "an amount that is often 0",
    "count": "a count",
    "signed": "of both signs",
    "proportion": "a proportion, between 0 and 1 (0% and 100%)",
}
"""What each kind says of y, to follow "y is"."""


@dataclass(frozen=True)
class Choice:
    """A default that depends on the data or on other keys, and why it is what it is."""

    key: str
    value: Any
    reason: str


def format_of(given: Mapping[str, Any]) -> int:
    """A study that names no format has format 1. So has, until it is refused, one that names no valid one."""
    named = given.get("format")
    return named if type(named) is int and named in FORMATS else 1


def preset_of(given: Mapping[str, Any]) -> Preset:
    return "published" if given.get("estimation.preset") == "published" else "recommended"


def defaults(given: Mapping[str, Any], kind: YKind = "amount") -> dict[str, Any]:
    """The values that the format and the preset give, for a y of the `kind` that the data show."""
    fixed = FORMATS[format_of(given)][preset_of(given)]
    if given.get("areas.proportion") is True or given.get("areas.percent") is True:
        fixed = {**fixed, "estimation.y_kind": "proportion", "guards.within_range": True}
    return {**fixed, **replicate_defaults(given), **{each.key: each.value for each in choices_for(given, kind)}}


def choices_for(given: Mapping[str, Any], kind: YKind = "amount") -> tuple[Choice, ...]:
    """What format 2 chooses, whether or not the study then overrides it. Format 1 assumes nothing of y."""
    if format_of(given) == 1:
        return ()
    found = Choice("estimation.y_kind", kind, f"In the data, y is {Y_KINDS[kind]}.")
    if preset_of(given) == "published":
        return (found,)
    kind = next((each for each in Y_KINDS if each == given.get(found.key)), kind)
    if not adds_up(given.get("estimation.parameter", "")):
        of_unit_model = _of_unit_model(given) if "frame.file" in given else ()
        return (found, *_of_area_model(given, kind), *of_unit_model)
    if "sample.file" in given and "frame.file" not in given:
        return (found, *_without_frame(given), *_of_area_model(given, kind))
    of_sample = _of_sample(given, kind) if "sample.file" in given else ()
    return (found, *of_sample, *_of_area_model(given, kind), *_of_unit_model(given))


def _of_unit_model(given: Mapping[str, Any]) -> Iterator[Choice]:
    if given.get("estimation.parameter") in NON_LINEAR:
        reason = "The EBP of this parameter rests on normal errors, and the data then choose the scale that has them."
        yield Choice("unit_model.transform", "box-cox", reason)
        yield Choice("unit_model.x", given.get("working_model.x", []), "The working model's variables.")


def _of_sample(given: Mapping[str, Any], kind: YKind) -> Iterator[Choice]:
    if kind == "proportion":
        model = Choice("working_model.kind", "logistic", "It keeps every prediction between 0 and 1.")
    else:
        reason = {
            "amount": "Large units vary more, and would decide an unweighted line.",
            "zeros": "It predicts the mean, zeros included, and no amount below 0.",
            "count": "A count varies more as it grows, and no prediction falls below 0.",
            "signed": "Large units vary more, whatever the sign of their y.",
        }[kind]
        model = Choice("working_model.kind", "ratio", reason)
    yield model
    if given.get(model.key, model.value) in ("ratio", "logistic", "forest", "boosting"):
        yield Choice("working_model.weighted", True, "The fit then describes the frame, and not the oversampled units.")

    reason = (
        "A GREG takes out what x explains. Hájek would leave it in, and suffer from the mix of large and small units."
    )
    direct = Choice("direct.kind", "assisted", reason)
    if given.get("direct.level") == "population":
        direct = Choice("direct.kind", "greg", "The study asks for totals over the whole frame, which are met exactly.")
    yield direct
    if given.get(direct.key, direct.value) == "assisted":
        yield Choice("direct.x", given.get("working_model.x", []), "The working model's variables, without B's value.")
    yield _softness(given)


def _without_frame(given: Mapping[str, Any]) -> Iterator[Choice]:
    if given.get("direct.level") == "population" or given.get("direct.x"):
        yield Choice("direct.kind", "greg", "The study names totals for it, which are met exactly.")
    elif _has_sizes(given):
        yield Choice("direct.kind", "hajek", "The weighted mean is steadier than a sum of weights that varies.")
    else:
        yield Choice("direct.kind", "ht", "The domains' sizes are not known, so a total is the weighted sum.")
    if "totals.size" in given:
        yield _softness(given)


def _has_sizes(given: Mapping[str, Any]) -> bool:
    """Whether the domains' sizes are known, or do not matter."""
    return "frame.file" in given or "totals.size" in given or is_per_unit(given.get("estimation.parameter", ""))


def _softness(given: Mapping[str, Any]) -> Choice:
    asked = [
        name for name, neutral in OF_EXACT_CALIBRATION.items() if given.get(f"calibration.{name}", neutral) != neutral
    ]
    if asked:
        return Choice("calibration.soft", False, f"The study sets the {asked[0]}, which only exact calibration has.")
    reason = "The calibration set then acts in every sampled domain, and none falls back."
    return Choice("calibration.soft", True, reason)


def _of_area_model(given: Mapping[str, Any], kind: YKind) -> Iterator[Choice]:
    ready_made = "areas.file" in given
    lacks_sizes = ready_made or ("sample.domain" in given and not _has_sizes(given))
    if (lacks_sizes or given.get("estimation.parameter") == "median") and kind == "signed":
        scale = Choice("area_model.scale", "identity", "Estimates of both signs have no size to be relative to.")
    else:
        reason = {
            "proportion": "It takes estimates of 0 and 1, which have no logit.",
            "signed": "It takes estimates of either sign, which have no logarithm.",
        }.get(kind, "It takes estimates of 0, and needs no correction back from logarithms.")
        scale = Choice("area_model.scale", "relative", reason)
    yield scale
    if given.get(scale.key, scale.value) != "relative":
        return
    yield Choice("area_model.size_effect", False, "The relative scale allows for a domain's size already.")
    if given.get("area_model.mse") != "bootstrap":
        reason = "It is never 0, so a domain's own sample always counts."
        yield Choice("area_model.method", "posterior", reason)
    if ready_made:
        reason = "An estimate of 0 has a variance of 0, and leaving it out would raise the others."
        yield Choice("area_model.fill_variances", True, reason)
    if "areas.n" in given:
        reason = "A variance from a few units is itself imprecise, and the table says how few they are."
        yield Choice("area_model.smooth_variances", True, reason)
