"""The populations and sources of VI-FH's full-pipeline bootstrap, and their IPW results (Čiginas 2026, Appendix B).

A bootstrap population is a count of copies for each unit of B. Arrays over units are replicates × units.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import CHUNK_CELLS, Floats, Ints, chunks, random_stream, ratio, segments
from saecore.base.cache import StageCache, array_fingerprint
from saecore.base.concise import Concise
from saecore.base.draws import Draws
from saecore.base.progress import Progress
from saecore.data.matrices import Matrix, transformed, unit_matrix
from saecore.data.population import Population
from saecore.estimators.source.ipw.diagnostics import balance_columns, eligible, reliability_score, weight_cv
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.precision.expected import unit_sizes
from saecore.precision.source_linearisation import Linearisation, Selections
from saecore.study.settings import Settings
from saecore.study.terms import Term
from saecore.weighting.solver import calibrate
from saecore.weighting.source import SourceWeights, replicate_chunks

_CELLS_A_UNIT = 4
"""The fineness of the donors' table. More cells leave fewer draws to search for, but take more of the cache."""
_BLOCK_UNITS = 50_000
"""Frame units in a block, whose table then stays in the processor's cache. It also fixes the random streams."""
_DRAWS_IN_CACHE = CHUNK_CELLS // _BLOCK_UNITS
"""Makes a run of replicates draw about as many places as one replicate of a full block does."""
_POPULATIONS = "bootstrap populations"
_MOST_COUNTS_HELD = 50_000_000
"""Replicates × units of B. They take about two bytes each, and more would crowd other stages out of the cache."""
_SHORT_OF_END = 1 - 1e-8
"""Keeps a draw inside its own domain, where rounding could carry it over the edge."""


@dataclass(frozen=True)
class Replicates(Concise):
    """Replicates × domains, as totals, means or relative departures; `covariates` has a last axis. NaN is missing."""

    truth: Floats
    estimate: Floats
    variance: Floats
    score: Floats
    covariates: Floats


class Donors:
    """Draws, for every place in a domain, one of its units in B with probability proportional to the clipped weight.

    The units' shares of [0, N_m) are laid end to end. A table over a fine grid answers most draws without a search;
    a cell that holds an edge is marked by the complement of its first unit.
    """

    def __init__(self, domain: Ints, weights: Floats, size: Ints) -> None:
        share = weights.clip(0)
        total = np.bincount(domain, share, len(size))
        size = np.where(total > 0, size, 0)
        ends = np.cumsum(size)
        self.edges = np.minimum(np.cumsum(share * ratio(size, total, 0)[domain]), ends[domain])
        last = np.searchsorted(domain, np.flatnonzero(size), side="right") - 1
        self.edges[last] = ends[domain[last]]
        self.edges *= _CELLS_A_UNIT
        self.start = _CELLS_A_UNIT * np.repeat(ends - size, size).astype(float)
        self.width = _CELLS_A_UNIT * np.repeat(size, size) * _SHORT_OF_END
        first = np.searchsorted(self.edges, np.arange(_CELLS_A_UNIT * ends[-1] + 1), side="right").astype(np.int32)
        self.table = np.where(first[:-1] == first[1:], first[:-1], ~first[:-1])

    def draw(self, stream: np.random.Generator) -> Ints:
        return self._donors(stream.random(len(self.start)))

    def _donors(self, uniform: Floats) -> Ints:
        """The donor of every place, for one row of uniform numbers or for several."""
        place = (self.start + self.width * uniform).ravel()
        donor = self.table.take(place.astype(np.intp)).astype(np.intp)
        unsure = np.flatnonzero(donor < 0)
        place = place.take(unsure)
        found = ~donor.take(unsure)
        found += self.edges.take(found) <= place
        further = np.flatnonzero(self.edges.take(found) <= place)
        found[further] = np.searchsorted(self.edges, place[further], side="right")
        donor[unsure] = found
        return donor.reshape(uniform.shape)

    def counts(self, chance: Floats, replicates: int, stream: np.random.Generator | Draws) -> tuple[Floats, Floats]:
        """The copies M ~ Multinomial(N_m, w), and the selected copies L ~ Binomial(M, π)."""
        copies, selected = (np.empty((replicates, len(chance))) for _ in range(2))
        places = len(self.start)
        draw = stream.take if isinstance(stream, Draws) else stream.random
        for run in chunks(replicates, _DRAWS_IN_CACHE * places):
            rows = run.stop - run.start
            uniform = draw((rows, 2, places))
            donor = self._donors(uniform[:, 0])
            chosen = uniform[:, 1] < chance.take(donor)
            donor += len(chance) * np.arange(rows)[:, None]
            copies[run] = np.bincount(donor.ravel(), minlength=rows * len(chance)).reshape(rows, -1)
            selected[run] = np.bincount(donor.ravel(), chosen.ravel(), rows * len(chance)).reshape(rows, -1)
        return copies, selected


