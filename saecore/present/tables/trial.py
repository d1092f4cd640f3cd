"""A trial against its baseline, in words and short tables."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from saecore.data.population import TOTAL
from saecore.present.amounts import PERCENT, Amounts
from saecore.present.style import LABELS, quality_label
from saecore.present.tables.summaries import Html, count_format, estimator_cell, html_table
from saecore.present.text import MISSING, number, percent, plain, signed
from saecore.present.wording import key_label, value_label
from saecore.review.quality import CLASSES, quantile_table, reliability_table
from saecore.study.settings import Settings, choices
from saecore.whatif.search import preferred
from saecore.whatif.variants import differences

BASELINE = "Before"
TRIAL = "After"
"""With `BASELINE`, the names of the two scenarios in the rows that these tables and the figures take."""
_PRECISION = (*map(quality_label, CLASSES), "Median RRMSE")
_FIRST_DIAGNOSTICS = {"fell_back": "Fallbacks", "negative": "Negative weights", "effective_units": "Effective size"}


def _whole(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else MISSING


def _three(value: float) -> str:
    return number(value, 3)


_WEIGHT_DIAGNOSTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "fell_back": ("Domains that fell back", _whole),
    "negative": ("Negative weights", _whole),
    "effective_units": ("Effective sample size", _whole),
    "lowest_ratio": ("Lowest w/d", _three),
    "highest_ratio": ("Highest w/d", _three),
    "weight_iqr": ("Median IQR of w", _three),
    "coverage": ("Median coverage", percent),
    "effective_coverage": ("Median effective coverage", percent),
    "weight_cv": ("Median weight CV", _three),
    "balance": ("Median imbalance", lambda value: _three(round(value, 9))),
    "score": ("Median score", _three),
}
"""The label and the format of each figure of `weight_diagnostics`."""


def shift(before: str, after: str) -> Html:
    """`50 → 52` with the new figure in bold, or the figure alone if it stands."""
    return Html(before if before == after else f"{before}&nbsp;→ <b>{after}</b>")


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """The counts of the classes and the quantiles of the RRMSE, indexed by scenario and estimator."""
    keys = ["scenario", "estimator"]
    return reliability_table(rows).set_index(keys).join(quantile_table(rows).set_index(keys))


def reliability_shift_html(table: pd.DataFrame, estimators: Sequence[str], absent: str) -> str:
    """From the `summary` of a baseline and a trial. `absent` stands for figures that have not been computed."""
    form = count_format(table[list(CLASSES)])
    found = table.to_dict("index")

    def cells(scenario: str, estimator: str) -> list[str]:
        if not (row := found.get((scenario, estimator))):
            return [absent] * (len(CLASSES) + 1)
        return [*(format(row[name], form) for name in CLASSES), percent(row["median"])]

    rows = ([estimator_cell(name), *map(shift, cells(BASELINE, name), cells(TRIAL, name))] for name in estimators)
    return html_table(["Estimator", *_PRECISION], rows)


def total_shift_html(aggregates: pd.DataFrame, changes: pd.DataFrame, estimator: str, amounts: Amounts) -> str:
    """The total and its growth with their RMSEs, from one period's `movements` and `change_movements`."""

    def row(title: str, figures: Mapping[Any, Any], column: str, form: Callable[[float], str]) -> list[str]:
        return [title, *(form(figures[f"{column}_{side}"]) for side in ("baseline", "trial"))]

    def growth(value: float) -> str:
        return signed(percent(value, 2), value)

    def points(value: float) -> str:
        return percent(value, 2).replace(PERCENT, " pp")

    rows = []
    for total in aggregates[aggregates["level"] == TOTAL].to_dict("records"):
        rows += [row("All domains", total, "estimate", amounts.text), row("RMSE", total, "rmse", amounts.error)]
    for change in changes[changes["level"] == TOTAL].to_dict("records"):
        rows += [
            row(f"Growth on {change['against']}", change, "growth", growth),
            row("RMSE", change, "growth_rmse", points),
        ]
    return html_table([amounts.titled(LABELS[estimator]), BASELINE, TRIAL], rows)


