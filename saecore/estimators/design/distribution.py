"""The direct estimates of a domain's median and Gini coefficient, from its own sampled units and their weights d.

Each gives its units linearised values, whose total has the same error. The design then gives that total's variance.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from saecore.base.arrays import Floats, group_sums, ratio
from saecore.base.errors import Notice
from saecore.base.indicators import members_of, of_population, weighted_median
from saecore.base.progress import check_stop
from saecore.base.rounding import ROUNDING
from saecore.data.estimates import DESIGN, DESIGN_AND_MODEL, NEVER_GOOD, DomainEstimates, interval, notes_for
from saecore.data.population import Population, Sample
from saecore.estimators.context import Stages
from saecore.estimators.design.supplied import unused_notices
from saecore.estimators.design.variance import design as design_of
from saecore.precision.stabilised import blended
from saecore.study.settings import EstimationSettings, Settings
from saecore.weighting.design import Design, sample_design, total_variance

_FEWEST_FOR_VARIANCE = 3
"""Of two units, one alone has no Gini coefficient, and the two say nothing of the density at their median."""
_FEWEST_FOR_GOOD = 30
"""With fewer effective units, a sample that misses the tail has both a wrong estimate and a small variance."""
_POOLED = ("stabilised", "conditional")
"""The variance methods that blend a domain's own variance with an expected one."""
_UNITS_A_DEGREE = 5
"""These variances rest on a few units, near the median or in the tail. So five units count as one degree of freedom."""
_NOT_WINSORISED = Notice("not-winsorised", "A median or a Gini coefficient is not winsorised.")


def distribution_estimates(stages: Stages) -> DomainEstimates:
    return of_domains(stages.population, stages.sample, design_of(stages), stages.settings.estimation)


def design_for(population: Population, estimation: EstimationSettings) -> Design:
    """A's design for other domains than the study's."""
    assert population.sample
    rule = None if _is_supplied(population.sample, estimation) else estimation.single_unit_strata
    return sample_design(population, population.sample, rule)


def _is_supplied(sample: Sample, estimation: EstimationSettings) -> bool:
    return sample.replicates is not None and estimation.variance == "supplied"


def of_domains(
    population: Population, sample: Sample, design: Design, estimation: EstimationSettings
) -> DomainEstimates:
    parameter = estimation.parameter
    domains = len(population.domains)
    sampled = population.n_sample > 0
    exact = population.n_sample == population.n_frame
    in_domain = members_of(design.domain, domains)

    estimate = np.full(domains, np.nan)
    linearised = np.zeros(len(sample.y))
    for domain in np.flatnonzero(sampled):
        check_stop()
        units = in_domain[domain]
        if exact[domain]:
            estimate[domain] = of_population(parameter, sample.y[units])
        elif parameter == "median":
            estimate[domain], linearised[units] = _median(sample.y[units], sample.weight[units])
        else:
            size = population.n_frame[domain]
            estimate[domain], linearised[units] = _gini(sample.y[units], sample.weight[units], size)

    is_supplied = _is_supplied(sample, estimation)
    variance = _variance_of_total(sample, design, linearised, is_supplied)
    degrees = np.maximum(design.free_psus - 1, 1).astype(float)
    if parameter == "median":
        for domain in np.flatnonzero(variance > 0):
            units = in_domain[domain]
            variance[domain] = _woodruff(sample.y[units], sample.weight[units], variance[domain], degrees[domain])
    has_units = (population.n_sample >= _FEWEST_FOR_VARIANCE) & (design.free_psus > 1)
    estimable = has_units & (variance > (ROUNDING * estimate) ** 2)
    mse = np.select([np.isnan(estimate), exact, estimable], [np.nan, 0, variance], np.nan)
    total_weight, squared_weight = (group_sums(design.domain, sample.weight**power, domains) for power in (1, 2))
    effective_units = np.minimum(ratio(total_weight**2, squared_weight, 0), design.free_psus)
    is_pooled = estimation.variance in _POOLED
    own = mse
    if is_pooled:
        level = estimate if parameter == "median" and not (estimate <= 0).any() else 1
        scale = level**2 * ratio(squared_weight - total_weight, total_weight**2)
        mse, own = _pooled(mse, np.where(exact | np.isnan(estimate), 0, scale), effective_units)
    low, high = interval(estimate, mse, degrees)

    is_thin = estimable & (effective_units < _FEWEST_FOR_GOOD)
    cases = [
        (~sampled, "No sampled unit in this domain."),
        (sampled & np.isnan(estimate), "A Gini coefficient needs two sampled units, and a total above 0."),
        (mse == 0, "Exact: the domain is observed in full."),
        (np.isfinite(estimate) & np.isnan(mse), "The variance cannot be estimated: too few units, or tied values."),
        ((mse > 0) & ~estimable, f"Its variance is taken from the other domains. {NEVER_GOOD}"),
        (is_thin & (mse > 0), f"Its variance rests on few units or PSUs. {NEVER_GOOD}"),
        (sampled & design.cut_off, f"Some of the domain's units could not be sampled: bias is likely. {NEVER_GOOD}"),
    ]
    nowhere = np.zeros(domains, dtype=bool)
    return DomainEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=DESIGN_AND_MODEL if is_pooled else DESIGN,
        notes=notes_for(domains, cases),
        fallback=nowhere,
        synthetic=nowhere,
        notices=(
            *design.notices,
            *unused_notices(sample, estimation.variance),
            *([_NOT_WINSORISED] if estimation.winsorise else []),
        ),
        parameters={"variance": "supplied" if is_supplied else "linearised"},
        parts={"design variance": own, "anticipated error": mse - own} if is_pooled else {},
    )


