"""Monthly turnover of service enterprises, with VAT returns as the proxy. One sample serves the whole year."""

import numpy as np

from saecore.data.demos import studies
from saecore.data.demos.activities import SERVICE_CLASSES
from saecore.data.demos.enterprises import monthly_level, pays_vat, register
from saecore.data.demos.survey import Random, Survey, noise, observed, over_periods, stratified_sample

RATES = np.array([0.05, 0.13, 0.35, 1])
SETTINGS = studies.TURNOVER


def build(rng: Random) -> Survey:
    firms = register(rng, SERVICE_CLASSES, 6000)
    units = len(firms)
    level = monthly_level(rng, firms)
    weight = stratified_sample(rng, firms.table["stratum"], RATES[firms.size_class])
    registered = pays_vat(rng, firms, level, domain_spread=0.5)
    taxable_share = np.exp(-np.abs(firms.by_domain(rng, 0.08))) * noise(rng, 0.06, units)
    swing = np.abs(firms.by_domain(rng, 0.15))
    peak = 7 + firms.by_domain(rng, 2)
    months = []
    for month in range(1, 13):
        season = np.exp(swing * np.cos((month - peak) * np.pi / 6) + firms.by_domain(rng, 0.04))
        active = rng.random(units) > 0.06 / firms["employees"]
        turnover = level * season * noise(rng, firms.volatility(0.45, 0.1)) * active
        booked_in_another_month = rng.random(units) < 0.03
        declared = turnover * taxable_share * noise(rng, np.where(booked_in_another_month, 0.6, 0.08))
        filed = registered & (rng.random(units) > 0.02)
        frame = firms.table.assign(month=f"2024-{month:02}", true_turnover=turnover.round().astype(int))
        source = frame[["id", "month"]].assign(vat_turnover=declared.round().astype(int))[filed]
        months.append({"frame": frame, "sample": observed(frame, weight, "turnover", "month"), "source": source})
    return Survey(over_periods(months), SETTINGS)
