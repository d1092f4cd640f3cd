"""What lies behind one estimator's figures, as labelled tables. The arrays themselves are in another order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.errors import InputError, Unavailable, not_among
from saecore.data.estimates import DomainEstimates
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.estimators.source.vifh.estimator import VifhEstimates
from saecore.estimators.unit.best_predictors import UnitLevelEstimates
from saecore.models.area import AreaEstimates
from saecore.models.coefficients import ANY_AMOUNT
from saecore.review.diagnostics.terms import TermTable, participation_terms, working_terms
from saecore.tables.ratio_estimates import RatioEstimates

BY_DOMAIN: dict[type[DomainEstimates], tuple[str, ...]] = {
    AreaEstimates: ("regression", "model_variance", "shrinkage", "prediction"),
    VifhEstimates: ("prior", "posterior", "bootstrap_mse"),
    IpwEstimates: ("variance", "added_mse", "coverage", "weight_cv", "balance", "score"),
    UnitLevelEstimates: ("effects", "shrinkage"),
    RatioEstimates: ("numerator", "denominator"),
    DomainEstimates: ("degrees_of_freedom", "fallback", "synthetic"),
}
"""The fields that run over the domains. A length cannot tell, since A may have as many units as there are domains."""
_COEFFICIENTS = {"coefficients": "coefficient", "logit_coefficients": "logit_coefficient"}


def domain_details(fit: Fit, estimator: str) -> pd.DataFrame:
    """One row a domain, indexed by its code, in reading order.

    On the relative scale, a value r stands for `expected` + `size` × r.
    """
    if estimator not in fit.computed:
        raise not_among("estimator", estimator, fit.computed)
    found = fit.computed[estimator]
    domains = fit.data.domains
    columns: dict[str, Any] = {"estimate": found.estimate, "rmse": np.sqrt(found.mse)}
    if isinstance(found, AreaEstimates):
        columns |= {"scale": found.input.scale, "input": found.input.value, "input_variance": found.input.variance}
        if relative := found.input.relative:
            columns |= {"expected": relative.offset, "size": relative.unit, "unsampled_variance": relative.unseen}
    for kind, names in BY_DOMAIN.items():
        if isinstance(found, kind):
            columns |= {name: getattr(found, name) for name in names if getattr(found, name) is not None}
    table = pd.DataFrame({**columns, "note": found.notes}, index=pd.Index(domains.codes, name="domain"))
    return table.iloc[domains.reading_order]


def coefficient_table(fit: Fit, model: str) -> pd.DataFrame:
    """One row a term. `model` is an estimator, `working_model` or `participation`."""
    if fit.terms:
        raise InputError('A ratio has the models of two totals. Ask results.term("numerator"), or its "denominator".')
    fitted: dict[str, Any] = {**fit.computed, "working_model": fit.working_model, "participation": fit.participation}
    fitted = {name: each for name, each in fitted.items() if each is not None}
    if model not in fitted:
        raise not_among("model", model, fitted)
    found = fitted[model]
    if terms := _unit_level_terms(fit, model):
        return _by_term(terms)
    parameters: Mapping[str, Any] = found.parameters
    columns = {column: parameters[key] for key, column in _COEFFICIENTS.items() if key in parameters}
    if not columns:
        if isinstance(found, DomainEstimates) and np.isnan(found.estimate).all():
            raise InputError(f"{model!r} has no coefficients. {found.notes[0]}")
        others = ", ".join(repr(name) for name, each in fitted.items() if "coefficients" in each.parameters)
        raise InputError(f"{model!r} has no coefficients. Those that have are: {others or 'none'}.")
    table = pd.DataFrame(columns).rename_axis("term")
    if isinstance(found, AreaEstimates):
        table["standard_error"] = pd.Series(np.sqrt(np.diag(found.covariance).clip(0)), found.covariates.names)
    return table


def _unit_level_terms(fit: Fit, model: str) -> TermTable | None:
    """None for an estimator, and for a model that has no such table."""
    terms_of = {"working_model": working_terms, "participation": participation_terms}.get(model)
    if terms_of is None or not isinstance(fit.data, Population):
        return None
    try:
        return terms_of(fit.data, fit.settings)
    except Unavailable:
        return None


def _by_term(terms: TermTable) -> pd.DataFrame:
    """A hurdle model's two parts stand side by side."""
    table = terms.rows.set_index("term")
    if "part" in table:
        is_logit = table.pop("part") == ANY_AMOUNT
        parts = [table[~is_logit], table[is_logit].add_prefix("logit_")]
        table = pd.concat([each for each in parts if len(each)], axis="columns")
    table.attrs["note"] = terms.note
    return table
