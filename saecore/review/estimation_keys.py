"""What tells whether two studies give the same estimates."""

from saecore.base.cache import fingerprint
from saecore.data.population import PeriodData
from saecore.data.study import Study
from saecore.estimators.registry import lineage
from saecore.study.settings import Settings


def estimation_keys(study: Study) -> dict[str, str]:
    """For each scenario, a hash of the data and of every setting that its estimates depend on."""
    unused = {"title", "label", "unit", "quality", "publication", "map"}
    return {
        name: fingerprint(
            [data.key for data in study.inputs[name].periods],
            _map_in_use(study.inputs[name].periods[0], settings),
            *(each.model_dump(exclude=unused) for each in (settings, *settings.terms)),
        )
        for name, settings in study.description.scenarios.items()
    }


def _map_in_use(data: PeriodData, settings: Settings) -> str:
    """The map matters to the estimates only where one of the estimators takes its neighbours from it."""
    is_read = any(entry.uses_neighbours for name in settings.estimators for entry in lineage(name))
    return data.outlines.key if data.outlines and is_read else ""
