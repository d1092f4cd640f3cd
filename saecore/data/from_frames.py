"""The steps of `Study.from_frames`: convert the DataFrames, guess what the settings leave out, and link."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, listed
from saecore.data.dataframes import Converted, column_name, converted
from saecore.data.guessing import (
    SUGGESTED,
    TABLE_ROLES,
    column_keys,
    model_guesses,
    names_columns,
    reasons_for_roles,
    role_guesses,
    under_default_models,
    unset_keys,
)
from saecore.data.reading.headers import Look
from saecore.data.reading.table import Table
from saecore.data.study import Study, cached_table, open_study
from saecore.study.description import UNSET, Changes, Description
from saecore.study.keys import changed, difference
from saecore.study.ratios import is_ratio, variables_of_terms
from saecore.study.settings import BESIDE_AREAS, FORMAT, table_of
from saecore.study.variables import (
    OF_PROXY,
    STUDY_VARIABLE,
    by_variable,
    check_variables,
    for_each,
    is_shared,
    joined,
    own_key,
    shared_keys,
)

_COLUMNS_LISTED = 12


def study_from_frames(frames: Mapping[str, object], settings: Changes) -> Study:
    """`frames` are by role, with None for one that is left out."""
    present = {role: converted(role, table) for role, table in frames.items() if table is not None}
    _check_roles(set(present))
    _check_keys(settings)
    cache = StageCache()
    if by_variable(settings):
        return _of_variables(present, settings, cache)
    return _of_one(present, settings, cache)


def _of_variables(present: Mapping[str, Converted], settings: Changes, cache: StageCache) -> Study:
    """Each variable is completed as it would be alone. The first one's guesses of the shared roles serve them all."""
    variables = by_variable(settings)
    check_variables(variables)
    shared = shared_keys(settings)
    done: list[Study] = []
    y = next(key for key in STUDY_VARIABLE if key.partition(".")[0] in present)

    def completed(name: str) -> Study:
        own = shared | variables[name]
        if own.get(y) is None:
            raise InputError(f"Name its column in settings, as {own_key(name, y)}.")
        no_truth = {"frame.truth": None} if "frame" in present else {}  # A guess could be another variable's.
        first = next(iter(done), None)
        roles = {key: value for key, value in first.guessed.items() if is_shared(key)} if first else {}
        done.append(_of_one(present, no_truth | roles | own, cache, first))
        return done[-1]

    keys = {name: shared | own for name, own in variables.items()}
    # A ratio takes the models of its numerator's variable, which guesses of its own would override.
    borrowing = [name for name, own in keys.items() if is_ratio(own) and variables_of_terms(own, keys)[0]]
    studies = for_each([name for name in variables if name not in borrowing], completed)
    first = next(iter(studies.values()))
    given = {key: value for key, value in first.description.given.items() if key in shared or _serves_all(key)}
    own_keys = {name: difference(given, each.description.given) for name, each in studies.items()}
    own_keys = {name: own_keys.get(name, own) for name, own in variables.items()}
    written = {name: {key: UNSET if v is None else v for key, v in own.items()} for name, own in own_keys.items()}
    guessed = {}
    reasons = {}
    for name, each in studies.items():
        for key, value in each.guessed.items():
            place = own_key(name, key) if key in own_keys[name] else key
            guessed[place] = value
            reasons[place] = each.reasons[key]
    return replace(first, guessed=guessed, reasons=reasons).with_description(Description(joined(given, written)))


def _serves_all(key: str) -> bool:
    """Whether a key is written once, though a variable may still depart from it."""
    return is_shared(key) or (key.partition(".")[0] in ("source", "totals") and key not in OF_PROXY)


def _of_one(
    present: Mapping[str, Converted], settings: Changes, cache: StageCache, earlier: Study | None = None
) -> Study:
    """`earlier` is another variable, whose linked frame serves this one too."""
    chosen = _chosen(settings, set(present))
    tables = {role: cached_table(each.file, None, cache) for role, each in present.items()}
    _require_names(tables, chosen)

    guessed = {key: value for key, value in role_guesses(tables, chosen).items() if value is not None}
    given = {"format": FORMAT, **_of_files(present, chosen), **guessed}
    given = changed(given, {key: value for key, value in chosen.items() if value is not None and key not in given})
    _require_columns(tables, given)
    # Applying the settings as changes refuses a misspelt key even if its value is None.
    description = Description(given).with_changes({key: value for key, value in chosen.items() if value is None})
    description = description.with_changes({"format": chosen.get("format") or FORMAT})

    files = {each.file.name: each.file for each in present.values()}
    roles = under_default_models(description.given, description.base.estimation.parameter)
    try:
        linked = earlier.with_description(roles) if earlier else open_study(roles, files, cache)
    except InputError as error:
        raise _with_guesses_named(error, guessed) from None
    reasons = reasons_for_roles(tables, description.given) if guessed else {}
    if not SUGGESTED.issubset(chosen):
        for key, guess in model_guesses(linked, chosen, cache).items():
            guessed[key] = guess.value
            reasons[key] = guess.reason
    reasons = {key: reasons.get(key, "") for key in guessed}
    return replace(linked.with_description(description.with_changes(guessed)), guessed=guessed, reasons=reasons)


