"""Trying every subset of a few candidate variables as the calibration set."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, listed, nearest
from saecore.base.parallel import Workers, in_parallel
from saecore.base.progress import Progress, part, silent
from saecore.data.population import PeriodData
from saecore.data.study import Study
from saecore.estimators.choice import as_names, check_known
from saecore.estimators.fit import Fit, fit_period
from saecore.estimators.registry import ESTIMATORS, calibrated_estimator, origin
from saecore.review.quality import classify, relative_error, units_behind, whole_of_rate
from saecore.study.description import BASE
from saecore.study.settings import Estimator, Settings
from saecore.whatif.variants import Variant
from saecore.whatif.weight_diagnostics import Weighting, weight_diagnostics

MOST_CANDIDATES = 6
BEST_OF_MANY = (
    "The best of many sets looks better than it is. All were judged on one sample, so the winner is partly the "
    "luckiest, and its RRMSE does not allow for having been chosen. Prefer a small set that makes sense, and check it "
    "on another period or by simulation."
)
_WEIGHT_DIAGNOSTICS = ("fell_back", "negative", "effective_units", "lowest_ratio", "highest_ratio")
_MEASURES = ("points", "good", "sufficient", "domains", "median_rrmse", "p90_rrmse", *_WEIGHT_DIAGNOSTICS)
_LEAST_GAIN = 1.0
"""In points. A larger set that gains less than one good domain is not worth its variables."""
_SETS_A_TASK = 4
_CACHE_BYTES = 256 * 1024**2

Subset = tuple[str, ...]
Row = dict[str, Any]


def calibrated_estimators() -> tuple[Estimator, ...]:
    """Those that the calibration set affects: the ones that it calibrates, and the ones that these feed."""
    return ESTIMATORS.where(lambda entry: origin(entry.name).calibrated)


def try_all(
    study: Study,
    candidates: Sequence[str],
    *,
    scenario: str = BASE,
    estimator: Estimator | None = None,
    periods: Sequence[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Put each subset of the candidates, the empty one too, in place of a scenario's calibration set, and rank them.

    Every set meets the same replicates. The best of many looks better than it is, since the ranking and the RRMSE come
    from one sample: prefer a small set that makes sense, and check it on another period or by simulation.

    Parameters
    ----------
    study : Study
    candidates : list of str
        One to six terms. Each one doubles the work.
    scenario : str, default "base"
    estimator : str, optional
        One that the calibration set affects. By default MC, or IPW where there is no sample A.
    periods : str or list of str, optional
        Figures are averages over these, by default over all.
    jobs, scheduler, progress
        As for `run`.

    Returns
    -------
    DataFrame
        One row a set, with the most `points` first: 1 for a good domain, ½ for a sufficient one, and none for one that
        fell back. Ties go to fewer fallbacks, then to the lower median RRMSE, then to the smaller set.

    Examples
    --------
    >>> ranking = saecore.try_all(saecore.load_demo("poverty"), ["sex"])
    >>> sorted(ranking["variables"])
    [(), ('sex',)]
    """
    study.description.chosen([scenario])
    variant = Variant.of(study, study.description.overrides.get(scenario, {}))
    return ranked(Search.of(variant, candidates, estimator, as_names(periods)).rows(Workers(jobs, scheduler), progress))


