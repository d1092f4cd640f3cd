"""The report as a workbook. Numbers are numbers, and all text is text: never a formula or a link."""

import io
import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

from saecore.base.version import __version__
from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.panels import READINGS
from saecore.present.panels.models import Diagnostics
from saecore.present.policy import further_rules, thresholds_in_words
from saecore.present.report import columns
from saecore.present.report.content import INTERNAL, Content
from saecore.present.report.previous import quality_history
from saecore.present.report.withholding import RULE
from saecore.present.style import ACCENT, LABELS
from saecore.present.text import clock
from saecore.review.deciding.disclosure import CAVEAT
from saecore.review.deciding.groups import GROUP
from saecore.review.diagnostics.terms import TermTable
from saecore.review.record.differences import described
from saecore.review.variable_tables import VARIABLE, by_name

MOST_ROWS = 1_000_000
"""On one sheet. A longer table goes on over further sheets."""
_LONGEST_CELL = 32_767
_WIDEST = 80
_READINGS = (
    "cross_validation",
    "balance",
    "model_variance",
    "convergence",
    "added_variance",
    "inflation",
    "r_squared",
    "criteria",
    "coefficients",
    "ranking",
    "shrinkage",
    "area_residuals",
    "cooks_distance",
    "browns_w",
    "overlap",
    "region_sums",
)
_OF_THE_REVIEW = ("Minutes", "Comments", "Sign-off", "Changed since sign-off", "Hashes", "History")
_KEYS = ("scenario", "period", "against", "level", "code", "estimator", "domain")


