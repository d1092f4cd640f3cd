"""A quarterly business survey of turnover and wages, by division and size class, from a rotating panel.

Enterprises are born and die each quarter, and the register is brought up to date each January, which moves some of
them to another size class and stratum. Samples are coordinated by permanent random numbers.
"""

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, Ints
from saecore.data.demos import studies
from saecore.data.demos.activities import SECTIONS
from saecore.data.demos.survey import SMALLEST_ALLOCATION, Random, Survey, noise, over_periods, units_of

QUARTERS = ("2023-Q4", "2024-Q1", "2024-Q2", "2024-Q3", "2024-Q4")
ENTERPRISES = 4400
"""All that are alive in some quarter."""
SIZE_CLASSES = np.array(["1-9", "10-49", "50+"])
_EMPLOYEES_FROM = (10, 50)
RATES = np.array([0.06, 0.25, 1])
ROTATION = 0.125
"""The share of a sampled stratum's panel that is replaced each quarter, so that a unit serves for two years."""
BIRTH_RATE = 0.025
DEATH_RATE = 0.03
"""Both are per quarter, and that of death is for an enterprise of one employee."""
SEASON = {"Q1": 0.95, "Q2": 1.0, "Q3": 0.99, "Q4": 1.06}
SETTINGS = studies.BUSINESS


def build(rng: Random) -> Survey:
    share = rng.lognormal(0, 0.7, len(SECTIONS))
    division = rng.choice(len(SECTIONS), ENTERPRISES, p=share / share.sum())
    register = units_of(SECTIONS, division, "E")

    def by_division(spread: float) -> Floats:
        return np.exp(rng.normal(0, spread, len(SECTIONS)))[division]

    later = len(QUARTERS) - 1
    born = rng.choice(len(QUARTERS), ENTERPRISES, p=[1 - later * BIRTH_RATE, *[BIRTH_RATE] * later])
    employees = np.exp(rng.normal(np.where(born, 0.7, 1.5), 1.15)).clip(1) * by_division(0.2)
    dies = born + rng.geometric(np.minimum(DEATH_RATE / np.sqrt(employees), 1))
    volatility = 0.08 + 0.45 / np.sqrt(employees)
    output_per_head = 30_000 * by_division(0.35) * noise(rng, 0.25 + volatility)
    pay_per_head = 7500 * by_division(0.15) * (output_per_head / 30_000) ** 0.3 * noise(rng, 0.6 * volatility)
    trend = 1.008 * by_division(0.015)
    files_vat = rng.logistic(size=ENTERPRISES) < 1.2 * np.log(employees * output_per_head / 50_000)
    permanent_number = rng.random(ENTERPRISES)

    quarters = []
    for position, quarter in enumerate(QUARTERS):
        if position == 0 or quarter.endswith("Q1"):
            register = _updated(rng, register, employees, output_per_head, pay_per_head, volatility)
        employees = employees * noise(rng, 0.3 * volatility)
        output_per_head = output_per_head * trend * by_division(0.02)
        pay_per_head = pay_per_head * 1.01
        turnover = employees * output_per_head * SEASON[quarter[-2:]] * noise(rng, volatility)
        wages = employees * pay_per_head * noise(rng, 0.4 * volatility)
        alive = (born <= position) & (position < dies)
        frame = register.assign(quarter=quarter, true_turnover=_euros(turnover), true_wages=_euros(wages))
        source = frame[["id", "quarter"]].assign(
            vat_turnover=_euros(turnover * noise(rng, 0.7 * volatility)),
            declared_pay=_euros(wages * noise(rng, 0.3 * volatility)),
        )
        sample = _panel(frame, alive, permanent_number, position)
        quarters.append({"frame": frame[alive], "sample": sample, "source": source[alive & files_vat]})
    return Survey(over_periods(quarters), SETTINGS)


def _updated(
    rng: Random,
    register: pd.DataFrame,
    employees: Floats,
    output_per_head: Floats,
    pay_per_head: Floats,
    volatility: Floats,
) -> pd.DataFrame:
    """The register with the past year's figures, and the size classes and strata that follow from them."""
    registered = employees.round().clip(1).astype(int)
    size_class = SIZE_CLASSES[np.digitize(registered, _EMPLOYEES_FROM)]
    return register.assign(
        size_class=size_class,
        stratum=register["section"] + ", " + size_class,
        employees=registered,
        annual_turnover=_euros(4 * employees * output_per_head * noise(rng, volatility)),
        payroll=_euros(4 * employees * pay_per_head * noise(rng, 0.5 * volatility)),
    )


def _panel(frame: pd.DataFrame, alive: Bools, permanent_number: Floats, position: int) -> pd.DataFrame:
    """In each stratum, the living units whose numbers come next after a starting point that moves on each quarter."""
    rate = RATES[pd.Index(SIZE_CLASSES).get_indexer(pd.Index(frame["size_class"]))]
    turn = (permanent_number - position * ROTATION * rate) % 1
    living = frame.assign(rate=rate, turn=turn)[alive]
    strata = living.groupby("stratum")["turn"]
    size = strata.transform("size")
    drawn = (living["rate"] * size).round().clip(lower=SMALLEST_ALLOCATION).clip(upper=size)
    sample = living.assign(weight=size / drawn, turnover=living["true_turnover"], wages=living["true_wages"])
    return sample.loc[strata.rank() <= drawn, ["id", "quarter", "stratum", "weight", "turnover", "wages"]]


def _euros(amount: Floats) -> Ints:
    return amount.round().astype(np.intp)
