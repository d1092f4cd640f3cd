"""All that one visitor has: files, settings, cache and results. It holds no widget, and does not call Streamlit."""

import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from saecore.base.cache import DEFAULT_BYTES, StageCache
from saecore.base.errors import InputError, Problem
from saecore.data.demos import STUDY_FILE, demo_files
from saecore.data.files import InputFile
from saecore.data.study import Study, cached_table
from saecore.review.results import Results
from saecore.study.description import Changes, Description
from saecore.ui.draft import Draft, keys_of
from saecore.ui.failures import logged
from saecore.ui.jobs import Job, quick_then_all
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
    """Every change goes through `revise` and is cheap. Files are read and linked when `prepared` is next asked for."""

    def __init__(self) -> None:
        self.cache = StageCache()
        self.job: Job[Results] | None = None
        self._lock = threading.RLock()
        self.clear()

    # The files and settings

    def clear(self) -> None:
        """Forget the files, the settings and the results."""
        with self._lock:
            self.stop()
            self.cache.clear()
            _share_memory(self.cache)
            self.draft, self.job = Draft(), None
            self._prepared = Prepared(self.draft)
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

    @property
    def is_demo(self) -> bool:
        return any(file.sha256 in self._demo_files for file in self.draft.files.values())

    def upload(self, role: str, file: InputFile) -> None:
        """Put a file in a role, keeping the others and the settings. A demo makes way for a file of other data."""
        with self._lock:
            if self.is_demo and self._ends_demo(role, file):
                self.clear()
            self.revise(lambda draft: draft.with_file(role, file))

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

    # The results

    def run(self) -> None:
        """Start estimating, in place of any run under way. Earlier results stay until the first new ones arrive."""
        with self._lock:
            if study := self.study:
                self.stop()
                _share_memory(self.cache)
                self._earlier = self._latest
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
        if not (results := self.results):
            return False
        lacks_scenario = set(results.study.description.scenarios) != set(results.scenarios)
        return lacks_scenario or any(len(fit.estimates) < len(fit.settings.estimators) for fit in results.fits)

    def derived(self, name: str, sources: tuple[object, ...], compute: Callable[[], T]) -> T:
        """One value a name, kept while its `sources` are the same objects, or equal texts. For tables and the like."""
        held = self._derived.get(name)
        if held is None or not all(map(_same, held[0], sources)):
            held = self._derived[name] = sources, compute()
        return held[1]


def _same(first: object, second: object) -> bool:
    return first is second or (isinstance(first, str) and first == second)


def _reclassified(results: Results, prepared: Prepared) -> Results:
    if prepared.study and results.is_current(prepared.study):
        return results.reclassified(prepared.study)
    thresholds = {key: prepared.draft.value(key) for key in keys_of("quality")}
    try:
        return results.reclassified(results.study.with_changes(thresholds))
    except InputError:
        return results
