"""Sets of area covariates, ranked by AIC and BIC (Marhuenda, Morales and Pardo 2014)."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.arrays import ratio
from saecore.data.matrices import Matrix, independent_columns, joined
from saecore.data.tabled import covariates_of
from saecore.estimators.area.ybarra_lohr import YbarraLohrEstimates
from saecore.estimators.fit import Fit
from saecore.review.diagnostics.area import area_model, in_fit, information_criteria
from saecore.study.settings import Estimator
from saecore.study.terms import Term

MOST_SETS = 64
_COLUMNS = ["terms", "current", "coefficients", "model_variance", "aic", "bic"]
Terms = frozenset[str]


def covariate_ranking(
    fit: Fit, estimator: Estimator, candidates: Sequence[str] = (), most: int = MOST_SETS
) -> pd.DataFrame:
    """Subsets of `area_model.z` and the `candidates`, best AIC first: all of them, or `most` found step by step.

    Each is fitted by maximum likelihood on the domains of the model itself. `variance_explained` is the share by which
    σᵤ² is below that of the set with no term. Ybarra and Lohr's estimated covariate stays in every set.
    Raises Unavailable.
    """
    model = area_model(fit, estimator)
    settings = fit.settings
    used = in_fit(model)
    current = frozenset(settings.area_model.z)
    terms = list(dict.fromkeys((*settings.area_model.z, *(str(Term.parse(each)) for each in candidates))))
    always = model.covariates.columns([0, -1] if isinstance(model, YbarraLohrEstimates) else [0])
    blocks = {term: covariates_of(fit.data, [term], settings.estimation.parameter) for term in terms}
    tried: dict[Terms, dict[str, Any]] = {}

    def aic(subset: Terms) -> float:
        if subset not in tried and len(tried) < max(most, 2):
            ordered = tuple(term for term in terms if term in subset)
            full = joined([always, *(blocks[term] for term in ordered)], len(used))
            z = Matrix(full.values[used], full.names)
            values = z.values[:, independent_columns(z, "area model")[0]]
            criteria = information_criteria(model, values) if values.shape[1] < len(values) else {}
            tried[subset] = {
                "terms": ordered,
                "current": subset == current,
                "coefficients": values.shape[1],
                **criteria,
            }
        return tried.get(subset, {}).get("aic", np.inf)

    for subset in (frozenset[str](), current):
        aic(subset)
    if 2 ** len(terms) <= most:
        for chosen in (each for size in range(len(terms) + 1) for each in combinations(terms, size)):
            aic(frozenset(chosen))
    else:
        _stepwise(current, terms, aic)
    table = pd.DataFrame(list(tried.values()), columns=_COLUMNS)
    table["variance_explained"] = (1 - ratio(table["model_variance"], table["model_variance"].iloc[0])).clip(0)
    table = table.assign(delta_aic=table["aic"] - table["aic"].min(), delta_bic=table["bic"] - table["bic"].min())
    return table.dropna(subset="aic").sort_values("aic", kind="stable", ignore_index=True)


def _stepwise(subset: Terms, terms: Sequence[str], aic: Callable[[Terms], float]) -> None:
    """Add or drop the one term that lowers the AIC most, until none does."""
    while aic(best := min((subset ^ {term} for term in terms), key=aic, default=subset)) < aic(subset):
        subset = best
