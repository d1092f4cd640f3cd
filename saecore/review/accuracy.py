"""One run against the truth column (Čiginas 2026, section 5)."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.review.results import DIAGNOSTICS, Results

_KEYS = ["scenario", "period", "estimator"]
_WITH_TRUTH = ["scenario", "period", "domain"]


def has_truth(results: Results) -> bool:
    return any(_truth(fit) is not None for fit in results.fits)


def _truth(fit: Fit) -> Floats | None:
    return fit.data.true_values(fit.settings.estimation.parameter) if isinstance(fit.data, Population) else None


def domain_errors(results: Results) -> pd.DataFrame:
    """The estimates with each domain's `truth`, `error` and `relative_error`. The frame must have a truth column."""
    parts = []
    for fit in results.fits:
        if (truth := _truth(fit)) is not None:
            keys = {"scenario": fit.scenario, "period": fit.period, "domain": fit.data.domains.codes}
            parts.append(pd.DataFrame({**keys, "truth": truth}))
    table = results.estimates.merge(pd.concat(parts), on=_WITH_TRUTH)
    error = table["estimate"] - table["truth"]
    return table.assign(error=error, relative_error=ratio(error, table["truth"].abs()))


def accuracy_table(errors: pd.DataFrame) -> pd.DataFrame:
    """The aggregate relative error, domain RMSE and MAPE, over the `domains` that each estimator has a value for."""
    present = errors.dropna(subset="estimate")
    groups = present.assign(square=present["error"] ** 2, absolute=present["relative_error"].abs()).groupby(
        _KEYS, sort=False
    )
    return pd.DataFrame(
        {
            "domains": groups.size(),
            "aggregate_relative_error": groups["error"].sum() / groups["truth"].sum(),
            "domain_rmse": np.sqrt(groups["square"].mean()),
            "mape": groups["absolute"].mean(),
        }
    ).reset_index()


def diagnostic_correlations(results: Results, errors: pd.DataFrame) -> pd.DataFrame:
    """The correlation of each IPW diagnostic with the absolute relative error, over the domains that have a score."""
    table = errors.merge(results.domains, on=_WITH_TRUTH).dropna(subset=["score", "relative_error"])
    rows = []
    for keys, group in table.groupby(_KEYS, sort=False):
        error = group["relative_error"].abs()
        varying = [name for name in DIAGNOSTICS if group[name].round(9).nunique() > 1 and error.nunique() > 1]
        correlations = {name: error.corr(group[name]) for name in varying}
        rows.append({**dict(zip(_KEYS, keys, strict=True)), "domains": len(group), **correlations})
    return pd.DataFrame(rows, columns=[*_KEYS, "domains", *DIAGNOSTICS])
