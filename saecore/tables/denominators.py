"""The two denominators for which a ratio's first-order error needs more said: one near 0, and one that is known."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from saecore.base.arrays import Bools, Floats
from saecore.base.rounding import ROUNDING
from saecore.data.estimates import NEVER_GOOD, NORMAL_95, DomainEstimates
from saecore.data.population import Population
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit, headed_notices
from saecore.estimators.registry import origin
from saecore.study.terms import Term

NEAR_ZERO = f"The denominator is within two RMSEs of 0, so the ratio's RMSE is only a rough guide. {NEVER_GOOD}"
ABOVE_WHOLE = f"The share is above 1, because its two totals are estimated apart. {NEVER_GOOD}"


def is_near_zero(estimate: Floats, mse: Floats) -> Bools:
    return np.abs(estimate) < NORMAL_95 * np.sqrt(mse)


def doubts_for_sums(notes: Iterable[str]) -> Bools:
    """The domains that keep an aggregate from being good. A doubt of one ratio does not: its totals are sound."""
    of_totals = (note.replace(NEAR_ZERO, "").replace(ABOVE_WHOLE, "") for note in notes)
    return np.array([NEVER_GOOD in note for note in of_totals], dtype=bool)


def with_known_totals(fit: Fit) -> Fit:
    """A denominator's fit, made exact where its weights reproduce the total of a frame column that equals it in A.

    The residuals are then all 0, which in a plain total means that no variance can be estimated. If that is so in every
    sampled domain, the others take the frame's totals too, and so does an area model, which has nothing to smooth.
    """
    column, totals = _same_in_frame(fit)
    if totals is None:
        return fit
    note = f"Known: it is the frame's total of {column}."
    computed = fit.computed
    for name, found in fit.computed.items():
        weighted = fit.get(origin(name).name)
        if not isinstance(weighted, WeightedEstimates):
            continue
        is_met = np.abs(weighted.estimate - totals) <= ROUNDING * np.abs(totals)
        everywhere = np.array_equal(is_met, np.isfinite(weighted.estimate))
        if found is weighted or (everywhere and np.isnan(found.estimate).all()):
            computed[name] = _exact(weighted, is_met | everywhere, totals, note)
    notices = headed_notices(computed, fit.working_model, fit.participation)
    return replace(
        fit,
        estimates={name: computed[name] for name in fit.estimates},
        supporting={name: computed[name] for name in fit.supporting},
        notices=tuple(replace(notice, scenario=fit.scenario, period=fit.period) for notice in notices),
    )


def _same_in_frame(fit: Fit) -> tuple[str, Floats | None]:
    """The column of the models' terms that equals y in every sampled unit, and its totals."""
    population = fit.data
    assert isinstance(population, Population) and population.sample
    settings = fit.settings
    for term in map(Term.parse, (*settings.direct.x, *settings.working_model.x, *settings.calibration.x)):
        values = population.frame.variables.get(term.column)
        if isinstance(values, np.ndarray) and np.array_equal(values[population.sample.row], population.sample.y):
            return term.column, population.domain_sums(values)
    return "", None


def _exact(estimates: WeightedEstimates, where: Bools, totals: Floats, note: str) -> DomainEstimates:
    is_new = where & (estimates.mse != 0)
    return replace(
        estimates,
        estimate=np.where(where, totals, estimates.estimate),
        mse=np.where(where, 0, estimates.mse),
        low=np.where(where, totals, estimates.low),
        high=np.where(where, totals, estimates.high),
        notes=tuple(note if new else own for new, own in zip(is_new, estimates.notes, strict=True)),
        parts={name: np.where(where, 0, each) for name, each in estimates.parts.items()},
    )
