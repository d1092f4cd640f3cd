"""Reading and linking the files of a study's scenarios, and checking their terms."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from saecore.base.cache import StageCache, fingerprint
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Problem
from saecore.data.files import InputFile
from saecore.data.linking.columns import Findings
from saecore.data.linking.link import link
from saecore.data.linking.terms import TermChecker, uses
from saecore.data.population import PeriodData, Population
from saecore.data.reading.reader import read_options, read_table
from saecore.data.reading.table import Table
from saecore.study.description import BASE, Description
from saecore.study.settings import Settings
from saecore.study.variables import OF_Y

T = TypeVar("T")


@dataclass(frozen=True)
class Inputs(Concise):
    """The linked data of one scenario, in order of time. `detected` says, by role, how each file was read."""

    periods: tuple[PeriodData, ...]
    notices: tuple[Notice, ...] = ()
    detected: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Linked(Concise):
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


def cached_table(file: InputFile, options: Mapping[str, Any] | None, cache: StageCache | None) -> Table:
    """`read_table` through the cache that `open_study` uses, so that a previewed file is not read twice."""
    return through_cache(cache, "read", _table_key(file, options or {}), partial(read_table, file, options))


def _table_key(file: InputFile, options: Mapping[str, Any]) -> str:
    return fingerprint(file.name, file.sha256, read_options(options))


def through_cache(cache: StageCache | None, stage: str, key: str, compute: Callable[[], T]) -> T:
    return compute() if cache is None else cache.get(stage, key, compute)


def data_key(settings: Settings, files: Mapping[str, InputFile]) -> str:
    return fingerprint(*((role, files[table.file].sha256, table) for role, table in settings.tables.items()))


def _units_key(settings: Settings, files: Mapping[str, InputFile]) -> str:
    """As `data_key`, without B and without the columns of y."""
    return fingerprint(
        *(
            (role, files[table.file].sha256, [each for each in table if f"{role}.{each[0]}" not in OF_Y])
            for role, table in settings.tables.items()
            if role != "source"
        )
    )


def linked_files(
    settings: Settings, files: Mapping[str, InputFile], key: str, earlier: list[Linked], cache: StageCache | None
) -> Linked:
    known = {name: table for each in earlier for name, table in each.tables.items()}
    findings = Findings()
    by_role = {}
    by_key = {}
    for role, given in settings.tables.items():
        with findings.gathering():
            name = _table_key(files[given.file], dict(given))
            if name not in known:
                known[name] = cached_table(files[given.file], dict(given), cache)
            by_role[role] = by_key[name] = known[name]
    findings.stop_if_any()
    periods, notices = link(settings, by_role, key)
    units = _units_key(settings, files)
    periods = tuple(
        replace(each, units_key=fingerprint(units, each.period)) if isinstance(each, Population) else each
        for each in periods
    )
    detected = {
        role: {**asdict(table.detected), "sheets": list(table.detected.sheets), "rows": len(table)}
        for role, table in by_role.items()
    }
    return Linked(Inputs(periods, notices, detected), TermChecker(periods), by_key)


def checked_inputs(description: Description, keys: Mapping[str, str], links: Mapping[str, Linked]) -> dict[str, Inputs]:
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
