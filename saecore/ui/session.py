"""All that one visitor has: files, settings, cache, results and review. It does not call Streamlit."""

import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from saecore.base.cache import DEFAULT_BYTES, StageCache
from saecore.base.errors import InputError, Problem
from saecore.data.demos import STUDY_FILE, demo_files
from saecore.data.files import InputFile
from saecore.data.study import Study, cached_table
from saecore.review.record.archive import Archive
from saecore.review.record.review import Review
from saecore.review.results import Results
from saecore.study.description import Changes, Description
from saecore.ui import restoring
from saecore.ui.draft import Draft, keys_of
from saecore.ui.failures import logged
from saecore.ui.jobs import Job, quick_then_all
from saecore.ui.keeper import Keeper
from saecore.ui.preparation import Prepared, absent_columns, prepare

T = TypeVar("T")

ALL_CACHES_BYTES = 2 * DEFAULT_BYTES
_caches: "weakref.WeakSet[StageCache]" = weakref.WeakSet()
_caches_lock = threading.Lock()


def _share_memory(cache: StageCache) -> None:
    """Give the caches of all living sessions equal parts of one budget."""
    with _caches_lock:
        _caches.add(cache)
        living = list(_caches)
        for each in living:
            each.max_bytes = min(DEFAULT_BYTES, ALL_CACHES_BYTES // len(living))
            if each.held_bytes > each.max_bytes:
                each.clear()


class Session:
    """Every change goes through `revise` and is cheap. Files are read and linked when `prepared` is next asked for.

    `save` records them in the review, which is kept in the `workspace` folder if there is one. `at_hand` are files
    that a saved review may use without an upload.
    """

    def __init__(self, workspace: Path | None = None, at_hand: Mapping[str, InputFile] | None = None) -> None:
        self.keeper, self._at_hand = Keeper(workspace), at_hand or {}
        self.left: dict[str, str | None] = {}
        """The titles, by id, of the reviews that this visitor has moved on from; None for one that was deleted."""
        self.others: dict[str, Archive] = {}
        """The reviews that were opened to read or compare, by name."""
        self.cache = StageCache()
        self.job: Job[Results] | None = None
        self._lock = threading.RLock()
        self.clear()

    # The files and settings

    def clear(self) -> None:
        """Forget the files, the settings and the results. A saved review stays saved, and the next is a new one."""
        with self._lock:
            self.stop()
            if self.keeper.is_saved:
                self.left[self.review.id] = self.review.title
            self.keeper = Keeper(self.keeper.folder, self.keeper.author)
            self._joined, self._resuming = self.review, False
            self._recorded: tuple[object, ...] = ()
            self._recording: tuple[object, ...] = ()
            self._demo = ""
            self.cache.clear()
            _share_memory(self.cache)
            self.draft, self.job = Draft(), None
            self._prepared, self._untouched = Prepared(self.draft), self.draft
            self._demo_files: set[str] = set()
            self._earlier: Results | None = None
            self._derived: dict[str, tuple[tuple[object, ...], Any]] = {}

    def revise(self, revision: Callable[[Draft], Draft]) -> None:
        with self._lock:
            self.draft = revision(self.draft)

    def change(self, changes: Changes) -> None:
        """Set keys of the base, or restore them with None. An invalid combination is kept, and shows as a problem."""
        self.revise(lambda draft: draft.with_changes(changes))

    def adopt(self, description: Description, files: Mapping[str, InputFile] | None = None) -> None:
        """Take a whole study: a loaded file, or the present one with other scenarios. It matches uploads alone."""
        self.revise(lambda draft: replace(draft.with_description(description), files={**draft.files, **(files or {})}))

    def load_demo(self, name: str) -> None:
        contents = demo_files(name)
        description = Description.from_toml(contents.pop(STUDY_FILE))
        files = {name: InputFile(name, content) for name, content in contents.items()}
        with self._lock:
            self.clear()
            self.adopt(description, files)
            self._demo_files = {file.sha256 for file in files.values()}
            self._demo = name

    @property
    def is_demo(self) -> bool:
        return any(file.sha256 in self._demo_files for file in self.draft.files.values())

    def upload(self, role: str, file: InputFile) -> None:
        """Put a file in a role, keeping the others and the settings. A demo makes way for a file of other data."""
        with self._lock:
            if again := restoring.returned(self.draft, self.draft.given.get(f"{role}.file", ""), file):
                self.draft = again
                return
            if self.is_demo and self._ends_demo(role, file):
                self.clear()
            self.revise(lambda draft: draft.with_file(role, file))

    def supply(self, name: str, file: InputFile) -> None:
        """Hold a file that a scenario names."""
        self.revise(lambda draft: restoring.returned(draft, name, file) or draft.with_upload(name, file))

    def _ends_demo(self, role: str, file: InputFile) -> bool:
        untouched = all(each.sha256 in self._demo_files for each in self.draft.files.values())
        with suppress(InputError):
            if untouched and role in ("frame", "sample", "source"):
                return bool(absent_columns(self.draft, role, cached_table(file, None, self.cache)))
        return untouched and role == "areas"

    @property
    def prepared(self) -> Prepared:
        with self._lock:
            if self._prepared.draft is not self.draft:
                try:
                    self._prepared = prepare(self.draft, self._prepared, self.cache)
                except Exception as error:  # Every page asks for this, so it must leave a way to change the files.
                    self._prepared = Prepared(self.draft, problems=(Problem(logged(error)),), lacking="")
                self.draft = self._prepared.draft
            return self._prepared

    @property
    def study(self) -> Study | None:
        """The study as it now stands, or None while it is incomplete or has a problem."""
        return self.prepared.study

    # The review

    @property
    def review(self) -> Review:
        """As of the last `save`."""
        return self.keeper.review

    def start_with(self, description: Description, files: Mapping[str, InputFile]) -> None:
        """Offer a study. It becomes a review once the visitor changes or runs it."""
        self.adopt(description, files)
        self._untouched = self.prepared.draft

    def resume(self, review_id: str) -> None:
        """Take up a saved review. It is estimated again as soon as its files are here."""
        with self._lock:
            self.keeper.open(review_id)
            self._resuming = self.review.tables is not None
            self._join(self.review)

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
            self._joined, self._recorded = self.review, self._recording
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
            review_id = self.review.id
            self.keeper.delete()
            self.clear()
            self.left[review_id] = None

    def accept(self, name: str) -> None:
        """Use the differing file in place of the one that was reviewed. It is estimated only on request."""
        self._resuming = False
        self.revise(lambda draft: restoring.accepted(draft, name))

    def _record(self, review: Review) -> Review:
        if (review.study, review.files) != (self._joined.study, self._joined.files):
            self._join(review)
        draft, results, earlier = self.prepared.draft, self.complete_results, self._recorded
        self._recording = draft, results
        known = bool(earlier) and earlier[0] is draft and earlier[1] is results
        if review.history:
            if known and (review is self._joined or review.is_current):
                return review
        elif draft is self._untouched and not self.job:
            return review
        elif self._demo:
            review = review.noted("workspace", restoring.demo_note(self._demo), self.keeper.author)
        return restoring.recorded(review, draft, results, self.keeper.author)

    def _join(self, review: Review) -> None:
        draft, clashes = restoring.joined(self._joined, self.draft, review)
        draft = restoring.offered(draft, self._at_hand)
        if draft.lost:
            draft = restoring.offered(draft, self.keeper.kept_files())
        if draft.lost and (files := restoring.demo_of(review)):
            self._demo_files = {file.sha256 for file in files.values()}
            draft = restoring.offered(draft, files)
        self.draft, self._joined = draft, review
        self.keeper.remarks += tuple(clashes)

    # The results

    def run(self) -> None:
        """Start estimating, in place of any run under way. Earlier results stay until the first new ones arrive."""
        with self._lock:
            if study := self.study:
                self.stop()
                _share_memory(self.cache)
                self._earlier, self._resuming = self._latest, False
                self.job = Job(partial(quick_then_all, study, self.cache))

    def stop(self) -> None:
        if self.job:
            self.job.stop()

    def __del__(self) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return bool(self.job and self.job.running)

    @property
    def _latest(self) -> Results | None:
        if self.job and self.job.result:
            self._earlier = None
            return self.job.result
        return self._earlier

    @property
    def results(self) -> Results | None:
        """The latest results under the present thresholds, with no estimation. They may be stale or partial."""
        latest, prepared = self._latest, self.prepared
        return latest and self.derived("results", (latest, prepared), partial(_reclassified, latest, prepared))

    @property
    def stale(self) -> bool:
        """Whether the files or settings have changed since the results were computed."""
        results = self.results
        return bool(results and results.study is not self.study)

    @property
    def partial(self) -> bool:
        """Whether the results lack a scenario or an estimator that their study asks for."""
        results = self.results
        return bool(results and _is_partial(results))

    @property
    def complete_results(self) -> Results | None:
        """The results, unless stale or partial. A run may deliver at any moment, so they are read just once."""
        results = self.results
        return results if results and results.study is self.study and not _is_partial(results) else None

    def derived(self, name: str, sources: tuple[object, ...], compute: Callable[[], T]) -> T:
        """One value a name, kept while its `sources` are the same objects, or equal texts. For tables and the like."""
        held = self._derived.get(name)
        if held is None or not all(map(_same, held[0], sources)):
            held = self._derived[name] = sources, compute()
        return held[1]


def _same(first: object, second: object) -> bool:
    return first is second or (isinstance(first, str) and first == second)


def _is_partial(results: Results) -> bool:
    lacks_scenario = set(results.study.description.scenarios) != set(results.scenarios)
    return lacks_scenario or any(len(fit.estimates) < len(fit.settings.estimators) for fit in results.fits)


def _reclassified(results: Results, prepared: Prepared) -> Results:
    if prepared.study and results.is_current(prepared.study):
        return results.reclassified(prepared.study)
    thresholds = {key: prepared.draft.value(key) for key in keys_of("quality")}
    try:
        return results.reclassified(results.study.with_changes(thresholds))
    except InputError:
        return results
