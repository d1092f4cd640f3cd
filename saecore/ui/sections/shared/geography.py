"""The study's map: how its areas match the domains, and the estimates drawn on it."""

from functools import partial

import pandas as pd
import streamlit as st

from saecore.base.errors import InputError, counted, listed
from saecore.data.files import InputFile
from saecore.data.geography import Geography, read_geography
from saecore.data.population import PeriodData
from saecore.estimators.fit import Fit
from saecore.present.figures import maps
from saecore.present.text import markdown, plain
from saecore.present.wording import quantity
from saecore.review.results import Results
from saecore.study.description import BASE
from saecore.ui import clickable, controls
from saecore.ui.sections.shared.reviewing import amounts_of
from saecore.ui.session import Session


def map_key(session: Session) -> None:
    """On the Data page: the property that holds the code, and what does not match."""
    file = session.draft.file("map")
    data = session.prepared.data
    if file is None or data is None:
        st.caption("The map is matched to the domains once the other files link.")
        return
    geography = _matched(session, file, data.inputs[BASE].periods[-1], session.draft.given.get("map.key"))
    keys, shown = (geography.keys, f"Detected: {geography.key}") if geography else ((), "Automatic")
    controls.one_of(session, "map.key", keys, shown, width=320)
    if geography:
        st.write(f"The map has the outlines of {counted(len(geography.polygons), 'domain')}.")


def estimate_maps(session: Session, results: Results, fit: Fit, rows: pd.DataFrame) -> None:
    """The estimate and its quality, from the fit's rows of one estimator, if the study has a map."""
    if (given := fit.settings.map) is None:
        return
    file = results.study.files[given.file]
    geography = _matched(session, file, fit.data, given.key)
    if geography and geography.polygons:
        shapes = session.derived("outlines", (geography,), partial(maps.outlines, geography))
        spots = session.derived("map targets", (shapes,), partial(maps.target_grid, shapes))
        amounts = amounts_of(fit)
        what = quantity(fit.settings)
        drawings = (("estimate", what, maps.estimate_map), ("quality", "Quality", maps.quality_map))
        for column, (key, title, draw) in zip(st.columns(2), drawings, strict=True):
            with column:
                st.html(f"<b>{plain(title)}</b>")
                figure = maps.with_targets(draw(rows, shapes, amounts), rows, spots, amounts)
                clickable.chart(figure, f"map-{key}", fit.scenario)


def _matched(session: Session, file: InputFile, data: PeriodData, key: str | None) -> Geography | None:
    """The outlines by domain. Says why the file cannot be used, or lists the codes that do not match."""
    try:
        geography = session.derived(
            "geography", (file, data.key, key), partial(read_geography, file, data.domains, key)
        )
    except InputError as error:
        st.error(markdown(error))
        return None
    unmatched = (
        (geography.domains_without_shape, "domain", "not on the map"),
        (geography.shapes_without_domain, "area", "on the map with no domain of that code"),
    )
    for codes, noun, fault in unmatched:
        if codes:
            st.warning(markdown(f"{counted(len(codes), noun)} {fault}: {listed(codes, 200)}."))
    return geography
