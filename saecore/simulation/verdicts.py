"""Whether a simulation bears an estimator's claims out, allowing for Monte Carlo error."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from saecore.base.arrays import Floats, random_stream, ratio
from saecore.review.record.simulations import Reading
from saecore.simulation.measures import ROUNDING, SIZE_CLASSES, Simulation, Tally

LEAST_COVERAGE = 0.90
MOST_FALSE_GOOD = 0.05
CLAIMED_TO_TRUE = (0.85, 1.35)
FEWEST_SAMPLES = 10
"""With fewer, the Monte Carlo error is itself too uncertain for any verdict."""
_DOMAIN_LEVEL = 0.01
_RESAMPLES = 200

Answer = Literal["yes", "no", "unclear", "none"]


@dataclass(frozen=True)
class Finding:
    """A measure, the half-width of its 95% Monte Carlo interval, and the range in which it should lie."""

    value: float
    margin: float
    least: float = -np.inf
    most: float = np.inf

    @property
    def answer(self) -> Answer:
        """Yes or no only if the whole interval lies on one side. `none` if there was nothing to measure."""
        low = self.value - self.margin
        high = self.value + self.margin
        if np.isnan(self.value):
            return "none"
        if self.least <= low and high <= self.most:
            return "yes"
        return "no" if high < self.least or low > self.most else "unclear"


@dataclass(frozen=True)
class Verdict:
    """One scenario and estimator. With several periods, a domain counts once in each.

    Pooled figures can hide single domains, so `undercovered` and `falsely_good` count those that miss the same limits
    by a one-sided binomial test at 1%. `with_interval` is the share of all possible estimates that had an interval.
    """

    scenario: str
    estimator: str
    coverage_small: Finding
    coverage_rest: Finding
    false_good: Finding
    claimed_to_true: Finding
    good: float
    with_interval: float
    domains: int
    undercovered: int
    falsely_good: int

    @property
    def coverage(self) -> Answer:
        """It must hold both in the small domains and in the rest."""
        return worst(self.coverage_small.answer, self.coverage_rest.answer)

    @property
    def overall(self) -> Answer:
        return worst(self.coverage, self.false_good.answer, self.claimed_to_true.answer)

    @property
    def reading(self) -> Reading:
        return reading_of(self.claimed_to_true, self.coverage, self.false_good.answer)


def reading_of(claimed_to_true: Finding, *others: Answer) -> Reading:
    """A no is `cautious` if all that fails is a claimed RMSE that is too large. That misleads nobody."""
    overall = worst(claimed_to_true.answer, *others)
    if overall != "no":
        return overall
    return "cautious" if "no" not in others and claimed_to_true.value > 1 else "confident"


def worst(*answers: Answer) -> Answer:
    return min(answers, key=("no", "unclear", "yes", "none").index)


def verdicts(simulation: Simulation) -> list[Verdict]:
    """By estimator, with its scenarios side by side."""
    found: dict[str, dict[str, list[Tally]]] = {}
    for tally in simulation.tallies:
        found.setdefault(tally.estimator, {}).setdefault(tally.scenario, []).append(tally)
    return [_verdict(tallies, simulation.samples) for each in found.values() for tallies in each.values()]


def _verdict(tallies: list[Tally], samples: int) -> Verdict:
    groups = np.concatenate([each.sums[None] if each.groups is None else each.groups for each in tallies], axis=2)
    estimated, _, squares, claimed, mse, covered, good, false_good = groups.swapaxes(0, 1)
    truth = np.concatenate([each.truth for each in tallies])
    small = np.concatenate([each.expected_units for each in tallies]) + ROUNDING < SIZE_CLASSES["medium"]
    weights = resampling(len(groups))
    true_mse = ratio(weights @ squares, weights @ estimated)
    varying = (np.sqrt(true_mse[0]) > ROUNDING * np.abs(truth)) & (truth != 0)
    ratios = np.sqrt(ratio(ratio(weights @ mse, weights @ claimed), true_mse))
    return Verdict(
        tallies[0].scenario,
        tallies[0].estimator,
        Finding(*pooled_share(covered[:, small], claimed[:, small], weights), least=LEAST_COVERAGE),
        Finding(*pooled_share(covered[:, ~small], claimed[:, ~small], weights), least=LEAST_COVERAGE),
        Finding(*pooled_share(false_good, good, weights), most=MOST_FALSE_GOOD),
        Finding(*median_of(ratios[:, varying], len(groups)), *CLAIMED_TO_TRUE),
        float(good.sum() / (samples * len(truth))),
        float(claimed.sum() / (samples * len(truth))),
        len(truth),
        _exceeding(claimed - covered, claimed, 1 - LEAST_COVERAGE),
        _exceeding(false_good, good, MOST_FALSE_GOOD),
    )


def resampling(groups: int) -> Floats:
    """How often each group of samples counts: once in the first row, and as in a bootstrap in the others."""
    drawn = random_stream(0, "Monte Carlo error").multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES)
    return np.vstack([np.ones(groups), drawn])


def _margin(values: Floats, groups: int) -> float:
    """t·√[G/(G − 1)·Var*θ] for G groups. Whole samples are resampled, which allows for errors that domains share."""
    resampled = values[1:][np.isfinite(values[1:])]
    if groups < FEWEST_SAMPLES or len(resampled) < 2:
        return np.inf
    return float(special.stdtrit(groups - 1, 0.975) * np.sqrt(groups / (groups - 1) * resampled.var(ddof=1)))


def pooled_share(events: Floats, trials: Floats, weights: Floats) -> tuple[float, float]:
    """The margin is never below the Agresti–Coull one, since the bootstrap gives 0 where no event was seen."""
    shares = ratio(weights @ events.sum(axis=1), weights @ trials.sum(axis=1))
    count = trials.sum() + 4
    centre = (events.sum() + 2) / count
    return float(shares[0]), max(_margin(shares, len(events)), 1.96 * float(np.sqrt(centre * (1 - centre) / count)))


def median_of(values: Floats, groups: int) -> tuple[float, float]:
    medians = np.array([np.median(kept) if len(kept := row[np.isfinite(row)]) else np.nan for row in values])
    return float(medians[0]), _margin(medians, groups)


def _exceeding(events: Floats, trials: Floats, limit: float) -> int:
    chance = special.bdtrc(events.sum(axis=0) - 1, trials.sum(axis=0).astype(int), limit)
    return int((chance < _DOMAIN_LEVEL).sum())
