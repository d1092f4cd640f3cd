"""What needs attention in one period, as a few sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.errors import counted, listed
from saecore.base.words import joined
from saecore.data.estimates import NEVER_GOOD
from saecore.data.population import DOMAIN
from saecore.estimators.registry import ESTIMATORS
from saecore.precision.sample_check import CONTRADICTED, GAP_IN_SUM
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.description import BASE
from saecore.study.settings import Estimator

SMALLEST_JUMP = 0.1
NAMED = 3
OF_CHANGE = ["growth", "growth_rmse", "difference_rmse"]
_FEWEST_FOR_A_TREND = 5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Finding:
    """`kind` is unavailable, unreliable, doubt, contradiction, sum, disagreement, jump, synthetic or fallback.

    `domains` has the worst first.
    """

    kind: str
    opening: str
    domains: tuple[str, ...]
    closing: str

    @property
    def sentence(self) -> str:
        """The count of the domains and the worst few, between the opening and the closing."""
        return f"{self.opening} {counted(len(self.domains), 'domain')} ({listed(self.domains, NAMED)}){self.closing}"


def needs_attention(
    results: Results | Tables, scenario: str = BASE, period: str | None = None, estimator: Estimator | None = None
) -> tuple[Finding, ...]:
    """At most one sentence of each kind, the gravest first. `estimator` is the one meant for publication."""
    tables = Tables.of(results.variable(), derived=False)
    period = tables.period(scenario, period)
    estimator = estimator or tables.default_estimator(scenario)
    rows = _rows(tables, scenario, period)
    findings = [
        *_without_precision(rows, estimator),
        *_unreliable(rows, estimator, tables.description.scenarios[scenario].quality.sufficient),
        *_doubted(rows, estimator),
        *_contradicted(rows),
        *_off_in_sum(tables, scenario, period, rows),
        *_disagreeing(disagreements(tables, scenario, period)),
        *_jumping(jumps(tables, scenario, period, estimator), estimator),
        *_marked(rows, estimator, "synthetic", "Synthetic estimates, which rest on the model alone, appear in"),
        *_marked(rows, estimator, "fallback", "A fallback stands in for the estimator in"),
    ]
    return tuple(findings)


def disagreements(tables: Tables, scenario: str = BASE, period: str | None = None) -> pd.DataFrame:
    """The domains where one estimator's 95% interval lies wholly above another's.

    `gap` is the distance between the intervals of `higher` and `lower`, as a share of the larger estimate.
    """
    return apart(_rows(tables, scenario, tables.period(scenario, period)))[["domain", "higher", "lower", "gap"]]


def apart(estimates: pd.DataFrame) -> pd.DataFrame:
    """The `disagreements` in one scenario's rows of any periods, with the two estimates as `high` and `low`."""
    rows = estimates.dropna(subset=["estimate", "ci_low", "ci_high"])
    cell = ["period", "domain"]
    cells = rows.groupby(cell, sort=False)
    higher = rows.loc[cells["ci_low"].idxmax()].set_index(cell)
    lower = rows.loc[cells["ci_high"].idxmin()].set_index(cell)
    gap = ratio(higher["ci_low"] - lower["ci_high"], np.maximum(higher["estimate"].abs(), lower["estimate"].abs()))
    names = {"higher": higher["estimator"], "lower": lower["estimator"]}
    table = pd.DataFrame({**names, "gap": gap, "high": higher["estimate"], "low": lower["estimate"]}).reset_index()
    return table[table["gap"] > _ROUNDING].sort_values("gap", ascending=False, kind="stable", ignore_index=True)


