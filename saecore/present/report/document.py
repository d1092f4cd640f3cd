"""The report as one HTML file that needs no network, and that its own policy forbids to use one."""

import base64
import hashlib
import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import jinja2
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from saecore.base.errors import counted
from saecore.base.version import __version__
from saecore.estimators.registry import BASES
from saecore.present.figures import precision
from saecore.present.report import columns, markup, simulation
from saecore.present.report.content import INTERNAL, Content, clock
from saecore.present.report.panels import Panel, diagnostic_panels
from saecore.present.report.withholding import RULE
from saecore.present.style import CONFIG, LABELS
from saecore.present.tables import summaries
from saecore.review.record.differences import described
from saecore.review.tables import FIGURES
from saecore.study.description import BASE

MOST_CELLS = 6000
"""Of the publication table. The latest periods are shown, as far as they fit."""

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"table": markup.table, "chart": markup.chart, "counted": counted, "clock": clock}


def html_bytes(content: Content) -> bytes:
    """A study with variables has a part for each, after what concerns them all."""
    script, policy = _script()
    parts = [_part(each) for each in content.variables.values() or [content]]
    page = _TEMPLATES.get_template("report.html").render(
        report=content,
        parts=parts,
        internal=INTERNAL,
        style=Markup(_asset("report.css")),
        script=Markup(script),
        policy=policy,
    )
    return page.encode()


@dataclass(frozen=True)
class _Part:
    """What the report says of one variable. Its sections' ids start with `at`."""

    report: Content
    at: str
    links: Markup
    sections: Markup


def _part(content: Content) -> _Part:
    at = f"{content.review.variable_name}." if content.variables else ""
    reliability, quantiles = (_own(each, content) for each in (content.reliability, content.quantiles))
    attention = content.attention
    warnings = _warnings(content)
    said = {
        "at": at,
        "report": content,
        "review": content.review,
        "several": len(content.periods) > 1,
        "latest": content.periods[-1],
        "quantity": content.quantity,
        "basis": _basis(content),
        "own_warnings": _of_estimator(warnings, content),
        "estimator": LABELS[content.published.estimator],
        "findings": attention[attention["period"] == content.periods[-1]].to_dict("records"),
        "by_period": _by_period(content),
        "reliability": Markup(summaries.reliability_html(reliability)),
        "quantiles": Markup(summaries.quantiles_html(quantiles)),
        "bases": Markup(summaries.bases_html(_own(content.estimates, content))),
        "bars": precision.reliability_bars(reliability),
        "boxes": _boxplots(content),
        "scenarios": _scenarios(content),
        "diagnostics": _diagnostics(content),
        "simulations": simulation.sections(content.review),
        "warnings": warnings,
        "other_warnings": len(content.warnings) - len(warnings),
        "benchmarking": described(content.review.decisions)["benchmarking"],
        "largest": content.adjustments.sort_values("relative_adjustment", key=abs, ascending=False, kind="stable")[:10],
        "methods": content.methods,
        "publication": _publication(content),
        "marks": columns.MARKS_KEY if any(columns.marks(content.published.table)) else "",
        "withholding": RULE,
        "release": __version__,
    }
    links, sections = (Markup(_TEMPLATES.get_template(name).render(said)) for name in ("links.html", "sections.html"))
    return _Part(content, at, links, sections)


def _diagnostics(content: Content) -> dict[str, list[Panel]]:
    """A ratio's own, and then the tables of each total's models."""
    parts = diagnostic_panels(content.diagnostics, content.names)
    for term, diagnostics in content.diagnostics_of_terms.items():
        for heading, panels in diagnostic_panels(diagnostics, content.names).items():
            tables = [each for each in panels if each.figure is None and each.rows is not None and len(each.rows)]
            parts[f"{term.capitalize()}. {heading}"] = tables
    return parts


