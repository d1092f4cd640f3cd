"""A study with its files read, checked and linked: all that estimation needs."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from saecore.base import limits
from saecore.base.cache import StageCache, fingerprint
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Problem
from saecore.data.files import InputFile, base_name, from_folder, from_uploads, read_bytes
from saecore.data.linking.columns import Findings
from saecore.data.linking.link import link
from saecore.data.linking.terms import TermChecker, uses
from saecore.data.population import PeriodData, Population
from saecore.data.reading.reader import read_options, read_table
from saecore.data.reading.table import Table
from saecore.study.description import BASE, Changes, Description
from saecore.study.settings import Settings

__all__ = ["InputFile", "Inputs", "Study", "cached_table", "load_study", "open_study"]

T = TypeVar("T")


@dataclass(frozen=True)
class Inputs(Concise):
    """The linked data of one scenario, in order of time. `detected` says, by role, how each file was read."""

    periods: tuple[PeriodData, ...]
    notices: tuple[Notice, ...] = ()
    detected: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Linked(Concise):
    """What one choice of files and roles gives, whatever the models are."""

    inputs: Inputs
    terms: TermChecker
    tables: Mapping[str, Table]

    @property
    def nbytes(self) -> int:
        """The tables, and an allowance of ten numbers for each frame unit and four for each unit of A or B."""
        populations = [each for each in self.inputs.periods if isinstance(each, Population)]
        units = sum({id(each.frame): len(each.frame) for each in populations}.values())
        linked = sum(len(part.row) for each in populations for part in (each.sample, each.source) if part)
        return sum(table.nbytes for table in self.tables.values()) + 80 * units + 32 * linked


@dataclass(frozen=True)
class _Origin(Concise):
    """Where a study's files come from, and the work on them that a changed study can reuse."""

    fetch: Callable[[str], InputFile]
    cache: StageCache | None = None
    links: Mapping[str, _Linked] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Origin, (self.fetch, None, self.links)


@dataclass(frozen=True)
class Study(Concise):
    """`files` are keyed by their names in the study file, and `inputs` by scenario."""

    description: Description
    files: Mapping[str, InputFile]
    inputs: Mapping[str, Inputs] = field(repr=False)
    _origin: _Origin | None = field(default=None, repr=False, compare=False)

    def with_description(self, description: Description) -> "Study":
        """The study under other settings. Only files and roles that changed are read and linked again."""
        return _build(description, self._origin or _Origin(partial(from_uploads, self.files)), self.files)

    def with_changes(self, changes: Changes) -> "Study":
        return self.with_description(self.description.with_changes(changes))

    def term_checker(self, scenario: str = BASE) -> TermChecker:
        """What says whether a term suits the scenario's data."""
        if self._origin is None:
            return TermChecker(self.inputs[scenario].periods)
        return self._origin.links[_data_key(self.description.scenarios[scenario], self.files)].terms


def load_study(path: str | Path, data_dir: str | Path | None = None) -> Study:
    """Read a study file and the files that it names, which are relative to its folder or else to `data_dir`."""
    path = Path(path)
    description = Description.from_toml(read_bytes(path, str(path), limits.STUDY_FILE_BYTES))
    folder = path.parent if data_dir is None else Path(data_dir)
    return _build(description, _Origin(partial(from_folder, folder.absolute())), {})


def open_study(description: Description, files: Mapping[str, InputFile], cache: StageCache | None = None) -> Study:
    """Link uploaded files. The study's file names only match the keys of `files`: the disk is never read."""
    seen: dict[str, str] = {}
    for name in description.file_names:
        other = seen.setdefault(base_name(name), name)
        if other != name and name not in files and other not in files:
            raise InputError(f"The study names {other} and {name}, which uploads cannot tell apart. Rename one.")
    return _build(description, _Origin(partial(from_uploads, dict(files)), cache), {})


def cached_table(file: InputFile, options: Mapping[str, Any] | None, cache: StageCache | None) -> Table:
    """`read_table` through the cache that `open_study` uses, so that a previewed file is not read twice."""
    return _through(cache, "read", _table_key(file, options or {}), partial(read_table, file, options))


def _table_key(file: InputFile, options: Mapping[str, Any]) -> str:
    return fingerprint(file.name, file.sha256, read_options(options))


def _through(cache: StageCache | None, stage: str, key: str, compute: Callable[[], T]) -> T:
    return compute() if cache is None else cache.get(stage, key, compute)


def _build(description: Description, origin: _Origin, held: Mapping[str, InputFile]) -> Study:
    findings, files = Findings(), {}
    for name in description.file_names:
        with findings.gathering():
            files[name] = held[name] if name in held else origin.fetch(name)
    findings.stop_if_any()
    keys = {scenario: _data_key(settings, files) for scenario, settings in description.scenarios.items()}
    links: dict[str, _Linked] = {}
    for scenario, key in keys.items():
        if key not in links:
            earlier = [*origin.links.values(), *links.values()]
            compute = partial(_link, description.scenarios[scenario], files, key, earlier, origin.cache)
            links[key] = origin.links.get(key) or _through(origin.cache, "link", key, compute)
    inputs = _checked(description, keys, links)
    return Study(description, files, {name: inputs[key] for name, key in keys.items()}, replace(origin, links=links))


def _data_key(settings: Settings, files: Mapping[str, InputFile]) -> str:
    return fingerprint(*((role, files[table.file].sha256, table) for role, table in settings.tables.items()))


def _link(
    settings: Settings, files: Mapping[str, InputFile], key: str, earlier: list[_Linked], cache: StageCache | None
) -> _Linked:
    known = {name: table for each in earlier for name, table in each.tables.items()}
    findings, by_role, by_key = Findings(), {}, {}
    for role, given in settings.tables.items():
        with findings.gathering():
            name = _table_key(files[given.file], dict(given))
            if name not in known:
                known[name] = cached_table(files[given.file], dict(given), cache)
            by_role[role] = by_key[name] = known[name]
    findings.stop_if_any()
    periods, notices = link(settings, by_role, key)
    detected = {
        role: {**asdict(table.detected), "sheets": list(table.detected.sheets), "rows": len(table)}
        for role, table in by_role.items()
    }
    return _Linked(Inputs(periods, notices, detected), TermChecker(periods), by_key)


def _checked(description: Description, keys: Mapping[str, str], links: Mapping[str, _Linked]) -> dict[str, Inputs]:
    """Check every scenario's terms, and add the warnings about their columns."""
    problems: dict[Problem, Problem] = {}
    seen = set()
    notices = {key: dict.fromkeys(linked.inputs.notices) for key, linked in links.items()}
    for scenario, key in keys.items():
        for use in uses(description.scenarios[scenario]):
            if (key, use) in seen:
                continue
            seen.add((key, use))
            try:
                notices[key].update(dict.fromkeys(links[key].terms.check(use)))
            except InputError as error:
                where = use.key if scenario == BASE else f"Scenario {scenario!r}, {use.key}"
                for each in error.problems:
                    problems.setdefault(each, replace(each, message=f"{where}: {each.message}"))
    Findings(list(problems.values())).stop_if_any()
    inputs = {key: linked.inputs for key, linked in links.items()}
    return {
        key: each if len(notices[key]) == len(each.notices) else replace(each, notices=tuple(notices[key]))
        for key, each in inputs.items()
    }
