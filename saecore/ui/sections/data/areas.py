"""The Data page's own controls for a table of ready-made estimates."""

import streamlit as st

from saecore.data.linking.columns import encoded
from saecore.data.linking.crossing import crossed
from saecore.data.linking.measures import confidence_named
from saecore.data.population import Areas
from saecore.data.reading.names import matching_name
from saecore.data.reading.table import Table
from saecore.study.description import BASE
from saecore.study.fields import columns_of
from saecore.study.file_settings import MEASURES
from saecore.ui import controls
from saecore.ui.binding import bound
from saecore.ui.session import Session

_LEVELS = (0.9, 0.95, 0.99)
_DETECTED = "detected"
_PERCENTAGES = "Percentages, 0 to 100"
_BY_PROPORTION = {None: _DETECTED, True: "Proportions, 0 to 1", False: "Not proportions"}
_RANGES: dict[str, dict[str, bool | None]] = {
    **{name: {"areas.proportion": value, "areas.percent": None} for value, name in _BY_PROPORTION.items()},
    _PERCENTAGES: {"areas.proportion": None, "areas.percent": True},
}
OPTIONAL = tuple(
    f"areas.{name}"
    for name in ("n", "size", "aggregates", "period", "noisy", "noisy_variance", "categorical", "exclude", "as_given")
)
"""The keys that a table may lack."""
_MEASURE = "areas.measure"
"""The name of the control that chooses among the `MEASURES`, which is no key of the study file."""
_OF_MEASURE = {"margin": ["areas.confidence"], "cv": ["areas.cv_in_percent"]}


def precision_keys(session: Session) -> list[str]:
    """The column of the estimates' precision, what it holds, and what else that measure needs."""
    measure = _measure_in_use(session)
    return [f"areas.{measure}", _MEASURE, *_OF_MEASURE.get(measure, [])]


def draws(key: str) -> bool:
    """Whether the key's control is other than a choice of columns."""
    return key in (
        _MEASURE,
        "areas.confidence",
        "areas.cv_in_percent",
        "areas.proportion",
        "areas.exclude",
        "areas.as_given",
    )


def draw(session: Session, key: str, table: Table) -> None:
    if key == _MEASURE:
        _measure(session, _measure_in_use(session))
    elif key == "areas.confidence":
        controls.one_of(session, key, _LEVELS, "(choose its level)", names=_level)
    elif key == "areas.cv_in_percent":
        controls.one_of(
            session, key, (False, True), "Unit: automatic", names=lambda each: f"12% is {12 if each else 0.12}"
        )
    elif key == "areas.proportion":
        _range(session)
    elif key == "areas.exclude":
        controls.some_of(session, key, _codes(session, table), select_all=False)
    else:
        controls.setting(session, key)


def _measure_in_use(session: Session) -> str:
    return next((name for name in MEASURES if f"areas.{name}" in session.draft.given), "variance")


def _level(level: float) -> str:
    return f"{level if level > 1 else 100 * level:g}%"


def _measure(session: Session, measure: str) -> None:
    column = session.draft.given.get(f"areas.{measure}")

    def write(new: str) -> None:
        changes = dict.fromkeys(f"areas.{name}" for name in (*MEASURES, "confidence", "cv_in_percent"))
        level = confidence_named(column or "") if new == "margin" else None
        session.change({**changes, f"areas.{new}": column, "areas.confidence": level})

    bound(
        st.selectbox,
        "That column holds a",
        f"setting:{_MEASURE}",
        measure,
        write,
        options=list(MEASURES),
        format_func=lambda name: MEASURES[name][0].upper() + MEASURES[name][1:],
        disabled=column is None,
        help="Choose the column first. A standard error that is taken for a variance makes every RMSE wrong.",
    )


def _range(session: Session) -> None:
    given = session.draft.given
    value = _PERCENTAGES if given.get("areas.percent") else _BY_PROPORTION[given.get("areas.proportion")]
    detected = _detected_range(session) if value == _DETECTED else "Automatic"
    controls.control(
        session,
        "areas.proportion",
        st.selectbox,
        value,
        lambda new: session.change(_RANGES[new]),
        options=list(_RANGES),
        format_func=lambda name: detected if name == _DETECTED else name,
    )


def _detected_range(session: Session) -> str:
    data = session.prepared.data
    areas = data.inputs[BASE].periods[0] if data else None
    if not isinstance(areas, Areas):
        return "Automatic"
    if areas.share != "evident":
        return "Detected: not proportions"
    return "Detected: proportions" if areas.whole == 1 else "Detected: percentages"


def _codes(session: Session, table: Table) -> list[str]:
    columns = [matching_name(each, table.cells) for each in columns_of(session.draft.given.get("areas.domain"))]
    parts = [encoded(table.text(each)) for each in columns if each]
    if not parts:
        return []
    return list((crossed(parts) if len(parts) > 1 else parts[0]).levels)
