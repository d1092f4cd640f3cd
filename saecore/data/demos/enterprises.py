"""The business register that the enterprise demos share. Money is in euros."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, Ints
from saecore.base.concise import Concise
from saecore.data.demos.survey import Random, choose, domain_members, noise, units_of

SIZE_CLASSES = ("micro", "small", "medium", "large")
_EMPLOYEES_FROM = (5, 15, 60)
_TURNOVER_FROM = (400_000, 1_500_000, 6_000_000)


@dataclass(frozen=True)
class Register(Concise):
    """The frame's columns, with each enterprise's domain and size class as numbers."""

    table: pd.DataFrame
    domain: Ints
    size_class: Ints

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, column: str) -> Floats:
        return self.table[column].to_numpy(dtype=float)

    def by_domain(self, rng: Random, spread: float) -> Floats:
        """A normal domain effect, for each enterprise."""
        return rng.normal(0, spread, self.domain.max() + 1)[self.domain]

    def volatility(self, smallest: float, largest: float) -> Floats:
        """A spread of noise that falls with employment: a large enterprise averages over many customers."""
        return largest + (smallest - largest) / np.sqrt(self["employees"])


def register(rng: Random, domains: pd.DataFrame, units: int, sector: np.ndarray | None = None) -> Register:
    """Enterprises of skewed size, in strata of sector × size class. The sector is the domain's unless it is given."""
    domain = domain_members(rng, units, len(domains), spread=1.1)
    table = units_of(domains, domain, "E")
    if sector is not None:
        table["sector"] = sector
    scale = rng.normal(1.1, 0.3, len(domains))[domain] + rng.normal(0, 0.9, units) + rng.exponential(0.55, units) - 0.3
    employees = np.clip(np.exp(scale).round(), 1, 4000)
    productivity = rng.lognormal(np.log(48_000), 0.4, len(domains))[domain] * noise(rng, 0.4 + 0.5 / np.sqrt(employees))
    turnover = np.maximum(employees * productivity, 1000)
    size_class = np.maximum(np.digitize(employees, _EMPLOYEES_FROM), np.digitize(turnover, _TURNOVER_FROM))
    form_odds = np.column_stack([2 / employees**1.5, np.ones(units), employees / 300])
    table = table.assign(
        stratum=table["sector"] + ", " + np.array(SIZE_CLASSES)[size_class],
        annual_turnover=turnover.round().astype(int),
        employees=employees.astype(int),
        payroll=(employees * 16_000 * (productivity / 48_000) ** 0.35 * noise(rng, 0.25, units)).round().astype(int),
        age=1 + rng.gamma(1.6 + 0.4 * np.log(employees), 5).astype(int),
        legal_form=choose(rng, ("sole trader", "private company", "public company"), form_odds),
    )
    return Register(table, domain, size_class)


def monthly_level(rng: Random, firms: Register) -> Floats:
    """This year's turnover in an average month: last year's, grown by the domain's rate and the enterprise's own."""
    growth = np.exp(0.05 + firms.by_domain(rng, 0.1)) * noise(rng, firms.volatility(0.5, 0.12))
    return firms["annual_turnover"] / 12 * growth


def pays_vat(rng: Random, firms: Register, level: Floats, domain_spread: float) -> np.ndarray:
    """Most enterprises above the threshold of 45,000 a year are registered, and some below it by choice.

    The rule reads this year's turnover, which the frame lacks, so selection is not quite ignorable.
    """
    propensity = 0.4 + 1.5 * np.log(12 * level / 45_000) + firms.by_domain(rng, domain_spread)
    return rng.logistic(size=len(firms)) < propensity
