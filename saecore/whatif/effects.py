"""The What-if page's tables, for results that a script has run."""

from typing import Literal, get_args

import pandas as pd

from saecore.base.errors import InputError, not_among
from saecore.estimators.registry import calibrated_estimator
from saecore.review.results import Results
from saecore.study.description import BASE
from saecore.whatif.movements import change_movements, movements
from saecore.whatif.totals import totals
from saecore.whatif.weight_diagnostics import Weighting, domain_weight_diagnostics, weight_diagnostics

Compared = Literal["estimates", "aggregates", "changes"]


def compare_scenarios(
    results: Results, trial: str, baseline: str = BASE, *, of: Compared = "estimates"
) -> pd.DataFrame:
    """How far each estimate moves from one scenario to another, and whether its class changes.

    Parameters
    ----------
    results : Results
        They must hold both scenarios.
    trial : str
        The scenario that is being judged.
    baseline : str, default "base"
        The one that it is held against.
    of : {"estimates", "aggregates", "changes"}, default "estimates"
        The table of the results to compare.

    Returns
    -------
    DataFrame
        One row a period, domain and estimator. `estimate`, `rmse`, `rrmse` and `quality` come twice, ending in
        `_baseline` and `_trial`. `change` is (trial − baseline)/|baseline|. `standard_errors` is the difference in
        RMSEs of the baseline: a yardstick, not a test. `verdict` says if the class is `better`, `worse` or the `same`.
        Of changes, `difference`, `growth`, their RMSEs and `direction` come twice.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios=["base", "hybrid"])
    >>> moved = saecore.compare_scenarios(results, "hybrid")
    >>> moved.query("estimator == 'direct'")["verdict"].unique().tolist()
    ['same']
    """
    if of not in get_args(Compared):
        raise not_among("table", of, get_args(Compared))
    rows = getattr(results, of)
    before = rows[rows["scenario"] == results.fit(baseline).scenario]
    after = rows[rows["scenario"] == results.fit(trial).scenario]
    return change_movements(before, after) if of == "changes" else movements(before, after)


def weight_summary(
    results: Results,
    estimator: str | None = None,
    *,
    scenario: str | None = None,
    period: str | None = None,
    by_domain: bool = False,
) -> pd.Series | pd.DataFrame:
    """How far the weights w stray from the design weights d, and where the calibration failed.

    Parameters
    ----------
    results : Results
    estimator : str, optional
        By default MC, or IPW where there is no sample A. A model has the weights of the estimator that feeds it.
    scenario, period : str, optional
        By default the first scenario and its latest period.
    by_domain : bool, default False
        Give a row for each domain that has weights.

    Returns
    -------
    Series or DataFrame
        The number of `units`, Kish's `effective_units`, the range of w/d, the `negative` weights, the domains that
        `fell_back`, and `weight_iqr`, the interquartile range of w in the median domain. By domain, w and w/d have
        their quartiles, and a fallback has its `reason`.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
    >>> saecore.weight_summary(results).index.tolist()
    ['units', 'effective_units', 'lowest_ratio', 'highest_ratio', 'negative', 'fell_back', 'weight_iqr']
    """
    weighting = _weighting(results, estimator, scenario, period)
    if by_domain:
        return domain_weight_diagnostics(weighting).set_index("domain")
    return pd.Series(weight_diagnostics(weighting), name=weighting.estimator)


def calibration_totals(
    results: Results, estimator: str | None = None, *, scenario: str | None = None, period: str | None = None
) -> pd.DataFrame:
    """The totals that the weights were asked to meet, and those that they achieve.

    Parameters
    ----------
    results : Results
    estimator : str, optional
        By default MC, or IPW where there is no sample A. A model has the weights of the estimator that feeds it.
    scenario, period : str, optional
        By default the first scenario and its latest period.

    Returns
    -------
    DataFrame
        One row a `constraint` and `area`, which is a domain or a region: the `target`, the `achieved` total, their
        relative `gap`, whether it is `met`, and if not, `why`. `start` and `start_gap` are the total and the gap with
        the design weights. Soft calibration narrows a gap, and seldom closes it.
        The table is empty for weights that are not calibrated.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
    >>> saecore.calibration_totals(results).columns.tolist()
    ['level', 'area', 'constraint', 'target', 'achieved', 'gap', 'met', 'why', 'start', 'start_gap']
    """
    return totals(_weighting(results, estimator, scenario, period))


def _weighting(results: Results, estimator: str | None, scenario: str | None, period: str | None) -> Weighting:
    fit = results.fit(scenario, period)
    name = estimator or calibrated_estimator(fit.settings)
    if name not in fit.computed:
        raise not_among("estimator", name, fit.computed)
    weighting = Weighting.behind(fit, name)
    if weighting is None:
        raise InputError(f"The estimator {name!r} has no weights: it rests on none, or is unavailable.")
    return weighting
