"""The auxiliary columns that a study can use, and a first choice of models from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats
from saecore.base.errors import InputError
from saecore.data.linking.measures import measure_named, names_a_bound
from saecore.data.linking.terms import TermChecker, Use, variables_of
from saecore.data.matrices import filled
from saecore.data.population import Areas, Categories, Column, PeriodData, Population
from saecore.data.profiles import hint
from saecore.data.study import Study
from saecore.data.tabled import covariates_of
from saecore.study.description import BASE
from saecore.study.settings import Settings
from saecore.study.terms import DOMAIN_SIZE, FUNCTIONS, Term

_MOST_TERMS = 3
_MOST_UNITS = 50_000
_MANY_ZEROS = 0.2
_SKEWED = 1.0


@dataclass(frozen=True)
class AuxiliaryColumn:
    """A column and its valid terms: for unit-level models and calibration, and for `area_model.z`.

    A column of the `sample` has its totals in the totals table, and serves `calibration.x` and `direct.x` alone.
    """

    name: str
    kind: Literal["numeric", "categorical"]
    terms: tuple[str, ...]
    area_terms: tuple[str, ...]
    origin: Literal["frame", "areas", "sample"] = "frame"


def auxiliary_columns(study: Study, scenario: str = BASE) -> tuple[AuxiliaryColumn, ...]:
    """The usable columns in the order of the file. Incomplete ones, and those named as a truth, are not offered.

    `n_frame` comes last, with area terms only.
    """
    periods = study.inputs[scenario].periods
    settings = study.description.scenarios[scenario]
    checker = study.term_checker(scenario)
    first = periods[0]
    if isinstance(first, Population) and not first.framed:
        return tuple(_without_frame(first, checker, settings))
    origin: Literal["frame", "areas"] = "areas" if isinstance(first, Areas) else "frame"
    found = []
    for name, column in _usable(periods):
        area_terms = _valid(checker, "area_model.z", name, settings)
        terms = () if origin == "areas" else _valid(checker, "working_model.x", name, settings)
        found.append(AuxiliaryColumn(name, _kind(column), terms, area_terms, origin))
    if isinstance(first, Population):
        for name in first.sample.variables if first.sample and first.totals else ():
            own = name not in first.frame.variables
            if first.sample and own and (terms := _valid(checker, "calibration.x", name, settings)):
                found.append(AuxiliaryColumn(name, _kind(first.sample.variables[name]), terms, (), "sample"))
        if DOMAIN_SIZE not in first.frame.variables:
            found.append(
                AuxiliaryColumn(DOMAIN_SIZE, "numeric", (), _valid(checker, "area_model.z", DOMAIN_SIZE, settings))
            )
    return tuple(found)


def suggest_model(study: Study) -> dict[str, Any]:
    """Dotted keys for a first run, from the numeric columns that go most closely with y."""
    periods = study.inputs[BASE].periods
    settings = study.description.base
    if settings.lacks_frame:
        return _suggested_without_frame(study)
    y, candidates = _observed(periods)
    chosen = _forward_selection(y, candidates)
    checker = study.term_checker(BASE)
    on_logs = settings.area_model.scale != "identity"

    def term(key: str, name: str, logged: bool) -> str:
        valid = _valid(checker, key, name, settings)
        return next(each for each in (f"log({name})", f"log1p({name})", name)[0 if logged else 2 :] if each in valid)

    def skewed(name: str) -> bool:
        values = candidates[name]
        return bool(values.min() >= 0 and pd.Series(values).skew() > _SKEWED)  # type: ignore[operator]

    totals = settings.estimation.parameter == "total"
    if isinstance(periods[0], Areas):
        return {"area_model.z": [term("area_model.z", name, on_logs and skewed(name)) for name in chosen]}
    sizes = [name for name in chosen[:1] if candidates[name].min() >= 0]
    z = [term("area_model.z", name, on_logs and (totals or skewed(name))) for name in (sizes if totals else chosen[:1])]
    logged = {name: term("selection.x", name, skewed(name)) for name in chosen}
    is_chosen = bool(study.description.choices())  # Also with no sample, or a guess would outlast its arrival.
    return {
        **({} if is_chosen else {"working_model.kind": _working_model(y)}),
        "working_model.x": [logged[name] if _log_fits_better(y, candidates[name]) else name for name in chosen],
        "selection.x": list(logged.values()),
        "area_model.z": z or ([term("area_model.z", DOMAIN_SIZE, on_logs)] if totals else []),
    }


def _without_frame(data: Population, checker: TermChecker, settings: Settings) -> Iterator[AuxiliaryColumn]:
    """A's variables that have totals, and as area covariates also the table's other columns and the coarser levels."""
    of_sample = data.sample.variables if data.sample and data.totals else {}
    of_table = [name for name in data.totals.values if "=" not in name] if data.totals else []
    for name in dict.fromkeys([*of_sample, *of_table, *data.domains.coarser, DOMAIN_SIZE]):
        if hint(name, "truth") or Term.parse(name) != Term(name):
            continue
        terms = _valid(checker, "calibration.x", name, settings) if name in of_sample else ()
        area_terms = _valid(checker, "area_model.z", name, settings)
        kind = _kind(of_sample[name]) if terms else "categorical" if name in data.domains.coarser else "numeric"
        if terms or area_terms:
            yield AuxiliaryColumn(name, kind, terms, area_terms)


def _suggested_without_frame(study: Study) -> dict[str, Any]:
    """Every total that the table gives is meant to be used. The covariates are those that go with the estimates."""
    data = study.inputs[BASE].periods[-1]
    assert isinstance(data, Population) and data.sample
    settings = study.description.base
    columns = auxiliary_columns(study)
    totalled = [each.terms[0] for each in columns if each.terms]
    keys: dict[str, Any] = {"working_model.x": [], "calibration.x": [], "selection.x": []}
    keys["working_model.x" if data.knows_sizes else "calibration.x"] = totalled
    if totalled and settings.value("totals.region"):
        keys["calibration.level"] = "region"

    sample = data.sample
    sampled = data.n_sample > 0
    estimate = data.domain_sums(sample.weight * sample.y, sample.row)[sampled]
    are_totals = settings.estimation.parameter == "total" and not data.knows_sizes
    if not are_totals:
        estimate = estimate / data.domain_sums(sample.weight, sample.row)[sampled]
    numeric = {each.name: each for each in columns if each.kind == "numeric" and each.area_terms}
    z = covariates_of(data, list(numeric), "mean").values[sampled, 1:]
    chosen = _forward_selection(estimate, dict(zip(numeric, z.T, strict=True)))
    logged = {name: f"log({name})" in numeric[name].area_terms for name in chosen}
    on_logs = settings.estimation.parameter == "total" and settings.area_model.scale != "identity"
    return {**keys, "area_model.z": [f"log({name})" if on_logs and logged[name] else name for name in chosen]}


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's correlation over the complete pairs, and 0 where it is undefined."""
    complete = np.isfinite(first) & np.isfinite(second)
    return _correlation(_ranks(first[complete]), _ranks(second[complete]))


