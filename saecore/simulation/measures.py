"""What a simulation measures: by domain, and summed up by domain size."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.base.failures import Failure
from saecore.base.output import csv_bytes
from saecore.data.estimates import DomainEstimates
from saecore.data.population import Domains
from saecore.data.writing import write_output
from saecore.review.quality import classify, relative_error
from saecore.review.record.simulations import SavedSimulation
from saecore.simulation.derived import (
    AGGREGATE_COLUMNS,
    BIAS_COLUMNS,
    CHANGE_COLUMNS,
    ROUNDING,
    DerivedTally,
    bias_measures,
)
from saecore.simulation.experiment import Experiment
from saecore.study.settings import QualitySettings
from saecore.tables.aggregates import Aggregates

FALSE_GOOD = 1 / 3
"""An estimate that is classed good is falsely so if it misses the truth by more than this share."""
_FALSE_GOOD_LIMITS = 2
"""A rate must also miss by this many times the policy's limit of the RMSE, as a third is twice 16.7%."""
SIZE_CLASSES = {"small": 0, "medium": 10, "large": 50}
"""Each class starts at this many expected sample units."""
GROUPS = 20
"""Samples are dealt in turn into this many groups, whose spread gives the Monte Carlo error."""
_COLUMNS = (
    *("scenario", "period", "domain", "estimator", "population", "truth", "expected_units", "size_class", "samples"),
    *("estimated", "with_interval", "relative_bias", "true_rrmse", "claimed_rrmse", "coverage", "good", "false_good"),
    *BIAS_COLUMNS,
)


def measure(
    estimates: DomainEstimates | Aggregates,
    truth: Floats,
    thresholds: QualitySettings,
    units: Floats | float = np.inf,
    whole: float = np.nan,
) -> Floats:
    """One sample's terms of the sums that `Tally` holds: measures × domains.

    The policy's rules take the `units` behind each estimate, and for a rate, the `whole` that it is a share of.
    """
    error = estimates.estimate - truth
    rmse = np.sqrt(estimates.mse)
    claimed = np.isfinite(error) & np.isfinite(rmse)
    slack = ROUNDING * np.abs(truth)
    covered = claimed & (estimates.low - slack <= truth) & (truth <= estimates.high + slack)
    rrmse = relative_error(estimates.estimate, rmse)
    good = claimed & (classify(rrmse, thresholds, estimates.notes, rate_rmse=rmse / whole, units=units) == "good")
    tolerated = np.fmax(FALSE_GOOD * np.abs(truth), _FALSE_GOOD_LIMITS * thresholds.good_rmse * whole)
    false_good = good & (np.abs(error) > tolerated)
    terms = [np.isfinite(error), error, error**2, claimed, estimates.mse * claimed, covered, good, false_good]
    return np.nan_to_num(np.array(terms, dtype=float))


@dataclass(frozen=True)
class Tally(Concise):
    """The sums over samples for one scenario, period and estimator. `groups` splits them into `GROUPS` parts."""

    scenario: str
    period: str
    estimator: str
    domains: Domains
    truth: Floats
    expected_units: Floats
    sums: Floats
    groups: Floats | None = None

    def rows(self, samples: int) -> pd.DataFrame:
        estimated, error, squares, claimed, mse, covered, good, false_good = self.sums
        size = np.searchsorted(list(SIZE_CLASSES.values()), self.expected_units + ROUNDING, "right") - 1
        bias = ratio(error, estimated)
        true_mse = ratio(squares, estimated)
        claimed_mse = ratio(mse, claimed)
        columns = {
            "scenario": self.scenario,
            "period": self.period,
            "domain": self.domains.codes,
            "estimator": self.estimator,
            "truth": self.truth,
            "expected_units": self.expected_units,
            "size_class": np.array(list(SIZE_CLASSES))[size],
            "samples": samples,
            "estimated": estimated.astype(int),
            "with_interval": claimed.astype(int),
            "relative_bias": ratio(bias, np.abs(self.truth)),
            "true_rrmse": ratio(np.sqrt(true_mse), np.abs(self.truth)),
            "claimed_rrmse": ratio(np.sqrt(claimed_mse), np.abs(self.truth)),
            "coverage": ratio(covered, claimed),
            "good": good / samples,
            "false_good": ratio(false_good, good),
            **bias_measures(bias, true_mse, claimed_mse, np.abs(self.truth)),
        }
        return pd.DataFrame(columns).iloc[self.domains.reading_order]


@dataclass(frozen=True)
class Origin(Concise):
    """What was simulated: the experiment, the text of the study file, and each data file's SHA-256."""

    experiment: Experiment
    study: str
    files: dict[str, str]


