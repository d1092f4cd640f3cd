"""Primary disclosure flags: too few contributors, and the p% rule (Hundepool et al. 2012).

The rules' parameters help an attacker, so they are no part of the decisions, of a hash or of any text. The flags are
for the screen: beside the published counts, their pattern would show the parameters.
"""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.errors import InputError
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.estimators.registry import of_family
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.review.deciding.decisions import Decisions, Ruling, Saved
from saecore.review.deciding.publication import Publication
from saecore.review.results import Results
from saecore.study.parameters import adds_up

CAVEAT = (
    "These checks find some cells at risk. They never show that a table is safe: they ignore other tables, earlier "
    "releases, and units that belong together. Your office's disclosure control still applies."
)
REASON = "Disclosure control"
_USUAL_PROTECTION = 10.0
"""In percent, unless the rules say otherwise."""
_COLUMNS = ["period", "domain", "checked", "few_contributors", "dominated", "flagged", "flag"]


class DisclosureRules(Saved):
    """Either primary rule is off when it is None. `p` and `protection` are in percent."""

    min_contributors: Annotated[int, Field(ge=1)] | None = Field(default=None, repr=False)
    p: Annotated[float, Field(gt=0, le=100)] | None = Field(default=None, repr=False)
    protection: Annotated[float, Field(gt=0, le=100)] | None = Field(default=None, repr=False)

    @property
    def margin(self) -> float:
        """The share of a confidential figure by which it must stay uncertain, upwards and downwards.

        By default it is at least p%, which is enough for the p% rule wherever no contribution exceeds its cell.
        """
        return (self.protection or max(self.p or 0, _USUAL_PROTECTION)) / 100


def disclosure_flags(results: Results, published: Publication, rules: DisclosureRules) -> pd.DataFrame:
    """One row for each cell of `published`. Ready-made estimates cannot be `checked`."""
    published.require_one_variable()
    if results.variables:
        raise InputError("These results have variables. Choose the publication's, with variable(name).")
    parts = []
    for period, cells in published.cells.groupby("period", sort=False):
        fit = results.fit(published.scenario, str(period))
        nowhere = np.zeros(len(cells), dtype=bool)
        few = nowhere
        dominated = nowhere
        checked = False
        if isinstance(fit.data, Population):
            position = pd.Index(fit.data.domains.codes).get_indexer(pd.Index(cells["domain"]))
            present = cells["estimate"].notna().to_numpy()
            checked = bool(rules.min_contributors or rules.p)
            for total, of_total in _totals(fit, cells, position):
                assert isinstance(total.data, Population)
                if rules.min_contributors:
                    few = few | (present & _few(total.data, of_total, position, rules.min_contributors))
                if rules.p:
                    dominated = dominated | (present & _dominated(total, total.data, of_total, position, rules.p))
        texts = ["Few contributors, and dominated by the largest", "Few contributors", "Dominated by the largest"]
        flag = np.select([few & dominated, few, dominated], texts, "Not flagged" if checked else "Not checked")
        values = (period, cells["domain"], checked, few, dominated, few | dominated, flag)
        parts.append(pd.DataFrame(dict(zip(_COLUMNS, values, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def suppress_flagged(decisions: Decisions, flags: pd.DataFrame) -> Decisions:
    """Suppress every flagged cell, with a reason that does not say which rule it met."""
    flagged = flags.loc[flags["flagged"], ["period", "domain"]].itertuples(index=False, name=None)
    return decisions.with_rulings(
        Ruling(domain=domain, period=period, status="suppress", reason=REASON, grounds="confidential")
        for period, domain in flagged
    )


def _totals(fit: Fit, cells: pd.DataFrame, position: Ints) -> list[tuple[Fit, pd.DataFrame]]:
    """The fit with its cells. A ratio is judged by both its totals, since with one of them it gives the other away."""
    totals = []
    for term in fit.terms:
        found = [term.get(name) for name in cells["estimator"]]
        estimate = [each.estimate[place] if each else np.nan for each, place in zip(found, position, strict=True)]
        totals.append((term, cells.assign(estimate=estimate)))
    return totals or [(fit, cells)]


def _few(population: Population, cells: pd.DataFrame, position: Ints, fewest: int) -> Bools:
    """The frame has too few units, or the estimator's own data have some but too few with a value other than 0."""

    def thin(rows: Ints, values: Floats) -> Bools:
        return (population.domain_counts(rows) > 0) & (population.domain_counts(rows[values != 0]) < fewest)

    few = population.n_frame[position] < fewest
    on_source = cells["estimator"].isin(of_family("source")).to_numpy()
    if population.sample:
        few |= ~on_source & thin(population.sample.row, population.sample.y)[position]
    if population.source:
        few |= on_source & thin(population.source.row, population.source.value)[position]
    return few


def _dominated(fit: Fit, population: Population, cells: pd.DataFrame, position: Ints, p: float) -> Bools:
    """T − x₁ − x₂ < p% of x₁, where T is the cell's total with every known contribution counted as positive."""
    values = _known_values(fit, population)
    order = np.lexsort((-np.abs(values), population.frame.domain))
    ranked = np.r_[np.abs(values[order]), 0, 0]
    rows = np.bincount(population.frame.domain)
    start = np.cumsum(rows) - rows
    first, second = (np.where(rows > rank, ranked[start + rank], 0)[position] for rank in (0, 1))
    cancelled = np.minimum(population.domain_sums(values.clip(0)), population.domain_sums((-values).clip(0)))
    total = np.abs(_cell_totals(fit, population, cells, position)) + 2 * cancelled[position]
    return total - first - second < p / 100 * first


def _cell_totals(fit: Fit, population: Population, cells: pd.DataFrame, position: Ints) -> Floats:
    """A median or a Gini coefficient implies no total of y, so its cell is judged by Hájek's estimate of that."""
    parameter = fit.settings.estimation.parameter
    size = population.divisor(parameter)[position]
    sample = population.sample
    if adds_up(parameter) or sample is None:
        return cells["estimate"].to_numpy() * size
    weighted, weights = (population.domain_sums(sample.weight * each, sample.row) for each in (sample.y, 1))
    return ratio(weighted, weights)[position] * size


def _known_values(fit: Fit, population: Population) -> Floats:
    """For each frame unit its y from A, else its y or ŷ from B, else 0. A unit of B alone can dominate a cell too."""
    values = np.zeros(len(population.frame))
    source = population.source
    weighted = fit.first(IpwEstimates)
    if source and source.measures == "y":
        values[source.row] = source.value
    elif source and weighted:
        values[source.row] = weighted.values
    elif fit.working_model:
        values = np.nan_to_num(fit.working_model.prediction)
    if population.sample:
        values[population.sample.row] = population.sample.y
    return values
