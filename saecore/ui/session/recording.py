"""Recording one visitor's files, settings and results in a review, and taking a saved one up again."""

from collections.abc import Callable, Mapping
from operator import is_
from pathlib import Path

from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.review.record.archive import Archive
from saecore.review.record.review import Review
from saecore.study.description import Description
from saecore.ui.failures import logged
from saecore.ui.session import restoring
from saecore.ui.session.keeper import Keeper
from saecore.ui.session.runs import Runs


class Recording(Runs):
    """`save` records the work in the review, which is kept in the `workspace` folder if there is one.

    `at_hand` are files that a saved review may use without an upload.
    """

    def __init__(self, workspace: Path | None = None, at_hand: Mapping[str, InputFile] | None = None) -> None:
        self.keeper = Keeper(workspace)
        self._at_hand = at_hand or {}
        self.left: dict[str, str | None] = {}
        """The titles, by id, of the reviews that this visitor has moved on from; None for one that was deleted."""
        self.others: dict[str, Archive] = {}
        """The reviews that were opened to read or compare, by name."""
        super().__init__()

    def clear(self) -> None:
        """Forget the files, the settings and the results. A saved review stays saved, and the next is a new one."""
        with self._lock:
            super().clear()
            if self.keeper.is_saved:
                self.left[self.keeper.review.id] = self.keeper.review.title
            self.keeper = Keeper(self.keeper.folder, self.keeper.author)
            self._joined = self.keeper.review
            self._untouched = self.whole
            self._resuming = False
            self._recorded: tuple[object, ...] = ()
            self._recording: tuple[object, ...] = ()

    def run(self) -> None:
        with self._lock:
            super().run()
            self._resuming &= not self.study

    @property
    def review(self) -> Review:
        """As of the last `save`. In a study with variables it is the view of the one on screen: see its `whole`."""
        review = self.keeper.review
        return review.variable(self.variable if self.variable in review.variables else None)

    def start_with(self, description: Description, files: Mapping[str, InputFile]) -> None:
        """Offer a study. It becomes a review once the visitor changes or runs it."""
        self.adopt(description, files)
        self._untouched = self.whole_prepared.draft

    def resume(self, review_id: str) -> None:
        """Take up a saved review. It is estimated again as soon as its files are here."""
        with self._lock:
            self.keeper.open(review_id)
            self._resuming = restoring.wants_results(self.keeper.review)
            self._join(self.keeper.review)

    def carry_on(self, archive: Archive) -> None:
        """Make a new review of an archive."""
        review = archive.imported(self.keeper.author)
        Description.from_toml(review.study)
        with self._lock:
            self.clear()
            self.keeper.change(lambda _: review)
            self._resuming = review.tables is not None

    def save(self) -> None:
        """Take in what others have saved, and save the files' hashes, the settings and any complete results."""
        with self._lock:
            try:
                self.keeper.change(self._record)
            except Exception as error:  # Every page calls this, and a review that is not saved can still be exported.
                self.keeper.trouble = str(error) if isinstance(error, InputError) else logged(error)
                return
            self._joined = self.keeper.review
            self._recorded = self._recording
            if self._resuming and self.study:
                self.run()

    def act(self, action: Callable[[Keeper], None]) -> None:
        """Decide, comment or sign, on a review that has the latest settings and results."""
        with self._lock:
            self.save()
            action(self.keeper)

    def delete(self) -> None:
        """Remove the review from the workspace, and start again."""
        with self._lock:
            review_id = self.keeper.review.id
            self.keeper.delete()
            self.clear()
            self.left[review_id] = None

    def accept(self, name: str) -> None:
        """Use the differing file in place of the one that was reviewed. It is estimated only on request."""
        self._resuming = False
        self.revise_whole(lambda draft: restoring.accepted(draft, name))

    def _record(self, review: Review) -> Review:
        if (review.study, review.files) != (self._joined.study, self._joined.files):
            self._join(review)
        running = self.running  # Read before the results, so that a run which has ended has delivered them.
        draft = self.whole_prepared.draft
        results = self.complete_results
        earlier = self._recorded
        self._recording = draft, results, running
        known = bool(earlier) and all(map(is_, earlier, self._recording))
        if review.history:
            if known and (review is self._joined or review.is_current):
                return review
            if self._is_only_a_view(review):
                return review
        elif draft is self._untouched and not self.job:
            return review
        elif self._demo:
            review = review.noted("workspace", restoring.demo_note(self._demo), self.keeper.author)
        review = restoring.recorded(review, draft, results, self.keeper.author)
        return restoring.with_first_run(review, running, self.keeper.author) if self.job else review

    def _is_only_a_view(self, review: Review) -> bool:
        """Whether the draft differs from the review in nothing that is meant to be saved."""
        return False

    def _join(self, review: Review) -> None:
        draft, clashes = restoring.joined(self._joined, self.whole, review)
        draft = restoring.offered(draft, self._at_hand)
        if draft.lost:
            draft = restoring.offered(draft, self.keeper.kept_files())
        if draft.lost and (files := restoring.demo_of(review)):
            self._demo_files = {file.sha256 for file in files.values()}
            draft = restoring.offered(draft, files)
        self.whole = draft
        self._joined = review
        self.keeper.remarks += tuple(clashes)
