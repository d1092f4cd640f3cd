"""Quality classes, and the two tables that sum them up (Šlevinskas et al. 2026, tables 2 to 5).

The RRMSE gives the class. An office's policy may raise that of a rate whose RMSE is small, and lower that of an
estimate from few units. The estimate's note then says so.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from saecore.base.arrays import Floats, Ints, ratio
from saecore.data.estimates import NEVER_GOOD
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.estimators.registry import of_family
from saecore.study.parameters import POVERTY
from saecore.study.settings import Estimator, QualitySettings, Settings

CLASSES = ("good", "sufficient", "unreliable", "unavailable")
QUANTILES = {"median": 0.5, "p75": 0.75, "p90": 0.9}
_GOOD, _SUFFICIENT, _UNRELIABLE, _UNAVAILABLE = range(len(CLASSES))
RAISED = "The policy raises its class:"
LOWERED = "The policy lowers its class:"
_RAISED_SENTENCE = re.compile(rf" ?{RAISED} .*? points\.")
_LOWERED_SENTENCE = re.compile(rf" ?{LOWERED} .*? units\.")

Figures = Mapping[str, Any] | pd.DataFrame
"""Columns `rmse`, `rrmse` and `note`."""


def relative_error(estimate: Floats, rmse: Floats) -> Floats:
    """RRMSE = rmse/|estimate|. It is 0 for an exact value, and undefined for any other estimate of 0."""
    return np.where(rmse == 0, 0, ratio(rmse, np.abs(estimate)))


def classify(
    rrmse: ArrayLike,
    thresholds: QualitySettings,
    notes: Iterable[str] | None = None,
    *,
    rate_rmse: ArrayLike = np.nan,
    units: ArrayLike = np.inf,
) -> np.ndarray:
    """Good below the first threshold, sufficient up to the second, and unavailable where there is no RRMSE.

    An estimate whose note says that it is not classed good is sufficient at best. The policy's rules take `rate_rmse`,
    the RMSE as a share where the estimate is a rate, and the number of `units` behind it.
    """
    precision = _by_precision(rrmse, thresholds, notes, rate_rmse)
    return np.array(CLASSES)[np.maximum(precision, _allowed(rrmse, thresholds, units))]


def _by_precision(
    rrmse: ArrayLike, thresholds: QualitySettings, notes: Iterable[str] | None, rate_rmse: ArrayLike = np.nan
) -> Ints:
    rrmse = np.asarray(rrmse, dtype=float)
    may_be_good = True if notes is None else np.array([NEVER_GOOD not in note for note in notes], dtype=bool)
    rate_rmse = np.where(may_be_good, rate_rmse, np.nan)  # An RMSE that cannot be trusted raises no class.
    is_good = (rrmse < thresholds.good) | (rate_rmse <= thresholds.good_rmse)
    is_sufficient = is_good | (rrmse <= thresholds.sufficient) | (rate_rmse <= thresholds.sufficient_rmse)
    tests = [np.isnan(rrmse), is_good & may_be_good, is_sufficient]
    return np.select(tests, [_UNAVAILABLE, _GOOD, _SUFFICIENT], _UNRELIABLE)


def _allowed(rrmse: ArrayLike, thresholds: QualitySettings, units: ArrayLike) -> Ints:
    """The best class that so many units allow. An exact value is of a domain observed in full, however small."""
    units = np.where(np.asarray(rrmse, dtype=float) == 0, np.inf, np.nan_to_num(np.asarray(units, dtype=float)))
    return np.select([units < thresholds.sufficient_n, units < thresholds.good_n], [_UNRELIABLE, _SUFFICIENT], _GOOD)


def whole_of_rate(settings: Settings) -> float:
    """What 100% is written as, 1 or 100. NaN unless the settings show the estimates to be rates."""
    estimation = settings.estimation
    is_proportion = estimation.y_kind == "proportion"
    in_percent = settings.unit == "%"
    if settings.areas:
        if settings.areas.percent or (in_percent and not is_proportion):
            return 100
        return 1 if is_proportion else np.nan
    if estimation.parameter == "ratio":
        is_share = is_proportion and all(term.estimation.y_kind == "proportion" for term in settings.terms)
        return 1 if is_share or in_percent else np.nan
    if estimation.parameter in POVERTY:
        return 1
    if estimation.parameter in ("mean", "median") and (is_proportion or in_percent):
        return 1 if is_proportion else 100
    return np.nan


def count_column(estimator: Estimator) -> str:
    """Which of a domain's counts is an estimator's sample: B's units if it starts from B, and otherwise A's."""
    return "n_source" if estimator in of_family("source") else "n_sample"


def units_behind(fit: Fit, estimator: Estimator) -> Floats:
    """By domain, as domains.csv has them. Where ready-made estimates give no number, there are taken to be none."""
    data = fit.data
    if isinstance(data, Population):
        return np.asarray(getattr(data, count_column(estimator)), dtype=float)
    return np.zeros(len(data.domains)) if data.n is None else np.nan_to_num(data.n.round())


def judged(figures: Figures, units: ArrayLike, settings: Settings) -> dict[str, np.ndarray]:
    """The columns `quality` and `note` under the study's policy, whatever policy the notes were written under."""
    thresholds = settings.quality
    notes = [without_policy(note) for note in figures["note"]]
    rate_rmse = np.asarray(figures["rmse"], dtype=float) / whole_of_rate(settings)
    precision = _by_precision(figures["rrmse"], thresholds, notes, rate_rmse)
    allowed = _allowed(figures["rrmse"], thresholds, units)
    for row in np.flatnonzero(allowed > precision):
        least = thresholds.sufficient_n if allowed[row] == _UNRELIABLE else thresholds.good_n
        reason = "it rests on no sampled units" if least == 1 else f"it rests on fewer than {least:,} units"
        notes[row] = f"{notes[row]} {LOWERED} {reason}.".lstrip()
    quality = np.array(CLASSES)[np.maximum(precision, allowed)]
    return {"quality": quality, "note": _with_raises(figures["rrmse"], quality, notes, thresholds)}


