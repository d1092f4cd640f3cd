"""Reading and linking the files of a study's scenarios, and checking their terms."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from saecore.base.cache import StageCache, fingerprint
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Problem
from saecore.data.files import InputFile
from saecore.data.linking.columns import Findings
from saecore.data.linking.denominator import ratio_data, terms_to_link
from saecore.data.linking.link import link
from saecore.data.linking.shared_frame import SharedFrame
from saecore.data.linking.terms import TermChecker, Use, uses
from saecore.data.population import Outlines, PeriodData, Population
from saecore.data.poverty import line_notices, poverty_keys, with_poverty_line
from saecore.data.reading.reader import read_options, read_table
from saecore.data.reading.table import Table
from saecore.study.description import BASE, Description
from saecore.study.keys import DENOMINATOR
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
    key: str = ""
    """That of `data_key`, for the data of one variable."""
    terms_of_denominator: TermChecker | None = None
    frame: SharedFrame = field(default_factory=SharedFrame)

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
    own = ((role, files[table.file].sha256, table) for role, table in settings.tables.items())
    return fingerprint(*own, *(data_key(term, files) for term in settings.terms), *poverty_keys(settings))


def _key_without_y(settings: Settings, files: Mapping[str, InputFile], roles: Collection[str]) -> str:
    """As `data_key`, of some roles, and without the columns of y."""
    return fingerprint(
        *(
            (role, files[table.file].sha256, [each for each in table if f"{role}.{each[0]}" not in OF_Y])
            for role, table in settings.tables.items()
            if role in roles
        )
    )


def _shared_frame(settings: Settings, files: Mapping[str, InputFile], earlier: list[Linked]) -> SharedFrame:
    if not settings.frame:
        return SharedFrame()
    key = _key_without_y(settings, files, ["frame"])
    return next((each.frame for each in earlier if each.frame.key == key), SharedFrame(key))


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
    if settings.terms:
        only_read = Linked(Inputs(()), TermChecker(()), by_key)
        return _linked_ratio(settings, files, by_role["sample"], [*earlier, only_read], cache)
    frame = _shared_frame(settings, files, earlier)
    periods, notices = link(settings, by_role, key, frame)
    periods = tuple(with_poverty_line(each, settings.estimation) for each in periods)
    notices += line_notices(periods, settings.estimation)
    units = _key_without_y(settings, files, settings.tables.keys() - {"source"})
    periods = tuple(
        replace(each, units_key=fingerprint(units, each.period)) if isinstance(each, Population) else each
        for each in periods
    )
    detected = {
        role: {**asdict(table.detected), "sheets": list(table.detected.sheets), "rows": len(table)}
        for role, table in by_role.items()
    }
    return Linked(Inputs(periods, notices, detected), TermChecker(periods), by_key, key, frame=frame)


def _linked_ratio(
    settings: Settings, files: Mapping[str, InputFile], sample: Table, earlier: list[Linked], cache: StageCache | None
) -> Linked:
    """A term that a variable or a scenario has linked already is not linked again."""

    def linked(term: Settings) -> Linked:
        key = data_key(term, files)
        known = next((each for each in earlier if each.key == key), None)
        return known or through_cache(cache, "link", key, partial(linked_files, term, files, key, earlier, cache))

    terms, notices = terms_to_link(settings, sample)
    numerator, denominator = map(linked, terms)
    periods = tuple(map(ratio_data, numerator.inputs.periods, denominator.inputs.periods))
    notices = tuple(dict.fromkeys((*numerator.inputs.notices, *denominator.inputs.notices, *notices)))
    inputs = Inputs(periods, notices, numerator.inputs.detected)
    tables = {**numerator.tables, **denominator.tables}
    return Linked(inputs, numerator.terms, tables, terms_of_denominator=denominator.terms, frame=numerator.frame)


def with_map(inputs: Inputs, settings: Settings, files: Mapping[str, InputFile]) -> Inputs:
    """The data with the study's map, if that gives their neighbours. It is read only when they are asked for."""
    if settings.map is None or settings.neighbours:
        return inputs
    file = files[settings.map.file]
    outlines = Outlines(fingerprint(file.sha256, settings.map.key), file, settings.map.key)
    return replace(inputs, periods=tuple(with_outlines(data, outlines) for data in inputs.periods))


def with_outlines(data: PeriodData, outlines: Outlines | None) -> PeriodData:
    if data.outlines == outlines:
        return data
    if isinstance(data, Population):
        data = replace(data, terms=tuple(replace(term, outlines=outlines) for term in data.terms))
    return replace(data, outlines=outlines)


def _uses(settings: Settings, linked: Linked) -> Iterator[tuple[str, Use, TermChecker]]:
    """Each term of a model, with its key as the study file has it, and with what checks it."""
    for use in uses(settings):
        yield use.key, use, linked.terms
    if linked.terms_of_denominator:
        for use in uses(settings.terms[1]):
            yield f"{DENOMINATOR}.{use.key}", use, linked.terms_of_denominator


def checked_inputs(description: Description, keys: Mapping[str, str], links: Mapping[str, Linked]) -> dict[str, Inputs]:
    """Check every scenario's terms, and add the warnings about their columns."""
    problems: dict[Problem, Problem] = {}
    seen = set()
    notices = {key: dict.fromkeys(linked.inputs.notices) for key, linked in links.items()}
    for scenario, key in keys.items():
        for name, use, checker in _uses(description.scenarios[scenario], links[key]):
            if (key, name, use) in seen:
                continue
            seen.add((key, name, use))
            try:
                notices[key].update(dict.fromkeys(checker.check(use)))
            except InputError as error:
                where = name if scenario == BASE else f"Scenario {scenario!r}, {name}"
                for each in error.problems:
                    problems.setdefault(each, replace(each, message=f"{where}: {each.message}"))
    Findings(list(problems.values())).stop_if_any()
    inputs = {key: linked.inputs for key, linked in links.items()}
    return {
        key: each if len(notices[key]) == len(each.notices) else replace(each, notices=tuple(notices[key]))
        for key, each in inputs.items()
    }
