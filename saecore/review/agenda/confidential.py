"""The items about single units and disclosure. What is stored of them tells nothing of a unit, or of the rules."""

import hashlib
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from saecore.base.errors import counted, listed
from saecore.base.progress import check_stop
from saecore.data.population import DOMAIN, Population
from saecore.estimators.registry import ESTIMATORS, origin
from saecore.review.agenda.items import Figures, Item, largest_share, places_of, records
from saecore.review.deciding.audit import PLACE, audit
from saecore.review.deciding.disclosure import DisclosureRules, disclosure_flags
from saecore.review.deciding.grounds import CONFIDENTIAL
from saecore.review.deciding.linked_variables import linked_suppressions
from saecore.review.deciding.single_units import published_from_one_unit
from saecore.review.influence import influence_table, weighting_estimators
from saecore.review.results import Results


def influential(figures: Figures, results: Results) -> Iterator[Item]:
    """Cells that go out from A's weights, where an influential unit's squared bias is most of the cell's MSE.

    The amount is the largest conditional bias. The evidence is the cell's own figures, and so nothing of the unit.
    """
    cells = figures.cells[figures.cells["status"] != "suppress"]
    cells = cells.assign(weighted=cells["estimator"].map({name: origin(name).name for name in ESTIMATORS}))
    found = []
    for period, name in cells[["period", "weighted"]].drop_duplicates().itertuples(index=False):
        check_stop()
        fit = results.fit(figures.published.scenario, period)
        if name in weighting_estimators(fit):
            units = influence_table(fit, name).drop_duplicates("domain")
            found.append(units[["domain", "conditional_bias", "influence"]].assign(period=period, weighted=name))
    if not found:
        return
    rows = cells.merge(pd.concat(found))
    for row in records(rows[rows["conditional_bias"] ** 2 > rows["own_rmse"] ** 2 / 2]):
        finding = f"One sampled unit has a large influence on the {ESTIMATORS[row['weighted']].label} estimate."
        detail = f"It moves it by {row['influence']:+.0%}. Diagnostics lists the units."
        yield figures.item("influence", row, finding, row["conditional_bias"], detail=detail)


def single_units(figures: Figures) -> Iterator[Item]:
    """The amount is the whole of these cells."""
    rows = figures.cells.merge(published_from_one_unit(figures.tables, figures.published)[["period", "domain"]])
    if len(rows):
        yield Item(
            kind="single",
            variable=figures.variable,
            finding="Cells to be published can reveal the value of the single unit behind each.",
            detail=f"{counted(len(rows), 'cell')} with a single unit, in {listed(rows['domain'].unique())}.",
            effect=largest_share(rows),
            places=places_of(rows),
            seen=(places_of(rows), rows["estimator"].tolist()),
        )


def flagged(figures: Figures, results: Results, rules: DisclosureRules) -> Iterator[Item]:
    """The flagged cells that are not suppressed as confidential. The amount is the whole of them."""
    flags = disclosure_flags(results, figures.published, rules)
    rows = figures.cells.merge(flags.loc[flags["flagged"], ["period", "domain"]])
    rows = rows[rows["grounds"] != CONFIDENTIAL]
    if len(rows):
        going = int((rows["status"] != "suppress").sum())
        yield Item(
            kind="flags",
            variable=figures.variable,
            finding="The disclosure rules flag some cells.",
            detail=f"{counted(len(rows), 'cell')}, of which {going:,} would be published.",
            effect=largest_share(rows),
            places=places_of(rows),
            seen=(
                _secret(results),
                places_of(rows),
                *rows["unadjusted"].tolist(),
                (rows["status"] == "suppress").tolist(),
            ),
        )


def _secret(results: Results) -> str:
    """Without it, a reader of the archive could try rules until the hash of the flagged cells matched."""
    data = results.fits[0].data
    assert isinstance(data, Population)
    values = [data.sample.y if data.sample else np.zeros(0), data.source.value if data.source else np.zeros(0)]
    return hashlib.sha256(np.sort(np.concatenate(values)).tobytes()).hexdigest()


def exposed(parts: Mapping[str, Figures], rules: DisclosureRules | None) -> Iterator[Item]:
    """Confidential figures that the sums give away, and figures that give away another variable's.

    The evidence is what is suppressed, and not which ranges are too narrow, as that would show the protection.
    """
    linked = linked_suppressions({name: each.published for name, each in parts.items()})
    for name, figures in parts.items():
        by_sums = audit(figures.published, rules).exposed
        if by_sums.empty and not linked[name]:
            continue
        telling = {(each.period or "", each.level or DOMAIN, each.domain) for each in linked[name]}
        rows = figures.all
        keys = pd.MultiIndex.from_frame(rows[PLACE])
        concerned = rows[keys.isin([*telling, *by_sums[PLACE].itertuples(index=False, name=None)])]
        details = []
        if len(by_sums):
            codes = listed(dict.fromkeys(by_sums["code"]), 3)
            details.append(f"The sums give away {counted(len(by_sums), 'confidential figure')} ({codes}).")
        if telling:
            details.append(f"{counted(len(telling), 'figure')} could give another variable's away.")
        hidden = rows[rows["status"] == "suppress"]
        yield Item(
            kind="exposed",
            variable=name,
            finding="What is published lets a reader work out a confidential figure.",
            detail=" ".join(details),
            effect=largest_share(concerned),
            places=places_of(concerned),
            seen=(places_of(hidden), hidden["grounds"].tolist(), sorted(telling), *hidden["estimate"].tolist()),
        )
