"""run.json: all that is needed to repeat and to audit a run, and no microdata."""

import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np

from saecore.base.errors import Notice
from saecore.base.version import __version__
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.estimators.fit import Fit
from saecore.models.registry import WORKING_MODELS
from saecore.study.description import BASE, Description
from saecore.study.keys import DENOMINATOR
from saecore.study.ratios import TERMS, denominator_of, has_own_keys
from saecore.study.settings import Settings

RECORD_FORMAT = 1
_LIBRARIES = ("numpy", "pandas", "scipy", "pyarrow")


def run_record(study: Study, fits: Sequence[Fit], notices: Sequence[Notice]) -> dict[str, Any]:
    scenarios = dict.fromkeys(fit.scenario for fit in fits)
    description = study.description
    return _plain(
        {
            "format": RECORD_FORMAT,
            "versions": {"saecore": __version__, "python": platform.python_version()}
            | {name: metadata.version(name) for name in _libraries(fits)},
            "inputs": _inputs(study),
            "detected": study.inputs[BASE].detected,
            "settings": {name: complete_settings(description.scenarios[name]) for name in scenarios},
            **_choices(study, scenarios),
            "fitted": [{"scenario": fit.scenario, "period": fit.period, **_fitted(fit)} for fit in fits],
            **_failures(fits),
            "warnings": [_warning(each) for each in notices],
        }
    )


def record_of_variables(study: Study, records: Mapping[str, Any], notices: Sequence[Notice]) -> dict[str, Any]:
    """Each variable's record as it would be alone, and the warnings of them all."""
    return {
        "format": RECORD_FORMAT,
        "versions": {name: version for each in records.values() for name, version in each["versions"].items()},
        "inputs": _inputs(study),
        "variables": dict(records),
        "warnings": [_warning(each) | {"variable": each.variable} for each in notices],
    }


def _inputs(study: Study) -> dict[str, dict[str, str]]:
    return {name: {"sha256": file.sha256} for name, file in study.files.items()}


def _warning(notice: Notice) -> dict[str, str]:
    return {"code": notice.code, "scenario": notice.scenario, "period": notice.period, "message": notice.message}


def _libraries(fits: Iterable[Fit]) -> tuple[str, ...]:
    """Those that the numbers depend on. Another version of scikit-learn may grow other trees from the same seed."""
    kinds = {each.settings.working_model.kind for fit in fits for each in fit.terms or (fit,)}
    if any(WORKING_MODELS[kind].cross_fitted for kind in kinds):
        return (*_LIBRARIES, "scikit-learn")
    return _LIBRARIES


def _choices(study: Study, scenarios: Iterable[str]) -> dict[str, Any]:
    """The defaults that were chosen from the data, each with its reason and whether the study overrides it."""
    description = study.description
    chosen = {}
    for name in scenarios:
        chosen[name] = _chosen(description, name)
        if description.scenarios[name].terms:
            chosen[denominator_of(name)] = _chosen(description.term(DENOMINATOR), name)
    return {"choices": chosen} if any(chosen.values()) else {}


def _chosen(description: Description, name: str) -> list[dict[str, Any]]:
    return [
        {**vars(each), "overridden": description.overrides_choice(each, name)} for each in description.choices(name)
    ]


def _failures(fits: Iterable[Fit]) -> dict[str, Any]:
    failures = [
        {"name": each.name, "kind": each.kind, "scenario": each.scenario, "period": each.period}
        for fit in fits
        for each in fit.failures
    ]
    return {"failures": failures} if failures else {}


def complete_settings(settings: Settings) -> dict[str, Any]:
    complete = settings.model_dump(mode="json")
    complete["estimation"]["estimators"] = settings.estimators
    complete["selection"]["balance"] = settings.selection.balance_terms
    for role in ("replicate_weights", "covariances", "neighbours"):
        if complete[role] is None:
            del complete[role]
    for key in settings.unrecorded_keys:
        table, name = key.split(".")
        del complete[table][name]
    if settings.terms:
        of_denominator = complete_settings(settings.terms[1])
        complete[DENOMINATOR] = {name: value for name, value in of_denominator.items() if has_own_keys(name)}
    return {name: value for name, value in complete.items() if value not in ({}, "") or name == "title"}


def _fitted(fit: Fit) -> dict[str, Any]:
    models: dict[Any, Any] = {"working_model": fit.working_model, "participation": fit.participation}
    models |= {**fit.supporting, **fit.estimates}
    parameters = {name: model.parameters for name, model in models.items() if model}
    if isinstance(fit.data, Population) and fit.data.poverty_line:
        parameters["poverty"] = {"line": fit.data.poverty_line}
    return parameters | {name: _fitted(term) for name, term in zip(TERMS, fit.terms, strict=False)}


def _plain(value: Any) -> Any:
    """The same value in JSON's types, with null for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
