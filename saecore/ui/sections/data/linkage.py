"""The Data page's answer: whether the files link, and how A and B cover the domains."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.data.population import Areas, PeriodData, Population
from saecore.present.domains import domain_names
from saecore.present.text import markdown, percent, plain
from saecore.study.description import BASE
from saecore.study.fields import classification_name
from saecore.study.file_settings import MEASURES
from saecore.study.settings import Settings
from saecore.ui import widgets
from saecore.ui.sections.data import header
from saecore.ui.session import Session


def summary(session: Session) -> None:
    """What is still lacking, every problem, or else the sizes and the warnings."""
    prepared = session.prepared
    header.questions(session)
    if len(prepared.problems) > len(prepared.in_doubt):
        widgets.problems(session)
    if prepared.data is None:
        if not prepared.problems:
            st.info(markdown(prepared.lacking))
        return
    if prepared.problems:
        widgets.link("model", "The files link. Correct the settings on the Model page")
    inputs = (prepared.study or prepared.data).inputs[BASE]
    reading = _reading((prepared.study or prepared.data).description.base, len(inputs.periods))
    if session.is_demo:
        reading += " The demo data are synthetic."
    latest = inputs.periods[-1]
    when = f"In {plain(latest.period)}: " if len(inputs.periods) > 1 else ""
    st.html(f'<p class="lead">{reading}</p><p class="why">{when}{" · ".join(_sizes(latest))}</p>')
    widgets.messages(session, inputs.notices, "linking")


def by_domain(session: Session) -> None:
    """How A and B cover each domain of a frame."""
    linked = session.prepared.data
    if linked is None or not linked.description.base.frame:
        return
    periods = {each.period: each for each in linked.inputs[BASE].periods if isinstance(each, Population)}
    with st.expander("Sizes by domain"):
        table = _by_domain(periods[widgets.period_choice(list(periods)) or next(reversed(periods))])
        formats = dict.fromkeys(table.columns[1:], st.column_config.NumberColumn(format="localized"))
        formats["B covers"] = st.column_config.ProgressColumn(format="%.0f%%", min_value=0, max_value=100)
        st.dataframe(table, hide_index=True, column_config=formats, key="table:overlap")


def _reading(settings: Settings, periods: int) -> str:
    """The roles in a sentence, so that a wrong guess is seen before anything is run."""

    def named(key: str) -> str:
        return f"<b>{plain(classification_name(settings.value(key)))}</b>"

    over = f", in {counted(periods, 'period')}" if periods > 1 else ""
    if settings.areas:
        measure = settings.areas.measure
        return (
            f"The file holds ready-made estimates: {named('areas.estimate')} by {named('areas.domain')}{over}. "
            f"Their {MEASURES[measure]} is {named(f'areas.{measure}')}."
        )
    y = named("sample.y" if settings.sample else "source.value")
    if settings.terms:
        y = f"{y} over {named('sample.denominator')}"
    if settings.lacks_frame:
        sizes = "come from the table of totals" if settings.value("totals.size") else "are estimated by the weights"
        return f"With no frame, the study estimates {y} by {named('sample.domain')}{over}. The domains' sizes {sizes}."
    sentence = f"The files link. The study estimates {y} by {named('frame.domain')}{over}."
    if settings.sample and settings.source:
        measures = "a proxy" if settings.source.measures == "proxy" else "y itself"
        sentence += f" B holds {named('source.value')} as {measures}."
    return sentence


def _sizes(data: PeriodData) -> Iterator[str]:
    domains = counted(len(data.domains), "domain")
    if isinstance(data, Areas):
        yield domains
        yield f"{np.isfinite(data.estimate).sum():,} with an estimate"
        yield f"{np.isfinite(data.variance).sum():,} with a variance"
        return
    observed, role = (data.n_sample, "A") if data.sample else (data.n_source, "B")
    empty = (observed == 0).sum()
    yield f"{domains}, {empty:,} with no unit in {role}" if empty else domains
    if data.sample and not data.framed:
        yield f"{counted(int(observed.sum()), 'unit')} in A"
        yield f"weights sum to {data.sample.weight.sum():,.0f}" if data.sample.counts_units else "relative weights"
        if data.knows_sizes:
            yield f"known size {data.n_frame.sum():,.0f}"
        return
    frame, sample, source, both = (int(each.sum()) for each in _counts(data).values())
    yield f"{counted(frame, 'unit')} in the frame"
    for count, where in ((sample, "A"), (source, "B")):
        if count:
            yield f"{count:,} in {where} ({percent(count / frame)})"
    if sample and source:
        yield f"{both:,} in both"


def _counts(data: Population) -> dict[str, np.ndarray]:
    return {"Frame": data.n_frame, "Sample A": data.n_sample, "Source B": data.n_source, "In both": data.n_overlap}


def _by_domain(data: Population) -> pd.DataFrame:
    counts = _counts(data) | {"B covers": 100 * data.n_source / data.n_frame}
    order = data.domains.reading_order
    names = list(domain_names(data.domains).values())
    return pd.DataFrame({"Domain": names, **{name: values[order] for name, values in counts.items()}})
