"""The account of benchmarking: each sum's gap, how much it matters, and the cells that cause it."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.data.population import TOTAL
from saecore.review.deciding.groups import Groups, terms_of

SUM_COLUMNS = ["period", "region", "domains", "left_out", "target", "before", "after", "relative_gap", "note"]
GAP_COLUMNS = ["level", "code", "effect", "rank", "causes"]
_MOST_CAUSES = 3
"""As many as a meeting can look into for one sum."""


def no_sums() -> pd.DataFrame:
    return pd.DataFrame(columns=[*SUM_COLUMNS, *GAP_COLUMNS])


def sum_table(
    cells: pd.DataFrame, groups: Groups, covered: Bools, goals: Floats, aims: Floats | None, averaged: bool
) -> pd.DataFrame:
    """For benchmarked `cells`, of which the `covered` ones are in the sums, and for sums Σ w θ that were to be `goals`.

    `effect` is the gap as a share of the period's total, and `rank` is 1 for the period's largest. `causes` are the
    domains that fall furthest short of their `aims`, the target's own terms, on the gap's side: as many as add up to
    the gap. Given totals have no such terms, so theirs are the domains that took most of the gap.
    """
    weight = np.where(covered, cells["weight"], 0)
    before = np.where(covered, terms_of(cells, "unadjusted"), 0)
    after = np.where(covered, terms_of(cells), 0)
    domains = groups.count(covered)
    divisor = groups.members @ weight if averaged else domains > 0
    start = groups.members @ before
    gaps = goals - start
    whole = pd.Series(np.abs(before)).groupby(cells["period"].to_numpy()).sum()
    effect = ratio(gaps, whole[groups.keys["period"]].to_numpy())
    parts = np.where(covered, after if aims is None else aims, 0) - before
    codes = cells["domain"].to_numpy()
    sums = groups.keys.assign(
        region="",
        domains=domains,
        left_out=groups.size - domains,
        target=ratio(goals, divisor),
        before=ratio(start, divisor),
        after=ratio(groups.members @ after, divisor),
        relative_gap=ratio(gaps, np.abs(start)),
        note="",
        effect=effect,
        causes=pd.Series([tuple(codes[_causes(groups.cells(row), parts, gap)]) for row, gap in enumerate(gaps)]),
    )
    size = sums["effect"].abs().groupby(sums["period"])
    sums["rank"] = size.rank(method="first", ascending=False, na_option="bottom").astype(int)
    return sums[[*SUM_COLUMNS, *GAP_COLUMNS]]


def sums_in_words(sums: pd.DataFrame) -> pd.DataFrame:
    """For a page or a report."""
    names = (sums["level"] + " " + sums["code"]).mask(sums["level"] == TOTAL, "Total")
    sums = sums.assign(sum=names, caused_by=[", ".join(each) for each in sums["causes"]])
    figures = ["target", "before", "after", "relative_gap"]
    return sums[["period", "sum", "domains", "left_out", *figures, "caused_by", "note"]]


def _causes(cells: Ints, parts: Floats, gap: float) -> Ints:
    towards = parts[cells] * np.sign(gap)
    largest = np.argsort(-towards, kind="stable")[:_MOST_CAUSES]
    explained = np.cumsum(towards[largest]) - towards[largest]
    return cells[largest[(towards[largest] > 0) & (explained < abs(gap))]]
