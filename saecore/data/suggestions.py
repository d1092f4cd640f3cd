"""A first choice of models, from the auxiliary columns that go with y and are not y itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saecore.base.arrays import Floats, Ints
from saecore.data.auxiliaries import AuxiliaryColumn, auxiliary_columns, usable_columns, valid_terms
from saecore.data.likeness import (
    copies,
    correlation,
    is_skewed,
    rank_correlation,
    ranks,
    restates_precision,
    within_sampling_error,
)
from saecore.data.linking.measures import measure_named, names_a_bound
from saecore.data.matrices import filled
from saecore.data.population import Areas, Categories, PeriodData, Population
from saecore.data.profiles import hint
from saecore.data.reading.names import plain_name
from saecore.data.study import Study
from saecore.data.tabled import covariates_of
from saecore.study.description import BASE
from saecore.study.terms import DOMAIN_SIZE, Term

__all__ = [
    "AREA_TERMS",
    "AuxiliaryColumn",
    "Guess",
    "area_candidates",
    "auxiliary_columns",
    "rank_correlation",
    "suggest_model",
    "suggestions",
]

AREA_TERMS = "area_model.z"
_MOST_CANDIDATES = 6
"""Every set of this many terms can be ranked."""
_MOST_TERMS = 3
_MOST_UNITS = 50_000
_MANY_ZEROS = 0.2


@dataclass(frozen=True)
class Guess:
    """A setting's guessed value, and why."""

    value: Any
    reason: str


def suggest_model(study: Study) -> dict[str, Any]:
    """Dotted keys for a first run, from the numeric columns that go most closely with y."""
    return {key: each.value for key, each in suggestions(study).items()}


def suggestions(study: Study) -> dict[str, Guess]:
    """The keys of `suggest_model`, each with its reason."""
    periods = study.inputs[BASE].periods
    settings = study.description.base
    if settings.lacks_frame:
        return _suggested_without_frame(study)
    y, candidates = _observed(periods)
    chosen = _forward_selection(y, candidates)
    checker = study.term_checker(BASE)
    on_logs = settings.area_model.scale != "identity"

    def term(key: str, name: str, logged: bool) -> str:
        valid = valid_terms(checker, key, name, settings)
        return next(each for each in (f"log({name})", f"log1p({name})", name)[0 if logged else 2 :] if each in valid)

    skewed = {name: is_skewed(candidates[name]) for name in chosen}
    closest = _closest(chosen, y, candidates)
    totals = settings.estimation.parameter == "total"
    if isinstance(periods[0], Areas):
        return {AREA_TERMS: Guess([term(AREA_TERMS, name, on_logs and skewed[name]) for name in chosen], closest)}
    sizes = [name for name in chosen[:1] if candidates[name].min() >= 0]
    z = [term(AREA_TERMS, name, on_logs and (totals or skewed[name])) for name in (sizes if totals else chosen[:1])]
    area = Guess(z, closest)
    if totals and not z:
        area = Guess([term(AREA_TERMS, DOMAIN_SIZE, on_logs)], "A total grows with the domain's number of units.")
    logged = {name: term("selection.x", name, skewed[name]) for name in chosen}
    x = [logged[name] if _log_fits_better(y, candidates[name]) else name for name in chosen]
    is_chosen = bool(study.description.choices())  # Also with no sample, or a guess would outlast its arrival.
    return {
        **({} if is_chosen else {"working_model.kind": _working_model(y)}),
        "working_model.x": Guess(x, closest),
        "selection.x": Guess(
            list(logged.values()), "What goes with y would bias B if it were left out." if x else closest
        ),
        AREA_TERMS: area,
    }


def area_candidates(study: Study, present: Sequence[str], scenario: str = BASE) -> list[str]:
    """One term for each quantity that `present` lacks, those that go with y first. None is y in another form.

    It is the logarithm, where there is one and the area model is not on the original scale.
    """
    settings = study.description.scenarios[scenario]
    columns = [each for each in auxiliary_columns(study, scenario) if each.kind == "numeric" and each.area_terms]
    y, values = _of_domains(study, scenario) if settings.lacks_frame else _observed(study.inputs[scenario].periods)
    closeness = {name: abs(rank_correlation(y, x)) for name, x in values.items()} | {DOMAIN_SIZE: 1}
    used = {Term.parse(each).column for each in present}
    offered = [each for each in columns if each.name in closeness and each.name not in used]
    terms = []
    for column in sorted(offered, key=lambda each: -closeness[each.name])[:_MOST_CANDIDATES]:
        logged = [term for term in column.area_terms if term in (f"log({column.name})", f"log1p({column.name})")]
        terms.append((logged if settings.area_model.scale != "identity" and logged else column.area_terms)[0])
    return terms


