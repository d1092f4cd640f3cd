"""Sound samples of a synthetic, skewed frame, under designs whose weights meet the frame only on average."""

import numpy as np
import pandas as pd

from saecore.data.population import Categories, Domains, Frame, KnownTotals, Population, Sample, categories

SIZE = 2400
DOMAINS = 12
_rng = np.random.default_rng(3)
DOMAIN = np.sort(_rng.choice(DOMAINS, SIZE, p=np.arange(1, DOMAINS + 1) / 78))
X = _rng.lognormal(3, 1, SIZE)
SIZE_CLASS = np.searchsorted(np.quantile(X, [0.5, 0.8, 0.98]), X)
AREA = np.arange(SIZE) * 4 // SIZE
CLUSTER = np.cumsum(np.r_[True, np.diff(AREA) > 0] | (_rng.random(SIZE) < 0.1)) - 1
RATES = np.array([0.03, 0.08, 0.2, 1])
OWN = {
    "staff": X * _rng.lognormal(-1, 0.6, SIZE),
    "exports": X * _rng.lognormal(0, 1, SIZE) * (_rng.random(SIZE) < 0.3),
    "profit": X * _rng.normal(0.1, 0.3, SIZE),
    "form": Categories(_rng.choice(3, SIZE, p=[0.7, 0.27, 0.03]), ("a", "b", "c")),
}
"""What A alone holds, with totals known by domain."""


def within(rng, stratum, rates):
    """Each unit's weight, or 0, under simple random sampling in strata."""
    weight = np.zeros(len(stratum))
    for each in np.unique(stratum):
        members = np.flatnonzero(stratum == each)
        if rate := np.broadcast_to(rates, len(stratum))[members[0]]:
            drawn = min(max(2, round(rate * len(members))), len(members))
            weight[rng.choice(members, drawn, replace=False)] = len(members) / drawn
    return weight


def by_size(rng):
    return within(rng, SIZE_CLASS, RATES[SIZE_CLASS])


def pps(rng):
    """Systematic sampling in a random order, within areas, with the largest units certain."""
    chance = (0.08 * X / X.mean()).clip(max=1)
    order = np.lexsort((rng.random(SIZE), AREA))
    hit = np.empty(SIZE, dtype=bool)
    hit[order] = np.diff(np.floor(np.r_[0, np.cumsum(chance[order])] + rng.random())) > 0
    return hit / chance


def clusters(rng):
    return within(rng, AREA[np.unique(CLUSTER, return_index=True)[1]], 0.1)[CLUSTER]


def calibrated(rng):
    weight = by_size(rng)
    columns = np.column_stack([np.eye(DOMAINS)[DOMAIN], X]) * (weight != 1)[:, None]
    gap = columns.sum(axis=0) - weight @ columns
    factor = 1 + columns @ np.linalg.lstsq((columns.T * weight) @ columns, gap)[0]
    return weight * factor.clip(0.3)


def adjusted(rng):
    """Nonresponse, adjusted for in classes that cross the strata."""
    weight = by_size(rng)
    responded = weight * (rng.random(SIZE) < 0.55 + 0.1 * AREA)
    return responded * (np.bincount(AREA, weight) / np.bincount(AREA, responded))[AREA]


def bernoulli(rng):
    chance = np.array([0.11, 0.17, 0.33, 1])[SIZE_CLASS]
    return (rng.random(SIZE) < chance) / chance


FINE = SIZE_CLASS * DOMAINS + DOMAIN
DESIGNS = {
    "stratified": (by_size, SIZE_CLASS, SIZE_CLASS),
    "pps": (pps, AREA, AREA),
    "clusters": (clusters, AREA, AREA),
    "calibrated": (calibrated, SIZE_CLASS, SIZE_CLASS),
    "nonresponse-adjusted": (adjusted, SIZE_CLASS, SIZE_CLASS),
    "bernoulli": (bernoulli, SIZE_CLASS, SIZE_CLASS),
    "coarser strata": (by_size, SIZE_CLASS, FINE),
    "finer strata": (lambda rng: within(rng, FINE, RATES[SIZE_CLASS]), FINE, SIZE_CLASS),
    "crossing strata": (by_size, SIZE_CLASS, AREA),
    "drawn without the strata": (lambda rng: within(rng, 0 * AREA, 0.1), SIZE_CLASS, SIZE_CLASS),
    "cut-off": (lambda rng: within(rng, SIZE_CLASS, (RATES * [0, 1, 1, 1])[SIZE_CLASS]), SIZE_CLASS, SIZE_CLASS),
}
"""How the weights are drawn, A's strata, and the frame's."""


def drawn(design, rng):
    draw, of_sample, of_frame = DESIGNS[design]
    weight = draw(rng)
    rows = np.flatnonzero(weight)
    form = OWN["form"]
    variables = {name: OWN[name][rows] for name in OWN if name != "form"}
    totals = {name: np.bincount(DOMAIN, OWN[name]) for name in variables}
    variables["form"] = Categories(form.index[rows], form.levels)
    totals |= {f"form={level}": np.bincount(DOMAIN, form.index == place) for place, level in enumerate(form.levels)}
    psu = np.unique(CLUSTER[rows], return_inverse=True)[1] if draw is clusters else None
    codes = tuple(f"D{each}" for each in range(DOMAINS))
    return Population(
        key=design,
        period="",
        domains=Domains(codes, codes),
        frame=Frame(pd.RangeIndex(SIZE), DOMAIN, {"x": X}, categories(of_frame)),
        sample=Sample(rows, X[rows], weight[rows], categories(of_sample[rows]), psu, variables),
        totals=KnownTotals("domain", totals),
    )
