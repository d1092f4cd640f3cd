"""From a draft to a study: read the files, guess what nobody chose, link, and gather every problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, Problem
from saecore.data.files import InputFile
from saecore.data.guessing import (
    SUGGESTED,
    TABLE_ROLES,
    column_keys,
    header_may_be_data,
    model_guesses,
    names_columns,
    role_guesses,
    under_default_models,
    unset_keys,
)
from saecore.data.linking.columns import Findings
from saecore.data.reading.grid import SheetChoice
from saecore.data.reading.headers import HeaderQuestion
from saecore.data.reading.names import matching_name
from saecore.data.reading.reader import read_options
from saecore.data.reading.table import Table
from saecore.data.study import Study, cached_table, open_study
from saecore.present.wording import ROLES, key_label
from saecore.study.description import BASE, Description
from saecore.study.fields import columns_of
from saecore.study.file_settings import WITHOUT_FRAME
from saecore.study.settings import BESIDE_AREAS, YKind
from saecore.ui.session.draft import Draft

_IN_PLACE_OF_FRAME = ("sample.domain", "sample.weight")


@dataclass(frozen=True)
class Prepared:
    """How far a draft gets. `data` has the files linked under default models, and `study` has all its settings too.

    `lacking` says what to upload next. `sheets` are those of each workbook, also of one that could not be read.
    A table whose header may be a row of data is `in_doubt` and not among the `tables`, so no role can name its cells.
    """

    draft: Draft = field(default_factory=Draft)
    tables: Mapping[str, Table] = field(default_factory=dict)
    sheets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    data: Study | None = None
    study: Study | None = None
    problems: tuple[Problem, ...] = ()
    lacking: str = "Upload a frame with a sample A, a source B or both, or load a demo."
    suggested_for: object = None
    in_doubt: Mapping[str, Table] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why the models were guessed as they were, by key."""


def absent_columns(draft: Draft, role: str, table: Table) -> list[str]:
    """The keys that name a column which the table does not have."""
    named = {key: columns_of(draft.given.get(key)) for key in column_keys(role)}
    levels = f"{role}.aggregates"
    named[levels] = tuple(name for level in draft.given.get(levels, ()) for name in columns_of(level))
    return [key for key, names in named.items() if not all(matching_name(name, table.cells) for name in names)]


def prepare(draft: Draft, earlier: Prepared, cache: StageCache) -> Prepared:
    """Work that `earlier` has done on the same files is not repeated, even if the cache had no room for it."""
    findings = Findings()
    tables, sheets = _read(draft, earlier, cache, findings)
    in_doubt = {role: table for role, table in tables.items() if _needs_confirming(draft, role, table)}
    tables = {role: table for role, table in tables.items() if role not in in_doubt}
    findings.problems += [Problem(_question(table), table.name) for table in in_doubt.values()]
    draft = _with_roles(_with_one_source_of_domains(draft, earlier), tables, earlier)
    findings.problems += _unset_roles(draft, tables)
    state = Prepared(
        draft, tables, sheets, lacking=_lacking(draft), suggested_for=earlier.suggested_for, in_doubt=in_doubt
    )
    state = replace(state, reasons=earlier.reasons)
    if not (findings.problems or state.lacking):
        with findings.gathering():
            data = _linked(draft, earlier, cache)
            state = replace(state, data=data, draft=_with_kind(draft, data.description.kinds[BASE]))
            state = _with_model(state, cache)
            state = replace(state, study=_opened(state.draft.description(), state.draft, earlier, state.data, cache))
    problems = (replace(each, message=each.message.removeprefix("Study file: ")) for each in findings.problems)
    return replace(state, problems=tuple(problems))


def _read(
    draft: Draft, earlier: Prepared, cache: StageCache, findings: Findings
) -> tuple[dict[str, Table], dict[str, tuple[str, ...]]]:
    tables = {}
    sheets = {}
    for role in TABLE_ROLES:
        if file := draft.file(role):
            held = earlier.tables.get(role) or earlier.in_doubt.get(role)
            options = draft.table(role)
            same = file == earlier.draft.file(role) and read_options(options) == read_options(earlier.draft.table(role))
            try:
                tables[role] = held if same and held else table_despite_header(file, options, cache)
                sheets[role] = tables[role].detected.sheets
            except InputError as error:
                findings.problems += error.problems
                known = earlier.sheets.get(role, ()) if earlier.draft.file(role) is file else ()
                sheets[role] = error.sheets if isinstance(error, SheetChoice) else known
    return tables, sheets


def table_despite_header(file: InputFile, options: Mapping[str, Any], cache: StageCache) -> Table:
    """A file's table, even if its header looks like data: the page shows that row when it asks."""
    try:
        return cached_table(file, options, cache)
    except HeaderQuestion as question:
        return cached_table(file, {**options, "header_row": question.row}, cache)