def ranked(rows: Iterable[Row]) -> pd.DataFrame:
    """Most `points` first, then fewest domains that fell back, then lowest median RRMSE, then smallest set.

    A good domain earns 1 point and a sufficient one ½. One that fell back owes its precision to the stand-in and earns
    none, so a set that fails everywhere cannot win. `good` and `sufficient` count all domains, as other tables do.
    """
    table = pd.DataFrame(rows, columns=["variables", *_MEASURES, "note"])
    keys = table.assign(size=table["variables"].map(len), median_rrmse=table["median_rrmse"].astype(float).round(12))
    by = ["points", "fell_back", "median_rrmse", "size"]
    order = keys.sort_values(by, ascending=[False, True, True, True]).index
    table = table.loc[order].reset_index(drop=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table


def preferred(ranking: pd.DataFrame) -> pd.Series:
    """The row of the smallest of the `ranked` sets that is within a point of the best, with no more fallbacks."""
    best = ranking.iloc[0]
    near = (ranking["points"] > best["points"] - _LEAST_GAIN) & ~(ranking["fell_back"] > best["fell_back"])
    return ranking[near].sort_values("variables", key=lambda sets: sets.map(len), kind="stable").iloc[0]


@dataclass(frozen=True)
class Search:
    """The sets to try, the smallest first, and all that is needed to measure them in another process."""

    subsets: tuple[Subset, ...]
    settings: Settings
    estimator: Estimator
    periods: tuple[PeriodData, ...]

    @classmethod
    def of(
        cls,
        variant: Variant,
        candidates: Sequence[str],
        estimator: Estimator | None = None,
        periods: Sequence[str] | None = None,
    ) -> "Search":
        """Raises InputError, before any work, if something cannot be tried."""
        if isinstance(candidates, str) or not 0 < len(candidates) <= MOST_CANDIDATES:
            raise InputError(f"Give a list of 1 to {MOST_CANDIDATES} candidate variables: each one doubles the work.")
        settings = Variant.of(variant.study, {"calibration.x": list(candidates)}).settings
        estimator = estimator or calibrated_estimator(settings)
        check_known(estimator)
        if estimator not in (affected := calibrated_estimators()):
            raise InputError(
                f"The calibration set does not affect {estimator!r}. The nearest that it does affect is "
                f"{nearest(estimator, affected)!r}. Choose from: {listed(affected)}."
            )
        if lacking := settings.missing_input(origin(estimator).name):
            message = f"Trying calibration sets for {estimator!r} needs {lacking}, which the study lacks."
            if possible := [name for name in affected if not settings.missing_input(origin(name).name)]:
                message += (
                    f" The nearest that can run is {nearest(estimator, possible)!r}. Choose from: {listed(possible)}."
                )
            raise InputError(message)
        if unknown := [repr(each) for each in periods or () if each not in variant.periods]:
            raise InputError(f"The study has no period {listed(unknown)}. It has: {listed(variant.periods, 20)}.")
        terms = settings.calibration.x
        subsets = chain.from_iterable(combinations(terms, size) for size in range(len(terms) + 1))
        chosen = tuple(data for period, data in variant.periods.items() if not periods or period in periods)
        return cls(tuple(subsets), settings, estimator, chosen)

    def rows(self, workers: Workers, progress: Progress = silent) -> Iterator[Row]:
        """Each set's measures, as they are ready. A cache of its own keeps the search from displacing other results."""
        count = len(self.subsets)
        if workers.local:
            cache = StageCache(_CACHE_BYTES)
            for done, subset in enumerate(self.subsets):
                step = part(progress, done / count, (done + 1) / count, f"Set {done + 1} of {count}")
                yield self.measure(subset, cache, step)
        else:
            tasks = [self.subsets[start : start + _SETS_A_TASK] for start in range(0, count, _SETS_A_TASK)]
            for done, row in enumerate(chain.from_iterable(in_parallel(_measure_remotely, self, tasks, workers)), 1):
                yield row
                progress(done / count, f"Set {done} of {count}")
        progress(1, "Done")

    def measure(self, subset: Subset, cache: StageCache, progress: Progress = silent) -> Row:
        calibration = self.settings.calibration.model_copy(update={"x": subset})
        settings = self.settings.model_copy(update={"calibration": calibration})
        count = len(self.periods)
        found = []
        for done, data in enumerate(self.periods):
            step = part(progress, done / count, (done + 1) / count, data.period)
            found.append(_measures(fit_period(data, settings, BASE, [self.estimator], cache, step), self.estimator))
        table = pd.DataFrame(found, columns=[*_MEASURES, "note"])
        means = {name: table[name].mean() for name in _MEASURES}
        extremes = {"lowest_ratio": table["lowest_ratio"].min(), "highest_ratio": table["highest_ratio"].max()}
        return {"variables": subset, **means, **extremes, "note": " ".join(table["note"].dropna().unique())}


def _measure_remotely(search: Search, subsets: Sequence[Subset]) -> list[Row]:
    cache = StageCache(_CACHE_BYTES)
    return [search.measure(subset, cache) for subset in subsets]


def _measures(fit: Fit, estimator: Estimator) -> Row:
    estimates = fit.estimates[estimator]
    weighting = Weighting.behind(fit, estimator)
    if weighting is None or np.isnan(estimates.estimate).all():
        return {"points": 0, "good": 0, "sufficient": 0, "note": estimates.notes[0]}
    rmse = np.sqrt(estimates.mse)
    rrmse = relative_error(estimates.estimate, rmse)
    rate_rmse = rmse / whole_of_rate(fit.settings)
    units = units_behind(fit, estimator)
    classes = classify(rrmse, fit.settings.quality, estimates.notes, rate_rmse=rate_rmse, units=units)
    good, sufficient = (classes == each for each in ("good", "sufficient"))
    calibrated = (weighting.units > 0) & ~weighting.estimates.fallback
    return weight_diagnostics(weighting) | {
        "points": (good + sufficient / 2)[calibrated].sum(),
        "good": good.sum(),
        "sufficient": sufficient.sum(),
        "domains": (weighting.units > 0).sum(),
        "median_rrmse": pd.Series(rrmse).quantile(0.5),
        "p90_rrmse": pd.Series(rrmse).quantile(0.9),
    }
