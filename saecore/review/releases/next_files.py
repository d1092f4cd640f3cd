"""The settings of a release, on the files of the next period."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from saecore.base import limits
from saecore.base.cache import StageCache
from saecore.base.errors import InputError, listed, not_among
from saecore.data.dataframes import converted
from saecore.data.files import InputFile, read_bytes
from saecore.data.reading.names import matching_name
from saecore.data.reading.table import Table
from saecore.data.study import Study, cached_table, open_study
from saecore.study.description import Changes, Description

NewFile = str | Path | pd.DataFrame
_FILE = ".file"


def absent_periods(given: Changes, tables: Mapping[str, Table]) -> list[str]:
    """The keys that name a period column which the file lacks, as one for a single period may."""
    named = {f"{role}.period": table for role, table in tables.items()}
    return [key for key, table in named.items() if key in given and not matching_name(given[key], table.cells)]


def study_on(description: Description, files: Mapping[str, NewFile], changes: Changes) -> Study:
    """Every file must be given, so that none of the previous period stays in by oversight."""
    names = {key.removesuffix(_FILE): name for key, name in description.given.items() if key.endswith(_FILE)}
    others = [name for name in description.file_names if name not in names.values()]
    for role in files:
        if role not in (*names, *others):
            raise not_among("file", role, (*names, *others))
    if missing := [role for role in (*names, *others) if role not in files]:
        raise InputError(f"Give the next period's file for {listed(missing, 10)} too, even if it is unchanged.")
    read = {role: _file(role, each) for role, each in files.items()}
    taken = [each.name for each in read.values()]
    new_names = {
        role: f"{role}/{each.name}" if taken.count(each.name) > 1 else each.name for role, each in read.items()
    }
    held = {new_names[role]: InputFile(new_names[role], read[role].content) for role in names}
    held |= {name: InputFile(name, read[name].content) for name in others}
    description = description.with_changes({**{role + _FILE: new_names[role] for role in names}, **changes})
    given = description.given
    cache = StageCache()
    dated = [role for role in names if f"{role}.period" in given and "." not in role]
    tables = {role: cached_table(held[new_names[role]], _options(given, role), cache) for role in dated}
    absent = [key for key in absent_periods(given, tables) if key not in changes]
    return open_study(description.with_changes(dict.fromkeys(absent)), held, cache)


def _file(role: str, given: NewFile) -> InputFile:
    if not isinstance(given, str | Path):
        return converted(role, given).file
    path = Path(given)
    return InputFile(path.name, read_bytes(path, path.name, limits.UPLOAD_BYTES))


def _options(given: Changes, role: str) -> dict[str, object]:
    return {key.removeprefix(f"{role}."): value for key, value in given.items() if key.startswith(f"{role}.")}