def _closest(chosen: Sequence[str], y: Floats, candidates: dict[str, Floats]) -> str:
    if not chosen:
        return "No column goes with y more than by chance."
    return f"{chosen[0]} goes most closely with y: rank correlation {rank_correlation(y, candidates[chosen[0]]):.2f}."


def _suggested_without_frame(study: Study) -> dict[str, Guess]:
    """Every total that the table gives is meant to be used. The covariates are those that go with the estimates."""
    data = study.inputs[BASE].periods[-1]
    assert isinstance(data, Population)
    settings = study.description.base
    columns = {each.name: each for each in auxiliary_columns(study)}
    keys = {key: Guess([], "") for key in ("working_model.x", "calibration.x", "selection.x")}
    if totalled := [each.terms[0] for each in columns.values() if each.terms]:
        key = "working_model.x" if data.knows_sizes else "calibration.x"
        keys[key] = Guess(totalled, "The table of totals gives them.")
        if settings.value("totals.region"):
            keys["calibration.level"] = Guess("region", "The totals are by region.")

    estimate, candidates = _of_domains(study, BASE)
    chosen = _forward_selection(estimate, candidates)
    on_logs = settings.estimation.parameter == "total" and settings.area_model.scale != "identity"
    z = [f"log({name})" if on_logs and f"log({name})" in columns[name].area_terms else name for name in chosen]
    return {**keys, AREA_TERMS: Guess(z, _closest(chosen, estimate, candidates))}


def _of_domains(study: Study, scenario: str) -> tuple[Floats, dict[str, Floats]]:
    """With no frame: the sampled domains' plain estimates, and the table's numeric columns beside them."""
    data = study.inputs[scenario].periods[-1]
    assert isinstance(data, Population) and data.sample
    sample = data.sample
    sampled = data.n_sample > 0
    total = data.domain_sums(sample.weight * sample.y, sample.row)[sampled]
    mean = total / data.domain_sums(sample.weight, sample.row)[sampled]
    names = [each.name for each in auxiliary_columns(study, scenario) if each.kind == "numeric" and each.area_terms]
    z = covariates_of(data, names, "mean").values[sampled, 1:]
    own = study.description.scenarios[scenario]
    y_like = {name for name in names if plain_name(name) == plain_name(own.value("sample.y"))}
    y_like.update(name for name, x in zip(names, z.T, strict=True) if copies(x, total) or copies(x, mean))
    are_totals = own.estimation.parameter == "total" and not data.knows_sizes
    return total if are_totals else mean, {name: x for name, x in zip(names, z.T, strict=True) if name not in y_like}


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
    usable = {name: filled(column) for name, column in usable_columns([data])}
    columns = {name: column[rows] for name, column in usable.items() if not isinstance(column, Categories)}
    columns = {name: x for name, x in columns.items() if not (copies(x, y) or hint(name, "index") == 2)}
    if isinstance(data, Areas):
        columns = {name: x for name, x in columns.items() if not _comes_from_estimates(name, x, data, rows)}
    return y, columns


def _comes_from_estimates(name: str, x: Floats, areas: Areas, rows: Ints) -> bool:
    """A further measure of precision, an end of an interval, or another estimate of the same. So is YL's covariate."""
    if measure_named(name) or names_a_bound(name):
        return True
    if any(each is not None and np.array_equal(x, each[rows]) for each in (areas.noisy, areas.noisy_variance, areas.n)):
        return True
    estimate = areas.estimate[rows]
    variance = areas.variance[rows]
    return restates_precision(x, estimate, np.sqrt(variance)) or within_sampling_error(x, estimate, variance)


def _forward_selection(y: Floats, candidates: dict[str, Floats]) -> list[str]:
    """Add the column that explains most of what is left of y's ranks, while that is clearly more than chance.

    The first needs n r² above 4; a further one needs n r² above 20, and a twentieth of the remaining variance.
    """
    chosen: list[str] = []
    left = {name: ranks(values) - (len(y) + 1) / 2 for name, values in candidates.items()}
    residual = ranks(y) - (len(y) + 1) / 2
    while left and len(chosen) < _MOST_TERMS:
        fit = {name: correlation(residual, values) ** 2 for name, values in left.items()}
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
    return x.min() >= 0 and abs(correlation(y, np.log1p(x))) > abs(correlation(y, x)) + 0.05


def _working_model(y: Floats) -> Guess:
    if set(np.unique(y)) == {0, 1}:
        return Guess("logistic-mixed", "y is 0 or 1.")
    if len(y) and y.min() >= 0 and _MANY_ZEROS <= (y == 0).mean() < 1:
        return Guess("hurdle", "y is often 0.")
    return Guess("linear", "y is neither 0 or 1, nor often 0.")