def jumps(tables: Tables, scenario: str, period: str, estimator: Estimator) -> pd.DataFrame:
    """The domains that moved from the `previous` estimate by more than their precision and the others explain.

    `expected` is the previous estimate times the median ratio g. The departure from it, relative to the mean size of
    the two, has the variance of the change plus τ², which makes the median score that of a normal variable.
    `score` is the departure in standard deviations; the limit allows for the number of domains (Bonferroni, 5%).
    """
    periods = tables.periods(scenario)
    earlier = periods[: periods.index(period)][-1:]
    rows = tables.estimates[(tables.estimates["scenario"] == scenario) & (tables.estimates["estimator"] == estimator)]
    now, before = (rows[rows["period"].isin(each)][["domain", "estimate", "rmse"]] for each in ([period], earlier))
    pairs = now.merge(before.rename(columns={"estimate": "previous", "rmse": "previous_rmse"})).dropna()
    changes = _changes_of(pairs["domain"], tables, scenario, period, earlier, estimator)
    growth, score, far = jump_scores(pairs.assign(**{name: changes[name].to_numpy() for name in OF_CHANGE}))
    expected = growth * pairs["previous"]
    table = pairs[["domain", "previous", "estimate"]].assign(expected=expected, growth=growth, score=score)
    return table[far].sort_values("score", ascending=False, kind="stable", ignore_index=True)


def jump_scores(pairs: pd.DataFrame) -> tuple[float, Floats, Bools]:
    """The common movement, and each domain's score and whether it jumps, as `jumps` defines them.

    `pairs` are one period's, with `estimate`, `rmse`, `previous`, `previous_rmse` and the columns `OF_CHANGE`.
    """
    estimate, rmse, previous, previous_rmse = (
        pairs[name].to_numpy(dtype=float) for name in ("estimate", "rmse", "previous", "previous_rmse")
    )
    ratios = ratio(estimate, previous)
    growth = float(np.median(ratios[ratios > 0])) if (ratios > 0).sum() >= _FEWEST_FOR_A_TREND else 1.0
    expected = growth * previous
    size = (np.abs(estimate) + np.abs(expected)) / 2
    departure = ratio(estimate - expected, size, 0)
    if_independent = ratio(rmse**2 + (growth * previous_rmse) ** 2, size**2, 0)
    variance = np.fmin(if_independent, _relative_variance(pairs, size))
    if len(pairs) >= _FEWEST_FOR_A_TREND:
        variance += max(0, np.median((departure / special.ndtri(0.75)) ** 2 - variance))
    score = ratio(np.abs(departure), np.sqrt(variance), np.inf)
    far = (score > special.ndtri(1 - 0.025 / max(len(pairs), 1))) & (np.abs(departure) >= SMALLEST_JUMP)
    return growth, score, far


def _changes_of(
    domains: pd.Series, tables: Tables, scenario: str, period: str, earlier: Sequence[str], estimator: Estimator
) -> pd.DataFrame:
    """One row for each of the domains. It is empty for results that were saved without their changes."""
    rows = tables.changes
    rows = rows[(rows["scenario"] == scenario) & (rows["period"] == period) & rows["against"].isin(earlier)]
    return rows[(rows["level"] == DOMAIN) & (rows["estimator"] == estimator)].set_index("code").reindex(domains)


def _relative_variance(changes: pd.DataFrame, size: Floats) -> Floats:
    """Of a departure, allowing for the overlap of the samples. NaN where the change has no error.

    That of the growth factor, relative to it, leaves out the error that both periods share in proportion. Without a
    positive factor, the difference's serves.
    """
    factor = 1 + changes["growth"].to_numpy()
    of_growth = ratio(changes["growth_rmse"].to_numpy(), factor)
    of_difference = ratio(changes["difference_rmse"].to_numpy(), size)
    return np.where((factor > 0) & np.isfinite(of_growth), of_growth, of_difference) ** 2


def _rows(tables: Tables, scenario: str, period: str) -> pd.DataFrame:
    return tables.estimates[(tables.estimates["scenario"] == scenario) & (tables.estimates["period"] == period)]


def _without_precision(rows: pd.DataFrame, estimator: Estimator) -> Iterator[Finding]:
    domains = rows.loc[(rows["estimator"] == estimator) & (rows["quality"] == "unavailable"), "domain"]
    if len(domains):
        opening = f"{ESTIMATORS[estimator].label} has no estimate, or none with an RRMSE, in"
        yield Finding("unavailable", opening, tuple(domains), ".")


