"""What guards a signed release in one visitor's session, and the step from it to the next period."""

from dataclasses import dataclass, replace
from functools import partial

from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.data.guessing import column_keys, role_guesses
from saecore.review.record.differences import Difference, in_settings
from saecore.review.record.drafts import read_draft
from saecore.review.record.review import Review
from saecore.review.releases.next_files import absent_periods
from saecore.ui.session import restoring
from saecore.ui.session.checking import Check
from saecore.ui.session.recording import Recording

_CORRECTING = "Began a correction of the signed release."


@dataclass(frozen=True)
class Replacement:
    """A file that waits to take a `role`, or with none, the `name` that a scenario or another variable gives it."""

    file: InputFile
    role: str = ""
    name: str = ""
    variable: str = ""


class Session(Recording):
    """`replacements` wait until the visitor says whether they correct the signed release or start the next.

    `last_files` are those of the previous period, of which any that is unchanged may be used again.
    """

    check: Check | None = None

    def clear(self) -> None:
        with self._lock:
            super().clear()
            self.end_check()
            self.replacements: dict[tuple[str, str], Replacement] = {}
            self.last_files: dict[str, InputFile] = {}
            self._adopting = False

    def run(self) -> None:
        super().run()
        if self.job:
            self.last_files = {}

    # Replacing a file

    def upload(self, role: str, file: InputFile) -> None:
        with self._lock:
            if self._must_ask(file) and self._was_signed_with(role):
                self.replacements[role, self.variable] = Replacement(file, role=role, variable=self.variable)
                return
            self.replacements.pop((role, self.variable), None)
            super().upload(role, file)
            self._find_periods()

    def accept(self, name: str) -> None:
        with self._lock:
            file = self.whole.differing.get(name)
            if not (file and self._must_ask(file)):
                super().accept(name)
                return
            self.whole = replace(self.whole, differing={k: v for k, v in self.whole.differing.items() if k != name})
            self.replacements["", name] = Replacement(file, name=name)

    def correct_release(self) -> None:
        """Put the waiting files in the place of the signed ones. The release stays as it was signed."""
        with self._lock:
            self.act(lambda keeper: keeper.change(lambda review: review.noted("workspace", _CORRECTING, keeper.author)))
            self._resuming = False
            self._put(self.replacements)

    def start_next_period(self) -> None:
        """Go on in a new review with the latest release's settings, its map, and any waiting files."""
        with self._lock:
            self.save()
            earlier = self.keeper
            if earlier.trouble and not earlier.deleted:
                raise InputError(f"This review could not be saved, and would be lost. {earlier.trouble}")
            following = earlier.review.next_period(by=earlier.author)
            signed = earlier.review.releases[-1].files
            files = {name: file for name, file in self.whole.held.items() if signed.get(name) == file.sha256}
            waiting = self.replacements
            self.clear()
            self.keeper.change(lambda _: following)
            self.keeper.set_rules(**dict(earlier.rules))
            self.save()
            self.last_files = files
            if (outlines := self.whole.given.get("map.file")) in files:
                self.use_again(outlines)
            self._put(waiting)

    def use_again(self, name: str) -> None:
        self.supply(name, self.last_files[name])

    def _must_ask(self, file: InputFile) -> bool:
        """Until a correction is begun, about any file that was not signed."""
        for entry in reversed(self.keeper.review.history):
            if entry.sign_off:
                return file.sha256 not in entry.sign_off.files.values()
            if (entry.kind, entry.text) == ("workspace", _CORRECTING):
                break
        return False

    def _was_signed_with(self, role: str) -> bool:
        given = read_draft(self.keeper.review.sign_offs[-1].study)[0]
        return any(f".{key}".endswith(f".{role}.file") for key in given)

    def _put(self, waiting: dict[tuple[str, str], Replacement]) -> None:
        self.replacements = {}
        shown = self.variable
        for each in waiting.values():
            if each.role:
                self.show_variable(each.variable)
                self._replace_file(each.role, each.file)
            else:
                self.whole = self.whole.with_upload(each.name, each.file)
        self.show_variable(shown)
        self._find_periods()

    def _find_periods(self) -> None:
        """The next period's files may lack the period column that the last ones had, or have one that they lacked."""
        review = self.keeper.review
        if not review.previous or review.tables:
            return
        tables = self.prepared.tables
        given = self.draft.given
        keys = set(absent_periods(given, tables))
        if not review.previous.period:
            keys |= {f"{role}.period" for role in tables} - given.keys()
        if keys:
            settled = {key: given.get(key) for role in tables for key in column_keys(role) if key not in keys}
            guesses = {key: value for key, value in role_guesses(tables, settled).items() if key in keys}
            self.revise(lambda draft: replace(draft, chosen=draft.chosen - keys).with_guesses(guesses))

    # Looking at other thresholds

    @property
    def viewed_thresholds(self) -> list[Difference]:
        """Those on screen that differ from a signed review's, if nothing else does. They are not saved."""
        return self._viewed(self.keeper.review)

    def adopt_thresholds(self) -> None:
        with self._lock:
            self._adopting = True
            self._recorded = ()
            self.save()
            self._adopting = False

    def restore_thresholds(self) -> None:
        given, overrides = read_draft(self.keeper.review.study)
        self.revise_whole(partial(replace, given=given, overrides=overrides))

    def _is_only_a_view(self, review: Review) -> bool:
        return not self._adopting and bool(self._viewed(review))

    def _viewed(self, review: Review) -> list[Difference]:
        if not (review.sign_offs and review.tables):
            return []
        draft = self.whole_prepared.draft
        linked = review.tables.description

        def thresholds() -> list[Difference]:
            if draft.hashes != review.files or not review.is_current:
                return []
            found = in_settings(review.study, restoring.study_text(draft), linked)
            return found if all("quality" in each.what.split(".")[:-1] for each in found) else []

        return self.derived("viewed thresholds", (draft, review), thresholds, of_whole=True)

    # Verifying

    def start_check(self, release: Review) -> None:
        self.end_check()
        held = (self.whole.files, self.last_files, self._at_hand, self.keeper.kept_files(), restoring.demo_of(release))
        self.check = Check(release, (file for files in held for file in files.values()))

    def end_check(self) -> None:
        if self.check:
            self.check.stop()
        self.check = None
