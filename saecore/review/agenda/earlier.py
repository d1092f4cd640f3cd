"""The items that the previous release gives: revisions of its figures, and its decisions."""

from collections.abc import Iterator, Mapping

from saecore.data.population import DOMAIN
from saecore.review.agenda.items import Figures, Item, largest_share, records
from saecore.review.deciding.audit import PLACE
from saecore.review.record.following import Following
from saecore.review.variable_tables import rows_of

NOTABLE_REVISION = 0.01
"""Relative. A smaller one is lost in the rounding of most figures, and a time model makes such ones everywhere."""


def revised(review: Following, parts: Mapping[str, Figures]) -> Iterator[Item]:
    """The amount is the revision. That of a figure of 0 has no relative size, and always counts."""
    if not review.previous:
        return
    for name, figures in parts.items():
        rows = rows_of(review.revisions, name) if name else review.revisions
        rows = rows[rows["revision"].abs() > NOTABLE_REVISION * rows["previous"].abs()]
        for row in records(rows.drop(columns="estimate").merge(figures.all, on=PLACE)):
            finding = f"A figure that is already published is revised {'up' if row['revision'] > 0 else 'down'}wards."
            detail = f"The revision is {row['relative_revision']:+.1%}." if row["previous"] else "It was 0."
            yield figures.item("revision", row, finding, row["revision"], row["previous"], detail=detail)


def carried(review: Following, parts: Mapping[str, Figures]) -> Iterator[Item]:
    """The amount is the whole of the figures that the decision would fall on."""
    for offer in review.carried_over:
        rows = parts[offer.variable].all
        effect = 1.0
        if offer.cell:
            level, code, period = offer.cell.place
            rows = rows[(rows["level"] == (level or DOMAIN)) & (rows["code"] == code)]
            effect = largest_share(rows[rows["period"] == period] if period else rows)
        yield Item(
            kind="carried",
            variable=offer.variable,
            subject=offer.what,
            finding=f"The previous release decided: {offer.decision}.",
            detail="It has no effect here unless it is accepted.",
            effect=effect,
            places=(offer.cell.place,) if offer.cell else (),
            seen=(offer.decision,),
        )
