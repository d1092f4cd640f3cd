"""One month's turnover, seen only for the enterprises that pay VAT. There is no probability sample."""

from saecore.data.demos import studies
from saecore.data.demos.activities import SERVICE_DIVISIONS
from saecore.data.demos.enterprises import monthly_level, pays_vat, register
from saecore.data.demos.survey import Random, Survey, noise

SETTINGS = studies.VAT_ONLY
SCENARIOS = studies.VAT_ONLY_SCENARIOS


def build(rng: Random) -> Survey:
    firms = register(rng, SERVICE_DIVISIONS, 2800)
    level = monthly_level(rng, firms)
    turnover = (level * noise(rng, firms.volatility(0.45, 0.1))).round().astype(int)
    frame = firms.table.assign(true_turnover=turnover)
    source = frame[["id"]].assign(turnover=turnover)[pays_vat(rng, firms, level, domain_spread=1.0)]
    return Survey({"frame": frame, "source": source}, SETTINGS, SCENARIOS)
