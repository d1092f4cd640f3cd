"""Why one domain's estimates are what they are."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.estimators.source.vifh.estimator import VifhEstimates
from saecore.estimators.unit.best_predictors import UnitLevelEstimates
from saecore.models.area import AreaEstimates
from saecore.review.quality import classify
from saecore.review.result_tables import effective_coverage, precision_table
from saecore.review.results import COUNTS, DIAGNOSTICS
from saecore.review.tables import Tables
from saecore.study.description import BASE
from saecore.study.parameters import adds_up
from saecore.study.settings import QualitySettings

_PART_COLUMNS = ["estimator", "component", "value"]
_SHARE_COLUMNS = ["estimator", "scale", "direct_share", "model_share", "input", "regression"]


@dataclass(frozen=True)
class DomainSummary(Concise):
    """One domain in one period. It holds nothing of a single unit."""

    domain: str
    label: str
    region: str
    period: str
    estimates: pd.DataFrame
    """One row an estimator, with an `explanation` of its class."""
    over_periods: pd.DataFrame
    counts: dict[str, int]
    """n_frame, n_sample, n_source and n_overlap; those that are known. Ready-made estimates have n_sample at most."""
    selection: dict[str, float]
    """Those of the diagnostics in domains.csv that exist, and VI-FH's `prior` and `posterior`."""
    shares: pd.DataFrame
    """For each model, the weight of the domain's own data (`direct_share`) and of the regression, on its `scale`.

    `input` and `regression` are the two values that an area model blends, on the scale of the estimates.
    """
    precision: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_PART_COLUMNS))
    """The parts whose sum is each estimator's MSE, as in precision.csv."""


def domain_summary(
    tables: Tables, domain: str, scenario: str = BASE, period: str | None = None, fit: Fit | None = None
) -> DomainSummary:
    """Without the `fit` of that scenario and period, as in an imported review, it has no shares, parts or posterior."""
    period = tables.period(scenario, fit.period if fit and period is None else period)
    if fit and (fit.scenario, fit.period) != (scenario, period):
        raise ValueError("The fit belongs to another scenario or period.")
    about, series = (
        each[(each["scenario"] == scenario) & (each["domain"] == domain)] for each in (tables.domains, tables.estimates)
    )
    if not (about["period"] == period).any():
        raise InputError(f"There is no domain {domain!r}{f' in {period}' if period else ''}.")
    row = about[about["period"] == period].iloc[0]
    counts = {name: int(row[name]) for name in COUNTS if pd.notna(row[name])}
    selection = {name: float(row[name]) for name in DIAGNOSTICS}
    selection["effective_coverage"] = effective_coverage(selection)
    shares = pd.DataFrame(_shares(fit, domain) if fit else [], columns=_SHARE_COLUMNS)
    if fit and (mixture := fit.first(VifhEstimates)):
        position = fit.data.domains.codes.index(domain)
        selection |= {"prior": float(mixture.prior[position]), "posterior": float(mixture.posterior[position])}
    estimates = series[series["period"] == period].reset_index(drop=True)
    parts = precision_table([fit] if fit else [])
    thresholds = tables.description.scenarios[scenario].quality
    own = shares.set_index("estimator")["direct_share"]
    explanations = [
        " ".join(
            filter(None, (_verdict(each, thresholds), _grounds(each, counts, own.get(each.estimator)), str(each.note)))
        )
        for each in estimates.itertuples()
    ]
    return DomainSummary(
        domain=domain,
        label=row["label"],
        region=row["region"],
        period=period,
        estimates=estimates.assign(explanation=explanations),
        over_periods=series.reset_index(drop=True),
        counts=counts,
        selection={name: value for name, value in selection.items() if np.isfinite(value)},
        shares=shares,
        precision=parts.loc[parts["domain"] == domain, _PART_COLUMNS].reset_index(drop=True),
    )


def _shares(fit: Fit, domain: str) -> list[tuple[Any, ...]]:
    position = fit.data.domains.codes.index(domain)
    rows = list[tuple[Any, ...]]()
    is_sum = adds_up(fit.settings.estimation.parameter)
    for name, each in fit.estimates.items():
        if isinstance(each, AreaEstimates):
            share, regression = each.shrinkage[position], each.input.on_original_scale(each.regression)[position]
            own = each.input.on_original_scale(each.input.value) if each.input.relative else each.input.source.estimate
            rows.append((name, each.input.scale, share, 1 - share, own[position], regression))
        elif isinstance(each, UnitLevelEstimates) and isinstance(fit.data, Population) and is_sum:
            observed = fit.data.n_sample[position] / fit.data.n_frame[position]
            share = observed + (1 - observed) * each.shrinkage[position]
            rows.append((name, each.transform.replace("none", "identity"), share, 1 - share, np.nan, np.nan))
    return rows


def _verdict(row: Any, thresholds: QualitySettings) -> str:
    if row.quality == "unavailable":
        return "There is no estimate." if np.isnan(row.estimate) else "It has no class, because it has no RRMSE."
    # Enough decimals that a value just beside a threshold does not read as equal to it.
    limits = (thresholds.good, thresholds.sufficient)
    places = next((n for n in range(1, 6) if all(f"{row.rrmse:.{n}%}" != f"{each:.{n}%}" for each in limits)), 1)
    good, sufficient = (f"{100 * each:g}%" for each in limits)
    by_rrmse = classify(row.rrmse, thresholds)
    where = {
        "good": f"below {good}",
        "sufficient": f"between {good} and {sufficient}",
        "unreliable": f"above {sufficient}",
    }[str(by_rrmse)]
    link = ":" if row.quality == by_rrmse else ", although"
    return f"{row.quality.capitalize()}{link} its RRMSE of {row.rrmse:,.{places}%} is {where}."


def _grounds(row: Any, counts: dict[str, int], share: float | None) -> str:
    if np.isnan(row.estimate) or row.rmse == 0:
        return ""
    if row.synthetic:
        return "Its precision is that of the model, which this domain's own data do not check."
    sentences = []
    if counts and "n_frame" not in counts:
        sentences.append(f"The sample holds {counted(counts['n_sample'], 'unit')} of the domain.")
    elif counts:
        units = counted(counts["n_frame"], "unit")
        entry = ESTIMATORS[row.estimator]
        if entry.family == "source":
            sentences.append(f"B holds {counts['n_source']:,} of the domain's {units}.")
        else:
            overlap = f", {counts['n_overlap']:,} of them in B" if entry.calibrated and counts["n_source"] else ""
            sentences.append(f"The sample holds {counts['n_sample']:,} of the domain's {units}{overlap}.")
    if share is not None:
        rest = ESTIMATORS[row.estimator].borrows_from
        sentences.append(f"The domain's own data have weight {share:.0%}, and {rest} {1 - share:.0%}.")
    if row.basis == "selection-model":
        sentences.append("The class assumes that B's selection is ignorable.")
    return " ".join(sentences)
