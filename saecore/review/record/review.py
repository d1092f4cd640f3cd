"""A review as one frozen value. It is built in steps: `Standing` reads it, `Editing` changes it, and `Review` signs."""

from dataclasses import dataclass

from saecore.base.errors import InputError
from saecore.review.deciding.joint import whole_publication
from saecore.review.deciding.publication import PUBLICATION_TYPES, PUBLISHED
from saecore.review.record import differences
from saecore.review.record.differences import Difference
from saecore.review.record.editing import Editing
from saecore.review.record.exact import table_text
from saecore.review.record.history import (
    SignOff,
    history_hash,
    noted_record,
    now,
    record_note,
    sign_off_note,
)
from saecore.review.record.standing import by_base_name
from saecore.review.results import Results
from saecore.review.tables import Tables


@dataclass(frozen=True, eq=False)
class Review(Editing):
    """Results, with the decisions, comments and sign-offs on them. Each change gives a new review. Start with `of`.

    Microdata and disclosure rules are no part of this value, so nothing that is made from it can hold them.

    Attributes
    ----------
    publication : Publication
        `publication.table` is what would go out under the present decisions.
    decisions : Decisions
        The scenario and estimator to publish, the exceptions by domain, and benchmarking.
    state : str
        "open", "signed", or "stale" if something has moved since the latest sign-off.
    variables : tuple of str
        Those of the study. They are decided one by one, and published and signed together.
    history : tuple of Entry
        Every change, with its time and author.
    study, files, tables
        The study file's text, which may be incomplete; each input's SHA-256 by name; and the results.
    id, revision
        A workspace sets them. Neither is exported: the id is the key to the review.

    Examples
    --------
    >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
    >>> review.publication.estimator
    'eblup'
    """

    @classmethod
    def of(cls, results: Results | Tables) -> "Review":
        """A new review of these results, with their settings and files.

        Parameters
        ----------
        results : Results

        Returns
        -------
        Review
            It is open, and each domain has the status that its quality class proposes.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.state
        'open'
        """
        tables = Tables.of(results)
        return cls().with_files(tables.inputs).with_settings(tables.study).with_results(tables)

    def signed(self, name: str) -> "Review":
        """Sign the present publication table. Several people may sign, one after another.

        Parameters
        ----------
        name : str
            Who signs.

        Returns
        -------
        Review
            `sign_offs[-1].seal` is the hash to copy into the minutes.

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> review.signed("Methodology unit").state
        'signed'
        """
        self.require_whole()
        tables = self._current_tables()
        published = self.publication or whole_publication(tables, self.decisions)
        if published.problems:
            raise InputError(*published.problems)
        note = record_note(tables.record)
        review = self if noted_record(self.history) == note else self.noted("workspace", note)
        unsealed = SignOff(
            name=name,
            time=now(),
            study=self.study,
            files=dict(self.files),
            decisions=self.decisions,
            published=table_text(published.table, PUBLICATION_TYPES),
            published_beside={
                name: table_text(table, PUBLISHED[name].types) for name, table in published.tables_beside.items()
            },
            results_hash=tables.sha256,
            history_hash=history_hash(review.history),
        )
        sign_off = unsealed.changed(seal=unsealed.expected_seal())
        return review.noted("sign-off", sign_off_note(sign_off), sign_off.name, sign_off=sign_off)


def compare(first: Review, second: Review) -> list[Difference]:
    """Every difference in settings, files and decisions, and where both have results, in figures and classes."""
    first, second = first.whole, second.whole
    same_files = by_base_name(first.files) == by_base_name(second.files)
    if first._linked and second._linked:
        linked = [first._linked, second._linked]
    else:
        linked = [each._linked for each in (first, second) if same_files and each._linked]
    found = [
        *differences.in_settings(first.study, second.study, *linked),
        *differences.in_values("files", by_base_name(first.files), by_base_name(second.files)),
        *differences.in_decisions(first.decisions, second.decisions),
        *differences.in_values("sign-off", *(_signing(each) for each in (first, second))),
    ]
    if first.tables and second.tables and first.publication and second.publication:
        found += differences.in_published(first.publication.table, second.publication.table)
        found += differences.in_published_beside(first.publication.tables_beside, second.publication.tables_beside)
        found += differences.in_results(first.tables, second.tables)
    elif first.tables or second.tables:
        found.append(
            Difference("estimates", "results", *("present" if r.tables else "absent" for r in (first, second)))
        )
    return found


def _signing(review: Review) -> dict[str, str]:
    return {"state": review.state, "signed by": ", ".join(each.name for each in review.sign_offs) or "nobody"}