def weight_diagnostics_html(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    """The `weight_diagnostics` of the baseline's weights and of the trial's. The baseline may have none."""
    rows = (
        [label, *(form(each[name]) if name in each else MISSING for each in (before, after))]
        for name, (label, form) in _WEIGHT_DIAGNOSTICS.items()
        if name in after
    )
    return html_table(["", BASELINE, TRIAL], rows)


def weight_diagnostics_line(before: Mapping[str, float], after: Mapping[str, float]) -> Html:
    """The three figures of the `weight_diagnostics` that a meeting asks for first."""
    parts = (
        f"{label.lower()} {shift(_whole(before.get(name, math.nan)), _whole(after[name]))}"
        for name, label in _FIRST_DIAGNOSTICS.items()
    )
    return Html(", ".join(f'<span style="white-space:nowrap">{each}</span>' for each in parts))


def scenarios_html(table: pd.DataFrame, prices: Mapping[str, Mapping[str, float]], changes: Mapping[str, str]) -> str:
    """A row for each scenario that `changes` describes, from one estimator's `summary` and its weights' diagnostics."""
    found = table.droplevel("estimator").to_dict("index")

    def row(name: str) -> list[str]:
        figures: dict[Any, float] = defaultdict(lambda: math.nan, found.get(name, {}))
        figures.update(prices.get(name, {}))
        title = f'{plain(name)}<br><small style="font-weight:400">{plain(changes[name])}</small>'
        return [
            Html(f'<div style="white-space:normal;overflow-wrap:anywhere;min-width:9rem">{title}</div>'),
            *(_whole(figures[each]) for each in CLASSES),
            percent(figures["median"]),
            *(_whole(figures[each]) for each in _FIRST_DIAGNOSTICS),
        ]

    return html_table(["Scenario", *_PRECISION, *_FIRST_DIAGNOSTICS.values()], map(row, changes))


def conclusion(ranking: pd.DataFrame) -> str:
    """What to make of the `ranked` calibration sets, in one sentence of plain text."""
    if ranking["median_rrmse"].isna().all():
        return "No set gave an estimate with an RRMSE, so none can be chosen."
    choice = preferred(ranking)
    if not choice["variables"]:
        return _without_gain(choice, ranking)
    none = ranking[ranking["variables"].map(len) == 0].iloc[0]
    found = f"{number(choice['good'], 3)} good and {number(choice['sufficient'], 3)} sufficient domains"
    against = f"{number(none['good'], 3)} and {number(none['sufficient'], 3)} with no variable"
    fallen = f", though {number(choice['fell_back'], 3)} fell back" if choice["fell_back"] > none["fell_back"] else ""
    smaller = "" if choice["rank"] == 1 else ", and a larger set adds less than one good domain"
    return f"Calibrate on {' + '.join(choice['variables'])}: it gives {found} against {against}{fallen}{smaller}."


def _without_gain(none: pd.Series, ranking: pd.DataFrame) -> str:
    """The classes can stand still while the errors fall, as when every domain is good already."""
    sound = ranking[~(ranking["fell_back"] > none["fell_back"])]
    best = sound.sort_values("median_rrmse", kind="stable").iloc[0]
    lowest = percent(best["median_rrmse"])
    if not best["variables"] or lowest == percent(none["median_rrmse"]):
        return "None of these variables is worth adding: calibrating on them gains neither a good domain nor precision."
    fall = f"from {percent(none['median_rrmse'])} to {lowest}"
    return f"No set gains a whole good domain, though {' + '.join(best['variables'])} takes the median RRMSE {fall}."


def what_differs(baseline: Settings, trial: Settings) -> str:
    """`Calibration set: employees; Distance: Raking`, with the trial's values."""
    keys = differences(baseline, trial)
    return "; ".join(f"{key_label(key)}: {_in_words(key, trial.value(key))}" for key in keys)


def _in_words(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(number, value)) if key == "calibration.bounds" else ", ".join(value) or "none"
    if value is None:
        return "none"
    return value_label(key, value) if isinstance(value, bool) or choices(key) else str(getattr(value, "file", value))
