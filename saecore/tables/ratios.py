"""The ratio of two variables' totals, R = Y/T. docs/methods/ratios.md describes it.

Both totals are fitted as any other, on one sample, and each estimator's ratio is its Y over its T. To first order,

    MSE(R) = (MSE(Y) + R² MSE(T) − 2 R Cov(Y, T)) / T²
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, Notice
from saecore.base.progress import Progress, part
from saecore.data.estimates import unavailable
from saecore.data.linking.denominator import term_of
from saecore.data.population import PeriodData, Population
from saecore.estimators.fit import Fit, OnFailure, fit_period, headed_notices
from saecore.estimators.registry import ESTIMATORS
from saecore.study.ratios import TERMS
from saecore.study.settings import Estimator, Settings
from saecore.tables.denominators import with_known_totals
from saecore.tables.ratio_estimates import ratio_estimates

_NOT_IN_SOURCE = Notice(
    "unavailable",
    "Unavailable. It would take the denominator from B, which holds no value for it. "
    "Name B's column as source.value in [denominator].",
)


def fit_ratio(
    data: PeriodData,
    settings: Settings,
    scenario: str,
    estimators: Sequence[Estimator] | None,
    cache: StageCache | None,
    progress: Progress,
    on_failure: OnFailure,
    series: Sequence[PeriodData] = (),
) -> Fit:
    """What `fit_period` gives for a ratio."""
    if not (isinstance(data, Population) and data.terms and settings.terms):
        raise InputError("A ratio needs the data and the settings of both its totals. Take them from a Study.")
    names = settings.estimators if estimators is None else estimators
    possible = [name for name in names if not _would_mistake_source(name, settings)]
    cache = cache or StageCache()
    fits = []
    for place, term in enumerate(TERMS):
        step = part(progress, place / len(TERMS), (place + 1) / len(TERMS), term)
        own = (data.terms[place], settings.terms[place])
        fits.append(
            fit_period(*own, scenario, possible, cache, step, on_failure, [term_of(each, term) for each in series])
        )
    numerator = _with_unavailable(fits[0], names)
    denominator = _with_unavailable(with_known_totals(fits[1]), names)

    computed = [name for name in numerator.computed if name in denominator.computed]
    ratios = {name: ratio_estimates(numerator, denominator, name) for name in computed}
    estimates = {name: ratios[name] for name in names}
    own_notices = (replace(each, scenario=scenario, period=data.period) for each in headed_notices(estimates))
    return Fit(
        scenario,
        settings,
        data,
        estimates,
        supporting={name: each for name, each in ratios.items() if name not in estimates},
        working_model=None,
        participation=None,
        notices=(*_notices_of_terms(numerator, denominator), *own_notices),
        failures=tuple(dict.fromkeys((*numerator.failures, *denominator.failures))),
        terms=(numerator, denominator),
    )


def _would_mistake_source(name: Estimator, settings: Settings) -> bool:
    """Where both terms have the same column of B. The other families only regress the denominator on that column."""
    columns = [(term.source.file, term.source.sheet, term.source.value) for term in settings.terms if term.source]
    return ESTIMATORS[name].family == "source" and len(set(columns)) < len(columns)


def _with_unavailable(fit: Fit, names: Sequence[Estimator]) -> Fit:
    """The fit with all these estimators. Those that it lacks would have mistaken B's value, and say so."""
    lacking = {
        name: unavailable(len(fit.data.domains), ESTIMATORS[name].basis, _NOT_IN_SOURCE.message, (_NOT_IN_SOURCE,))
        for name in names
        if name not in fit.estimates
    }
    notices = (replace(each, scenario=fit.scenario, period=fit.period) for each in headed_notices(lacking))
    estimates = {name: lacking.get(name) or fit.estimates[name] for name in names}
    return replace(fit, estimates=estimates, notices=(*fit.notices, *notices))


def _notices_of_terms(numerator: Fit, denominator: Fit) -> Iterator[Notice]:
    """The warnings that both have, once; and the others under their term's name."""
    shared = [notice for notice in numerator.notices if notice in denominator.notices]
    yield from shared
    for term, fit in zip(TERMS, (numerator, denominator), strict=True):
        own = (notice for notice in fit.notices if notice not in shared)
        yield from (replace(notice, message=f"{term.capitalize()}. {notice.message}") for notice in own)
