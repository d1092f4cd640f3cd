"""Released names that have no counterpart in today's code, made from what replaced them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from saecore.base.arrays import Floats
from saecore.data.reading.extents import excel_extents
from saecore.data.reading.opendocument import prepared_ods
from saecore.estimators import context, registry, shared_stages
from saecore.estimators.design import direct, model_calibration, variance
from saecore.estimators.fit import estimates_of
from saecore.models.area import largest_log_mse
from saecore.study.description import Description
from saecore.study.settings import DEFAULT_GUARDS, Scale
from saecore.whatif.search import calibrated_estimators


@dataclass(frozen=True)
class Entry:
    label: str
    basis: str
    summary: str


CATALOGUE = registry.ESTIMATORS.view(lambda entry: Entry(entry.label, entry.basis, entry.summary))
ESTIMATORS = tuple(registry.ESTIMATORS)
MAIN_ESTIMATORS = registry.ESTIMATORS.where(lambda entry: entry.by_default)
ON_SOURCE = registry.of_family("source")
WEIGHTS_BEHIND = {name: registry.origin(name).name for name in ESTIMATORS if registry.origin(name).weighs_units}
CALIBRATED = calibrated_estimators()
LARGEST_LOG_MSE = largest_log_mse(DEFAULT_GUARDS.log_correction_limit)


class Stages(context.Stages):
    """The context, with a method for each stage and for each estimator."""

    def used(self, stage: str) -> object | None:
        """The result of a stage that this run has already needed."""
        return next((result for (name, *_), (_, result) in self._done.items() if name == stage), None)

    def size_effect(self, scale: Scale) -> Floats | None:
        return shared_stages.size_effect_if_asked(self, scale)


def _as_method(stage: Callable[[context.Stages], Any]) -> Callable[[Stages], Any]:
    return lambda self: stage(self)


_METHODS: dict[str, Callable[[context.Stages], Any]] = {
    "working_model": shared_stages.working_model,
    "participation": shared_stages.participation,
    "covariates": shared_stages.covariates,
    "anticipated": shared_stages.anticipated,
    "design": variance.design,
    "replicates": variance.replicates,
    "direct_plan": direct.direct_weights,
    "calibration_plan": model_calibration.calibrated_weights,
    **{name: partial(estimates_of, name=name) for name in ESTIMATORS},
}
for _name, _stage in _METHODS.items():
    setattr(Stages, _name, _as_method(_stage))


def check_xlsx(name: str, content: bytes) -> None:
    for extent in excel_extents(name, content, "xlsx").values():
        extent.check(name)


def check_ods(name: str, content: bytes) -> None:
    for extent in prepared_ods(name, content)[1].values():
        extent.check(name)


def unused_name(name: str, description: Description) -> str:
    """`name`, or if a scenario has it, `name 2`, `name 3` and so on."""
    numbered = (f"{name} {number}" for number in range(2, len(description.scenarios) + 2))
    return next(each for each in (name, *numbered) if each not in description.scenarios)