def workbook_bytes(content: Content) -> bytes:
    written = io.BytesIO()
    with xlsxwriter.Workbook(written, {"in_memory": True}) as book:
        book.set_properties({"title": "Quality review", "comments": INTERNAL, "created": content.written})
        style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))
        amounts = {name: each.amounts for name, each in content.variables.items()} or {"": content.amounts}
        for name, rows in _of_variables(content) if content.variables else _sheets(content):
            rows = columns.trimmed(rows.drop(columns="withheld", errors="ignore"))
            for part, start in enumerate(range(0, len(rows), MOST_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _fill(sheet, rows[start : start + MOST_ROWS], style, amounts)
    return written.getvalue()


def _of_variables(content: Content) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each sheet has the rows of every variable, unless it concerns the review as a whole."""
    sheets: dict[str, dict[str, pd.DataFrame]] = {}
    for variable, each in content.variables.items():
        for name, rows in _sheets(each):
            sheets.setdefault(name, {})[variable] = rows
    for name, tables in sheets.items():
        if name == "About":
            yield name, _about_variables(tables, content)
            named = [(each.label, each.unit, variable) for variable, each in content.variables.items()]
            yield "Variables", pd.DataFrame(named, columns=["estimated", "unit", VARIABLE])
        elif name == "How to read":
            yield name, pd.concat(tables.values()).drop_duplicates()
        elif name in _OF_THE_REVIEW:
            yield name, next(iter(tables.values()))
        else:
            stacked = by_name(tables)
            yield name, stacked[[*stacked.columns.drop(VARIABLE), VARIABLE]]


def _about_variables(tables: dict[str, pd.DataFrame], content: Content) -> pd.DataFrame:
    """What holds for every variable is said once."""
    rows = by_name(tables)
    of_all = rows.groupby(["item", "text"])[VARIABLE].transform("nunique") == len(tables)
    across = pd.DataFrame({"item": "Remark", "text": content.remarks_across, VARIABLE: ""}, dtype="str")
    return pd.concat([rows[of_all].assign(**{VARIABLE: ""}).drop_duplicates(), across, rows[~of_all]])


def _sheets(content: Content) -> Iterator[tuple[str, pd.DataFrame]]:
    """One table a sheet. An empty one gets no sheet."""
    diagnostics = content.diagnostics
    yield "About", pd.DataFrame(_about(content), columns=["item", "text"])
    yield "Publication", content.published.table.assign(unit=content.unit)
    yield "Domain by period", _by_period(content)
    aggregates = content.derived.aggregates
    yield (
        "Aggregates",
        aggregates[[*GROUP, "name", *aggregates.columns.drop([*GROUP, "name"])]].assign(unit=content.unit),
    )
    yield "Changes", content.derived.changes
    if content.review.previous:
        yield "Revisions", content.derived.revisions
        yield "Since previous release", content.derived.since_previous
        yield "Quality by release", quality_history(content)
    yield "Attention", content.attention
    yield "Minutes", next(iter(content.variables.values()), content).minutes
    yield "Decisions", content.decisions
    yield "Benchmarked sums", _sums(content)
    yield "Adjustments", content.adjustments
    yield "Comments", content.comments
    yield "Sign-off", content.sign_offs
    yield "Changed since sign-off", content.moved
    yield "Reliability", content.reliability
    yield "Quantiles", content.quantiles
    yield "All estimates", content.estimates
    yield "All aggregates", content.derived.estimators_aggregates
    yield "Changes of all aggregates", content.derived.estimators_changes
    yield "Domains", content.tables.domains.dropna(axis="columns", how="all")
    yield "Warnings", content.warnings
    yield from _of_models(content)
    yield "Methods", pd.DataFrame(content.methods.items(), columns=["method", "text"])
    if not diagnostics.absent:
        readings = [(columns.heading(name), READINGS[name]) for name in _READINGS]
        readings += [(name, table.note) for name, table in _term_tables(diagnostics).items()]
        yield "How to read", pd.DataFrame(readings, columns=["diagnostic", "text"])
    yield "Settings", content.setting_rows
    yield "Hashes", content.hashes
    yield "History", content.history


def _by_period(content: Content) -> pd.DataFrame:
    """The published estimates, with a column for each period. The aggregates come first."""
    if len(content.periods) < 2:
        return pd.DataFrame()
    rows = pd.concat([content.derived.aggregates, content.named_cells])
    places = rows[["level", "code", "name"]].drop_duplicates(["level", "code"]).assign(unit=content.unit)
    wide = rows.pivot(index=["level", "code"], columns="period", values="estimate")[list(content.periods)]
    return places.join(wide.add_prefix(columns.IN_PERIOD), on=["level", "code"])


def _of_models(content: Content) -> Iterator[tuple[str, pd.DataFrame]]:
    """For a ratio, a first column says whether a row is of the ratio itself, or of which total."""
    if not content.diagnostics_of_terms:
        yield from _diagnostic_sheets(content.diagnostics)
        return
    parts: dict[str, list[pd.DataFrame]] = {}
    for part, diagnostics in {"ratio": content.diagnostics, **content.diagnostics_of_terms}.items():
        for name, rows in _diagnostic_sheets(diagnostics):
            if len(rows):
                parts.setdefault(name, []).append(rows.assign(of=part)[["of", *rows.columns]])
    yield from ((name, pd.concat(tables, ignore_index=True)) for name, tables in parts.items())


def _term_tables(diagnostics: Diagnostics) -> dict[str, TermTable]:
    tables = {"Working model terms": diagnostics.working_terms, "Participation terms": diagnostics.participation_terms}
    return {name: table for name, table in tables.items() if table}


def _diagnostic_sheets(diagnostics: Diagnostics) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "Working model", diagnostics.working_fit()
    yield from ((name, table.rows) for name, table in _term_tables(diagnostics).items())
    yield "Balance", pd.DataFrame(diagnostics.balance)
    yield "Area models", diagnostics.area_fit()
    yield "Coefficients", diagnostics.coefficients()
    yield "Covariate sets", diagnostics.ranking()
    yield "Area model by domain", diagnostics.area_domains()
    yield "Unit-level models", diagnostics.unit_fit()
    yield "Model against direct", diagnostics.agreement()
    yield "Sums by region", diagnostics.region_sums()


def _about(content: Content) -> Iterator[tuple[str, str]]:
    yield "Title", content.title
    yield "Use", INTERNAL
    yield "Sign-off", content.standing
    yield from (("Take care", each) for each in content.alerts)
    yield "Estimated", content.quantity
    yield "Scenario", content.scenario
    yield "Estimator", LABELS[content.published.estimator]
    yield "Benchmarking", described(content.review.decisions)["benchmarking"]
    yield from (("Remark", each) for each in content.published.remarks)
    if len(content.periods) > 1:
        yield "Periods", "Reliability and Quantiles are averages over the periods."
        yield (
            "Changes",
            "A direction is up or down where the 95% interval of the change excludes 0, and otherwise unclear.",
        )
    if content.review.previous:
        yield "Previous release", content.review.previous.note
        yield from (("Previous release", each) for each in content.review.previous_remarks)
    yield "Classes", f"{thresholds_in_words(content.settings)} {further_rules(content.settings)}".rstrip()
    if content.amounts.scale != 1:
        yield "Percent", "A figure that shows as 22% is held as 0.22. An RMSE or a difference is in percentage points."
    yield "Marks", columns.MARKS_KEY
    yield "Withheld figures", RULE
    yield "Disclosure flags", CAVEAT
    latest = f" Balance and cross-validation are of {content.periods[-1]}." if len(content.periods) > 1 else ""
    yield "Diagnostics", content.diagnostics.absent or f"Of the scenario above.{latest}"
    yield "Estimated with", content.versions
    yield "Written", f"{clock(content.written)} UTC, by saecore {__version__}"


def _fill(sheet: Any, rows: pd.DataFrame, style: Any, amounts: Mapping[str, Amounts]) -> None:
    """`amounts` are those of each variable, whose figures have decimals of their own."""
    rows = rows.reset_index(drop=True)
    by_variable = rows.groupby(VARIABLE, sort=False) if VARIABLE in rows else [("", rows)]
    parts = [(own, amounts.get(str(name), AS_GIVEN)) for name, own in by_variable]
    for place, name in enumerate(map(str, rows)):
        numeric = columns.is_number(rows[name])
        heading = columns.heading(name)
        look = {"bold": True, "font_color": "white", "bg_color": ACCENT, "align": "right" if numeric else "left"}
        sheet.write_string(0, place, heading, style(**look, indent=2 * numeric))
        if numeric:
            width = max(_write_numbers(sheet, place, own, name, style, its) for own, its in parts)
        else:
            width = _write_text(sheet, place, rows, name, style)
        sheet.set_column(place, place, min(_WIDEST, max(width + 2, len(heading) + 5)))
    keys = next((at for at, name in enumerate(rows) if name not in _KEYS), 0)
    sheet.freeze_panes(1, keys)
    sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
    sheet.ignore_errors({"number_stored_as_text": "A:XFD"})
    sheet.set_landscape()
    sheet.set_paper(9)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_footer("&LInternal review document&C&A&R&P / &N")


def _write_numbers(sheet: Any, place: int, rows: pd.DataFrame, name: str, style: Any, amounts: Amounts) -> int:
    """In full precision, whatever the format shows. Gives the width that they need."""
    values = columns.numbers(rows[name])
    scale, suffix = (100.0, "%") if name in columns.SHARES else (1.0, "")
    if amounts.in_percent and columns.is_figure(name):
        scale, suffix = amounts.scale, '"%"' if amounts.scale == 1 else "%"
    places = columns.decimals(columns.as_shown(rows, amounts), name)
    if suffix and places == 0:
        places = 1
    shared = None if places is None else style(num_format=_format(places) + suffix)
    for row, value in zip((rows.index + 1).tolist(), values, strict=True):
        if math.isfinite(value):
            own = shared or style(num_format=_format(columns.own_decimals(scale * value)) + suffix)
            sheet.write_number(row, place, value, own)
    largest = max((abs(each) for each in values if math.isfinite(each)), default=0)
    return len(f"-{scale * largest:,.{6 if places is None else places}f}{suffix}")


def _format(places: int | None) -> str:
    return "0.000E+00" if places is None else f"#,##0.{'0' * places}".rstrip(".")


def _write_text(sheet: Any, place: int, rows: pd.DataFrame, name: str, style: Any) -> int:
    texts = columns.words(rows[name])
    width = max(map(len, texts))
    # A filterable list stays one line a row, and prose is wrapped.
    look = style(num_format="@", text_wrap=width > _WIDEST and name not in ("note", "codes"))
    for row, text in enumerate(texts, 1):
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for markup of its own.
            sheet.write_rich_string(row, place, text[0], text[1], text[2:], look)
        elif text:
            sheet.write_string(
                row, place, text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…", look
            )
    return width


def _sums(content: Content) -> pd.DataFrame:
    """Programs read this sheet, so its first columns stay as they were released."""
    sums = content.sums.assign(region=content.published.sums["region"])
    later = ["sum", "caused_by"]
    return sums[["period", "region", *sums.columns.drop(["period", "region", *later]), *later]]
