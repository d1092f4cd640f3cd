"""The publication table of one period, exceptions first, and the panel beside it that decides on a row."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from saecore.data.population import DOMAIN
from saecore.present.tables.summaries import class_cell, estimator_cell, html_table
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import KINDS, OF_ONE_FIGURE, ON_DISCLOSURE, place, records
from saecore.review.deciding.decisions import STATUSES, place_name
from saecore.ui.binding import remembered
from saecore.ui.clickable import choose, chosen
from saecore.ui.sections.decide import cell
from saecore.ui.sections.decide.publishing import View, frame
from saecore.ui.session import Session

_ROWS_IN_VIEW = 11
_FILTERS: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    "All rows": lambda rows: rows["code"].notna(),
    "Open findings": lambda rows: rows["open"] != "",
    "Suppressed": lambda rows: rows["status"] == "suppress",
    "With a caution": lambda rows: rows["status"] == "caution",
    "Decided": lambda rows: rows["reason"] != "",
}
_SHOWN = ["name", "status", "estimate", "previous", "rrmse", "n", "open", "estimator", "mark", "quality"]
_SHOWN += ["ci_low", "ci_high", "reason", "basis", "note"]
_OF_CHANGES = ["against", "status", "difference", "growth", "growth_low", "growth_high", "direction", "note"]
_HIDDEN = ["estimate", "ci_low", "ci_high"]
_SHORT = dict.fromkeys(ON_DISCLOSURE, "⚑ Disclosure")
_KEY = "table:publication"


def section(session: Session, view: View, agenda: Agenda | None = None) -> None:
    """Without an agenda, or of the changes, the table is for reading, and takes the whole width."""
    if view.cells.empty:
        return
    has_panel = agenda is not None and not (chosen("published") == "Changes" and len(view.periods) > 1)
    listing, panel = st.columns([13, 7], gap="small") if has_panel else (st.container(), None)
    with listing, st.container(gap="xsmall"):
        part, only, reveal = _controls(view)
        if part == "Changes":
            _changes(view)
            return
        rows = _domains(view) if part == "Domains" else _aggregates(view)
        rows = _with_findings(_with_previous(rows, view, reveal), view, agenda)
        choice = "domain" if part == "Domains" else "aggregate"
        order = _order(session, view, rows, part)
        matches = _FILTERS[only](rows)
        wanted = chosen(choice) if agenda else None
        listed = [key for key, shown in matches[order].items() if shown or key == wanted]
        picked = wanted if wanted in rows.index else next(iter(listed), order[0])
        _grid(view, rows.loc[listed], reveal, choice if agenda else "", str(picked))
    if panel and agenda:
        with panel, st.container(border=True, gap="xsmall", key="panel-row"):
            keys = list(dict.fromkeys([picked, *order]))
            more = {"format_func": rows["name"].to_dict().get, "label_visibility": "collapsed"}
            row = rows.loc[remembered(st.selectbox, "Figure", choice, keys, **more)]
            if part == "Domains":
                _candidates(view, str(row["code"]), reveal or row["grounds"] in ("", "quality"))
            where = place(str(row["level"]), str(row["code"]), view.period)
            cell.decision(session, agenda, where, view.tables.estimators(view.published.scenario), len(view.periods))


def _controls(view: View) -> tuple[str, str, bool]:
    hidden = {"label_visibility": "collapsed"}
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        parts = ["Domains", "Aggregates", *(["Changes"] if len(view.periods) > 1 else [])]
        part = remembered(st.selectbox, "Table", "published", parts, width=150, **hidden)
        only = remembered(st.selectbox, "Rows", "rows", list(_FILTERS), width=170, disabled=part == "Changes", **hidden)
        hint = "For the meeting only. The publication table never has them."
        return part, only, st.toggle("Show suppressed figures", key="choice:reveal", help=hint)


def _domains(view: View) -> pd.DataFrame:
    cells = view.cells
    reasons = zip(cells["estimator_reason"], cells["status_reason"], strict=True)
    rows = cells.assign(level=DOMAIN, code=cells["domain"], n=_sample_sizes(view).to_numpy())
    rows = rows.assign(reason=["; ".join(dict.fromkeys(filter(None, each))) for each in reasons])
    return rows.astype({"n": "Int64"}).set_index("domain")


def _sample_sizes(view: View) -> pd.Series:
    """Missing throughout where there is no sample."""
    domains = view.tables.domains
    sizes = view.cells[["period", "domain"]].merge(domains[domains["scenario"] == view.published.scenario], how="left")
    counts = sizes["n_sample"]
    return counts if counts.any() else counts.mask(counts.notna())


def _aggregates(view: View) -> pd.DataFrame:
    published = view.published
    is_own = (published.cells["period"] == view.period).to_numpy()
    sizes = published.groups.members[:, is_own] @ _sample_sizes(view).to_numpy(dtype=float, na_value=np.nan)
    rows = published.aggregate_cells.assign(n=pd.array(sizes, dtype="Int64"))
    rows = rows[rows["period"] == view.period].rename(columns={"status_reason": "reason"})
    names = [place_name(*each).removeprefix("the ") for each in zip(rows["level"], rows["code"], strict=True)]
    return rows.assign(name=names).set_axis(names)


def _with_previous(rows: pd.DataFrame, view: View, reveal: bool) -> pd.DataFrame:
    """The figure of the period before; or in the first period, that of the previous release."""
    published = view.published
    if at := view.periods.index(view.period):
        is_domains = rows["level"].iloc[0] == DOMAIN
        before = published.cells if is_domains else published.aggregate_cells
        before = before[(before["period"] == view.periods[at - 1]) & (reveal | (before["status"] != "suppress"))]
        before = before.assign(level=DOMAIN, code=before["domain"]) if is_domains else before
        before = before.assign(previous=before["estimate"])
    else:
        before = view.review.since_previous
        before = before[(before["period"] == view.period) & ((before["against"] != view.period) | (not view.period))]
    previous = rows[["level", "code"]].merge(before[["level", "code", "previous"]], how="left")["previous"]
    return rows.assign(previous=previous.to_numpy(dtype=float))


def _with_findings(rows: pd.DataFrame, view: View, agenda: Agenda | None) -> pd.DataFrame:
    """Adds the kinds of each row's `open` items, and the largest `effect` among them."""
    found: dict[object, list[tuple[str, float]]] = {}
    for item in agenda.open if agenda else ():
        if item.variable == view.review.variable_name and item.kind in (*OF_ONE_FIGURE, *ON_DISCLOSURE, "gap"):
            for each in item.places:
                found.setdefault(each, []).append((_SHORT.get(item.kind) or KINDS[item.kind].split()[0], item.effect))
    own = [found.get(place(*each, view.period), []) for each in zip(rows["level"], rows["code"], strict=True)]
    kinds = [", ".join(dict.fromkeys(kind for kind, _ in each)) for each in own]
    return rows.assign(open=kinds, effect=[each[0][1] if each else -1.0 for each in own])