def _ranks(values: Floats) -> Floats:
    return pd.Series(values).rank().to_numpy().astype(float)


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if len(first) > 2 and np.ptp(first) and np.ptp(second) else 0.0


def _kind(column: Column) -> Literal["numeric", "categorical"]:
    return "categorical" if isinstance(column, Categories) else "numeric"


def _usable(periods: Sequence[PeriodData]) -> Iterator[tuple[str, Column]]:
    variables = variables_of(periods[0])
    for name in variables:
        if not hint(name, "truth") and Term.parse(name) == Term(name):
            try:
                yield name, variables[name]
            except InputError:
                continue


def _valid(checker: TermChecker, key: str, name: str, settings: Settings) -> tuple[str, ...]:
    terms = []
    for function in ("", *FUNCTIONS):
        try:
            checker.check(Use(key, str(Term(name, function)), settings.estimation.parameter))
        except InputError:
            continue
        terms.append(str(Term(name, function)))
    return tuple(terms)


def _observed(periods: Sequence[PeriodData]) -> tuple[Floats, dict[str, Floats]]:
    """y in the period with most observations (B's value where there is no A), and the numeric columns beside it."""

    def observations(data: PeriodData) -> tuple[Floats, Any]:
        if isinstance(data, Areas):
            rows = np.flatnonzero(np.isfinite(data.estimate))
            return data.estimate[rows], rows
        if data.sample:
            return data.sample.y, data.sample.row
        return (data.source.value, data.source.row) if data.source else (np.empty(0), np.empty(0, dtype=np.intp))

    data = max(periods, key=lambda each: len(observations(each)[0]))
    y, rows = observations(data)
    step = len(y) // _MOST_UNITS + 1
    y = y[::step]
    rows = rows[::step]
    usable = {name: filled(column) for name, column in _usable([data])}
    columns = {name: column[rows] for name, column in usable.items() if not isinstance(column, Categories)}
    if isinstance(data, Areas):
        # Further measures of precision and the ends of intervals come from the estimate itself.
        columns = {name: x for name, x in columns.items() if not (measure_named(name) or names_a_bound(name))}
    estimated = (
        [each[rows] for each in (data.noisy, data.noisy_variance, data.n) if each is not None]
        if isinstance(data, Areas)
        else []
    )
    # A copy of y is the truth under another name, and an estimated covariate belongs to the Ybarra–Lohr model.
    return y, {name: x for name, x in columns.items() if not any(np.array_equal(x, other) for other in (y, *estimated))}


def _forward_selection(y: Floats, candidates: dict[str, Floats]) -> list[str]:
    """Add the column that explains most of what is left of y's ranks, while that is clearly more than chance.

    The first needs n r² above 4; a further one needs n r² above 20, and a twentieth of the remaining variance.
    """
    chosen: list[str] = []
    left = {name: _ranks(values) - (len(y) + 1) / 2 for name, values in candidates.items()}
    residual = _ranks(y) - (len(y) + 1) / 2
    while left and len(chosen) < _MOST_TERMS:
        fit = {name: _correlation(residual, values) ** 2 for name, values in left.items()}
        best = max(sorted(fit), key=lambda name: fit[name])
        if len(y) * fit[best] <= (20 if chosen else 4) or (chosen and fit[best] < 0.05):
            break
        chosen.append(best)
        direction = left.pop(best)
        direction = direction / np.linalg.norm(direction)
        residual = residual - direction * (direction @ residual)
        left = {name: values - direction * (direction @ values) for name, values in left.items()}
        left = {name: values for name, values in left.items() if np.linalg.norm(values) > 1e-6 * len(y)}
    return chosen


def _log_fits_better(y: Floats, x: Floats) -> bool:
    return x.min() >= 0 and abs(_correlation(y, np.log1p(x))) > abs(_correlation(y, x)) + 0.05


def _working_model(y: Floats) -> str:
    if set(np.unique(y)) == {0, 1}:
        return "logistic-mixed"
    return "hurdle" if len(y) and y.min() >= 0 and _MANY_ZEROS <= (y == 0).mean() < 1 else "linear"
