"""What differs between an archived run and its repeat, beyond the figures: run.json, the notes and the warnings."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from saecore.base.errors import Notice
from saecore.data.files import base_name
from saecore.review.layouts import DERIVED
from saecore.review.record.differences import Difference, in_notes
from saecore.review.tables import KEYS, Tables

PARAMETER_TOLERANCE = 1e-4
"""Relative. Where a likelihood is flat, machines agree less on its parameters than on the estimates."""
_PARAMETER_ZERO = 1e-12
"""What rounding leaves of a parameter that is 0."""
_ABSENT = "absent"
_LONGEST_SHOWN = 120


def in_record(archived: Tables, fresh: Tables) -> list[Difference]:
    """All of run.json but the warnings, and the versions, which only a seal can vouch for."""
    before, after = (_comparable(each.record) for each in (archived, fresh))
    if archived.release != fresh.release:
        pairs = [(before["variables"][name], after["variables"][name]) for name in _in_both(archived, fresh)]
        for old, new in pairs or [(before, after)]:
            new["detected"] = _as_far_as(new.get("detected"), old.get("detected"))
        if "failures" not in before:  # The first release had them only among the warnings.
            after.pop("failures", None)
    return list(_in_json("run.json", before, after, 0))


def in_wording(archived: Tables, fresh: Tables) -> list[Difference]:
    """The warnings and the estimates' notes, which another release may word otherwise."""
    before, after = (Counter(_told(notice, each.inputs) for notice in each.notices) for each in (archived, fresh))
    found = [
        *(Difference("warnings", each, "present", _ABSENT) for each in before - after),
        *(Difference("warnings", each, _ABSENT, "present") for each in after - before),
        *in_notes("estimates", archived.estimates, fresh.estimates, [*KEYS, "estimator"]),
    ]
    for name in ("aggregates", "changes") if archived.derived and fresh.derived else ():
        found += in_notes(name, archived.derived[name], fresh.derived[name], DERIVED[name].keys)
    return found


def _in_both(archived: Tables, fresh: Tables) -> list[str]:
    return [name for name in archived.variables if name in fresh.variables]


def _told(notice: Notice, file_names: Iterable[str]) -> str:
    """An upload has no folder, so a warning may name a file with or without it."""
    message = notice.message
    for name in sorted(file_names, key=len, reverse=True):
        message = message.replace(name, base_name(name))
    about = " / ".join(filter(None, (notice.code, notice.variable, notice.scenario, notice.period)))
    return f"{about}, “{message}”"


def _comparable(record: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in record.items() if key not in ("versions", "warnings")}
    if "variables" in kept:
        kept["variables"] = {name: _comparable(each) for name, each in kept["variables"].items()}
    return kept


def _as_far_as(fresh: Any, archived: Any) -> Any:
    """Another release may tell more of how a file was read. What the archive does tell must still be true."""
    if isinstance(fresh, dict) and isinstance(archived, dict):
        return {key: _as_far_as(fresh[key], archived[key]) for key in fresh if key in archived}
    return None if archived is None else fresh


def _in_json(place: str, before: Any, after: Any, tolerance: float) -> Iterator[Difference]:
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before, after = (dict(enumerate(each, start=1)) for each in (before, after))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in {**before, **after}:
            inner = f"{place} / {key}"
            if key in before and key in after:
                inner_tolerance = PARAMETER_TOLERANCE if key == "fitted" else tolerance
                yield from _in_json(inner, before[key], after[key], inner_tolerance)
            else:
                yield Difference("record", inner, *("present" if key in each else _ABSENT for each in (before, after)))
    elif not _same(before, after, tolerance):
        yield Difference("record", place, _shown(before), _shown(after))


def _same(before: Any, after: Any, tolerance: float) -> bool:
    if tolerance and isinstance(before, float) and isinstance(after, float):
        return math.isclose(before, after, rel_tol=tolerance, abs_tol=_PARAMETER_ZERO)
    return before == after and isinstance(before, bool) == isinstance(after, bool)


def _shown(value: Any) -> str:
    text = "empty" if value is None else str(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"