def judged_again(figures: pd.DataFrame, settings: Settings) -> dict[str, np.ndarray]:
    """The same columns for classed figures whose error or note has changed since. No class improves."""
    rate_rmse = figures["rmse"].to_numpy() / whole_of_rate(settings)
    precision = _by_precision(figures["rrmse"], settings.quality, figures["note"], rate_rmse)
    quality = np.array(CLASSES)[np.maximum(precision, _ranks(figures["quality"]))]
    return {"quality": quality, "note": _with_raises(figures["rrmse"], quality, figures["note"], settings.quality)}


def why_lowered(note: str) -> str:
    """The note's sentence on too small a sample, if it has one."""
    return "".join(_LOWERED_SENTENCE.findall(note)).strip()


def without_policy(note: str) -> str:
    return without_raise(_LOWERED_SENTENCE.sub("", note).lstrip() if LOWERED in note else note)


def without_raise(note: str) -> str:
    return _RAISED_SENTENCE.sub("", note).lstrip() if RAISED in note else note


def _with_raises(rrmse: ArrayLike, quality: np.ndarray, notes: Iterable[str], limits: QualitySettings) -> np.ndarray:
    """The notes, which say so just where the class is better than the RRMSE alone would make it."""
    told = np.array([without_raise(note) for note in notes], dtype=object)
    for row in np.flatnonzero(_ranks(quality) < _by_precision(rrmse, limits, told)) if limits.limits_rates else ():
        limit = limits.good_rmse if quality[row] == "good" else max(limits.sufficient_rmse, limits.good_rmse)
        told[row] = f"{told[row]} {RAISED} its RMSE is at most {100 * limit:g} percentage points.".lstrip()
    return told


def _ranks(quality: Any) -> Ints:
    return pd.Index(CLASSES).get_indexer(pd.Index(quality))


def reliability_table(estimates: pd.DataFrame) -> pd.DataFrame:
    """The number of domains in each class, by scenario and estimator, averaged over the periods."""
    marked = estimates.assign(**{name: estimates["quality"] == name for name in CLASSES})
    by_period = marked.groupby(["scenario", "estimator", "period"], sort=False)[list(CLASSES)].sum()
    return by_period.groupby(["scenario", "estimator"], sort=False).mean().reset_index()


def quantile_table(estimates: pd.DataFrame) -> pd.DataFrame:
    """Quantiles of the RRMSE over the `domains` that have one, by scenario and estimator, averaged over the periods."""
    rrmse = estimates.groupby(["scenario", "estimator", "period"], sort=False)["rrmse"]
    by_period = pd.DataFrame({name: rrmse.quantile(level) for name, level in QUANTILES.items()})
    return by_period.assign(domains=rrmse.count()).groupby(["scenario", "estimator"], sort=False).mean().reset_index()