def _needs_confirming(draft: Draft, role: str, table: Table) -> bool:
    """A `header_row` alone confirms nothing: it may be a slip, or have been meant for an earlier file."""
    if table.options != read_options(draft.table(role)):  # The reader itself has asked.
        return True
    chosen = {key: draft.given.get(key) for key in draft.chosen}
    confirmed = table.header in draft.headers or names_columns(role, table, chosen)
    return not confirmed and header_may_be_data(table)


def _question(table: Table) -> str:
    return f"{table.name}: say on the Data page whether row {table.detected.header_row} is its header."


def _with_one_source_of_domains(draft: Draft, earlier: Prepared) -> Draft:
    """A frame that arrives takes over the domains from A. A study file that names both is refused, as anywhere."""
    arrives = "frame" in draft.roles and "frame" not in earlier.draft.roles and "sample" in earlier.tables
    if not (arrives and any(key in draft.given for key in WITHOUT_FRAME)):
        return draft
    draft = replace(draft, chosen=draft.chosen.difference(WITHOUT_FRAME))
    return draft.with_guesses(dict.fromkeys((*WITHOUT_FRAME, "calibration.x", "calibration.level")))


def _with_roles(draft: Draft, tables: Mapping[str, Table], earlier: Prepared) -> Draft:
    """Guess when a file is first read, as it tells about the others too, or when a guessed column has gone."""

    def unguessed(role: str) -> bool:
        open_keys = set(column_keys(role)) - draft.chosen
        if not any(key in draft.given for key in column_keys(role)):
            return bool(open_keys) and tables[role] is not earlier.tables.get(role)
        return not draft.chosen.issuperset(absent_columns(draft, role, tables[role]))

    lost_frame = "sample" in tables and "frame" in earlier.draft.roles and "frame" not in draft.roles
    if not (lost_frame or any(map(unguessed, tables))):
        return draft
    chosen = {key: draft.given.get(key) for key in draft.chosen}
    return draft.with_guesses(role_guesses(tables, chosen))


def _unset_roles(draft: Draft, tables: Mapping[str, Table]) -> list[Problem]:
    problems = [
        Problem(f"{ROLES[role]}: choose a column of {table.name} as “{key_label(key)}”.", table.name)
        for role, table in tables.items()
        for key in unset_keys(role, draft.given)
        if key not in _IN_PLACE_OF_FRAME
    ]
    if "areas" in draft.roles and set(draft.roles) - set(BESIDE_AREAS):
        problems.append(Problem("Ready-made estimates stand instead of the frame, A and B. Remove one or the other."))
    return problems


def _lacking(draft: Draft) -> str:
    roles = set(draft.roles)
    if draft.lost:
        return f"The review's data were not kept. Upload these files again: {', '.join(draft.lost)}."
    if draft.awaited:
        return f"The study names files that have not been uploaded: {', '.join(draft.awaited)}."
    if "areas" in roles or ("frame" in roles and roles & {"sample", "source"}):
        return ""
    if "frame" in roles:
        return "Now upload the sample A, the source B or both."
    if "sample" in roles and "source" not in roles:
        is_enough = all(key in draft.given for key in _IN_PLACE_OF_FRAME)
        return "" if is_enough else "Now upload the frame. To do without one, choose A's domain and design weight."
    return "Now upload the frame." if roles & {"sample", "source"} else Prepared.lacking


def _linked(draft: Draft, earlier: Prepared, cache: StageCache) -> Study:
    description = under_default_models(draft.given, draft.value("estimation.parameter"))
    return _opened(description, draft, earlier, None, cache)


def _with_kind(draft: Draft, kind: YKind) -> Draft:
    return draft if draft.kind == kind else replace(draft, kind=kind)


def _opened(description: Description, draft: Draft, earlier: Prepared, data: Study | None, cache: StageCache) -> Study:
    held = (earlier.study or earlier.data) if draft.files == earlier.draft.files else None
    if start := held or data:
        return start.with_description(description)
    return open_study(description, draft.files, cache)


def _with_model(state: Prepared, cache: StageCache) -> Prepared:
    """Suggest models for new columns or roles. A corrected file with the same columns keeps the models that it had."""
    roles = {key: state.draft.given.get(key) for role in state.tables for key in column_keys(role)}
    columns = {
        role: (table.columns, state.draft.table(role).get("categorical")) for role, table in state.tables.items()
    }
    subject = roles, columns, state.draft.value("estimation.parameter")
    if state.data is None or subject == state.suggested_for or state.draft.chosen >= SUGGESTED:
        return state
    guesses = model_guesses(state.data, state.draft.chosen, cache)
    draft = state.draft.with_guesses({key: each.value for key, each in guesses.items()})
    return replace(
        state, draft=draft, suggested_for=subject, reasons={key: each.reason for key, each in guesses.items()}
    )
