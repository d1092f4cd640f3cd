"""One visitor's files and settings, and the study that they make."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, Problem
from saecore.data.demos.loading import demo_inputs
from saecore.data.files import InputFile
from saecore.data.reading.grid import NO_HEADER
from saecore.data.study import Study
from saecore.study.description import Changes, Description
from saecore.ui.failures import logged
from saecore.ui.session import restoring
from saecore.ui.session.draft import Draft
from saecore.ui.session.memory import share_memory
from saecore.ui.session.preparation import Prepared, absent_columns, prepare, table_despite_header
from saecore.ui.session.variables import part_of, prepare_variables, with_part

T = TypeVar("T")


class Inputs:
    """Every change goes through `revise` and is cheap. Files are read and linked when `prepared` is next asked for.

    In a study with variables, `draft`, `prepared` and `study` are those of the `variable` on screen, and a change goes
    to that one. `whole` is the draft of them all.
    """

    def __init__(self) -> None:
        self.cache = StageCache()
        self._lock = threading.RLock()
        self.clear()

    def clear(self) -> None:
        """Forget the files and the settings, and all that was computed from them."""
        with self._lock:
            self.cache.clear()
            share_memory(self.cache)
            self.whole = Draft()
            self._prepared = Prepared(self.whole)
            self._parts: dict[str, Prepared] = {}
            self._variable = ""
            self._demo = ""
            self._demo_files: set[str] = set()
            self._derived: dict[tuple[str, str], tuple[tuple[object, ...], Any]] = {}

    @property
    def variable(self) -> str:
        """The one on screen: the first until another is chosen, and the empty text if the study has none."""
        names = self.whole.variables
        return self._variable if self._variable in names else next(iter(names), "")

    def show_variable(self, name: str) -> None:
        self._variable = name

    @property
    def draft(self) -> Draft:
        with self._lock:
            if not (name := self.variable):
                return self.whole
            kind = self._parts[name].draft.kind if name in self._parts else self.whole.kind
            return self.derived("draft", (self.whole, kind), lambda: replace(part_of(self.whole, name), kind=kind))

    @draft.setter
    def draft(self, draft: Draft) -> None:
        self.whole = with_part(self.whole, self.variable, draft) if self.variable else draft

    def revise(self, revision: Callable[[Draft], Draft]) -> None:
        with self._lock:
            self.draft = revision(self.draft)

    def revise_whole(self, revision: Callable[[Draft], Draft]) -> None:
        with self._lock:
            self.whole = revision(self.whole)

    def change(self, changes: Changes) -> None:
        """Set keys of the base, or restore them with None. An invalid combination is kept, and shows as a problem.

        Setting a file's `header_row` to the row that is in doubt confirms that row as its header.
        """
        with self._lock:
            confirmed = {
                table.header
                for role, table in self._prepared.in_doubt.items()
                if changes.get(f"{role}.header_row") == table.detected.header_row
            }
            self.revise(lambda draft: replace(draft.with_changes(changes), headers=draft.headers | confirmed))

    def adopt(self, description: Description, files: Mapping[str, InputFile] | None = None) -> None:
        """Give the variable on screen other settings and scenarios. The study's files match uploads alone."""
        self.revise(lambda draft: replace(draft.with_description(description), files={**draft.files, **(files or {})}))

    def load_study(self, description: Description) -> None:
        """Take a study file, in place of all the variables."""
        self.revise_whole(lambda draft: draft.with_description(description))

    def load_demo(self, name: str) -> None:
        description, files = demo_inputs(name)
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
            if again := restoring.returned(self.whole, self.draft.given.get(f"{role}.file", ""), file):
                self.whole = again
                return
            if self.is_demo and self._ends_demo(role, file):
                self.clear()
            self._replace_file(role, file)

    def _replace_file(self, role: str, file: InputFile) -> None:
        if self.draft.file(role) not in (None, file) and self.draft.given.get(f"{role}.header_row") == NO_HEADER:
            self.change({f"{role}.header_row": None})  # That was said of the file which this one replaces.
        self.revise(lambda draft: draft.with_file(role, file))

    def supply(self, name: str, file: InputFile) -> None:
        """Hold a file that a scenario or another variable names."""
        self.revise_whole(lambda draft: restoring.returned(draft, name, file) or draft.with_upload(name, file))

    def _ends_demo(self, role: str, file: InputFile) -> bool:
        untouched = all(each.sha256 in self._demo_files for each in self.draft.files.values())
        with suppress(InputError):
            if untouched and role in ("frame", "sample", "source"):
                return bool(absent_columns(self.draft, role, table_despite_header(file, {}, self.cache)))
        return untouched and role == "areas"

    @property
    def whole_prepared(self) -> Prepared:
        with self._lock:
            if self._prepared.draft is not self.whole:
                try:
                    self._prepare()
                except Exception as error:  # Every page asks for this, so it must leave a way to change the files.
                    self._prepared = Prepared(self.whole, problems=(Problem(logged(error)),), lacking="")
                    self._parts = {}
                self.whole = self._prepared.draft
            return self._prepared

    def _prepare(self) -> None:
        if self.whole.variables:
            self._prepared, self._parts = prepare_variables(self.whole, self._prepared, self._parts, self.cache)
        else:
            self._prepared = prepare(self.whole, self._prepared, self.cache)
            self._parts = {}

    @property
    def prepared(self) -> Prepared:
        with self._lock:
            whole = self.whole_prepared
            return self._parts.get(self.variable, whole)

    @property
    def study(self) -> Study | None:
        """The study as it now stands, or None while it is incomplete or has a problem."""
        return self.prepared.study

    def derived(self, name: str, sources: tuple[object, ...], compute: Callable[[], T], of_whole: bool = False) -> T:
        """One value a name, kept while its `sources` are the same objects, or equal texts. For tables and the like.

        Each variable has its own, unless it is `of_whole` study.
        """
        place = "" if of_whole else self.variable, name
        held = self._derived.get(place)
        if held is None or not all(map(_same, held[0], sources)):
            held = self._derived[place] = sources, compute()
        return held[1]


def _same(first: object, second: object) -> bool:
    return first is second or (isinstance(first, str) and first == second)