def _median(y: Floats, weight: Floats) -> tuple[float, Floats]:
    """The median, and the linearised values of the share of the weight below it. A unit at the median counts half."""
    median = weighted_median(y, weight)
    below = np.sign(median - y) / 2
    share = weight / weight.sum()
    return median, share * (below - share @ below)


def _woodruff(y: Floats, weight: Floats, share_variance: float, degrees: float) -> float:
    """The median's variance: the 95% interval of the share below it, taken to y through the distribution function."""
    order = np.argsort(y, kind="stable")
    share = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
    error = np.sqrt(share_variance)
    reach = min(special.stdtrit(degrees, 0.975) * error, max(0.5 - share[0], share[-1] - 0.5))
    low, high = np.interp([0.5 - reach, 0.5 + reach], share, y[order])
    return float(error * (high - low) / (2 * reach)) ** 2


def _gini(y: Floats, weight: Floats, size: float) -> tuple[float, Floats]:
    """Half the mean difference over the mean, and its linearised values, from leaving out each unit in turn.

    The mean difference is over pairs of different units. Pairing each with itself too would lower it by 1/n. The
    population's own coefficient does so, hence the factor 1 − 1/N where its `size` is known.
    """
    order = np.argsort(y, kind="stable")
    share = weight[order] / weight.sum()
    amount = share * y[order]
    mean = amount.sum()
    distance = y[order] * (2 * np.cumsum(share) - 1) + mean - 2 * np.cumsum(amount)  # Σⱼ shareⱼ |yᵢ − yⱼ|
    differences = share @ distance
    squares = share @ share
    finite = 1 - 1 / size if np.isfinite(size) else 1

    def coefficient(differences: Floats, total: Floats, weight: Floats | float, squares: Floats) -> Floats:
        return finite * ratio(differences * weight, 2 * np.maximum(total, 0) * (weight**2 - squares))

    gini = float(coefficient(differences, mean, 1, squares))
    linearised = np.zeros(len(y))
    if len(y) >= _FEWEST_FOR_VARIANCE:
        without = coefficient(differences - 2 * share * distance, mean - amount, 1 - share, squares - share**2)
        linearised[order] = np.sqrt(1 - 1 / len(y)) * (without.mean() - without)
    return gini, np.nan_to_num(linearised) * np.isfinite(linearised).all()


def _pooled(variance: Floats, scale: Floats, units: Floats) -> tuple[Floats, Floats]:
    """Blend each variance with `scale` times the domains' mean ratio of the two, which also replaces a missing one.

    Returns the blend, and the part of it that is the domain's own variance.
    """
    usable = (variance > 0) & (scale > 0)
    if not usable.any():
        return variance, variance
    expected = scale * np.average(variance[usable] / scale[usable], weights=units[usable])
    degrees = units / _UNITS_A_DEGREE
    cases = [usable, scale > 0]
    own = np.select(cases, [blended(variance, np.zeros(1), degrees), 0], variance)
    return np.select(cases, [blended(variance, expected, degrees), expected], variance), own


def _variance_of_total(sample: Sample, design: Design, values: Floats, is_supplied: bool) -> Floats:
    """Of each domain's sum of `values`, which are weighted already and sum to 0."""
    domains = len(design.inflation)
    if not (is_supplied and sample.replicates):
        return total_variance(design, design.domain, domains, values[:, None])[:, 0] * design.inflation
    totals = group_sums(design.domain, values[:, None] * sample.replicates.multipliers, domains)
    centre = 0 if sample.replicates.about_estimate else totals.mean(axis=1, keepdims=True)
    return (totals - centre) ** 2 @ sample.replicates.factors


def distribution_sentences(settings: Settings) -> Iterator[str]:
    if settings.estimation.parameter == "median":
        yield "The estimate is the median of the domain's sampled y, weighted by d."
        yield "Its variance is Woodruff's, from that of the share of the weight below it."
    else:
        yield "The estimate is half the mean difference between two sampled units over their mean, weighted by d."
        yield "No unit is paired with itself. It is linearised by leaving out each unit in turn."
    is_supplied = settings.estimation.variance == "supplied"
    yield f"The variance comes from {'the supplied replicate weights' if is_supplied else 'the strata and PSUs'}."
    if settings.estimation.variance in _POOLED:
        yield "It is blended with what the variances of all domains imply for its weights."
    yield f"With fewer than {_FEWEST_FOR_GOOD} effective units or PSUs, an estimate is not classed good."
    yield "A domain with no sampled unit has no estimate, and one observed in full is exact."
