"""One visitor's copy of a review, kept in step with the workspace. It does not call Streamlit."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.review.agenda.agenda import Agenda
from saecore.review.deciding.decisions import Decisions
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.record.database import Unusable
from saecore.review.record.differences import in_decisions
from saecore.review.record.history import Entry
from saecore.review.record.review import Review
from saecore.review.record.workspace import FILES_DELETED, Conflict, UnknownReview, Workspace

_opened = lru_cache(maxsize=8)(Workspace)
_RULES = "disclosure rules"
_SIGNED_KINDS = ("settings", "files", "results", "decisions")
_FORKED = (
    "Someone else changed this review while your changes could not be saved. Yours are now a separate review, at this "
    "page's new address. Theirs is at the old one."
)


class Keeper:
    """With no `folder`, or while the workspace fails, the review goes on in memory and `trouble` says why.

    `news` are the entries that others have added since the visitor last acknowledged them, and `remarks` say what
    became of the visitor's own changes on that account.
    """

    def __init__(self, folder: Path | None = None, author: str = "") -> None:
        self.folder = folder
        self.author = author
        self.review = self._saved = Review()
        self.rules = self._saved_rules = DisclosureRules()
        self.trouble = ""
        self.deleted = False
        self.acknowledge()

    def acknowledge(self) -> None:
        self.news: tuple[Entry, ...] = ()
        self.remarks: tuple[str, ...] = ()
        self._unseen: set[str] = set()
        self._moved_unseen = False

    @property
    def workspace(self) -> Workspace:
        if self.folder is None:
            raise InputError("This session has no workspace.")
        return _opened(self.folder)

    def open(self, review_id: str) -> None:
        review = self.workspace.load(review_id)
        self.rules = self._saved_rules = self.workspace.disclosure_rules(review)
        self.review = self._saved = review

    def change(self, edit: Callable[[Review], Review]) -> None:
        """Make the edit on the latest saved review, and save it. The edit may refuse with an InputError."""
        while True:
            self._refresh()
            edited = edit(self.review)
            try:
                with self._watching():
                    edited = self._written(edited)
            except Conflict:
                continue
            self.review = edited
            return

    def decide(self, edit: Callable[[Decisions], Decisions], variable: str | None = None) -> None:
        def decided(review: Review) -> Review:
            decisions = review.decisions.with_variable(variable, edit(review.decisions.variable(variable)))
            return review.with_decisions(decisions, self.author)

        self.settle(decided)

    def settle(self, edit: Callable[[Review], Review]) -> None:
        """A change of the decisions. Refused once if it would replace one that someone else has just made."""

        def checked(review: Review) -> Review:
            edited = edit(review)
            self._not_over({each.what: each.before for each in in_decisions(review.decisions, edited.decisions)})
            return edited

        self.change(checked)

    def comment(
        self, text: str, domain: str | None = None, period: str | None = None, variable: str | None = None
    ) -> None:
        if not text.strip():
            raise InputError("Write the comment first.")
        self.change(lambda review: review.with_comment(text, self.author, domain, period, variable))

    def sign(self, name: str, agenda: Agenda | None = None) -> None:
        """Refused once if someone else has just changed what would be signed."""

        def signed(review: Review) -> Review:
            if self._moved_unseen:
                self._moved_unseen = False
                raise InputError("Not signed: someone else has changed the review. Check the table, and sign again.")
            return review.signed(name, agenda)

        self.change(signed)

    def set_rules(self, **fields: float | None) -> None:
        self._refresh()
        self._not_over({_RULES: "the values now shown"})
        self.rules = self.rules.changed(**fields)
        self.change(lambda review: review)

    # The microdata

    def kept_files(self) -> dict[str, InputFile]:
        with self._watching():
            return self.workspace.kept_files(self.review) if self.is_saved else {}
        return {}

    def on_disk(self) -> tuple[bool, list[str]]:
        """Whether any microdata are kept, replaced files included, and which of the present files."""
        if self.review.id:
            with self._watching():
                return self.workspace.keeps_files(self.review), self.workspace.kept_names(self.review)
        return False, []

    def keep_files(self, files: Mapping[str, InputFile]) -> None:
        self.review = self._saved = self.workspace.keep_files(self.review, files, self.author)

    def delete_files(self) -> None:
        """They go even while nothing can be saved. The history's note of it is then saved later, like any change."""
        self.workspace.erase_files(self.review)
        self.change(lambda review: review.noted("workspace", FILES_DELETED, self.author))

    def delete(self) -> None:
        """Refused if someone else has saved since the page was drawn."""
        self.workspace.delete(self.review)
        self.review = self._saved = Review()

    # Saving

    @property
    def is_saved(self) -> bool:
        return bool(self.review.id and not self.trouble)

    @property
    def has_been_saved(self) -> bool:
        """Whether the workspace holds something to delete, even if saving fails at present."""
        return bool(self.review.id and not self.deleted)

    def save_as_new(self) -> None:
        self.review = replace(self.review, id="")
        self.deleted = False
        self._saved_rules = DisclosureRules()

    def _not_over(self, replaced: Mapping[str, str]) -> None:
        if clashes := [what for what in replaced if what in self._unseen]:
            self._unseen.difference_update(clashes)
            theirs = "; ".join(f"{what}: {replaced[what]}" for what in clashes[:3])
            raise InputError(f"Not saved: someone else has just decided this ({theirs}). Repeat yours to replace it.")

    def _refresh(self) -> None:
        if self.folder is None or self.deleted:
            return
        self.trouble = ""
        with self._watching():
            workspace = self.workspace
            mine = self.review
            rules = self.rules
            if not mine.id or workspace.revision(mine.id) == mine.revision:
                return
            if mine is not self._saved:
                self.save_as_new()
                self.remarks += (_FORKED,)
                return
            self.open(mine.id)
            added = self.review.history[len(mine.history) :]
            self.news += added
            self._moved_unseen |= any(each.kind in _SIGNED_KINDS for each in added)
            self._unseen |= {each.what for each in in_decisions(mine.decisions, self.review.decisions)}
            self._unseen |= {_RULES} if rules != self.rules else set()

    def _written(self, review: Review) -> Review:
        if self.folder is None or self.trouble or not review.history:
            return review
        if self.rules != self._saved_rules:
            self._saved = self.workspace.save_disclosure_rules(review, self.rules, self.author)
            self._saved_rules = self.rules
        elif review is not self._saved:
            self._saved = self.workspace.save(review)
        return self._saved

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except Conflict:
            raise
        except UnknownReview:
            self.trouble = "This review has been deleted from the workspace."
            self.deleted = True
        except Unusable as error:
            self.trouble = error.cause
        except InputError as error:
            self.trouble = str(error)
