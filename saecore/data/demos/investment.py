"""Annual investment, which is lumpy and often zero. The proxy comes from a cut-off survey of larger enterprises."""

import numpy as np

from saecore.base.arrays import Floats
from saecore.data.demos import studies
from saecore.data.demos.activities import DIVISIONS
from saecore.data.demos.enterprises import register
from saecore.data.demos.survey import Random, Survey, noise, observed, stratified_sample

RATES = np.array([0.08, 0.25, 0.65, 1])
SETTINGS = studies.INVESTMENT
SCENARIOS = studies.INVESTMENT_SCENARIOS


def build(rng: Random) -> Survey:
    firms = register(rng, DIVISIONS, 10_000)
    units = len(firms)
    intensity = firms.by_domain(rng, 0.45)
    habit = rng.normal(size=units)
    propensity = -1.5 + 1.05 * np.log(firms["employees"]) + intensity + habit
    usual = 0.06 * firms["annual_turnover"] * np.exp(intensity + 0.3 * habit) * noise(rng, 0.5, units)

    def one_year() -> Floats:
        amount = usual * np.exp(firms.by_domain(rng, 0.15)) * noise(rng, firms.volatility(1.0, 0.5))
        return amount * (rng.logistic(size=units) < propensity)

    previous = one_year()
    investment = one_year()
    frame = firms.table.assign(
        previous_investment=previous.round().astype(int), true_investment=investment.round().astype(int)
    )
    # The other survey's cut-off reads this year's employment, and a few enterprises do not answer it.
    covered = (firms["employees"] * noise(rng, 0.2, units) >= 8) & (rng.random(units) < 0.94)
    classed_otherwise = rng.random(units) < 0.04
    reported = np.where(classed_otherwise, (investment == 0) * 0.3 * usual, investment) * noise(rng, 0.15, units)
    source = frame[["id"]].assign(reported_investment=reported.round().astype(int))[covered]
    sample = observed(frame, stratified_sample(rng, frame["stratum"], RATES[firms.size_class]), "investment")
    return Survey({"frame": frame, "sample": sample, "source": source}, SETTINGS, SCENARIOS)
