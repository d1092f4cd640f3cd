"""A pseudo-population: plausible values of y for every frame unit, built from the study's own data."""

import numpy as np

from saecore.base.arrays import Floats, group_sums, random_stream, ratio
from saecore.base.errors import InputError, Unavailable
from saecore.data.population import Categories, Population, Sample
from saecore.models.participation import fit_participation
from saecore.models.working import fit_working_model
from saecore.precision.anticipated import Anticipated, anticipate
from saecore.simulation.designs import borrowed
from saecore.study.settings import Settings
from saecore.study.terms import Term


def pseudo_truth(population: Population, settings: Settings, other_term: Floats | None = None) -> Floats:
    """Observed units keep their y. Each other unit borrows that of an observed unit with a like prediction.

    Its prediction first takes a domain effect, without which area models would look better than they are.
    One term of a ratio is predicted from the `other_term`, so that a unit's two values go together as in A.
    """
    stream = random_stream(settings.seed, "pseudo-population")
    observed = population.sample
    prediction = None
    terms = settings.working_model.x or tuple(dict.fromkeys(Term.parse(each).column for each in settings.selection.x))
    if observed is None:
        observed = _source_as_sample(population, settings)
    elif other_term is not None:
        prediction = other_term * ratio(observed.weight @ observed.y, observed.weight @ other_term[observed.row], 0)
    else:
        try:
            prediction = fit_working_model(population, settings.working_model, settings.seed).prediction
        except Unavailable:
            prediction = None
    model = anticipate(population, observed, terms, prediction)
    effect = _domain_effects(population, observed, model, stream)[population.frame.domain]
    y = borrowed(model.mean + np.abs(model.mean) * effect, model.mean[observed.row], observed.y, stream)
    if population.source and population.source.measures == "y":
        y[population.source.row] = population.source.value
    y[observed.row] = observed.y
    return y


def _source_as_sample(population: Population, settings: Settings) -> Sample:
    if population.source is None:
        raise InputError(f"The period {population.period!r} has neither A nor B, so there is nothing to simulate from.")
    rows = population.source.row
    weight = 1 / fit_participation(population, settings.selection.x).propensity[rows]
    return Sample(rows, population.source.value, weight, Categories(np.zeros(len(rows), dtype=np.intp), ("B",)))


def _domain_effects(
    population: Population, observed: Sample, model: Anticipated, stream: np.random.Generator
) -> Floats:
    """Draw u in y = μ + |μ|u + ε from its posterior, with Var u by the method of moments (DerSimonian and Laird)."""
    domain = population.frame.domain[observed.row]
    domains = len(population.domains)
    mean = model.mean[observed.row]
    precision = ratio(1, model.variance[observed.row], 0)
    information = group_sums(domain, precision * mean**2, domains)
    score = group_sums(domain, precision * np.abs(mean) * (observed.y - mean), domains)
    excess = ratio(score**2, information, 0).sum() - (information > 0).sum()
    between = max(float(ratio(excess, information.sum(), 0)), 0)
    posterior = between / (1 + between * information)
    return (posterior * score + np.sqrt(posterior) * stream.standard_normal(domains)).clip(-0.95)
