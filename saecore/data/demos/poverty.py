"""Adults whose income is at most 60% of the median, in districts within regions. There is no source B."""

import numpy as np

from saecore.data.demos import studies
from saecore.data.demos.places import country
from saecore.data.demos.survey import Random, Survey, choose, domain_members, observed, stratified_sample, units_of

RATE = 0.125
AGE_GROUPS = np.array(["18 to 29", "30 to 49", "50 to 64", "65 and over"])
SETTINGS = studies.POVERTY
SCENARIOS = studies.POVERTY_SCENARIOS


def build(rng: Random) -> Survey:
    places, geojson = country(rng, "district", domains=36, regions=7)
    units = 12_000
    domain = domain_members(rng, units, len(places), spread=0.8)
    hardship = rng.normal(0, 0.35, len(places))[domain]
    age = (18 + 72 * rng.beta(1.3, 1.7, units)).astype(int)
    female = rng.random(units) < 0.47 + age / 1200
    schooling = np.column_stack([age / 110 * np.exp(hardship), np.ones(units), 0.7 * np.exp(-hardship)])
    education = choose(rng, ("basic", "secondary", "higher"), schooling)
    skill = (education == "higher").astype(int) - (education == "basic")
    idle = np.select([age >= 65, age < 25], [40, 0.8], 0.18)
    status_odds = np.column_stack([np.ones(units), 0.1 * np.exp(hardship - 0.5 * skill), idle])
    status = choose(rng, ("employed", "unemployed", "inactive"), status_odds)
    household = 1 + rng.poisson(np.where((age >= 30) & (age < 55), 1.8, 0.9))
    income = np.select([status == "unemployed", status == "inactive"], [-0.45, -0.25], 0) + 0.14 * skill
    income += -0.15 * (household == 1) - 0.03 * female - 0.15 * (age < 25) - 0.15 * hardship
    income += rng.normal(0, 0.04, len(places))[domain] + rng.normal(0, 0.42, units)
    income -= np.median(income)
    on_benefit = rng.logistic(size=units) < -2.6 - 2 * income + 1.5 * (status == "unemployed")
    frame = units_of(places, domain, "P")
    frame = frame.assign(
        stratum=frame["region"],
        sex=np.where(female, "female", "male"),
        age=age,
        age_group=AGE_GROUPS[np.digitize(age, [30, 50, 65])],
        education=education,
        labour_status=status,
        household_size=household,
        benefit_months=on_benefit * rng.integers(1, 13, units),
        true_poor=(income <= np.log(0.6)).astype(int),
    )
    sample = observed(frame, stratified_sample(rng, frame["stratum"], np.full(units, RATE)), "poor")
    return Survey({"frame": frame, "sample": sample}, SETTINGS, SCENARIOS, geojson)
