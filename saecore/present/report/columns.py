"""The heading and the format of every column, for the HTML report and the workbook alike."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from saecore.estimators.registry import REFERENCE
from saecore.present.amounts import Amounts
from saecore.present.changes import DIRECTION_WORDS
from saecore.present.style import LABELS
from saecore.review.deciding.decisions import STATUS_LABELS
from saecore.review.quality import CLASSES

FIGURES = {"estimate", "rmse", "ci_low", "ci_high", "unadjusted", "adjustment", "target", "before", "after"}
FIGURES |= {"difference", "difference_rmse", REFERENCE, "direct_rmse", "model", "previous", "revision"}
"""On the scale of the estimates. In one table they share their decimals."""
SHARES = {"rrmse", "median", "p75", "p90", "relative_gap", "relative_difference", "relative_adjustment", "coverage"}
SHARES |= {"overlap", "narrowed_overlap", "variance_explained", "importance", "relative_revision", "median_rrmse"}
SHARES |= {"growth", "growth_rmse", "growth_low", "growth_high"}
IN_PERIOD = "estimate in "
"""With a period after it, the name of a column of estimates that is headed by that period."""
POINTS = {"rmse", "difference", "difference_rmse", "direct_rmse", "adjustment", "revision"}
"""Among the FIGURES, those that are in percentage points where the estimates are in percent."""
DECIMALS = {
    **dict.fromkeys(["aic", "bic", "delta_aic", "delta_bic", "browns_w", "z"], 1),
    **dict.fromkeys(["r_squared", "cv_r_squared", "p_value", "residuals_p", "effects_p", "slope", "score"], 3),
    **dict.fromkeys(["unweighted", "inverse_propensity", "calibrated", "weight_cv", "balance"], 3),
    **dict.fromkeys(["shrinkage", "leverage", "cooks_distance", "standardised_residual"], 3),
    **dict.fromkeys(["autocorrelation", "spatial_correlation", "morans_i", "morans_p"], 3),
}
AVERAGED = {*CLASSES, "domains"}
"""Counts, which may be averages over the periods."""
P_VALUES = {"p_value", "morans_p", "residuals_p", "effects_p"}
MARKS_KEY = "◆ Synthetic: it rests on the model alone. ▲ Fallback: a stand-in gave it."

_HEADINGS = {
    "label": "Name",
    "rmse": "RMSE",
    "rrmse": "RRMSE",
    "ci_low": "95% low",
    "ci_high": "95% high",
    "quality": "Class",
    "previous_quality": "Class before",
    "previous_status": "Status before",
    "difference_rmse": "RMSE of difference",
    "growth_rmse": "RMSE of growth",
    "growth_low": "95% low",
    "growth_high": "95% high",
    "median_rrmse": "Median RRMSE",
    "unadjusted_quality": "Class before",
    "n_frame": "Frame units",
    "n_sample": "Units in A",
    "n_source": "Units in B",
    "n_overlap": "Units in both",
    "balance": "Imbalance",
    "weight_cv": "CV of IPW weights",
    "caution": "With a caution",
    "relative_gap": "Gap",
    "relative_difference": "Difference",
    REFERENCE: "Reference",
    "direct_rmse": "Its RMSE",
    "r_squared": "R²",
    "cv_r_squared": "Cross-validated R²",
    "cv_rmse": "Cross-validated RMSE",
    "cv_mae": "Cross-validated MAE",
    "fit_rmse": "RMSE",
    "aic": "AIC",
    "bic": "BIC",
    "delta_aic": "ΔAIC",
    "delta_bic": "ΔBIC",
    "z": "z",
    "p_value": "p",
    "residuals_p": "Shapiro–Wilk p, residuals",
    "effects_p": "Shapiro–Wilk p, effects",
    "morans_i": "Moran's I",
    "morans_p": "Its p",
    "browns_w": "Brown's W",
    "cooks_distance": "Cook's distance",
    "inverse_propensity": "Weighted by 1/π",
    "current": "In use",
    "sha256": "SHA-256",
    "time": "Time (UTC)",
}
_WORDS: dict[str, Mapping[Any, str]] = {
    "estimator": LABELS,
    "direction": DIRECTION_WORDS,
    **{name: dict(STATUS_LABELS.items()) for name in ("status", "previous_status")},
    **{
        name: {each: each.capitalize() for each in CLASSES}
        for name in ("quality", "unadjusted_quality", "previous_quality")
    },
}
_SWITCH: Mapping[Any, str] = {True: "Yes", False: "No"}
_OPTIONAL = (
    "scenario",
    "period",
    "region",
    "label",
    "note",
    "author",
    "domain",
    "mark",
    "unit",
    "against",
    "reason",
    "by",
)


def heading(column: str) -> str:
    if column.startswith(IN_PERIOD):
        return column.removeprefix(IN_PERIOD)
    return _HEADINGS.get(column) or column.replace("_", " ").capitalize()


def is_figure(column: str) -> bool:
    return column in FIGURES or column.startswith(IN_PERIOD)


def as_shown(rows: pd.DataFrame, amounts: Amounts) -> pd.DataFrame:
    """With the figures on the scale that people read."""
    if amounts.scale == 1:
        return rows
    figures = [name for name in map(str, rows) if is_figure(name) and is_number(rows[name])]
    return rows.assign(**{name: amounts.shown(rows[name]) for name in figures})


def is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def words(column: pd.Series) -> list[str]:
    """A column of text or switches, as people read it."""
    known = _SWITCH if pd.api.types.is_bool_dtype(column) else _WORDS.get(str(column.name), {})
    index, distinct = column.factorize()
    texts = [*(known.get(each) or str(each) for each in distinct.tolist()), ""]
    return [texts[each] for each in index.tolist()]


def marks(rows: pd.DataFrame) -> np.ndarray:
    """In words, for rows with an `estimate`, `synthetic` and `fallback`."""
    present = rows["estimate"].notna()
    synthetic = rows["synthetic"] & present
    fallback = rows["fallback"] & present
    words = ["◆ Synthetic ▲ Fallback", "◆ Synthetic", "▲ Fallback"]
    return np.select([synthetic & fallback, synthetic, fallback], words, "")


def numbers(column: pd.Series) -> list[float]:
    return column.to_numpy(dtype=float, na_value=np.nan).tolist()


def decimals(rows: pd.DataFrame, column: str) -> int | None:
    """Of a column of numbers, or of percentages for SHARES. None where each value needs its own."""
    if column in SHARES:
        return 1
    if is_figure(column):
        levels = [name for name in rows if is_figure(str(name)) and name not in ("adjustment", "revision")]
        sizes = np.abs(rows[levels].to_numpy(dtype=float))
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        places = max(0, 1 - math.floor(math.log10(np.quantile(sizes, 0.02)))) if len(sizes) else 0
        return places if places <= 6 else None
    if column in AVERAGED:
        return int((rows[[name for name in rows if name in AVERAGED]].to_numpy(dtype=float) % 1).any())
    return 0 if pd.api.types.is_integer_dtype(rows[column]) else DECIMALS.get(column)


def own_decimals(value: float, digits: int = 4) -> int | None:
    """Those that show `digits` significant figures; None for a value so small that it needs an exponent."""
    places = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    return places if places <= 8 else None


def trimmed(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that the study has no use for, such as the period where there is none."""
    if "label" in rows and "domain" in rows and (rows["label"] == rows["domain"]).all():
        rows = rows.drop(columns="label")
    return rows.drop(columns=[name for name in _OPTIONAL if name in rows and len(rows) and (rows[name] == "").all()])