@dataclass(frozen=True)
class Simulation(Concise):
    """What `simulate` found.

    Attributes
    ----------
    summary : DataFrame
        By scenario, estimator and size class: bias, true and claimed RRMSE, coverage, and how often "good" was false.
    domains : DataFrame
        The same for each domain.
    aggregates : DataFrame
        The same for the total and each aggregate.
    changes : DataFrame
        The same for each difference and growth. It has rows only if the experiment asked for `change`.
    samples : int
        It is fewer than were asked for if the run was stopped.
    pseudo_population : bool
        The truth was built from the data, which tends to flatter the estimators that rely on the working model.
    notices : tuple of Notice
        The warnings.
    failures : tuple of Failure
        The distinct unexpected errors. The warnings say in how many samples each occurred.

    Examples
    --------
    >>> study = saecore.load_demo("poverty")
    >>> simulation = saecore.simulate(study, saecore.Experiment(samples=3), scenarios="base", estimators="direct")
    >>> simulation.summary["size_class"].tolist()
    ['small', 'medium', 'large', 'all']
    """

    tallies: tuple[Tally, ...]
    samples: int
    pseudo_population: bool
    source_redrawn: bool
    notices: tuple[Notice, ...]
    failures: tuple[Failure, ...] = ()
    derived: tuple[DerivedTally, ...] = ()
    origin: Origin | None = None

    @cached_property
    def domains(self) -> pd.DataFrame:
        """By scenario, period, estimator and domain. `false_good` is a share of the estimates classed good."""
        if not self.tallies:
            return pd.DataFrame(columns=list(_COLUMNS))
        table = pd.concat([tally.rows(self.samples) for tally in self.tallies], ignore_index=True)
        return table.assign(population=self._population)[list(_COLUMNS)]

    @cached_property
    def aggregates(self) -> pd.DataFrame:
        return self._derived_table([each for each in self.derived if not each.is_change], AGGREGATE_COLUMNS)

    @cached_property
    def changes(self) -> pd.DataFrame:
        return self._derived_table([each for each in self.derived if each.is_change], CHANGE_COLUMNS)

    def _derived_table(self, tallies: list[DerivedTally], columns: tuple[str, ...]) -> pd.DataFrame:
        if not tallies:
            return pd.DataFrame(columns=list(columns))
        table = pd.concat([tally.rows(self.samples) for tally in tallies], ignore_index=True)
        return table.assign(population=self._population)[list(columns)]

    @property
    def _population(self) -> str:
        return "pseudo-population" if self.pseudo_population else "truth"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By scenario, estimator and size class, with the class `all`."""
        table = self.domains
        rows = []
        for (scenario, estimator), group in table.groupby(["scenario", "estimator"], sort=False):
            classes = {name: group[group["size_class"] == name] for name in SIZE_CLASSES} | {"all": group}
            keys = {"scenario": scenario, "estimator": estimator}
            rows += [keys | {"size_class": name} | summed_up(part) for name, part in classes.items() if len(part)]
        return pd.DataFrame(rows)

    def saved(self, variable: str = "") -> SavedSimulation:
        """The summary that `Review.with_simulation` keeps, which holds no figure of a unit or a domain.

        Parameters
        ----------
        variable : str, optional
            In a study with variables, the name of the one that was simulated.

        Returns
        -------
        SavedSimulation
            Its `figures` are by scenario, estimator and level, each with a `reading` of its claimed precision.

        Examples
        --------
        >>> study = saecore.load_demo("poverty")
        >>> simulation = saecore.simulate(study, saecore.Experiment(samples=3), scenarios="base", estimators="direct")
        >>> [each.level for each in simulation.saved().figures][:2]
        ['domain', 'total']
        """
        from saecore.simulation.pooled import saved  # It judges a Simulation, and so imports this module.

        return saved(self, variable)

    def files(self) -> dict[str, bytes]:
        """What `saecore simulate` writes, by file name."""
        tables = {"": self.domains, "-summary": self.summary, "-aggregates": self.aggregates, "-changes": self.changes}
        return {f"simulation{name}.csv": csv_bytes(table) for name, table in tables.items()}

    def write(self, folder: str | Path) -> list[Path]:
        """Write the tables as CSV, as `saecore simulate` does.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. Earlier output in it is replaced.

        Returns
        -------
        list of Path

        Examples
        --------
        >>> study = saecore.load_demo("poverty")
        >>> simulation = saecore.simulate(study, saecore.Experiment(samples=3), scenarios="base", estimators="direct")
        >>> [path.name for path in simulation.write("simulation")]
        ['simulation.csv', 'simulation-summary.csv', 'simulation-aggregates.csv', 'simulation-changes.csv']
        """
        return write_output(folder, self.files())

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {
            "samples": f"{self.samples:,}",
            "truth": "a pseudo-population" if self.pseudo_population else "the frame's truth column",
        }
        if self.source_redrawn:
            facts["source"] = "redrawn"
        if self.notices:
            facts["warnings"] = f"{len(self.notices):,}, in .notices"
        return facts

    def _table(self) -> pd.DataFrame | None:
        if not self.tallies:
            return None
        overall = self.summary[self.summary["size_class"] == "all"]
        return overall[
            ["scenario", "estimator", "true_rrmse", "claimed_rrmse", "coverage", "good", "false_good"]
        ].round(3)


def summed_up(domains: pd.DataFrame) -> dict[str, float]:
    """Medians over some rows of `Simulation.domains`; coverage and the shares are pooled over their estimates.

    The last three are means, as in the papers' tables.
    """
    varying = domains[domains["true_rrmse"] > ROUNDING]

    def median(values: pd.Series) -> float:
        return float(values.dropna().quantile(0.5))

    def pooled(share: str, base: str) -> float:
        return float(ratio((domains[share] * domains[base]).sum(), domains[base].sum()))

    return {
        "domains": len(domains),
        "absolute_relative_bias": median(domains["relative_bias"].abs()),
        "true_rrmse": median(domains["true_rrmse"]),
        "claimed_rrmse": median(domains["claimed_rrmse"]),
        "claimed_to_true": median(varying["claimed_rrmse"] / varying["true_rrmse"]),
        "coverage": pooled("coverage", "with_interval"),
        "good": float(domains["good"].mean()),
        "false_good": pooled("false_good", "good"),
        "absolute_bias_ratio": float(domains["bias_ratio"].abs().mean()),
        "squared_bias_share": float(domains["squared_bias_share"].mean()),
        "mse_relative_bias": float(domains["mse_relative_bias"].mean()),
    }
