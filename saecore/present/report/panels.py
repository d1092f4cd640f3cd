"""The diagnostic panels as the report lays them out: under a heading for each model."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.figures.marks import Names
from saecore.present.panels import Evidence, Topic, panels_of
from saecore.present.panels.models import Diagnostics
from saecore.present.style import LABELS
from saecore.review.diagnostics.terms import TermTable


@dataclass(frozen=True)
class Panel:
    """A figure takes half the page's width, and a table all of it."""

    title: str
    reading: str
    figure: go.Figure | None = None
    rows: pd.DataFrame | None = None


def diagnostic_panels(diagnostics: Diagnostics, names: Names, amounts: Amounts = AS_GIVEN) -> dict[str, list[Panel]]:
    """By the model's heading. Figures are of the latest period, and tables of the fit cover every period."""
    periods = diagnostics.periods
    if not periods:
        return {}
    parts = {}
    if any(each.working for each in periods):
        parts["Working model"] = _drawn(Evidence(diagnostics, names), "working")
        parts["Working model"] += _terms(diagnostics.working_terms, periods[-1].name)
    if diagnostics.histogram is not None:
        parts["Participation model"] = _drawn(Evidence(diagnostics, names), "participation")
        parts["Participation model"] += _terms(diagnostics.participation_terms, periods[-1].name)
    areas = {name for each in periods for name in each.areas}
    units = {name for each in periods for name in each.units}
    for name in dict.fromkeys(name for each in periods for name in (*each.areas, *each.units, *each.agreements)):
        evidence = Evidence(diagnostics, names, name, amounts=amounts)
        if name in areas:
            scale = f", on the {evidence.area.scale} scale" if evidence.area else ""
            parts[f"{LABELS[name]}: area model{scale}"] = _drawn(evidence, "area", "covariates", "agreement")
        elif name in units:
            parts[f"{LABELS[name]}: unit-level model"] = _drawn(evidence, "unit", "agreement")
        else:
            parts[f"{LABELS[name]}: agreement with other estimates"] = _drawn(evidence, "agreement")
    return parts


def _terms(table: TermTable | None, period: str) -> list[Panel]:
    if table is None:
        return []
    return [
        Panel(
            f"{table.title}, {period}" if period else table.title,
            table.note,
            rows=table.rows.dropna(axis="columns", how="all"),
        )
    ]


def _drawn(evidence: Evidence, *topics: Topic) -> list[Panel]:
    panels = []
    for entry in panels_of(*topics):
        if not entry.screen_only and (drawing := entry.draw(evidence)):
            panels.append(Panel(entry.title_of(drawing), entry.reading_of(drawing), drawing.figure, drawing.rows))
    return panels