def _order(session: Session, view: View, rows: pd.DataFrame, part: str) -> list[str]:
    """Open findings by their effect, then by status. It is kept, so that a decision on a row does not move it."""

    def ordered() -> list[str]:
        keyed = rows.assign(severity=rows["status"].map(STATUSES.index), decided=rows["reason"] != "")
        return keyed.sort_values(["effect", "severity", "decided"], ascending=False, kind="stable").index.tolist()

    general = view.review.decisions.changed(overrides=(), rulings=(), settlements=()).model_dump_json()
    return session.derived("order of rows", (view.tables, view.period, part, general, session.keeper.rules), ordered)


def _grid(view: View, rows: pd.DataFrame, reveal: bool, choice: str, picked: str) -> None:
    """A click on a row makes it the `choice`, if there is one."""
    if rows.empty:
        st.caption("No row is like that in this period.")
        return
    shown = rows[[name for name in _SHOWN if name in rows]].copy()
    if not reveal:
        shown.loc[shown["status"] == "suppress", _HIDDEN] = np.nan
    unused = [name for name in ("mark", "open", "reason") if name in shown and (shown[name] == "").all()]
    shown = shown.drop(columns=[*unused, *(name for name in ("previous", "n") if shown[name].isna().all())])
    if "estimator" not in shown:
        shown = shown.rename(columns={"name": "aggregate"})

    def pick() -> None:
        for position, _ in st.session_state[_KEY].selection.cells:
            if position < len(rows):
                choose(**{choice: rows.index[position]})

    draw = partial(frame, shown, _KEY, rows_in_view=_ROWS_IN_VIEW, amounts=view.amounts)
    if choice:
        draw(marked=rows.index == picked, on_select=pick, selection_mode="single-cell")
    else:
        draw()


def _changes(view: View) -> None:
    rows = view.published.changes
    rows = rows[rows["period"] == view.period].sort_values("level", key=lambda each: each == DOMAIN, kind="stable")
    names = view.names
    figures = [
        names[code] if level == DOMAIN else place_name(level, code).removeprefix("the ")
        for level, code in zip(rows["level"], rows["code"], strict=True)
    ]
    shown = rows.assign(figure=figures)[["figure", *_OF_CHANGES]]
    frame(shown, "table:changes", rows_in_view=_ROWS_IN_VIEW, amounts=view.amounts)


def _candidates(view: View, domain: str, with_figures: bool) -> None:
    """What each estimator gives. A confidential cell's figures show only on request."""
    lines = [
        [
            estimator_cell(row["estimator"]),
            view.amounts.text(row["estimate"] if with_figures else np.nan),
            class_cell(row["quality"], row["rrmse"]),
        ]
        for row in records(view.estimates[view.estimates["domain"] == domain])
    ]
    st.html(f'<div class="evidence headless">{html_table(["Estimator", "Estimate", "Class, RRMSE"], lines)}</div>')
