"""A study under other settings, and the fits that have been made of such variants."""

import threading
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from saecore.base.errors import InputError
from saecore.data.population import PeriodData
from saecore.data.study import Study
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS, calibrated_estimator, origin
from saecore.review.results import estimation_keys
from saecore.study.description import BASE, Changes, Description
from saecore.study.settings import Estimator, Settings


@dataclass(frozen=True, eq=False)
class Variant:
    """The base of a study with `changes`, checked against the data. `study` has it as its only scenario."""

    changes: Changes
    study: Study

    @classmethod
    def of(cls, study: Study, changes: Changes) -> "Variant":
        """Raises InputError if the changes do not make a study, or do not suit its data."""
        try:
            description = Description(study.description.variable().given).with_changes(changes)
        except InputError as error:
            raise InputError(*(each.message.removeprefix("Study file: ") for each in error.problems)) from None
        return cls(dict(changes), study.with_description(description))

    @property
    def settings(self) -> Settings:
        return self.study.description.base

    @cached_property
    def key(self) -> str:
        """Equal for variants that give the same estimates."""
        return estimation_keys(self.study)[BASE]

    @cached_property
    def periods(self) -> dict[str, PeriodData]:
        return {data.period: data for data in self.series}

    @property
    def series(self) -> tuple[PeriodData, ...]:
        return self.study.inputs[BASE].periods


def estimators_to_compare(baseline: Settings, trial: Settings) -> tuple[Estimator, ...]:
    """Those that either asks for, and the calibrated ones beneath them. Another calibration brings in MC."""
    names = {*baseline.estimators, *trial.estimators}
    if trial.frame or trial.totals:
        names |= {origin(name).name for name in names if origin(name).calibrated}
    recalibrated = (baseline.calibration, baseline.working_model) != (trial.calibration, trial.working_model)
    if recalibrated and trial.sample and not any(ESTIMATORS[name].calibrated for name in names):
        names.add(calibrated_estimator(trial))
    asked = {*baseline.estimators, *trial.estimators}
    parameter = trial.estimation.parameter
    return ESTIMATORS.where(lambda entry: entry.name in (names if entry.gives(parameter) else asked))


def differences(first: Settings, second: Settings) -> list[str]:
    """The dotted keys whose values differ. A table that only one of them has is named as a whole."""
    keys = []
    for (name, one), (_, other) in zip(first, second, strict=True):
        if hasattr(one, "model_dump") and other is not None:
            keys += [f"{name}.{key}" for key, value in one if value != getattr(other, key)]
        elif one != other:
            keys.append(name)
    return keys


class Fits:
    """One fit for each variant's key and period, which gains estimators as they arrive. Safe between threads."""

    def __init__(self) -> None:
        self._held: dict[tuple[str, str], Fit] = {}
        self._lock = threading.Lock()

    def get(self, variant: Variant, period: str) -> Fit | None:
        """Its `estimates` include those that served as another's input."""
        return self._held.get((variant.key, period))

    def lacking(self, variant: Variant, period: str, estimators: Iterable[Estimator]) -> list[Estimator]:
        fit = self.get(variant, period)
        return [name for name in estimators if fit is None or name not in fit.estimates]

    def add(self, key: str, fit: Fit) -> None:
        with self._lock:
            self._held[key, fit.period] = _gathered(self._held.get((key, fit.period)), fit)

    def keep_only(self, keys: Collection[str]) -> None:
        with self._lock:
            self._held = {place: fit for place, fit in self._held.items() if place[0] in keys}


def _gathered(held: Fit | None, fit: Fit) -> Fit:
    """The fit that is held, with the estimators that it lacks of the other. So too for a ratio's terms."""
    earlier = held or replace(fit, estimates={}, supporting={}, terms=())
    estimates = {**fit.supporting, **fit.estimates, **earlier.estimates}
    if held and len(estimates) == len(held.estimates):
        return held
    return replace(
        earlier,
        estimates=estimates,
        working_model=earlier.working_model or fit.working_model,
        participation=earlier.participation or fit.participation,
        notices=tuple(dict.fromkeys((*earlier.notices, *fit.notices))),
        terms=tuple(_gathered(mine, theirs) for mine, theirs in zip_longest(earlier.terms, fit.terms)),
    )


def narrowed(fit: Fit, name: str, settings: Settings, estimators: Sequence[Estimator]) -> Fit:
    """A fit under another name, with those of the `estimators` that it has, classed by the thresholds of `settings`."""
    estimates = {each: found for each in estimators if (found := fit.get(each))}
    classed = fit.settings.model_copy(update={"quality": settings.quality})
    return replace(fit, scenario=name, settings=classed, estimates=estimates, supporting={})