class BlockDonors:
    """Donors for a few domains at a time, each block with a stream of its own, so that its tables stay in the cache.

    A `cache` of stages keeps the random numbers of all the `replicates` for other periods.
    """

    def __init__(
        self,
        domain: Ints,
        weights: Floats,
        size: Ints,
        stream: np.random.Generator,
        replicates: int = 0,
        cache: StageCache | None = None,
    ) -> None:
        block = ((np.cumsum(size) - size) // _BLOCK_UNITS)[domain]
        runs = [run for run in segments(block, block[-1] + 1) if run.stop > run.start]
        donors = [Donors(domain[run], weights[run], size) for run in runs]
        streams = [stream, *stream.spawn(len(runs) - 1)]
        draws = [Draws(each, "random", 2 * replicates * int(size.sum()), cache) for each in streams]
        self.blocks = list(zip(runs, donors, draws, strict=True))

    def counts(self, chance: Floats, replicates: int) -> tuple[Floats, Floats]:
        copies, selected = (np.empty((replicates, len(chance))) for _ in range(2))
        for run, donors, draws in self.blocks:
            copies[:, run], selected[:, run] = donors.counts(chance[run], replicates, draws)
        return copies, selected


class Pipeline:
    """Participation, calibration, the variance and the diagnostics, repeated on populations given by copy counts."""

    def __init__(self, population: Population, given: IpwEstimates, covariates: Matrix, settings: Settings) -> None:
        self.given = given
        self.settings = settings
        self.covariates = covariates
        self.weighting = given.weighting
        self.size = population.n_frame.astype(float)
        self.divisor = population.divisor(settings.estimation.parameter)
        self.linearisation = Linearisation.of(self.weighting, given.values)
        self.system = self.linearisation.system
        rows = self.weighting.rows
        self.balance = balance_columns(population, settings.selection.balance_terms)[rows]
        self.terms, self.area_columns = _area_columns(population, settings.area_model.z, covariates, rows)
        self.outcome = np.column_stack([np.ones(len(rows)), given.values, self.balance])
        model = given.selection.model
        self.expectation = np.column_stack([model.mean[rows], unit_sizes(model)[rows]])

    def sums(self, values: Floats, weights: Floats) -> Floats:
        """Columns × replicates × domains."""
        return self.system.sums(values, weights.T).transpose(1, 2, 0)

    def run(self, copies: Floats, selected: Floats) -> Replicates:
        model = self.linearisation.model
        odds = model.odds_against(self.weighting.participation.refit(model, copies, selected @ model.x))
        chance = 1 + odds
        base = selected * chance
        np.reciprocal(chance, out=chance)
        miss = np.multiply(odds, chance, out=odds)
        weights, met = self._calibrated(base, copies)
        information = model.cross_products(copies * chance * miss)
        drawn = Selections(selected, miss, base, weights, met, information)
        if stabilised := self.given.selection.stabiliser:
            variance = stabilised(self.linearisation.variance(drawn)) / self.divisor**2
        else:
            scatter = model.cross_products(selected * (miss - chance) + copies * chance**2)
            variance = self.linearisation.variance(drawn, scatter) / self.divisor**2
        variance[:, self.weighting.whole] = 0
        true = self.sums(self.outcome, copies)
        weighted = self.sums(self.outcome, weights)
        count, squares = (self.sums(self.outcome[:, :1], each)[0] for each in (selected, drawn.squared_weights))
        offset, unit = self._scale(copies)
        return Replicates(
            truth=(np.where(true[0] > 0, true[1], np.nan) / self.divisor - offset) / unit,
            estimate=(np.where(count > 0, weighted[1], np.nan) / self.divisor - offset) / unit,
            variance=variance / unit**2,
            score=reliability_score(
                count / self.size,
                weight_cv(count, weighted[0], squares),
                np.linalg.norm(weighted[2:] - true[2:], axis=0) / self.size,
                eligible(self.size, count, np.isfinite(variance), self.settings.selection),
            ),
            covariates=self._area_covariates(copies, true[0] > 0),
        )

    def _scale(self, copies: Floats) -> tuple[Floats | float, Floats | float]:
        """Σμ and Σg of each copied population on the relative scale, and otherwise 0 and 1."""
        if self.settings.vifh.scale != "relative":
            return 0.0, 1.0
        offset, unit = self.sums(self.expectation, copies) / self.divisor
        return offset, np.where(unit > 0, unit, np.nan)

    def _calibrated(self, base: Floats, copies: Floats) -> tuple[Floats, np.ndarray]:
        """The weights that meet each population's own totals, or N_m alone, and where the totals were met."""
        system = self.system
        calibration = self.weighting.calibration
        rescaled = ratio(self.size, self.sums(self.outcome[:, :1], base)[0], 0)
        weights = np.repeat(rescaled, np.diff([0, *(run.stop for run in system.runs)]), axis=1)
        weights *= base
        if system.columns.shape[1] == 1:
            return weights, np.ones(rescaled.T.shape, dtype=bool)
        totals = system.sums(system.columns, copies.T) * (rescaled.T > 0)[:, None]
        solution = calibrate(system, base.T, totals, calibration.distance)
        met = calibration.solved[:, None] & solution.solved
        for run, multipliers, where in zip(system.runs, solution.multipliers, met, strict=True):
            factor = calibration.distance.factor(multipliers.T @ system.basis[0][run].T)
            np.multiply(base[:, run], factor, out=weights[:, run], where=where[:, None])
        return weights, met

    def _area_covariates(self, copies: Floats, populated: np.ndarray) -> Floats:
        """z of each bootstrap population. The frame's stands in where it has no units or no logarithm."""
        z = np.tile(self.covariates.values, (len(copies), 1, 1))
        for (position, term, share), total in zip(self.terms, self.sums(self.area_columns, copies), strict=True):
            defined = populated & ((total > 0) | (not term.function))
            value = transformed(term, np.where(defined, total / (self.size if share else self.divisor), 1))
            z[:, :, position] = np.where(defined, value, z[:, :, position])
        return z


def bootstrap_replicates(
    population: Population,
    given: IpwEstimates,
    covariates: Matrix,
    settings: Settings,
    progress: Progress,
    cache: StageCache | None = None,
) -> Replicates:
    """The IPW results of `vifh.replicates` bootstrap sources, each drawn from a bootstrap population of its own."""
    weighting = given.weighting
    replicates = settings.vifh.replicates
    pipeline = Pipeline(population, given, covariates, settings)
    runs = replicate_chunks(replicates, len(weighting.rows), weighting)
    parts = []
    for done, counts in enumerate(_counts(weighting, population.n_frame, runs, settings.seed, cache)):
        parts.append(vars(pipeline.run(*counts)))
        progress(runs[done].stop / replicates, "Full-pipeline bootstrap")
    return Replicates(**{name: np.concatenate([each[name] for each in parts]) for name in parts[0]})


def _counts(
    weighting: SourceWeights, size: Ints, runs: list[slice], seed: int, cache: StageCache | None
) -> Iterator[Sequence[Floats]]:
    """The copies and the selected copies of each run of replicates.

    No y enters them, so the `cache` holds them for any variable with the same weights, in the smallest type that fits.
    """
    domain = weighting.recipe.domain
    chance = np.where(weighting.whole[domain], 1, weighting.participation.propensity[weighting.rows])
    if runs[-1].stop * len(chance) > _MOST_COUNTS_HELD:
        cache = None
    reads = cache and (seed, runs, array_fingerprint(domain, weighting.weights, chance, size))
    if cache and (found := cache.find(_POPULATIONS, reads)):
        yield from ([each.astype(float) for each in counts] for counts in found[0])
        return
    stream = random_stream(seed, "full-pipeline bootstrap")
    donors = BlockDonors(domain, weighting.weights, size, stream, runs[-1].stop, cache)
    held = []
    for run in runs:
        counts = donors.counts(chance, run.stop - run.start)
        if cache:
            whole_numbers = np.min_scalar_type(int(counts[0].max()))
            held.append([each.astype(whole_numbers) for each in counts])
        yield counts
    if cache:
        cache.put(_POPULATIONS, reads, held)


def _area_columns(
    population: Population, terms: tuple[str, ...], covariates: Matrix, rows: Ints
) -> tuple[list[tuple[int, Term, bool]], Floats]:
    """For each covariate that sums a column: its place in z, its term and whether it is a share; and the columns."""
    found = []
    columns = [np.empty((len(rows), 0))]
    for term in map(Term.parse, terms):
        if term.column in population.frame.variables:
            units = unit_matrix(population.frame.variables, [term.column], rows)
            share = units.names != (term.column,)
            for name, values in zip(units.names if share else [str(term)], units.values.T, strict=True):
                if name in covariates.names:
                    found.append((covariates.names.index(name), term, share))
                    columns.append(values)
    return found, np.column_stack(columns)
