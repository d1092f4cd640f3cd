"""A month's sales of shops, with last quarter's purchases known for all. The smaller half is never sampled."""

import numpy as np

from saecore.data.demos import studies
from saecore.data.demos.places import country
from saecore.data.demos.survey import (
    Random,
    Survey,
    choose,
    domain_members,
    noise,
    observed,
    stratified_sample,
    units_of,
)

STRATA = np.array(["below the cut-off", "small", "medium", "large"])
RATES = np.array([0, 0.12, 0.25, 1])
SETTINGS = studies.CUT_OFF
SCENARIOS = studies.CUT_OFF_SCENARIOS


def build(rng: Random) -> Survey:
    places, _ = country(rng, "province", domains=48, regions=8)
    units = 12_000
    domain = domain_members(rng, units, len(places), spread=0.8)
    size = rng.lognormal(rng.normal(0, 0.25, len(places))[domain], 0.75)
    purchases = (30_000 * size).round()
    markup = 1.2 * noise(rng, 0.06, len(places))[domain]
    sales = purchases / 3 * markup * noise(rng, np.minimum(0.18 * size**-0.35, 0.5))
    stratum = np.digitize(purchases, np.quantile(purchases, [0.5, 0.8, 0.985]))
    frame = units_of(places, domain, "S")
    frame = frame.assign(
        stratum=STRATA[stratum],
        purchases=purchases.astype(int),
        employees=1 + rng.poisson(size),
        floor_area=(35 * np.sqrt(size) * noise(rng, 0.35, units)).round().astype(int) + 5,
        location=choose(rng, ("village", "town", "city"), np.column_stack([0.6 / size, np.ones(units), 0.7 * size])),
        true_sales=sales.round().astype(int),
    )
    sample = observed(frame, stratified_sample(rng, frame["stratum"], RATES[stratum]), "sales")
    return Survey({"frame": frame, "sample": sample}, SETTINGS, SCENARIOS)
