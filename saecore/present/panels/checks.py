"""The checks that say which panel to look at. They point, and never accept or reject a model."""

import math

import numpy as np
from scipy import special

from saecore.base.arrays import ratio
from saecore.estimators.registry import REFERENCE
from saecore.present.panels.entry import Check, Evidence, Outcome
from saecore.present.text import fixed, percent, stated_p
from saecore.review.diagnostics.normality import Normality

LEVEL = 0.01
"""Of each test. A study has a dozen or more of them, so at 5% about every second sound one would have a mark."""
WEAK_R_SQUARED = 0.1
"""Below it, predictions shorten a standard error by less than 5%."""
LARGE_COOKS_DISTANCE = 0.5
"""Without the domain, the coefficients then move by about 0.7 of their standard errors."""
LARGE_AIC_GAP = 10
"""The best set is then exp(5), or about 150, times as likely to be the better one."""
LARGE_IMBALANCE = 0.1
"""In standard deviations: the standard error of the mean of 100 units."""
MANY_UNREACHED = 0.01
"""Of the units outside B. Fewer hardly move a total, unless they are large."""

FIT = "Fit"
OUTLIERS = "Outliers"
NORMALITY = "Normality"
INFLUENCE = "Influence"
COLUMNS = (FIT, OUTLIERS, NORMALITY, INFLUENCE, "Neighbours", "Agreement", "Sums", "Covariates", "Balance")
"""In the grid's order. A check that names another comes after these."""


def _largest_of(scores: np.ndarray, among: int) -> Outcome | None:
    """The largest of `among` scores that are standard normal under the model, with Bonferroni's limit."""
    sizes = np.abs(scores[np.isfinite(scores)])
    if not len(sizes):
        return None
    return Outcome(f"{sizes.max():.1f} SD", bool(sizes.max() > special.ndtri(1 - LEVEL / 2 / among)))


def _normal(found: Normality) -> Outcome | None:
    return Outcome(stated_p(found.p_value), found.p_value < LEVEL) if math.isfinite(found.p_value) else None


def _area_fit(evidence: Evidence) -> Outcome | None:
    if not (model := evidence.area):
        return None
    if not model.converged:
        return Outcome("Not converged", True)
    if model.model_variance == 0 and not model.added_variance > 0:
        return Outcome("No variance", True)
    return Outcome("Converged", False)


def _area_outliers(evidence: Evidence) -> Outcome | None:
    model = evidence.area
    return _largest_of(model.domains["residual"].to_numpy(), model.domains_fitted) if model else None


def _area_normality(evidence: Evidence) -> Outcome | None:
    return _normal(evidence.area.residuals) if evidence.area else None


def _area_influence(evidence: Evidence) -> Outcome | None:
    largest = evidence.area.domains["cooks_distance"].max() if evidence.area else math.nan
    return Outcome(f"D = {fixed(largest, 2)}", largest > LARGE_COOKS_DISTANCE) if math.isfinite(largest) else None


def _neighbours(evidence: Evidence) -> Outcome | None:
    model = evidence.area
    if not model or math.isnan(model.morans_i):
        return None
    return Outcome(f"I = {fixed(model.morans_i, 2)}", model.morans_p < LEVEL)


def _covariates(evidence: Evidence) -> Outcome | None:
    table = evidence.diagnostics.rankings.get(evidence.estimator)
    if table is None or len(table) < 2 or not table["current"].any():
        return None
    gap = float(table.loc[table["current"], "delta_aic"].iloc[0])
    return Outcome(f"ΔAIC {gap:,.0f}", gap > LARGE_AIC_GAP)


def _unit_fit(evidence: Evidence) -> Outcome | None:
    if not (model := evidence.unit):
        return None
    if model.domain_variance == 0:
        return Outcome("No variance", True)
    return Outcome(f"R² {fixed(model.residuals.r_squared, 2)}", False)


def _unit_outliers(evidence: Evidence) -> Outcome | None:
    if not evidence.unit:
        return None
    residuals = evidence.unit.residuals
    return _largest_of(ratio(residuals.points["residual"].to_numpy(), residuals.rmse), residuals.units)


def _unit_normality(evidence: Evidence) -> Outcome | None:
    return _normal(evidence.unit.effects) if evidence.unit else None


def _working_fit(evidence: Evidence) -> Outcome | None:
    residuals = evidence.latest.working
    if not residuals or math.isnan(residuals.r_squared):
        return None
    return Outcome(f"R² {fixed(residuals.r_squared, 2)}", residuals.r_squared < WEAK_R_SQUARED)


def _reach(evidence: Evidence) -> Outcome | None:
    histogram = evidence.diagnostics.histogram
    if histogram is None:
        return None
    unreached = float(histogram.loc[histogram["inside"].cumsum() == 0, "outside_share"].sum())
    return Outcome(f"{percent(unreached)} unreached", unreached > MANY_UNREACHED)


def _balance(evidence: Evidence) -> Outcome | None:
    table = evidence.diagnostics.balance
    if table is None or table.empty:
        return None
    largest = float(table["calibrated"].fillna(table["inverse_propensity"]).abs().max())
    return Outcome(f"{largest:.2f} SD", largest > LARGE_IMBALANCE)


def _agreement(evidence: Evidence) -> Outcome | None:
    found = evidence.agreement
    if not found or not math.isfinite(found.p_value):
        return None
    return Outcome(stated_p(found.p_value), found.p_value < LEVEL)


def _sums(evidence: Evidence) -> Outcome | None:
    if not evidence.agreement or evidence.agreement.region_sums.empty:
        return None
    sums = evidence.agreement.region_sums
    return _largest_of(ratio(sums["model"] - sums[REFERENCE], sums["direct_rmse"]), len(sums))


_BY_CHANCE = f"chance gives less often than {LEVEL:.0%}"

AREA_FIT = Check(FIT, "An area model did not converge, or leaves the domains no variance of their own.", _area_fit)
AREA_OUTLIERS = Check(OUTLIERS, f"The largest standardised residual is one that {_BY_CHANCE}.", _area_outliers)
AREA_NORMALITY = Check(NORMALITY, f"Shapiro–Wilk's p of an area model's residuals is below {LEVEL}.", _area_normality)
AREA_INFLUENCE = Check(INFLUENCE, f"A domain's Cook's distance is above {LARGE_COOKS_DISTANCE}.", _area_influence)
NEIGHBOURS = Check("Neighbours", f"Moran's I of the residuals is one as high as {_BY_CHANCE}.", _neighbours)
COVARIATES = Check("Covariates", f"Another set of covariates has an AIC over {LARGE_AIC_GAP} lower.", _covariates)
UNIT_FIT = Check(FIT, "A unit-level model has a domain variance of 0.", _unit_fit)
UNIT_OUTLIERS = Check(OUTLIERS, AREA_OUTLIERS.rule, _unit_outliers)
UNIT_NORMALITY = Check(NORMALITY, f"Shapiro–Wilk's p of a unit model's effects is below {LEVEL}.", _unit_normality)
WORKING_FIT = Check(FIT, f"The working model's R² is below {WEAK_R_SQUARED}.", _working_fit)
REACH = Check(FIT, f"Over {MANY_UNREACHED:.0%} of the units outside B have a lower propensity than any in it.", _reach)
BALANCE = Check("Balance", f"Weighted B is over {LARGE_IMBALANCE} standard deviations from the frame.", _balance)
AGREEMENT = Check("Agreement", f"Brown's W against the reference has a p below {LEVEL}.", _agreement)
SUMS = Check("Sums", f"The sum of a region, or of all, is off the reference's by a gap that {_BY_CHANCE}.", _sums)