def _unreliable(rows: pd.DataFrame, estimator: Estimator, threshold: float) -> Iterator[Finding]:
    own = rows[(rows["estimator"] == estimator) & (rows["quality"] == "unreliable")]
    domains = own.sort_values("rrmse", ascending=False, kind="stable")["domain"]
    if len(domains):
        or_few = " or too small a sample" if (own["rrmse"] <= threshold).any() else ""
        opening = f"{ESTIMATORS[estimator].label} is unreliable, with an RRMSE above {threshold:.1%}{or_few}, in"
        closing = "."
        if rescued := int(domains.isin(rows.loc[rows["quality"].isin(["good", "sufficient"]), "domain"]).sum()):
            where = f"in {rescued:,} of these" if len(domains) > 1 else "there"
            closing += f" Another estimator is classed better {where}."
        yield Finding("unreliable", opening, tuple(domains), closing)


def _doubted(rows: pd.DataFrame, estimator: Estimator) -> Iterator[Finding]:
    own = rows[(rows["estimator"] == estimator) & rows["note"].str.contains(NEVER_GOOD, regex=False)]
    if len(own):
        opening = f"{ESTIMATORS[estimator].label}'s RMSE cannot be trusted, so it is never classed good, in"
        yield Finding("doubt", opening, tuple(own.sort_values("rrmse")["domain"]), ". A domain's page says why.")


def _contradicted(rows: pd.DataFrame) -> Iterator[Finding]:
    marked = rows[rows["note"].str.contains(CONTRADICTED, regex=False)].sort_values("rrmse", ascending=False)
    if len(marked):
        opening = "The sample A contradicts an estimate that trusts B in"
        closing = f": {_by_estimator(marked)}. The RMSE includes the gap."
        yield Finding("contradiction", opening, tuple(marked["domain"].drop_duplicates()), closing)


def _off_in_sum(tables: Tables, scenario: str, period: str, rows: pd.DataFrame) -> Iterator[Finding]:
    """The largest estimates come first, as they weigh most in the sum."""
    fitted = [
        each for each in tables.record.get("fitted", []) if (each["scenario"], each["period"]) == (scenario, period)
    ]
    gaps = {name: gap for each in fitted for name in ESTIMATORS if (gap := each.get(name, {}).get(GAP_IN_SUM))}
    summed = rows[rows["estimator"].isin(list(gaps))].dropna(subset="estimate")
    if len(summed):
        domains = summed.sort_values("estimate", key=np.abs, ascending=False)["domain"].drop_duplicates()
        shares = joined(*(f"{ESTIMATORS[name].label} by {gap:+.1%}" for name, gap in gaps.items()))
        closing = f" is further from the sample's than chance explains: {shares}. The RMSE allows for it."
        yield Finding("sum", "The sum over", tuple(domains), closing)


def _disagreeing(table: pd.DataFrame) -> Iterator[Finding]:
    if len(table):
        higher, lower = (ESTIMATORS[table[side].iloc[0]].label for side in ("higher", "lower"))
        widest = ". The gap is widest in the first" if len(table) > 1 else ""
        closing = f"{widest}, where {higher} lies above {lower}."
        opening = "Estimators disagree by more than their 95% intervals allow in"
        yield Finding("disagreement", opening, tuple(table["domain"]), closing)


def _jumping(table: pd.DataFrame, estimator: Estimator) -> Iterator[Finding]:
    if len(table):
        opening = f"{ESTIMATORS[estimator].label} jumps from the previous period in"
        closing = f", by more than its precision and the common movement of {table['growth'].iloc[0] - 1:+.1%} explain."
        yield Finding("jump", opening, tuple(table["domain"]), closing)


def _marked(rows: pd.DataFrame, estimator: Estimator, flag: str, opening: str) -> Iterator[Finding]:
    marked = rows[rows[flag] & rows["estimate"].notna()]
    marked = marked.assign(own=marked["estimator"] == estimator).sort_values(["own", "rrmse"], ascending=False)
    if len(marked):
        domains = marked["domain"].drop_duplicates()
        yield Finding(flag, opening, tuple(domains), f": {_by_estimator(marked)}.")


def _by_estimator(rows: pd.DataFrame) -> str:
    counts = rows["estimator"].value_counts(sort=False).to_dict()
    return ", ".join(f"{counts[name]:,} under {entry.label}" for name, entry in ESTIMATORS.items() if name in counts)
