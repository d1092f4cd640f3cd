"""The Model page's controls for the poverty line and for the Box–Cox transformation, each only where it has effect."""

import streamlit as st

from saecore.base.words import number
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.study.description import BASE
from saecore.study.parameters import AT_RISK_SHARE
from saecore.ui import controls
from saecore.ui.binding import bound
from saecore.ui.session import Session

LINE = "estimation.poverty_line"
SHARE = "estimation.poverty_share"
OF_BOX_COX = ("unit_model.power", "unit_model.shift")
_KINDS = {SHARE: "A share of the median", LINE: "A given amount"}


def poverty_line(session: Session, data: Study) -> None:
    """Which kind of line it is, and its value. An amount starts from the line that the median gave."""
    latest = data.inputs[BASE].periods[-1]
    assert isinstance(latest, Population) and latest.poverty_line
    line = latest.poverty_line
    key = LINE if session.draft.value(LINE) else SHARE

    def choose(kind: str) -> None:
        session.change({LINE: round(line, 2) if kind == LINE else None, SHARE: None})

    kind, value = st.columns(2, gap="xsmall")
    bound(kind.selectbox, "Poverty line at", "poverty-line", key, choose, options=list(_KINDS), format_func=_KINDS.get)
    with value:
        if key == LINE:
            controls.control(session, LINE, st.number_input, float(session.draft.value(LINE)), step=100.0, format="%g")
            return
        percent = round(100.0 * (session.draft.value(SHARE) or AT_RISK_SHARE), 8)

        def write(new: float) -> None:
            session.change({SHARE: round(new / 100, 10)})

        controls.control(session, SHARE, st.number_input, percent, write, step=10.0, format="%g")
    st.caption(f"The line is {number(line, 6)}{' in the latest period' if latest.period else ''}.")


def setting(session: Session, key: str) -> None:
    """The usual widget, or for Box and Cox's numbers one that can be left empty."""
    if key not in OF_BOX_COX:
        controls.setting(session, key)
        return
    value = session.draft.value(key)
    shown = None if value is None else float(value)
    controls.control(session, key, st.number_input, shown, step=0.25, format="%g", placeholder="From the data")


def idle_keys(session: Session) -> set[str]:
    """What the other settings leave out: the line stands beside the parameter, and only Box–Cox has a power."""
    return {LINE, SHARE, *(() if session.draft.value("unit_model.transform") == "box-cox" else OF_BOX_COX)}
