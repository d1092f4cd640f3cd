"""A review as one frozen value. It is built in steps.

`Standing` reads it, `Editing` changes it, `Following` sets it beside the previous release, `Chairing` gives it an
agenda, and `Review` signs it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from saecore.base.errors import InputError
from saecore.data.study import Study
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.chairing import Chairing
from saecore.review.deciding.joint import whole_publication
from saecore.review.deciding.publication import PUBLICATION_TYPES, PUBLISHED
from saecore.review.record import differences, signed
from saecore.review.record.differences import Difference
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
from saecore.review.releases.next_files import NewFile, study_on
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.description import Changes, Description


@dataclass(frozen=True, eq=False)
class Review(Chairing):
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
    releases : tuple of Review
        The review as it was each time that it was signed, whatever has been changed since.
    previous : Previous or None
        The release before it. `revisions`, `since_previous`, `quality_history` and `previous_remarks` compare the
        two, and `carried_over` has its decisions that await an answer.
    agenda, minutes : DataFrame
        Every finding, ranked by its effect, with its state and the reason. Only `minutes` may be printed.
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

    def signed(self, name: str, agenda: Agenda | None = None) -> "Review":
        """Sign the present publication table. Several people may sign, one after another.

        Parameters
        ----------
        name : str
            Who signs.
        agenda : Agenda, optional
            From `agenda_with`. The signature records how many of its items are open; by default, of `self.agenda`.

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
            open_items=len((agenda or self._agenda).of_review(self).open),
            results_hash=tables.sha256,
            history_hash=history_hash(review.history),
        )
        sign_off = unsealed.changed(seal=unsealed.expected_seal())
        return review.noted("sign-off", sign_off_note(sign_off), sign_off.name, sign_off=sign_off)

    @cached_property
    def releases(self) -> tuple["Review", ...]:
        """The oldest first. Each can be reported, exported and verified like any review."""
        return self.whole.releases if self._whole else signed.releases(self)

    def next_study(self, files: Mapping[str, NewFile], changes: Changes | None = None) -> Study:
        """The latest release's settings on the next period's data, which may hold earlier periods too.

        Parameters
        ----------
        files : dict
            A path or a DataFrame for each of the study's files, by role: `{"frame": ..., "sample": ...}`. A file that
            only a scenario names goes by that name. Where a file lacks its period column, that setting is dropped.
        changes : dict, optional
            Settings to change, by dotted key, such as a period column that the data did not have before.

        Returns
        -------
        Study

        Examples
        --------
        >>> study = saecore.load_demo("poverty")
        >>> review = saecore.Review.of(saecore.run(study, scenarios="base")).signed("Chair")
        >>> folder = study.write("next").parent
        >>> names = {"frame": "frame.csv", "sample": "sample.csv", "map": "map.geojson"}
        >>> list(review.next_study({role: folder / name for role, name in names.items()}).files)
        ['frame.csv', 'sample.csv', 'map.geojson']
        """
        return study_on(Description.from_toml(self._latest_release().study), files, changes or {})

    def next_period(self, results: Results | Tables | None = None, by: str = "") -> "Review":
        """Start the next period: a new review that follows the latest release of this one.

        Comments stay behind, and decisions are only offered, in `carried_over`.

        Parameters
        ----------
        results : Results, optional
            The next period's, as of `next_study`. Without them, the new review has the release's settings alone.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
        >>> saecore.Review.of(results).signed("Chair").next_period(results).previous.signed_by
        ('Chair',)
        """
        settings = self._latest_release().study
        start = Review().with_settings(settings, by) if results is None else Review.of(results)
        return start.with_previous(self, by)

    def with_previous(self, previous: "Review", by: str = "") -> "Review":
        """Follow another review. What is needed of it is copied, and sealed by this one's sign-off.

        Parameters
        ----------
        previous : Review
            Its latest release counts, or if it was never signed, its present table.
        by : str, optional
            The author, for the history.

        Returns
        -------
        Review

        Examples
        --------
        >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
        >>> len(review.with_previous(review.signed("Chair")).quality_history)
        2
        """
        if self.sign_offs:
            raise InputError("This review is signed, and its previous release is sealed with it.")
        return beside(self, previous, by)

    def _latest_release(self) -> "Review":
        if not self.releases:
            raise InputError("The next period follows a release. Sign this review first.")
        return self.releases[-1]


def beside(review: Review, previous: Review, by: str = "") -> Review:
    """As `with_previous`. A signed review can be compared so too, but the result must not be saved or exported."""
    kept = next(reversed(previous.releases), previous.whole)._as_previous()
    return replace(review, previous_id=previous.id).noted("previous", kept.note, by, previous=kept)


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