def _check_roles(roles: set[str]) -> None:
    if "areas" in roles and roles - set(BESIDE_AREAS):
        raise InputError("Ready-made estimates (areas) stand instead of the other DataFrames. Give one or the other.")
    is_enough = bool(roles & {"sample", "source"}) if "frame" in roles else "sample" in roles and "source" not in roles
    if "areas" not in roles and not is_enough:
        raise InputError(
            "Give frame with sample, source or both; a sample that names its domains; or else areas, which are "
            "ready-made estimates."
        )


def _check_keys(settings: Changes) -> None:
    if not isinstance(settings, Mapping):
        raise InputError('settings should be a dict of dotted keys, such as {"sample.y": "turnover"}.')
    for key, value in settings.items():
        if not isinstance(key, str) or isinstance(value, Mapping) or table_of(key):
            raise InputError(f'settings has {key!r}, but takes dotted keys, such as {{"sample.y": "turnover"}}.')


def _chosen(settings: Changes, roles: set[str]) -> dict[str, Any]:
    """The user's settings, with each column under the name that it has in the file."""
    chosen: dict[str, Any] = {}
    for key, value in settings.items():
        role = key.partition(".")[0]
        if key.endswith(".file"):
            raise InputError(f"settings has {key!r}, but from_frames reads no file. Use a study file and load_study.")
        in_sample = role == "replicate_weights" and "sample" in roles
        if role in TABLE_ROLES and role not in roles and not in_sample:
            raise InputError(f"settings has {key!r}, but no DataFrame was given as {role}.")
        if value is None or (isinstance(value, str) and value == UNSET):
            chosen[key] = None
        elif role in roles and key == f"{role}.domain":
            chosen[key] = _classification(key, value)
        elif role in roles and key == f"{role}.aggregates" and isinstance(value, list | tuple):
            chosen[key] = [_classification(key, each) for each in value]
        elif role in roles and key in column_keys(role):
            chosen[key] = _one_column(key, value)
        else:
            chosen[key] = list(value) if isinstance(value, tuple) else value
    return chosen


def _classification(key: str, value: object) -> str | list[str]:
    """A list crosses columns. A tuple is the label of one, as under a MultiIndex."""
    if not isinstance(value, list):
        return _one_column(key, value)
    columns = [_one_column(key, each) for each in value]
    return columns[0] if len(columns) == 1 else columns


def _one_column(key: str, label: object) -> str:
    if hasattr(label, "__len__") and not isinstance(label, str | tuple):
        raise InputError(f"{key} should be the name of one column, but is of type {type(label).__name__}.")
    return column_name(label)


def _of_files(present: Mapping[str, Converted], chosen: Changes) -> dict[str, Any]:
    """The keys that follow from the DataFrames themselves."""
    keys: dict[str, Any] = {}
    for role, each in present.items():
        keys[f"{role}.file"] = each.file.name
        if each.decimals_as_text:
            if chosen.get(f"{role}.decimal") == ",":
                raise InputError(
                    f"{role} has a column that mixes text with fractions, so {role}.decimal cannot be a comma. "
                    "Make that column all numbers or all text."
                )
            keys[f"{role}.decimal"] = "."
        named = chosen.get(f"{role}.categorical") or []
        has_domains = role in ("frame" if "frame" in present else "sample", "areas")
        if each.categorical and has_domains and isinstance(named, list):
            keys[f"{role}.categorical"] = list(dict.fromkeys([*map(column_name, named), *each.categorical]))
    return keys


def _require_names(tables: Mapping[str, Table], chosen: Changes) -> None:
    """Reading a file without a header, pandas makes its first unit the columns' names, which a guess would record."""
    problems = [
        f"The names of the columns of {role} look like a row of data. If its file has no header, read it with "
        f"header=None. If they are its names, name one in settings, such as {column_keys(role)[0]}."
        for role, table in tables.items()
        if table.header_look in (Look.DATA, Look.DOUBTFUL) and not names_columns(role, table, chosen)
    ]
    if problems:
        raise InputError(*problems)


def _require_columns(tables: Mapping[str, Table], given: Changes) -> None:
    problems = [
        f"No column of {role} could be taken for {key}. Name one in settings. "
        f"Its columns are: {listed(table.columns, _COLUMNS_LISTED)}. An index counts only if it has a name."
        for role, table in tables.items()
        for key in unset_keys(role, given)
    ]
    if problems:
        raise InputError(*problems)


def _with_guesses_named(error: InputError, guessed: Changes) -> InputError:
    """A wrong guess is a likely cause of a fault, and there is no study yet in which to look the guesses up."""
    if not guessed:
        return error
    roles = ", ".join(f"{key} = {value!r}" for key, value in guessed.items())
    return InputError(*error.problems, f"These roles were guessed: {roles}. Correct any wrong one in settings.")
