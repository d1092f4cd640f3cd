"""Published ratios that are not the quotient of their two published totals."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from saecore.base.arrays import ratio
from saecore.base.errors import counted, listed
from saecore.review.agenda.items import Figures, Item, places_of
from saecore.review.deciding.audit import PLACE
from saecore.review.deciding.linked_variables import totals_of

VISIBLE = 0.001
"""Relative. A reader who divides figures of four digits sees a difference of this size."""


def incoherent(parts: Mapping[str, Figures]) -> Iterator[Item]:
    """One item a ratio and period, as one benchmark moves all its cells. The amount is the largest difference."""
    settings = {name: each.settings for name, each in parts.items()}
    for name, figures in parts.items():
        numerators, denominators = totals_of(name, settings)
        for above in numerators:
            parameter = settings[above].estimation.parameter
            for below in (each for each in denominators if settings[each].estimation.parameter == parameter):
                yield from _against(figures, parts[above], parts[below])


def _against(figures: Figures, above: Figures, below: Figures) -> Iterator[Item]:
    rows = _going_out(figures)
    for name, total in (("above", above), ("below", below)):
        rows = rows.merge(_going_out(total)[[*PLACE, "estimate"]].rename(columns={"estimate": name}))
    gap = np.abs(ratio(rows["above"], rows["below"]) - rows["estimate"])
    rows = rows.assign(gap=gap, effect=gap * rows["scale"])[gap > VISIBLE * rows["estimate"].abs()]
    quotient = f"{above.variable} ÷ {below.variable}"
    for period, own in rows.sort_values("effect", ascending=False, kind="stable").groupby("period"):
        widest = ratio(own["gap"], own["estimate"].abs(), 0).max()
        where = f"{counted(len(own), 'figure')} ({listed(own['code'], 3)})"
        yield Item(
            kind="ratio",
            variable=figures.variable,
            period=str(period),
            subject=quotient,
            finding=f"The published ratio is not {quotient} in {where}.",
            detail=f"They differ by up to {widest:.1%}. Each variable is decided and benchmarked on its own.",
            effect=float(own["effect"].iloc[0]),
            places=places_of(own),
            seen=tuple(own[["code", "estimate", "above", "below"]].sort_index().to_numpy(dtype=object).ravel()),
        )


def _going_out(figures: Figures) -> pd.DataFrame:
    return figures.all[figures.all["status"] != "suppress"]
