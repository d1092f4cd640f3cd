"""Narrowing a run or a simulation to some of the estimators that its scenarios ask for."""

from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from saecore.base.errors import InputError, listed, nearest
from saecore.estimators.registry import ESTIMATORS
from saecore.study.settings import Estimator, Settings

Key = TypeVar("Key")


def as_names(names: Iterable[str] | None) -> tuple[str, ...] | None:
    """A single string is one name, and not its letters."""
    if names is None:
        return None
    return (names,) if isinstance(names, str) else tuple(names)


def check_known(name: object) -> None:
    if not isinstance(name, str) or name not in ESTIMATORS:
        raise InputError(f"{ESTIMATORS.unknown(name)}.")


def runnable(scenarios: Collection[Settings]) -> tuple[Estimator, ...]:
    """The estimators that some scenario both asks for and has the inputs for."""
    found = {name for settings in scenarios for name in settings.estimators if not settings.missing_input(name)}
    return ESTIMATORS.where(lambda entry: entry.name in found)


def narrowed(scenarios: Mapping[Key, Settings], estimators: Iterable[str] | None) -> dict[Key, tuple[Estimator, ...]]:
    """Each scenario's estimators, without those that are not named. A name that would give nothing is refused."""
    names = as_names(estimators)
    if names is None:
        return {scenario: settings.estimators for scenario, settings in scenarios.items()}
    if not names:
        raise InputError("The list of estimators is empty. Name at least one, or leave the argument out.")
    for name in names:
        check_known(name)
    possible = runnable(scenarios.values())
    if refused := [name for name in dict.fromkeys(names) if name not in possible]:
        raise InputError(*(_why_not(name, scenarios.values(), possible) for name in refused))
    return among(scenarios, names)


def among(scenarios: Mapping[Key, Settings], names: Collection[str]) -> dict[Key, tuple[Estimator, ...]]:
    """Each scenario's estimators that are among the names, whether or not it has their inputs."""
    return {
        scenario: tuple(name for name in settings.estimators if name in names)
        for scenario, settings in scenarios.items()
    }


def _why_not(name: str, scenarios: Collection[Settings], possible: tuple[Estimator, ...]) -> str:
    concerned = [settings for settings in scenarios if name in settings.estimators] or scenarios
    lacking = [settings.missing_input(name) for settings in concerned]
    if lacking and all(lacking):
        reason = f"The estimator {name!r} needs {lacking[0]}, which the study does not have."
    else:
        reason = (
            f"No chosen scenario asks for the estimator {name!r}. To run it, list it in estimation.estimators: "
            f'study.with_changes({{"estimation.estimators": ["{name}"]}}).'
        )
    if not possible:
        return reason
    choices = listed(map(repr, possible), len(possible))
    return f"{reason} The nearest that can run is {nearest(name, possible)!r}, and the choices are {choices}."
