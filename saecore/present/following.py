"""What `saecore report` adds for a review that follows a release, and the warnings that the pages would have shown."""

from collections.abc import Iterator

from saecore.base.errors import counted, listed
from saecore.base.output import csv_bytes
from saecore.review.deciding.audit import audit
from saecore.review.deciding.joint import JointPublication
from saecore.review.deciding.linked_variables import linked_suppressions
from saecore.review.record.review import Review
from saecore.review.releases.beside import figure_names


def comparison_files(review: Review) -> dict[str, bytes]:
    """None without a previous release."""
    if not review.previous:
        return {}
    tables = {
        "revisions.csv": review.revisions,
        "since-previous.csv": review.since_previous,
        "quality-history.csv": review.quality_history,
    }
    return {name: csv_bytes(table) for name, table in tables.items()}


def on_previous(review: Review) -> Iterator[str]:
    yield from review.previous_remarks
    if offers := review.carried_over:
        yield (
            f"Not applied, since nobody has confirmed them: {counted(len(offers), 'decision')} of the previous "
            f"release, on {listed(each.key for each in offers)}."
        )


def given_away(review: Review) -> Iterator[str]:
    """The confidential figures that the published ones determine, or nearly so under the default margin."""
    published = review.publication
    if published is None:
        return
    parts = published.parts if isinstance(published, JointPublication) else {"": published}
    for name, part in parts.items():
        if len(exposed := audit(part).exposed):
            of_variable = f" of {name}" if name else ""
            yield (
                f"The published sums give away {counted(len(exposed), 'confidential figure')}{of_variable}: "
                f"{listed(figure_names(exposed))}. The Decide page proposes what else to suppress."
            )
    if telling := [name for name, rulings in linked_suppressions(parts).items() if rulings]:
        yield f"Published figures of {listed(telling)} give another variable's confidential figure away."