def _asset(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")


@cache
def _script() -> tuple[str, str]:
    """The one script, and a policy that lets nothing else run and nothing be fetched."""
    script = f"{get_plotlyjs()}\n;const CONFIG = {json.dumps(CONFIG)};\n{_asset('report.js')}".replace("\r", "")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    allowed = f"script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data: blob:"
    return script, f"default-src 'none'; {allowed}; base-uri 'none'; form-action 'none'"


def _own(rows: pd.DataFrame, content: Content) -> pd.DataFrame:
    return rows[rows["scenario"] == content.scenario]


def _warnings(content: Content) -> pd.DataFrame:
    """Those that concern the publication. One of an earlier period is a `repeat` if its kind is already listed."""
    rows = content.warnings[content.warnings["scenario"].isin(["", content.scenario])]
    kinds = [(code, text.partition(":")[0]) for code, text in zip(rows["code"], rows["warning"], strict=True)]
    current = (rows["period"] == "All") | rows["period"].str.endswith(content.periods[-1])
    return rows[["period", "warning"]].assign(repeat=~current & pd.Series(kinds, rows.index, object).duplicated())


def _of_estimator(warnings: pd.DataFrame, content: Content) -> list[tuple[str, str]]:
    """The periods and texts of the warnings that are headed by an estimator meant for publication."""
    labels = {LABELS[each] for each in content.published.cells["estimator"].unique()}
    rows = warnings.loc[~warnings["repeat"], ["period", "warning"]].itertuples(index=False)
    return [(period, text) for period, text in rows if labels & {*text.partition(":")[0].split(", ")}]


def _basis(content: Content) -> str:
    """What the precision of the estimator for publication rests on."""
    cells = content.published.cells
    return BASES.get(next(iter(cells.loc[cells["estimator"] == content.published.estimator, "basis"]), ""), "")


def _by_period(content: Content) -> pd.DataFrame:
    """The statuses, beside the number of domains that need attention for each reason."""
    found = content.attention.pivot(index="period", columns="kind", values="domains")
    found = found[list(content.attention["kind"].unique())].reindex(content.periods).fillna(0).astype(int)
    return content.statuses.join(found.add_prefix("attention: "), on="period")


def _boxplots(content: Content) -> list[go.Figure]:
    """The boxes cover every cell, as the quantile table does. A cell suppressed by a decision has no point."""
    rows = _own(content.estimates, content)
    rows = rows.assign(name=rows["domain"].map(content.names), rrmse=content.tables.estimates["rrmse"])
    if rows["rrmse"].isna().all():
        return []
    figures = [precision.rrmse_by_estimator(rows, content.settings.quality)]
    if len(content.periods) > 1:
        figures.append(precision.rrmse_by_period(rows, content.settings.quality))
    ruled = set(content.withheld.ruled)
    for trace in (each for figure in figures for each in figure.select_traces({"type": "scatter"})):
        shown = np.flatnonzero([(period, domain) not in ruled for domain, period, _ in trace.customdata])
        for name in ("x", "y", "hovertext", "marker.size", "marker.symbol"):
            values = trace[name]
            trace[name] = [values[each] for each in shown]
        trace.customdata = None
    return figures


def _scenarios(content: Content) -> list[tuple[str, str, pd.DataFrame]]:
    """Each scenario's name, how it departs from the base, and its classes and quantiles; nothing if there is one."""
    if len(content.tables.scenarios) < 2:
        return []
    table = content.reliability.merge(content.quantiles)
    found = []
    for name in content.tables.scenarios:
        prefix = f"scenarios.{name}."
        pairs = content.setting_rows.itertuples(index=False)
        changes = "; ".join(f"{key.removeprefix(prefix)} = {value}" for key, value in pairs if key.startswith(prefix))
        own = table[table["scenario"] == name].drop(columns=["scenario", "domains"])
        found.append((name, changes or ("The main settings" if name == BASE else "The same as the base"), own))
    return found


def _publication(content: Content) -> list[tuple[str, pd.DataFrame]]:
    """Period by period, the latest first."""
    table = content.published.table.assign(mark=columns.marks)
    table = table[["period", "domain", "label", "estimator", *FIGURES, "quality", "status", "mark"]]
    periods = list[tuple[str, pd.DataFrame]]()
    room = MOST_CELLS
    for period in reversed(content.periods):
        rows = table[table["period"] == period].drop(columns="period")
        if periods and len(rows) > room:
            break
        periods.append((period, rows))
        room -= len(rows)
    return periods
