"""Quarterly job vacancies by municipality, which the design ignores. The proxy counts online advertisements."""

import numpy as np

from saecore.data.demos import studies
from saecore.data.demos.enterprises import register
from saecore.data.demos.places import country
from saecore.data.demos.survey import Random, Survey, noise, observed, over_periods, stratified_sample

RATES = np.array([0.06, 0.17, 0.5, 1])
SECTORS = np.array(["Industry", "Construction", "Trade", "Transport", "Services"])
SECTOR_SHARES = (0.14, 0.13, 0.27, 0.1, 0.36)
VACANCY_RATES = np.array([0.035, 0.045, 0.03, 0.06, 0.04])
SEASON = (0.95, 1.1, 1.1, 0.85)
SETTINGS = studies.VACANCIES
SCENARIOS = studies.VACANCIES_SCENARIOS


def build(rng: Random) -> Survey:
    places, geojson = country(rng, "municipality", domains=47, regions=6)
    sector = rng.choice(len(SECTORS), 9000, p=SECTOR_SHARES)
    firms = register(rng, places, len(sector), SECTORS[sector])
    units = len(firms)
    weight = stratified_sample(rng, firms.table["stratum"], RATES[firms.size_class])
    hiring = rng.gamma(1.2, 1 / 1.2, units)
    demand = 1.6 * VACANCY_RATES[sector] * firms["employees"] ** 0.9 * np.exp(firms.by_domain(rng, 0.2)) * hiring
    online = -2.95 + 1.1 * np.log(firms["employees"]) + 0.5 * np.log(hiring + 0.3) + firms.by_domain(rng, 0.3)
    online -= rng.logistic(size=units)
    quarters = []
    for quarter, season in enumerate(SEASON, 1):
        employees = np.maximum(firms["employees"] * noise(rng, 0.05, units), 1).round().astype(int)
        vacancies = rng.poisson(demand * season * np.exp(firms.by_domain(rng, 0.08)) * noise(rng, 0.4, units))
        # Not every vacancy is advertised, and some advertisements are repeated or out of date.
        advertisements = rng.binomial(vacancies, 0.75) + rng.poisson(0.2 * vacancies + 0.1 * demand + 0.05)
        scraped = online + rng.normal(0, 0.5, units) + 1.5 * (vacancies > 0) > 0
        frame = firms.table.assign(employees=employees, quarter=f"2024-Q{quarter}", true_vacancies=vacancies)
        source = frame[["id", "quarter"]].assign(advertisements=advertisements)[scraped]
        quarters.append({"frame": frame, "sample": observed(frame, weight, "vacancies", "quarter"), "source": source})
    return Survey(over_periods(quarters), SETTINGS, SCENARIOS, geojson)
