"""The precision of IPW totals: the multiplier bootstrap, and what the `stabilised` variance makes of it."""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.cache import StageCache
from saecore.base.concise import Concise
from saecore.base.progress import Progress
from saecore.data.population import Population
from saecore.precision.anticipated import Anticipated
from saecore.precision.constants import PRIOR_DEGREES
from saecore.precision.source_errors import anticipate_from_source, anticipated_error, source_stabiliser
from saecore.precision.source_linearisation import finite_population_correction
from saecore.precision.stabilised import Stabiliser
from saecore.study.settings import Settings
from saecore.study.terms import Term
from saecore.weighting.source import SourceWeights, multiplier_totals
from saecore.weighting.variances import exceeds_rounding, log_spread, spread


@dataclass(frozen=True)
class SelectionVariance(Concise):
    """The variance that the selection of B gives each domain's total; NaN where it cannot be estimated."""

    variance: Floats
    log_variance: Floats
    fell_back: Ints
    """The replicates that were calibrated to N_m alone."""
    model: Anticipated
    noise: Floats
    bias: Floats
    """The variance and the bias that the weights would have if y followed the `model`."""
    stabiliser: Stabiliser | None = None

    @property
    def degrees_of_freedom(self) -> Floats | None:
        return self.stabiliser.degrees + PRIOR_DEGREES if self.stabiliser else None


def selection_variance(
    population: Population,
    weighting: SourceWeights,
    y: Floats,
    settings: Settings,
    progress: Progress,
    cache: StageCache | None = None,
) -> SelectionVariance:
    """Appendix A of Čiginas (2026). `stabilised` corrects it for the finite population and blends it with vₐ."""
    total = weighting.recipe.estimate(y)
    count = settings.estimation.replicates
    replicates, fell_back = multiplier_totals(weighting, y, count, settings.seed, progress, cache)
    variance = _real(weighting, y, spread(replicates))
    log_variance = np.where(variance > 0, log_spread(replicates, variance, total), variance)
    model = anticipate_from_source(population, weighting, y, _size_terms(settings))
    noise, bias = anticipated_error(population, weighting, model)
    bootstrap = SelectionVariance(variance, log_variance, fell_back, model, noise, bias)
    if not settings.estimation.leans_on_model:
        return bootstrap
    stabiliser = source_stabiliser(weighting, noise, bias, settings.guards)
    variance = stabiliser(variance * finite_population_correction(weighting, y))
    variance = _real(weighting, y, variance)
    return replace(
        bootstrap, variance=variance, log_variance=np.log1p(ratio(variance, total**2)), stabiliser=stabiliser
    )


def _size_terms(settings: Settings) -> tuple[str, ...]:
    """The x that anticipates y in B: the calibration set, and the columns behind selection and balance."""
    columns = (Term.parse(term).column for term in (*settings.selection.x, *settings.selection.balance_terms))
    return tuple(dict.fromkeys((*settings.calibration.x, *columns)))


def _real(weighting: SourceWeights, y: Floats, variance: Floats) -> Floats:
    recipe = weighting.recipe
    varies = exceeds_rounding(variance, recipe, y)
    enough = recipe.sum(np.ones(len(y))) > recipe.constraints_used
    return np.where(weighting.whole, 0, np.where(varies & enough, variance, np.nan))
